"""A hidden mode whose failures start as defects that inspections can see."""

from collections.abc import Callable
from numbers import Real
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from analytic import _checks as check
from analytic._numerics import Array, Index, SolverError, cut, floats, integrate
from analytic._spans import landmarks
from analytic.dates import instants, within
from analytic.laws import Exponential, Law
from analytic.outcome import Outcome

Delay = Law | float

_CERTAIN = 700.0  # a cumulative hazard that nothing survives
_MOST_TERMS = 60_000


def check_delay(delay: Delay) -> None:
    if isinstance(delay, Real):
        check.positive(delay=float(delay))
    else:
        check.laws(delay=delay)


def after_delay(
    delay: Delay, arisen: Callable[[Array, Index], Array], start: Array, end: Array, t: Array
) -> tuple[Array, Array]:
    """For each row, the chance of a failure by `t` and the mean time failed, if nothing is found.

    `arisen(x, row)` is the chance of a defect from `start` to x, for x up to `end`.
    """

    def by(h: Array, row: Index) -> Array:
        """The chance of a defect that is at least h old at `t`."""
        return arisen(np.clip(t[row] - h, start[row], end[row]), row)

    oldest, youngest = t - start, (t - end)[:, None]
    if not isinstance(delay, Law):
        least = np.minimum(delay, oldest)
        failed = by(least[:, None], np.arange(t.size)[:, None])[:, 0]
        return failed, integrate(by, cut(least, oldest, youngest))
    marks = landmarks(delay, 0.0, oldest.max())
    points = np.hstack([youngest, np.broadcast_to(marks, (t.size, marks.size))])
    edges = cut(np.zeros_like(t), oldest, points)
    levels = np.minimum(delay.cumulative(edges), _CERTAIN)
    return (
        integrate(lambda z, row: np.exp(-z) * by(delay.inverse(z), row), levels),
        integrate(lambda h, row: -np.expm1(-delay.cumulative(h)) * by(h, row), edges),
    )


def delay_time(
    defect: Law,
    delay: Delay,
    dates: ArrayLike,
    horizon: float,
    *,
    detection: float = 1.0,
    repair: Literal["minimal", "perfect"] = "minimal",
    initial_age: float = 0.0,
) -> Outcome:
    """A hidden mode with a delay time, and one defect at a time.

    An inspection sees a defect, or the failure that it has become, with one chance. So the dates of
    repairs do not depend on the delay, which only decides what is found and how long it was down.

    Args:
        defect: The law, on the unit's age, by which a defect arises.
        delay: The time from a defect to its failure: a law, or a number if it is fixed.
        dates: The inspection dates.
        horizon: The length of time to solve for.
        detection: The chance that an inspection sees a defect or a failure.
        repair: "minimal" or "perfect", of either.
        initial_age: The age at time 0, when the unit has no defect.

    Returns:
        One unit's expected values, with `defects_found`.
    """
    check.laws(defect=defect)
    check_delay(delay)
    check.probability(detection=detection)
    check.non_negative(initial_age=initial_age)
    check.one_of(("minimal", "perfect"), repair=repair)
    dates = within(dates, horizon)
    edges = instants(horizon, dates)
    count, renews = edges.size - 1, repair == "perfect" and not isinstance(defect, Exponential)
    missed = (1 - detection) ** np.arange(count)
    lags = np.count_nonzero(missed > 1e-16)
    if count * lags * (count if renews else 1) > _MOST_TERMS:
        raise SolverError(f"{count} intervals are too many for this detection and repair")

    # The chance of having no defect at the start of each interval, by the date of the last renewal.
    born = np.append(-initial_age, edges[1:-1] if renews else [])
    ages = np.maximum(edges[:-1, None] - born, 0.0)
    sound, state, unsound = np.zeros(ages.shape), np.eye(born.size)[0], 0.0
    seen, repairs = detection * (np.arange(count) < dates.size), np.zeros(count)
    for k, width in enumerate(np.diff(edges)):
        sound[k], gain = state, defect.increment(ages[k], width)
        unsound += state @ -np.expm1(-gain)
        state, repairs[k] = state * np.exp(-gain), seen[k] * unsound
        state[min(k + 1, born.size - 1)] += repairs[k]
        unsound -= repairs[k]

    # A defect of the interval `first` that is still there in the interval `last`.
    first, lag = np.nonzero(np.add.outer(np.arange(count), np.arange(lags)) < count)
    last = first + lag

    def arisen(x: Array, row: Index) -> Array:
        k = first[row]
        chances = defect.failure_probability(ages[k], (x - edges[k])[..., None])
        return (sound[k] * chances).sum(axis=-1)

    def summed(values: Array) -> Array:
        return floats(np.bincount(last, missed[lag] * values, count))

    def gained(values: Array) -> Array:
        return summed(values - np.where(lag > 0, np.roll(values, 1), 0.0))

    failed, down = after_delay(delay, arisen, edges[first], edges[first + 1], edges[last + 1])
    findings = seen * summed(failed)
    return Outcome(
        edges=edges,
        interval_dead_time=gained(down),
        failures=float(gained(failed).sum()),
        findings=float(findings.sum()),
        inspections=float(dates.size),
        defects_found=float((repairs - findings).sum()),
        interval_finding=findings,
    )
