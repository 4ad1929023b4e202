"""The lanes' state, what a stage is, and the loops that draw numbers and evaluate laws."""

from collections.abc import Callable
from typing import Annotated, Any, NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray

from sim.kernels import fastmath, law_tables, laws, layout, philox
from sim.kernels.dates import JUST_BELOW, Pool, first_from, pool_of
from sim.kernels.jit import Routine, exact, inlined, inner, loop
from sim.kernels.layout import B, F, I, Model, Run, record
from sim.kernels.memory import Signature, address_of, floats_at
from sim.kernels.simd import GROUP, pack, polynomials
from sim.kernels.staged.stepped import evaluate_steps
from sim.kernels.totals import BATCH

WIDTH = BATCH
_PADDED = (WIDTH + 8,)  # so that a lane's fields do not all compete for one set of the CPU's cache
_FLOATS, _INTEGERS = (F, _PADDED), (I, _PADDED)

# What ends a lane's round. A defect that task t finds is DEFECT + t, and a failure FOUND + t.
NOTHING, RESTORED, REVEALED, EVIDENT, DEFECT = range(5)
FOUND = DEFECT + layout.MAX_TASKS

# A row of the table here: three powers of the time down, then counts. COVERED changes by the number
# of units that are down from one end of the row to the other.
DOWN, FINDINGS, COVERED, FAILED_DEMANDS, ROW = 0, 3, 4, 5, 8

# Here, the totals after that one count the breakdowns among merged spells, and the defects found.
BREAKDOWNS, DEFECTS = layout.EVIDENT_FAILURES + 1, layout.EVIDENT_FAILURES + 2

LANES = record(
    # Carried from round to round, where a stage says so. They start at 0.
    owner=_INTEGERS,
    origin=_FLOATS,  # time minus age
    failure=_FLOATS,
    spare=_FLOATS,  # the second uniform of a Philox call
    restoration=_FLOATS,  # the next one, or infinity
    base=_FLOATS,  # the age left by the last work that was not minimal
    inverse_frailty=_FLOATS,  # 1 / frailty
    passed=_INTEGERS,  # the dates that are behind it
    repairs=_INTEGERS,
    restorations=_INTEGERS,
    budget=_FLOATS,  # the demand hazard that it takes to meet a down unit; 0 until drawn
    demand_draws=_INTEGERS,
    open_row=_INTEGERS,  # the last row in which the unit was down...
    open_time=_FLOATS,  # ...and for how long
    demand_row=_INTEGERS,  # the last row with a failed demand, counted from 1
    found_row=_INTEGERS,
    broken=_INTEGERS,
    switch=_FLOATS,  # when the control device next fails or comes back; NaN for a new one
    device_draws=_INTEGERS,
    delay_draws=_INTEGERS,
    defects=_INTEGERS,  # that have arisen
    load_adjusted_time=_FLOATS,  # the age that a load has given by the last `load.update_ages`
    spell=_INTEGERS,  # the next of the unit's merged spells
    # Set anew in each round.
    place=_INTEGERS,  # the lane in which the history started
    now=_FLOATS,
    hazard=_FLOATS,
    row=_INTEGERS,  # of the failure
    row_end=_FLOATS,
    date=_INTEGERS,  # the number of the inspection that finds it
    outcome=_INTEGERS,
    duration=_FLOATS,
    cost=_FLOATS,
    # Scratch.
    v=_FLOATS,
    w=_FLOATS,
    x=_FLOATS,
    y=_FLOATS,
    z=_FLOATS,
    j=_INTEGERS,
    picked=_INTEGERS,
    picked_owner=_INTEGERS,
    picked_index=_INTEGERS,
    pieces=_INTEGERS,
    results=_FLOATS,
    marked=(np.uint8, (WIDTH + 64,)),
    numbers=_INTEGERS,  # 0, 1, 2, ...
    # By place.
    tallies=(F, (4 * WIDTH + 8,)),  # failures, findings, dead time and cost
    totals=(F, (DEFECTS + 1, WIDTH + 8)),  # whatever else adds to the totals
    first_failure=_FLOATS,
    cells=(I, (layout.MAX_CHANNELS + 1, WIDTH + 8)),  # see merging.py
    # The same for all lanes.
    count=I,  # of those still going
    round=I,
    key=I,
    first_replication=I,
    batch=I,  # so many replications...
    first_unit=I,
    units=I,  # ...of so many units are side by side
    ending=I,
    evaluate=I,  # addresses and sizes
    table=I,
    table_size=I,
    spells=I,
    spell_count=I,
    spell_room=I,
    found_rows=I,
)
Lanes = Annotated[Any, LANES]
BY_LANE = {
    name: at for name, (kind, at, *_) in (LANES.fields or {}).items() if kind.shape == _PADDED
}
"""The offsets of the fields that a stage can have carried."""

