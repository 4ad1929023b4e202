"""Looking up times in the sorted runs of a model's pool, and keeping instants apart."""

import numpy as np
from numpy.typing import NDArray

from sim.kernels.jit import inlined, inner, small_entry
from sim.kernels.layout import COMPONENT, Component, Model, Run
from sim.kernels.memory import floats_at, records_view
from sim.scenario.laws import special
from sim.scenario.size_limits import SAME_INSTANT

Pool = NDArray[np.float64]
Integers = NDArray[np.int64]

JUST_BELOW = 1.0 - 2.0**-49  # keeps roundings from putting a date after itself

_bisect = inner(special.first_from)
_component_at = records_view(COMPONENT)


@inlined
def pool_of(model: Model) -> Pool:
    return floats_at(model.pool, model.pool_size)


@inlined
def component_of(model: Model, number: int) -> Component:
    return _component_at(model.components, 0, number, model.component_count)


@inlined
def first_from(pool: Pool, run: Run, time: float) -> int:
    """The index of the run's first time that is at least `time`, or its count."""
    guess = np.ceil((time * JUST_BELOW - run.origin) * run.pace - run.skipped)
    k = int(max(min(guess, run.count), 0.0))
    # An endless past and future lie on either side of every run.
    if pool[run.start + k - 1] < time <= pool[run.start + k]:
        return k
    return _bisect(pool, run.start, run.count, time)


@inlined
def on_grid(model: Model, now: float, time: float) -> float:
    """`time`, or the planned date that is the same instant, but never before `now`."""
    pool = pool_of(model)
    date = pool[model.grid.start + first_from(pool, model.grid, time * (1.0 - SAME_INSTANT))]
    return max(date if date <= time * (1.0 + SAME_INSTANT) else time, now)


@small_entry
def snap(grid: Pool, now: float, time: float) -> float:
    """`on_grid`, for Python."""
    k = _bisect(grid, 0, grid.size, time * (1.0 - SAME_INSTANT))
    if k < grid.size and grid[k] <= time * (1.0 + SAME_INSTANT):
        time = grid[k]
    return max(time, now)


def just_after(now: float) -> float:
    """The earliest time for a failure drawn at `now`, a few dozen floats on.

    A life too short for the clock's precision must still end after the instant that began it.
    """
    return now * (1.0 + 2.0**-46) + 1e-300


after = inlined(just_after)
