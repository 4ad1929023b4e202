"""The vector path's loop: draw a life, drop finished lanes, end the failure, repair."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sim.kernels import laws, layout, philox
from sim.kernels.dates import Pool, after, first_from, snap
from sim.kernels.jit import entry, inlined, inner, stage
from sim.kernels.layout import Record
from sim.kernels.staged import control, tallies
from sim.kernels.staged.demands import meet_demands
from sim.kernels.staged.lanes import (
    EVIDENT,
    FOUND,
    NOTHING,
    RESTORED,
    REVEALED,
    WIDTH,
    ages,
    draw_lives,
    fill,
    hazards,
    keep_marked,
    pick,
    unmark_from,
    whole,
)
from sim.kernels.totals import BATCH, absorb

COLUMNS = layout.INSPECTIONS + 1  # the totals that this path fills


@entry
def simulate(
    models: Record, pool: Pool, work: Record, key: int, first: int, count: int, out: Record
) -> bool:
    """Simulate `count` replications from number `first`; False if a history had no end."""
    model, lanes, totals = models[0], work[0], out.totals
    lanes.key = key
    for i in range(WIDTH):
        lanes.numbers[i] = i
    for done in range(0, count, BATCH):
        batch = min(BATCH, count - done)
        lanes.first_replication = first + done
        fill(lanes.tallies, 4 * batch, 0.0)
        for column in (layout.FAILED_DEMANDS, layout.RESTORATIONS):
            fill(totals[column], batch, 0.0)
        side_by_side = WIDTH // batch  # units, when there are too few replications to fill a round
        for unit in range(0, model.size, side_by_side):
            n = _start(model, pool, lanes, batch, unit, min(unit + side_by_side, model.size))
            if not _follow(model, pool, lanes, n, totals, out.table):
                return False
        tallies.collect(lanes, totals, batch)
        tallies.price(model, pool, totals, batch)
        absorb(totals, batch, done, out.sums, out.kept)
    return True


@inner
def _follow(model: Record, pool: Pool, lanes: Record, n: int, totals: Pool, table: Pool) -> bool:
    mode = model.modes[0]
    for index in range(layout.MAX_EVENTS):
        draw_lives(lanes, n, index)
        ages(pool, mode.law, lanes.hazard, n)
        if model.device.present:
            control.time_failures(model, pool, lanes, n, index == 0)
        else:
            _time_failures(lanes, n)
        n = _drop_finished(model, lanes, n, index)
        if n == 0:
            return True

        _end_failures(model, pool, lanes, n)
        if model.demand.present and mode.hidden:
            meet_demands(model, pool, lanes, n, totals, table)
        tallies.book_chosen_times(model, pool, lanes, n, table)
        tallies.book_round(model, lanes, n, table)
        if model.device.present and mode.hidden:
            control.age_while_down(model, pool, lanes, n)
        _repair(model, pool, lanes, n)
        if model.restoration.present:
            _restore(model, pool, lanes, n, totals)
    return False


@stage
def _start(model: Record, pool: Pool, lanes: Record, batch: int, unit: int, stop: int) -> int:
    """Give a lane to each of the batch's replications of the units from `unit` to `stop`."""
    n, initial, plan = 0, model.initial_ages, model.restoration
    age, level, due = -1.0, 0.0, 0.0
    for number in range(unit, stop):
        if age != pool[initial.start + min(number, initial.count - 1)]:
            age = pool[initial.start + min(number, initial.count - 1)]
            level = laws.hazard(pool, model.modes[0].law, age)
            due = pool[plan.dates.start] if plan.dates.count else _aged(model, pool, 0.0, age)
        who = philox.owner(lanes.first_replication, number)
        for i in range(batch):
            lane = np.uint64(n + i)
            lanes.owner[lane], lanes.origin[lane] = who + i, -age
            lanes.hazard[lane], lanes.restoration[lane] = level, due
        n += batch
    for i in range(n):
        lanes.now[i], lanes.unfailed[i] = 0.0, 1
    if model.rows_shared:
        for i in range(n):
            lanes.open_row[i] = -1
    if model.demand.present:
        for i in range(n):
            lanes.budget[i], lanes.demand_draws[i], lanes.demand_row[i] = 0.0, 0, -1
    if model.device.present:
        for i in range(n):
            lanes.switch[i], lanes.device_draws[i], lanes.delay_draws[i] = np.nan, 0, 0
    return n


@stage
def _time_failures(lanes: Record, n: int) -> None:
    for i in range(whole(n)):
        lanes.failure[i] = max(lanes.origin[i] + lanes.hazard[i], after(lanes.now[i]))


@stage
def _drop_finished(model: Record, lanes: Record, n: int, index: int) -> int:
    horizon = model.horizon
    for i in range(whole(n)):
        lanes.marked[i] = min(lanes.failure[i], lanes.restoration[i]) <= horizon
    unmark_from(lanes, n)
    left = keep_marked(lanes, n, lanes.owner, lanes.owner)
    if left == n:
        return n
    _carry(lanes, n, lanes.origin)
    _carry(lanes, n, lanes.failure)
    if not index & 1:
        _carry(lanes, n, lanes.spare)
    if model.restoration.present:
        _carry(lanes, n, lanes.restoration)
        _carry(lanes, n, lanes.unfailed)  # without one, all lanes that go on have failed as often
    if model.rows_shared:
        _carry(lanes, n, lanes.open_row)
        _carry(lanes, n, lanes.open_time)
    if model.demand.present:
        _carry(lanes, n, lanes.budget)
        _carry(lanes, n, lanes.demand_draws)
        _carry(lanes, n, lanes.demand_row)
    if model.device.present:
        _carry(lanes, n, lanes.switch)
        for counts in (lanes.broken, lanes.device_draws, lanes.delay_draws):
            _carry(lanes, n, counts)
    return left