# A stage in a program, with what it works on. Each stage says what it makes of the numbers.
STEP = record(
    code=I,  # the stage's address
    jump=I,  # the step that comes next if the stage gives 1
    component=I,
    channel=I,
    task=I,
    outcome=I,
    law=I,
    stream=I,
    where=I,
    amount=F,
    flag=B,
    dates=layout.RUN,
    work=layout.WORK,
    carried_count=I,
    carried=(I, (len(BY_LANE),)),  # offsets in `LANES`
)
Step = Annotated[Any, STEP]


STAGE = Signature(numba.int64, layout.MODEL, LANES, STEP)
EVALUATE = Signature(numba.int64, layout.MODEL, LANES, *[numba.int64] * 4)
call_stage = STAGE.call
_call_evaluate = EVALUATE.call


class Stage(NamedTuple):
    routine: Routine
    carries: tuple[str, ...]


def stage(*carries: str) -> Callable[[Callable[..., int]], Stage]:
    """A stage that needs these fields of a lane carried from round to round."""
    if unknown := {*carries} - {*BY_LANE}:
        raise KeyError(f"lanes do not carry {unknown}")
    return lambda function: Stage(STAGE.routine(function), carries)


@inlined
def whole(n: int) -> int:
    """n, rounded up to whole vectors: working on a few idle lanes is cheaper than a scalar tail."""
    return (n + 15) & -16


@inlined
def is_defect(outcome: int) -> bool:
    return (outcome >= DEFECT) & (outcome < FOUND)


@inlined
def fill(values: NDArray[Any], n: int, value: float) -> None:
    for i in range(whole(n)):
        values[i] = value


@inlined
def keep_marked(lanes: Lanes, n: int, source: Any, target: Any) -> int:
    """Move the marked lanes' values to the front of `target`, and count them."""
    count = 0
    for start in range(0, n, GROUP):
        count += pack(target, count, source, lanes.marked, start)
    return count


@inlined
def unmark_from(lanes: Lanes, n: int) -> None:
    """Clear the idle lanes that share a group with the last one."""
    for i in range(GROUP):
        lanes.marked[np.uint64(n + i)] = False


@loop
def pick(lanes: Lanes, n: int) -> int:
    """List the marked lanes among the first n in `picked`, and count them."""
    unmark_from(lanes, n)
    return keep_marked(lanes, n, lanes.numbers, lanes.picked)


@loop
def draw_pairs(lanes: Lanes, n: int, source: int, pair: int, even: Pool, odd: Pool) -> None:
    """Every lane's uniform draws numbers 2 × `pair` and the one after it."""
    key = lanes.key
    for i in range(whole(n)):
        first, second = philox.philox(key, pair, source, lanes.owner[i])
        even[i], odd[i] = philox.to_uniform(first), philox.to_uniform(second)


@loop
def draw_each(lanes: Lanes, n: int, source: int, owners: Any, index: Any) -> None:
    """Put in `z` the uniform draw of each of these owners that has this index."""
    key = lanes.key
    for j in range(whole(n)):
        lanes.z[j] = philox.uniform_inline(key, owners[j], source, index[j])


@loop
def exponentials(values: Pool, n: int) -> None:
    """Turn uniform draws into exponential ones, in place."""
    for i in range(whole(n)):
        values[i] = -fastmath.log(values[i])


@loop
def draw_marked(lanes: Lanes, n: int, draws: NDArray[np.int64], source: int) -> int:
    """Pick the marked lanes, and put the next exponential draw of each in `z`."""
    count = pick(lanes, n)
    if count:
        keep_marked(lanes, n, lanes.owner, lanes.picked_owner)
        keep_marked(lanes, n, draws, lanes.picked_index)
        for i in range(whole(n)):
            draws[i] += lanes.marked[i]
        draw_each(lanes, count, source, lanes.picked_owner, lanes.picked_index)
        exponentials(lanes.z, count)
    return count


