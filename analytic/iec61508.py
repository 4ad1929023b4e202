"""The simplified PFDavg and PFH equations of IEC 61508-6:2010, Annex B.3.2 and B.3.3."""

import numpy as np
from numpy.typing import ArrayLike

from analytic import _checks as check
from analytic._numerics import Array, floats

__all__ = ["pfd_avg", "pfh"]

ARCHITECTURES = ("1oo1", "1oo2", "2oo2", "2oo3", "1oo3")


def pfd_avg(
    architecture: str,
    rate: ArrayLike,
    interval: ArrayLike,
    *,
    common_cause: float = 0.0,
    repair_time: float = 0.0,
    detected_rate: float = 0.0,
    detected_common_cause: float = 0.0,
    restoration_time: float = 0.0,
    coverage: float = 1.0,
    full_interval: float | None = None,
) -> Array:
    """An approximation for constant rates, simultaneous tests and rate · interval ≪ 1.

    The standard's equations for 1oo1 and 2oo2 have no common-cause term.

    Args:
        architecture: "1oo1", "1oo2", "2oo2", "2oo3" or "1oo3".
        rate: λ_DU, one channel's rate of dangerous undetected failures.
        interval: T1, the time between proof tests.
        common_cause: β, the fraction of undetected failures that have a common cause.
        repair_time: MRT, the mean time to repair a failure that a test finds.
        detected_rate: λ_DD, one channel's rate of dangerous detected failures.
        detected_common_cause: β_D, the fraction of detected failures that have a common cause.
        restoration_time: MTTR, the mean time to restoration after a detected failure.
        coverage: PTC, the fraction of undetected failures that a proof test finds.
        full_interval: T2, the time between full tests or restorations, which find the rest.

    Returns:
        The average probability of failure on demand.

    Example:
        >>> from analytic import iec61508
        >>> round(float(iec61508.pfd_avg("1oo2", 1e-6, 8760, common_cause=0.1)), 6)
        0.000459
    """
    check.one_of(ARCHITECTURES, architecture=architecture)
    check.probability(coverage=coverage)
    check.positive(interval=interval)
    if coverage < 1:
        if full_interval is None:
            raise ValueError("a coverage below 1 needs a full_interval")
        check.non_negative(**{"full_interval - interval": full_interval - floats(interval)})
        interval = coverage * floats(interval) + (1 - coverage) * full_interval
    rate, interval = floats(rate), floats(interval)
    alone = _independent_rate(rate, common_cause, detected_rate, detected_common_cause)
    t_ce, t_ge, t_g2e = _down_times(rate, interval, repair_time, detected_rate, restoration_time)
    dangerous = rate + detected_rate
    shared = common_cause * rate * (interval / 2 + repair_time)
    shared = shared + detected_common_cause * detected_rate * restoration_time
    return {
        "1oo1": dangerous * t_ce,
        "2oo2": 2 * dangerous * t_ce,
        "1oo2": 2 * alone**2 * t_ce * t_ge + shared,
        "2oo3": 6 * alone**2 * t_ce * t_ge + shared,
        "1oo3": 6 * alone**3 * t_ce * t_ge * t_g2e + shared,
    }[architecture]


def pfh(
    architecture: str,
    rate: ArrayLike,
    interval: ArrayLike,
    *,
    common_cause: float = 0.0,
    repair_time: float = 0.0,
    detected_rate: float = 0.0,
    detected_common_cause: float = 0.0,
    restoration_time: float = 0.0,
) -> Array:
    """The frequency of dangerous failure, as `pfd_avg` approximates it with perfect tests.

    The standard assumes that a detected failure of the last channel shuts the plant down safely,
    so it counts only the passages that an undetected failure causes.

    Args:
        architecture: "1oo1", "1oo2", "2oo2", "2oo3" or "1oo3".
        rate, interval, common_cause, repair_time: λ_DU, T1, β and MRT, as in `pfd_avg`.
        detected_rate, detected_common_cause, restoration_time: λ_DD, β_D and MTTR, likewise.

    Returns:
        Dangerous failures per unit of time: the PFH, if that is the hour.
    """
    check.one_of(ARCHITECTURES, architecture=architecture)
    check.positive(interval=interval)
    rate, interval = floats(rate), floats(interval)
    alone = _independent_rate(rate, common_cause, detected_rate, detected_common_cause)
    t_ce, t_ge, _ = _down_times(rate, interval, repair_time, detected_rate, restoration_time)
    last, shared = (1 - common_cause) * rate, common_cause * rate
    single = rate + np.zeros_like(interval)
    return {
        "1oo1": single,
        "2oo2": 2 * single,
        "1oo2": 2 * alone * last * t_ce + shared,
        "2oo3": 6 * alone * last * t_ce + shared,
        "1oo3": 6 * alone**2 * last * t_ce * t_ge + shared,
    }[architecture]


def _independent_rate(rate: Array, beta: float, detected_rate: float, beta_d: float) -> Array:
    check.non_negative(rate=rate, detected_rate=detected_rate)
    check.probability(common_cause=beta, detected_common_cause=beta_d)
    return (1 - beta) * rate + (1 - beta_d) * detected_rate


def _down_times(
    rate: Array, interval: Array, repair_time: float, detected_rate: float, restoration_time: float
) -> list[Array]:
    """t_CE, t_GE and t_G2E: the equivalent mean down times of one, two and three channels."""
    check.non_negative(repair_time=repair_time, restoration_time=restoration_time)
    dangerous = rate + detected_rate
    hidden = rate / np.where(dangerous > 0, dangerous, 1)
    return [
        hidden * (interval / k + repair_time) + (1 - hidden) * restoration_time for k in (2, 3, 4)
    ]