@stage
def _carry(lanes: Record, n: int, values: NDArray[Any]) -> None:
    keep_marked(lanes, n, values, values)


@stage
def _end_failures(model: Record, pool: Pool, lanes: Record, n: int) -> None:
    """Move `now` to the inspection, restoration or horizon that ends each lane's round."""
    if not model.modes[0].hidden:
        for i in range(whole(n)):
            failed = lanes.failure[i] <= lanes.restoration[i]
            lanes.now[i] = lanes.failure[i] if failed else lanes.restoration[i]
            lanes.outcome[i] = EVIDENT if failed else RESTORED
        return
    if model.period > 0.0:
        _end_at_even_dates(model, lanes, n)
        return
    ends, inspected = pool[model.row_ends.start :], model.tasks[0].dates[0].count
    for i in range(n):
        row = first_from(ends, 0, model.row_ends.count - 1, lanes.failure[i])
        _end(lanes, i, row, ends[row], inspected)


@inner  # without fused multiply-adds, so that each date has the bits that the schedule gave it
def _end_at_even_dates(model: Record, lanes: Record, n: int) -> None:
    origin, period, horizon = model.period_origin, model.period, model.horizon
    pace, skipped = 1.0 / period, 0.0 if origin else 1.0
    last, inspected = model.row_ends.count - 1.0 + skipped, model.tasks[0].dates[0].count
    for i in range(whole(n)):
        k = max(min(last, np.ceil((lanes.failure[i] - origin) * pace)), skipped)
        date = origin + k * period if k < last else horizon
        _end(lanes, i, np.int32(k - skipped), date, inspected)


@inlined
def _end(lanes: Record, i: int, row: int, date: float, inspected: int) -> None:
    date, due = max(date, lanes.failure[i]), lanes.restoration[i]
    found = (row < inspected) & (date <= due)
    lanes.outcome[i] = FOUND if found else RESTORED if due <= date else NOTHING
    lanes.row[i], lanes.now[i] = row, min(date, due)


@stage
def _renewing(model: Record) -> int:
    """A bit for each outcome that sets the age to zero."""
    return (
        (model.tasks[0].repair.q == 0.0) << FOUND
        | (model.demand.repair.q == 0.0) << REVEALED
        | (model.modes[0].repair.q == 0.0) << EVIDENT
        | (model.restoration.work.q == 0.0) << RESTORED
    )


@stage
def _repair(model: Record, pool: Pool, lanes: Record, n: int) -> None:
    """Set each lane's age and hazard for its next life."""
    perfect = _renewing(model)
    if model.row_hazards >= 0:  # then only a restoration renews
        known = pool[model.row_hazards :]
        for i in range(n):
            lanes.hazard[i] = known[np.uint64(lanes.row[i])]
        for i in range(whole(n) if model.restoration.present else 0):
            restored = lanes.outcome[i] == RESTORED
            lanes.origin[i] = lanes.now[i] if restored else lanes.origin[i]
            lanes.hazard[i] = 0.0 if restored else lanes.hazard[i]
        return
    if perfect | 1 << NOTHING == (2 << RESTORED) - 1:  # every outcome renews
        for i in range(whole(n)):
            lanes.origin[i], lanes.hazard[i] = lanes.now[i], 0.0
    else:
        for i in range(whole(n)):
            lanes.origin[i] = lanes.now[i] if perfect >> lanes.outcome[i] & 1 else lanes.origin[i]
            lanes.hazard[i] = lanes.now[i] - lanes.origin[i]
        hazards(pool, model.modes[0].law, lanes.hazard, n)
    if model.device.present:
        renewed = perfect | 1 << RESTORED
        for i in range(whole(n)):
            lanes.switch[i] = np.nan if renewed >> lanes.outcome[i] & 1 else lanes.switch[i]


@stage
def _restore(model: Record, pool: Pool, lanes: Record, n: int, totals: Pool) -> None:
    """Count the restorations, and plan the next one of each unit that was renewed."""
    plan = model.restoration
    renewed = 1 << RESTORED | (_renewing(model) if plan.age < np.inf else 0)
    for i in range(whole(n)):
        lanes.marked[i] = renewed >> lanes.outcome[i] & 1
    count = pick(lanes, n)
    for j in range(count):
        lane = np.uint64(lanes.picked[j])
        totals[layout.RESTORATIONS, tallies.slot_of(lanes, lane)] += lanes.outcome[lane] == RESTORED
        if plan.age < np.inf:
            lanes.restoration[lane] = _aged(model, pool, lanes.now[lane], 0.0)
        else:
            k = first_from(pool, plan.dates.start, plan.dates.count, after(lanes.now[lane]))
            lanes.restoration[lane] = pool[plan.dates.start + k] if k < plan.dates.count else np.inf


@inner
def _aged(model: Record, pool: Pool, now: float, age: float) -> float:
    """When a unit of this age is due for restoration; infinity if that is past the horizon."""
    due = snap(pool, model.grid.start, model.grid.count, now, now + (model.restoration.age - age))
    return due if due <= model.horizon else np.inf
