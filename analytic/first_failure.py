"""The law of the first failure of a channel, whatever happens after it."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from analytic import _checks as check
from analytic._numerics import Array, cut, floats, integrate
from analytic._spans import landmarks
from analytic.dates import instants, within
from analytic.laws import Law


def reliability(
    life: Law | Sequence[Law],
    t: ArrayLike,
    *,
    initial_age: float = 0.0,
    restorations: ArrayLike = (),
    frailty: float = 0.0,
) -> Array:
    """The chance that no mode has failed by t. False alarms and induced failures must be absent.

    Args:
        life: One law, or one for each mode, hidden or evident.
        t: A time, or an array of times.
        initial_age: The age at time 0.
        restorations: The dates of perfect restorations.
        frailty: The variance of a gamma factor, with mean 1, on the hazard.
    """
    check.non_negative(t=t, initial_age=initial_age, frailty=frailty)
    t = floats(t)
    starts = np.append(0.0, within(restorations, t.max(initial=0) + 1, "restorations"))
    ages = np.where(starts == 0, initial_age, 0.0)
    cycle = np.searchsorted(starts, t, side="right") - 1
    hazard = np.zeros_like(t)
    for law in _modes(life):
        earlier = np.append(0.0, np.cumsum(law.increment(ages[:-1], np.diff(starts))))
        hazard = hazard + earlier[cycle] + law.increment(ages[cycle], t - starts[cycle])
    return np.exp(-np.log1p(frailty * hazard) / frailty if frailty else -hazard)


def mean_first_failure(
    life: Law | Sequence[Law],
    horizon: float,
    *,
    initial_age: float = 0.0,
    restorations: ArrayLike = (),
    frailty: float = 0.0,
) -> float:
    """The mean time to the first failure, capped at the horizon: the integral of `reliability`.

    Args:
        life: One law, or one for each mode, hidden or evident.
        horizon: The length of time to solve for.
        initial_age: The age at time 0.
        restorations: The dates of perfect restorations.
        frailty: The variance of a gamma factor, with mean 1, on the hazard.
    """
    check.non_negative(initial_age=initial_age)
    edges = instants(horizon, within(restorations, horizon, "restorations"))
    first, later = (
        np.concatenate([landmarks(law, age, span) for law in _modes(life)])
        for age, span in ((initial_age, edges[1]), (0.0, np.diff(edges).max()))
    )
    pieces = cut(edges[1:-1], edges[2:], edges[1:-1, None] + later)
    marks = np.unique(np.concatenate([edges, first, pieces.ravel()]))

    def survives(t: Array, _: object) -> Array:
        return reliability(
            life, t, initial_age=initial_age, restorations=restorations, frailty=frailty
        )

    return float(integrate(survives, marks[None])[0])


def _modes(life: Law | Sequence[Law]) -> Sequence[Law]:
    if not life:
        raise ValueError("life needs at least one law")
    return [life] if isinstance(life, Law) else life
