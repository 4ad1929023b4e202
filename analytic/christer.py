"""Christer's delay time: a defect can be seen for a while before it becomes a failure.

Christer and Waller, "Delay time models of industrial inspection maintenance problems" (1984), treat
a plant with many defects at once. Christer, "Delay-time model of reliability of equipment subject
to inspection monitoring" (1987), treats a component with one. A delay is a law, or a number if it
is a fixed P–F interval.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from analytic import _checks as check
from analytic._numerics import Array, Index, SolverError, floats
from analytic.dates import INSTANT, refuse_many
from analytic.delay import Delay, after_delay, check_delay
from analytic.laws import Law

__all__ = ["breakdown_share", "capped_mean", "cost_rate", "reliability"]

_MOST_MISSES = 5000


def breakdown_share(delay: Delay, interval: float, *, detection: float = 1.0) -> float:
    """Christer and Waller's b(T): the chance that a defect fails before an inspection finds it.

    Defects arise evenly over the interval T. With perfect inspections b = ∫ (T − h) f(h) dh / T,
    from 0 to T. Otherwise the n-th one after the defect finds it with chance β (1 − β)ⁿ⁻¹.

    Args:
        delay: The time from a defect to its failure, with density f.
        interval: The time between inspections.
        detection: The chance β that an inspection sees a defect.
    """
    check_delay(delay)
    check.positive(interval=interval, detection=detection)
    check.probability(detection=detection)
    count = 1 if detection == 1 else math.ceil(-37 / math.log1p(-detection))
    if count > _MOST_MISSES:
        raise SolverError(f"a defect can be missed more than {_MOST_MISSES} times")
    misses, start = floats(range(count)), np.zeros(count)
    failed, _ = after_delay(
        delay, lambda x, _: x / interval, start, start + interval, interval * (misses + 1)
    )
    return float(detection * (1 - detection) ** misses @ failed)


def cost_rate(
    rate: float,
    delay: Delay,
    interval: float,
    *,
    detection: float = 1.0,
    inspection: float = 0.0,
    defect_repair: float = 0.0,
    failure: float = 0.0,
) -> float:
    """Christer and Waller's C(T) = k (c_b b + c_i (1 − b)) + I / T, where work takes no time.

    Args:
        rate: The rate k at which defects arise, however many there are already.
        delay: The time from a defect to its failure.
        interval: The time T between inspections.
        detection: The chance that an inspection sees a defect.
        inspection: The price I of an inspection.
        defect_repair: The price c_i of repairing a defect that is found.
        failure: The price c_b of a failure, with its repair.

    Returns:
        The cost per unit of time in the long run.
    """
    check.non_negative(
        rate=rate, inspection=inspection, defect_repair=defect_repair, failure=failure
    )
    fraction = breakdown_share(delay, interval, detection=detection)
    return rate * (failure * fraction + defect_repair * (1 - fraction)) + inspection / interval


def reliability(defect: Law, delay: Delay, interval: float, t: ArrayLike) -> Array:
    """Christer's reliability r(t) of a new component that is replaced when a defect is found.

    r(t) = B(t) + Σ K_j r(t − jT). K_j is the chance that the first defect is found at the j-th
    inspection, and B(t) that of neither a failure nor a replacement by t.

    Args:
        defect: The law of the time from new to a defect.
        delay: The time from a defect to its failure.
        interval: The time T between inspections, which see every defect.
        t: A time, or an array of times.
    """
    check.non_negative(t=t)
    values = [_by_time(defect, delay, interval, time)[0] for time in floats(t).ravel()]
    return np.reshape(values, np.shape(t))


def capped_mean(defect: Law, delay: Delay, interval: float, horizon: float) -> float:
    """The integral of `reliability`: the mean time to the first failure, capped at the horizon.

    Args:
        defect: The law of the time from new to a defect.
        delay: The time from a defect to its failure.
        interval: The time between inspections, which see every defect.
        horizon: The cap.
    """
    check.positive(horizon=horizon)
    return _by_time(defect, delay, interval, horizon)[1]


def _by_time(defect: Law, delay: Delay, interval: float, time: float) -> tuple[float, float]:
    """The reliability at a time, and its integral up to then."""
    check.laws(defect=defect)
    check_delay(delay)
    check.positive(interval=interval)
    count = max(math.ceil(time / interval * (1 - INSTANT)), 1)
    refuse_many(count)
    starts = floats(interval * np.arange(count))
    sound = defect.survival(starts)

    def arisen(x: Array, row: Index) -> Array:
        gain = defect.failure_probability(starts[row], x - starts[row])
        return np.where(sound[row] > 0, sound[row] * gain, 0.0)

    def first_life(length: float) -> tuple[Array, Array]:
        """B this far into each interval, and its integral over that time."""
        failed, time_failed = after_delay(delay, arisen, starts, starts + length, starts + length)
        return sound - failed, sound * length - time_failed

    (ends, areas), (last, last_areas) = first_life(interval), first_life(time - starts[-1])
    found, new = ends - defect.survival(starts + interval), np.ones(count)
    for j in range(1, count):  # the chance of a replacement at date j, with no failure before it
        new[j] = found[:j] @ new[j - 1 :: -1]
    whole_intervals = np.append(0.0, np.cumsum(areas[:-1]))
    return float(new[::-1] @ last), float(new[::-1] @ (whole_intervals + last_areas))
