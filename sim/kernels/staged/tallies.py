"""Booking a round: in each history's totals, and in the table."""

import numpy as np

from sim.kernels import fastmath
from sim.kernels.dates import Pool, pool_of
from sim.kernels.jit import inlined
from sim.kernels.layout import Model
from sim.kernels.memory import floats_at, integers_at
from sim.kernels.simd import add_four
from sim.kernels.staged.lanes import (
    COVERED,
    DOWN,
    FINDINGS,
    FOUND,
    ROW,
    WIDTH,
    Lanes,
    Step,
    is_defect,
    locate,
    pick,
    stage,
    whole,
)
from sim.scenario.size_limits import SAME_INSTANT

COUNTS_FAILURES, COUNTS_TIME, HAS_DEFECTS = 1, 2, 4
# How `book_round` puts a spell in the table: not at all; in one row, with its finding and no other
# spell; or within its first row, with a finding that is always there, or there if the spell ends.
NO_ROW, OWN_ROW, FINDING_IN_FIRST_ROW, FINDING_IN_LAST_ROW, FINDING_APART = range(5)


@inlined
def table_of(lanes: Lanes) -> Pool:
    return floats_at(lanes.table, lanes.table_size)


@stage()
def discount_time_down(model: Model, lanes: Lanes, step: Step) -> int:
    rate, horizon = model.prices.discount_rate, model.horizon
    price = model.prices.dead_time / rate
    for i in range(whole(lanes.count)):
        time = max(min(lanes.now[i], horizon) - lanes.failure[i], 0.0)
        lanes.x[i] = price * fastmath.expm1(-rate * time)
    for i in range(whole(lanes.count)):
        lanes.cost[i] -= lanes.x[i] * fastmath.exp(-rate * lanes.failure[i])
    return 0


@stage()
def book_round(model: Model, lanes: Lanes, step: Step) -> int:
    """Book `cost`, what `where` counts, and the table as `outcome` says. Time down costs `amount`.

    With `flag`, `duration` holds time down that has been booked beforehand.
    """
    failed, found, dead, cost, n = lanes.w, lanes.x, lanes.y, lanes.cost, lanes.count
    one, table = 1.0 if step.where & COUNTS_FAILURES else 0.0, table_of(lanes)
    horizon, price = model.horizon if step.where & COUNTS_TIME else 0.0, step.amount
    for i in range(whole(n)):
        failed[i] = one if lanes.failure[i] <= lanes.now[i] else 0.0
        found[i] = 1.0 if lanes.outcome[i] >= FOUND else 0.0
        dead[i] = max(min(lanes.now[i], horizon) - lanes.failure[i], 0.0)
        cost[i] += price * dead[i]
    if step.where & HAS_DEFECTS:
        for i in range(whole(n)):
            failed[i] = 0.0 if is_defect(lanes.outcome[i]) else failed[i]
    if step.flag:
        for i in range(whole(n)):
            dead[i] -= lanes.duration[i]
    if step.outcome == NO_ROW:
        for i in range(n):
            add_four(lanes.tallies, 4 * lanes.place[i], (failed[i], found[i], dead[i], cost[i]))
    elif step.outcome == OWN_ROW:
        for i in range(n):
            t = dead[i]
            add_four(lanes.tallies, 4 * lanes.place[i], (failed[i], found[i], t, cost[i]))
            add_four(table, ROW * lanes.row[i], (t, t * t, t * t * t, found[i]))
    else:
        _fill_first_rows(lanes, step.outcome)
        for i in range(n):
            add_four(lanes.tallies, 4 * lanes.place[i], (failed[i], found[i], dead[i], cost[i]))
            add_four(
                table,
                ROW * lanes.row[i],
                (lanes.z[i], lanes.results[i], lanes.duration[i], lanes.v[i]),
            )
    return 0


@inlined
def _fill_first_rows(lanes: Lanes, findings: int) -> None:
    """The table takes powers of a unit's whole time down in a row, and counts it found once."""
    for i in range(whole(lanes.count)):
        t = max(min(lanes.now[i], lanes.row_end[i]) - lanes.failure[i], 0.0)
        earlier = lanes.open_time[i] if lanes.open_row[i] == lanes.row[i] else 0.0
        lanes.z[i], lanes.results[i] = t, t * (2.0 * earlier + t)
        lanes.duration[i] = t * (3.0 * earlier * (earlier + t) + t * t)
        lanes.open_row[i] = lanes.row[i] if t > 0.0 else lanes.open_row[i]
        lanes.open_time[i] = earlier + t if t > 0.0 else lanes.open_time[i]
        lanes.v[i] = lanes.x[i] if findings == FINDING_IN_FIRST_ROW else 0.0
    if findings == FINDING_IN_LAST_ROW:
        for i in range(whole(lanes.count)):
            here = (lanes.x[i] > 0.0) & (lanes.now[i] <= lanes.row_end[i])
            lanes.v[i] = 1.0 if here & (lanes.found_row[i] != lanes.row[i] + 1) else 0.0
            lanes.found_row[i] = lanes.row[i] + 1 if here else lanes.found_row[i]