@inlined
def hazards(model: Model, lanes: Lanes, law: int, values: Pool, n: int) -> None:
    """Turn ages into cumulative hazards, in place."""
    _call_evaluate(lanes.evaluate, model, lanes, law, address_of(values), n, 0)


@inlined
def ages(model: Model, lanes: Lanes, law: int, values: Pool, n: int) -> None:
    """Turn cumulative hazards into ages, in place. Past the end of its law, a life is over."""
    _call_evaluate(lanes.evaluate, model, lanes, law, address_of(values), n, 1)


@EVALUATE.routine
def evaluate(model: Model, lanes: Lanes, law: int, where: int, n: int, inverted: int) -> int:
    pool, values, results = pool_of(model), floats_at(where, WIDTH), lanes.results
    if pool[law] == laws.EXPONENTIAL:
        factor = 1.0 / pool[law + laws.NUMBERS] if inverted else pool[law + laws.NUMBERS]
        for i in range(whole(n)):
            values[i] *= factor
        return 0
    if pool[law] == laws.WEIBULL:  # a logarithm and an exponential are faster than a table
        log_scale, shape = np.log(pool[law + laws.NUMBERS]), pool[law + laws.NUMBERS + 1]
        power, log_factor = (1.0 / shape, log_scale) if inverted else (shape, -shape * log_scale)
        for i in range(whole(n)):
            logarithm = power * fastmath.log(values[i]) + log_factor
            values[i] = logarithm if values[i] > 0.0 else -np.inf
        for i in range(whole(n)):
            values[i] = fastmath.exp(values[i])
        return 0
    if pool[law] == laws.PIECEWISE and not pool[law + laws.NUMBERS]:
        evaluate_steps(pool, law + laws.NUMBERS, values, n, lanes.pieces, inverted)
        return 0
    table = int(pool[law + (laws.INVERSE_TABLE if inverted else laws.HAZARD_TABLE)])
    first, count, missing = int(pool[table]), int(pool[table + 1]), 0
    for i in range(whole(n)):
        lanes.pieces[i], results[i] = law_tables.piece_of(first, count, values[i])
    for i in range(0, n, GROUP):
        polynomials(results, i, address_of(pool) + 8 * table, lanes.pieces)
    for i in range(whole(n)):
        missing += (results[i] != results[i]) & (i < n)
        values[i] = results[i] if results[i] == results[i] else values[i]
    if missing:
        for i in range(n):
            if results[i] != results[i] and inverted:
                values[i] = laws.exact_inverse(pool, law, values[i]) if values[i] < np.inf else 0.0
            elif results[i] != results[i]:
                values[i] = laws.exact_hazard(pool, law, values[i])
    return 0


@inlined
def spacing_of(pool: Pool, run: Run) -> tuple[float, ...]:
    end, last = pool[run.start + run.count - 1], run.count - 1.0 + run.skipped
    return run.origin, run.pace, run.step, run.skipped, last, end


@exact
def first_even_date(spacing: tuple[float, ...], time: float) -> tuple[Any, float]:
    origin, pace, step, skipped, last, end = spacing
    k = min(max(np.ceil((time * JUST_BELOW - origin) * pace), skipped), last)
    date = max(origin + k * step, time) if k < last else end
    return np.int32(k - skipped) + (time > end), np.inf if time > end else date


@inner
def locate(pool: Pool, run: Run, times: Pool, n: int, index: Any, dates: Pool) -> None:
    """For each time, the number and the date of the run's first that is no earlier."""
    if run.step == 0.0:
        for i in range(n):
            index[i] = k = first_from(pool, run, times[i])
            dates[i] = pool[run.start + k]
        return
    even = spacing_of(pool, run)
    for i in range(whole(n)):
        index[i], dates[i] = first_even_date(even, times[i])


@inner
def dates_numbered(pool: Pool, run: Run, index: Any, n: int, dates: Pool) -> None:
    """The run's date of each number, up to its count."""
    if run.step == 0.0:
        for i in range(n):
            dates[i] = pool[run.start + index[i]]
        return
    origin, step, skipped, last = run.origin, run.step, run.skipped, run.count - 1
    end = pool[run.start + last]
    for i in range(whole(n)):
        date = origin + (np.int32(index[i]) + skipped) * step
        dates[i] = date if index[i] < last else end if index[i] == last else np.inf
