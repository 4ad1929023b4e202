"""A piecewise law without a period, evaluated for many values at once.

Its numbers and guides are those of `sim.scenario.laws.piecewise`. All values search together, so
that no branch depends on one of them.
"""

from typing import Any

import numpy as np

from sim.kernels.dates import Pool
from sim.kernels.jit import loop


@loop
def evaluate_steps(pool: Pool, at: int, values: Pool, n: int, pieces: Any, inverted: int) -> None:
    """Turn ages into cumulative hazards or, if `inverted`, back; an infinite hazard gives 0."""
    count = int(pool[at + 2])
    rates, guide = at + 3 + 2 * count, at + 3 + 3 * count
    source, target = (at + 3 + count, at + 3) if inverted else (at + 3, at + 3 + count)
    guide += 4 + int(pool[guide + 2]) if inverted else 0
    shift, lowest, cells, widest = int(pool[guide]), int(pool[guide + 1]), int(pool[guide + 2]), 0
    for i in range(n):
        cell = int(np.float64(values[i]).view(np.int64) >> shift) - lowest
        place = np.uint64(guide + 3 + min(max(cell, 0), cells - 1))
        pieces[i] = max(int(pool[place]) - 1, 0)
        widest |= int(pool[place + np.uint64(1)]) - 1 - pieces[i]
    stride = 1
    while 2 * stride <= widest:
        stride *= 2
    while stride:
        for i in range(n):
            further = min(pieces[i] + stride, count - 1)
            pieces[i] = further if pool[np.uint64(source + further)] < values[i] else pieces[i]
        stride >>= 1
    for i in range(n):
        k, value = pieces[i], values[i]
        past, rate = value - pool[np.uint64(source + k)], pool[np.uint64(rates + k)]
        found = pool[np.uint64(target + k)] + (past / rate if inverted else past * rate)
        values[i] = found if (value > 0.0) & ((value < np.inf) | (inverted == 0)) else 0.0
