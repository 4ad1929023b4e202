"""Dates of planned work. Dates within 1e-9 of each other, relatively, are one instant."""

import numpy as np
from numpy.typing import ArrayLike

from analytic import _checks as check
from analytic._numerics import Array, SolverError, floats

INSTANT = 1e-9
MOST_DATES = 20_000


def every(interval: float, horizon: float) -> Array:
    """The multiples of the interval, up to and including the horizon.

    Args:
        interval: The time between dates.
        horizon: The latest date allowed.
    """
    check.positive(interval=interval, horizon=horizon)
    count = np.floor(horizon / interval * (1 + INSTANT))
    refuse_many(count)
    return within(interval * np.arange(1, count + 1), horizon)


def refuse_many(count: float, most: int = MOST_DATES) -> None:
    if count > most:
        raise SolverError(f"{count:.0f} dates are too many; the limit is {most}")


def within(dates: ArrayLike, horizon: float, name: str = "dates") -> Array:
    """Check the dates, and keep those that the horizon reaches."""
    check.positive(horizon=horizon, **{name: dates})
    dates = np.atleast_1d(floats(dates))
    if dates.ndim != 1 or np.any(np.diff(dates) <= INSTANT * dates[1:]):
        raise ValueError(f"{name} must be a list of increasing times")
    dates = np.where(np.abs(dates - horizon) <= INSTANT * horizon, horizon, dates)
    dates = dates[dates <= horizon]
    refuse_many(dates.size)
    return dates


def chosen_times(at: ArrayLike, horizon: float) -> Array:
    check.non_negative(at=at)
    if np.any(floats(at) > horizon * (1 + INSTANT)):
        raise ValueError("at must not pass the horizon")
    return np.atleast_1d(floats(at))


def instants(horizon: float, *groups: ArrayLike) -> Array:
    """0, the horizon, and every distinct instant of the groups in between."""
    times = np.sort(np.concatenate([np.ravel(floats(group)) for group in (*groups, horizon)]))
    times = times[(times > 0) & (times <= horizon)]
    distinct = np.append(np.diff(times) > INSTANT * times[1:], True)
    refuse_many(distinct.sum() - 1)
    return np.append(0.0, times[distinct])


def positions(timeline: Array, dates: Array) -> np.ndarray:
    """The index of each date's instant on the timeline."""
    return np.searchsorted(timeline, np.minimum(dates * (1 - INSTANT), timeline[-1]))


def by_interval(timeline: Array, edges: Array, amounts: ArrayLike) -> Array:
    """Add amounts that belong to the steps of a timeline over the coarser intervals of `edges`."""
    return np.add.reduceat(floats(amounts), positions(timeline, edges[:-1]))