@stage()
def count_outcomes(model: Model, lanes: Lanes, step: Step) -> int:
    """Count the lanes with this `outcome` in the total `where`."""
    for i in range(whole(lanes.count)):
        lanes.marked[i] = lanes.outcome[i] == step.outcome
    counts = lanes.totals[step.where]
    for j in range(pick(lanes, lanes.count)):
        counts[np.uint64(lanes.place[np.uint64(lanes.picked[j])])] += 1.0
    return 0


@stage()
def book_first_failures(model: Model, lanes: Lanes, step: Step) -> int:
    """They all come in the first round, unless `flag` says there are restorations or defects."""
    if not step.flag:
        if lanes.round == 0:
            for i in range(lanes.count):
                lanes.first_failure[np.uint64(lanes.place[i])] = lanes.failure[i]
        return 0
    for i in range(lanes.count):
        place, failure = np.uint64(lanes.place[i]), lanes.failure[i]
        time = failure if (failure <= lanes.now[i]) & ~is_defect(lanes.outcome[i]) else np.inf
        lanes.first_failure[place] = min(lanes.first_failure[place], time)
    return 0


@stage()
def book_later_rows(model: Model, lanes: Lanes, step: Step) -> int:
    """The rest of the spells that outlast their row, with their findings if `flag` is set.

    Each row's start, and then its time in tests, lie at `where`.
    """
    pool, table, n, finds = pool_of(model), table_of(lanes), lanes.count, step.flag
    stop, last = lanes.x, lanes.j
    for i in range(whole(n)):
        stop[i] = min(lanes.now[i], model.horizon)
    locate(pool, model.row_ends, stop, n, last, lanes.y)
    for i in range(whole(n)):
        lanes.marked[i] = last[i] > lanes.row[i]
    for j in range(pick(lanes, n)):
        lane = np.uint64(lanes.picked[j])
        row, second = last[lane], lanes.row[lane] + 1
        t = stop[lane] - pool[step.where + 2 * row] - pool[step.where + 2 * row + 1]
        found = finds and lanes.outcome[lane] >= FOUND
        lanes.open_row[lane], lanes.open_time[lane] = row, t
        if found:
            lanes.found_row[lane] = row + 1
        add_four(table, ROW * row, (t, t * t, t * t * t, 1.0 if found else 0.0))
        if row > second:
            table[ROW * second + COVERED] += 1.0
            table[ROW * row + COVERED] -= 1.0
    return 0


@stage()
def book_findings(model: Model, lanes: Lanes, step: Step) -> int:
    """Where a row has at most one."""
    table, rows = table_of(lanes), lanes.j
    locate(pool_of(model), model.row_ends, lanes.now, lanes.count, rows, lanes.x)
    for i in range(lanes.count):
        table[ROW * rows[i] + FINDINGS] += lanes.outcome[i] >= FOUND
    return 0


@stage()
def book_shared_findings(model: Model, lanes: Lanes, step: Step) -> int:
    """Where other modes or channels have findings too, a unit has a bit for each row."""
    table, rows, words = table_of(lanes), lanes.j, model.row_ends.count // 64 + 1
    seen = integers_at(lanes.found_rows, WIDTH * words)
    locate(pool_of(model), model.row_ends, lanes.now, lanes.count, rows, lanes.x)
    for i in range(whole(lanes.count)):
        lanes.picked[i] = np.int64(lanes.outcome[i] >= FOUND) << (rows[i] & 63)
        lanes.picked_index[i] = np.uint32(lanes.place[i]) * np.uint32(words) + (rows[i] >> 6)
    for i in range(lanes.count):
        word, bit = lanes.picked_index[i], lanes.picked[i]
        table[ROW * rows[i] + FINDINGS] += bit & ~seen[word] != 0
        seen[word] |= bit
    return 0


@stage()
def book_chosen_times(model: Model, lanes: Lanes, step: Step) -> int:
    """The units that are down. Work that ends at the same instant has not yet ended."""
    pool, table = pool_of(model), table_of(lanes)
    for k in range(model.chosen_times.count):
        time, down = pool[model.chosen_times.start + k], 0
        near = time * (1.0 - SAME_INSTANT) if model.calendar else time
        for i in range(lanes.count):
            down += (lanes.failure[i] <= time) & (max(near, lanes.failure[i]) <= lanes.now[i])
        table[ROW * (model.row_ends.count + k) + DOWN] += down
    return 0
