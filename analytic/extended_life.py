"""Ahmadi, Ghodrati, Garmabaki and Kumar, "Optimum inspection interval for hidden functions during
extended life".

A discard due at `age` (T_K) is postponed by `extension` (T_N). The model is that of
`analytic.ahmadi`, started at that age, with C_Rep as `Costs.restoration`. So Eqs. 6, 7 and 10 are
its `failure_probability`, `mfdt` and `limiting_cost_rate`.
"""

from numpy.typing import ArrayLike

from analytic import _checks as check
from analytic import ahmadi
from analytic._numerics import Array, floats
from analytic.ahmadi import Costs, Optimum
from analytic.laws import Law

__all__ = ["approximate_cost_rate", "approximate_interval", "cost_rate", "optimum"]


def cost_rate(
    life: Law, costs: Costs, inspections: ArrayLike, *, age: float, extension: float
) -> Array:
    """Eqs. 8 and 9 for N equal intervals, with the accident term and with C_Rep counted once.

    Args:
        life: The law of the time to failure.
        costs: The prices and durations.
        inspections: N, the number of inspections within the extension.
        age: T_K, the age at which the discard was due.
        extension: T_N, the time by which it is postponed.

    Returns:
        The cost per unit of time over the extension.
    """
    check.counting(inspections=inspections)
    return ahmadi.cost_rate(life, costs, extension / floats(inspections), inspections, age=age)


def approximate_cost_rate(
    life: Law, costs: Costs, interval: ArrayLike, *, age: float, extension: float
) -> Array:
    """Eq. 15, from Eqs. 13 and 14 with H(T_K + T_N) − H(T_K). It needs rare failures.

    Args:
        life: The law of the time to failure.
        costs: The prices and durations.
        interval: The time between inspections.
        age: T_K, the age at which the discard was due.
        extension: T_N, the time by which it is postponed.

    Returns:
        The approximate cost per unit of time over the extension.
    """
    return ahmadi.vaurio_cost_rate(life, costs, interval, extension, age=age)


def approximate_interval(life: Law, costs: Costs, *, age: float, extension: float) -> float:
    """Eq. 16: T_op, the interval that minimises Eq. 15.

    Args:
        life: The law of the time to failure.
        costs: The prices and durations.
        age: T_K, the age at which the discard was due.
        extension: T_N, the time by which it is postponed.
    """
    return float(ahmadi.vaurio_interval(life, costs, extension, age=age))


def optimum(
    life: Law,
    costs: Costs,
    *,
    age: float,
    extension: float,
    max_mfdt: float = 1.0,
    most: int = 2000,
) -> Optimum:
    """The exact optimum under the risk limit MFDT ≤ R_max / φ (Eq. 17).

    Args:
        life: The law of the time to failure.
        costs: The prices and durations.
        age: T_K, the age at which the discard was due.
        extension: T_N, the time by which it is postponed.
        max_mfdt: The limit on each interval's mean fractional dead time, R_max / φ.
        most: The largest number of inspections to try.
    """
    return ahmadi.optimum_over(life, costs, extension, age=age, max_mfdt=max_mfdt, most=most)
