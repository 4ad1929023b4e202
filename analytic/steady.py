"""The long run of any solver whose dates repeat."""

import math
from collections.abc import Callable
from dataclasses import fields, replace
from functools import cache
from typing import Any

import numpy as np

from analytic import _checks as check
from analytic._numerics import TOLERANCE, Array, SolverError, check_tolerance, floats
from analytic.dates import INSTANT, MOST_DATES
from analytic.outcome import Outcome

_COUNTS = [field.name for field in fields(Outcome) if field.type is float]
_COLUMNS = [field.name for field in fields(Outcome) if field.name.startswith("interval_")]
_ROUNDING = 1e-13  # of a total, in the difference of two


def long_run(
    solve: Callable[[float], Outcome],
    period: float,
    *,
    start: float = 0.0,
    warm_up: float = 0.0,
    discount_rate: float = 0.0,
    tolerance: float = TOLERANCE,
) -> Outcome:
    """One period in the steady state.

    The horizon grows by about half at a time, in whole periods, until two stretches in a row give
    the same mean period. If every period leaves the unit as new, the first two already do.

    Args:
        solve: Gives the outcome over any horizon.
        period: The time after which all dates and demands repeat; any time, if there are none.
        start: When they begin to repeat: 0 or an inspection date. The interval table starts there.
        warm_up: No stretch starts earlier. Give the time scale of the slowest process, such as the
            longest likely life, or two early stretches may agree because it has not yet shown.
        discount_rate: The one that `solve` uses.
        tolerance: How closely the stretches must agree on every number, relatively.

    Returns:
        One unit's expected values over one period.

    Example:
        >>> import analytic
        >>> from analytic.laws import Exponential
        >>> def solve(horizon):
        ...     dates = analytic.every(500, horizon)
        ...     return analytic.hidden_mode(Exponential(1e-4), dates, horizon, detection=0.8)
        >>> round(analytic.long_run(solve, period=500).unavailability, 4)
        0.0363
    """
    check.positive(period=period)
    check.non_negative(start=start, warm_up=warm_up, discount_rate=discount_rate)
    check_tolerance(tolerance)

    @cache
    def after(periods: int) -> Outcome | None:
        if periods > MOST_DATES:
            raise SolverError(f"the steady state is not reached within {MOST_DATES} periods")
        return solve(start + periods * period) if start or periods else None

    def later(periods: int) -> int:
        return periods + max(periods // 2, 1)

    first = max(math.ceil(min((warm_up - start) / period, MOST_DATES)), 0)
    while True:
        middle, last = later(first), later(later(first))
        whole = after(last)  # the longest first, since it is the one that a solver may refuse
        assert whole is not None
        if (whole.discounted is None) != (discount_rate == 0):
            raise ValueError("discount_rate must be the one that solve uses")
        early, late = (
            _mean_period(after(a), after(b), b - a, period, discount_rate, whole.edges.size > 2)
            for a, b in ((first, middle), (middle, last))
        )
        if _agree(early, late, whole, tolerance):
            break
        first = middle
    discounted = {name: late.pop(f"discounted {name}") for name in whole.discounted or ()}
    unsolved: dict[str, Any] = dict.fromkeys(["point_unavailability", *_COLUMNS])
    return replace(whole, discounted=discounted or None, **unsolved | late)


def _mean_period(
    before: Outcome | None,
    after: Outcome | None,
    periods: int,
    period: float,
    rate: float,
    has_rows: bool,
) -> dict[str, Any]:
    """The mean of the periods by which one outcome is longer than the other; None is empty."""
    assert after is not None

    def gain(name: str) -> Any:
        rise = np.maximum(getattr(after, name) - getattr(before, name, 0.0), 0.0) / periods
        return rise if rise.ndim else float(rise)

    totals = [k for k, x in vars(after).items() if k.startswith("total_") and x is not None]
    mean: dict[str, Any] = {name: gain(name) for name in (*_COUNTS, *totals)}
    earlier = before.discounted if before and before.discounted else {}
    for name, total in (after.discounted or {}).items():
        # Later stretches repeat this one, so their present values are a geometric series.
        each, decay = max(total - earlier.get(name, 0.0), 0.0), rate * periods * period
        endless = total + each * math.exp(-decay) / -math.expm1(-decay)
        mean[f"discounted {name}"] = rate * period * endless
    if not has_rows:
        return mean | {
            "edges": floats([0, period]),
            "interval_dead_time": floats([gain("dead_time")]),
        }
    skipped = before.edges.size - 1 if before else 0
    mean["edges"] = _edges_of_one(after.edges[skipped:], periods, period)
    for name in _COLUMNS:
        if (column := getattr(after, name)) is not None:
            mean[name] = column[skipped:].reshape(periods, -1).mean(axis=0)
    return mean


def _edges_of_one(edges: Array, periods: int, period: float) -> Array:
    rows, rest = divmod(edges.size - 1, periods)
    shifts = edges[rows:] - edges[: edges.size - rows]
    if rest or np.any(np.abs(shifts - period) > 4 * INSTANT * edges[-1]):
        raise ValueError("the dates must repeat with the period, and every period must end on one")
    return np.append(edges[:rows] - edges[0], period)


def _agree(early: dict[str, Any], late: dict[str, Any], whole: Outcome, tolerance: float) -> bool:
    for name in late.keys() - {"edges"}:
        total = getattr(whole, name, 0.0)
        rounding = _ROUNDING * (np.sum(total, axis=0) if np.ndim(total) else total)
        if np.any(np.abs(early[name] - late[name]) > tolerance * late[name] + rounding):
            return False
    return True
