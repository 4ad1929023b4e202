"""Estimates for the interval table where dates differ between units.

Each is a ratio of means among the samples that have the row, so a row that few reach is wide.
"""

import numpy as np

from sim.engines.unit_intervals import UnitIntervals
from sim.kernels import layout
from sim.results.confidence import for_mean, for_proportion
from sim.results.tally import Moments

_ROUNDING = 1e-11  # of a sum of squares
_FEW_UNITS = 10


def column(
    intervals: UnitIntervals, quantity: int, confidence: float, rows: slice, *, shared: bool
) -> np.ndarray:
    """A quantity's (mean, stderr, low, high) in each of these rows.

    `shared` says that a sample is a fleet, since its units share crews or spares.
    """
    products = intervals.products(quantity)[rows]
    samples = intervals.samples[rows]
    binary = quantity != layout.DOWN and not shared
    # The most that one unit, in an event that the sample has not seen, would add to x.
    if quantity != layout.DOWN:
        event = np.ones(len(samples))
    elif _all_alike(intervals):
        event = intervals.mean_lengths[rows]
    else:
        event = np.full(len(samples), intervals.longest)
    event = event * samples / products[:, 1]

    found = np.empty((len(samples), 4))
    for count in np.unique(samples).astype(int).tolist():
        alike = samples == count
        if binary:
            found[alike] = for_proportion(products[alike, 0], count, confidence)
        else:
            moments = _linearised(products[alike], count)
            found[alike] = for_mean(moments, confidence, event[alike], 0.0, 1.0)
    return found


def _all_alike(intervals: UnitIntervals) -> bool:
    """Whether all units had the same dates. If not, any row could hold a long interval."""
    _, length, _, _, squares, *_ = intervals.products(layout.DOWN).T
    same_lengths = squares * intervals.samples <= length**2 * (1 + _ROUNDING)
    return bool(same_lengths.all() and intervals.units[-1] == intervals.units[0])


def _linearised(products: np.ndarray, count: int) -> Moments:
    """By the delta method, the ratio varies as (x − ratio × y) / mean y does."""
    x, y, xx, xy, yy, xxx, xxy, xyy, yyy = products.T
    ratio = x / y
    squares = xx - 2 * ratio * xy + ratio**2 * yy
    cubes = xxx - 3 * ratio * xxy + 3 * ratio**2 * xyy - ratio**3 * yyy
    scale = np.where(squares > _ROUNDING * xx, count / y, 0.0)
    return Moments(count, ratio, np.abs(squares) * scale**2, cubes * scale**3)


def reached_by_most(units: np.ndarray) -> int:
    """From the units that have each row: how many of the first rows at least half have."""
    return int(np.count_nonzero(2 * units >= units[0]))


def has_rare_rows(units: np.ndarray | None) -> bool:
    """Whether the last row has too few units for a bound. A longer run tends to find more such."""
    return units is not None and bool(units[-1] < min(_FEW_UNITS, units[0] / 2))
