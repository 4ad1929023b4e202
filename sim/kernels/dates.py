"""Looking up times in sorted runs of the pool, and keeping instants apart."""

import numpy as np
from numpy.typing import NDArray

from sim.kernels.jit import inlined, inner, small_entry
from sim.scenario.limits import SAME_INSTANT

Pool = NDArray[np.float64]


@inner
def first_from(pool: Pool, start: int, count: int, time: float) -> int:
    """The index of the first of `count` sorted values that is at least `time`, or `count`."""
    low = start
    while count > 1:  # no unpredictable branch: the choice compiles to a conditional move
        half = count >> 1
        low = low + half if pool[np.uint64(low + half - 1)] < time else low
        count -= half
    return low - start + (count == 1 and pool[np.uint64(low)] < time)


@small_entry
def snap(pool: Pool, start: int, count: int, now: float, time: float) -> float:
    """`time`, or the date of the grid that is the same instant, but never before `now`."""
    k = first_from(pool, start, count, time * (1.0 - SAME_INSTANT))
    if k < count and pool[start + k] <= time * (1.0 + SAME_INSTANT):
        time = pool[start + k]
    return max(time, now)


def just_after(now: float) -> float:
    """The earliest time for a failure drawn at `now`, a few dozen floats on.

    A life too short for the clock's precision must still end after the instant that began it.
    """
    return now * (1.0 + 2.0**-46) + 1e-300


after = inlined(just_after)
