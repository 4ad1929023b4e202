"""Ahmadi and Kumar, "Cost based risk analysis to identify inspection and restoration intervals of
hidden failures subject to aging" (2011).

Repairs are minimal, restorations perfect, and demands do not reveal. The paper's life is Weibull;
any law will do here. `age` is the age at the start, which is 0 in the paper.
"""

from dataclasses import asdict, dataclass
from functools import cache
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize

from analytic import _checks as check
from analytic._numerics import Array, SolverError, floats
from analytic._spans import dead_time
from analytic.dates import MOST_DATES
from analytic.laws import Law

__all__ = [
    "Costs",
    "Optimum",
    "cost_rate",
    "failure_probability",
    "joint_optimum",
    "limiting_cost_rate",
    "longest_postponement",
    "mfdt",
    "optimum_over",
    "vaurio_cost_rate",
    "vaurio_failures",
    "vaurio_interval",
    "vaurio_mfdt",
]

Method = Literal["exact", "midpoint"]


@dataclass(frozen=True, kw_only=True)
class Costs:
    """Prices and durations. Without a restoration cost this is plain FFI.

    Attributes:
        inspection: C_i, the cost of an inspection.
        repair: C_r, the cost of repairing a finding.
        downtime: C_oc, the cost per unit of time of maintenance.
        dead_time: C_A·φ, the expected cost of accidents per unit of time spent failed.
        restoration: C_Res, the cost of a restoration.
        inspection_duration: T_i, the time that an inspection takes.
        repair_duration: T_r, the time that a repair takes.
        per_inspection: The cost of an inspection, with its downtime.
        per_finding: The cost of a repair, with its downtime.
    """

    inspection: float = 0.0
    repair: float = 0.0
    downtime: float = 0.0
    dead_time: float = 0.0
    restoration: float = 0.0
    inspection_duration: float = 0.0
    repair_duration: float = 0.0

    def __post_init__(self) -> None:
        check.non_negative(**asdict(self))

    @property
    def per_inspection(self) -> float:
        return self.inspection + self.downtime * self.inspection_duration

    @property
    def per_finding(self) -> float:
        return self.repair + self.downtime * self.repair_duration


class Optimum(NamedTuple):
    """The cheapest policy, and what it gives.

    Attributes:
        interval: T, the time between inspections.
        inspections: K, the number of inspections up to the restoration.
        cost_rate: The cost per unit of time.
        peak_mfdt: The mean fractional dead time of the worst interval.
    """

    interval: float
    inspections: int
    cost_rate: float
    peak_mfdt: float


def _start(interval: ArrayLike, n: ArrayLike, age: float) -> Array:
    check.positive(interval=interval)
    check.counting(n=n)
    check.non_negative(age=age)
    return age + (floats(n) - 1) * floats(interval)


def failure_probability(life: Law, interval: ArrayLike, n: ArrayLike, *, age: float = 0.0) -> Array:
    """Eq. 2 at t = T: the chance of failing in interval n, counted from 1. Eq. 3 is the rest.

    Args:
        life: The law of the time to failure.
        interval: T, the time between inspections.
        n: The interval's number, counted from 1.
        age: The age at the start.
    """
    check.laws(life=life)
    return life.failure_probability(_start(interval, n, age), interval)


def mfdt(
    life: Law, interval: ArrayLike, n: ArrayLike, *, age: float = 0.0, method: Method = "exact"
) -> Array:
    """The mean fractional dead time of interval n: Eq. 5 from 0 to T, or the midpoint Eq. 6.

    Args:
        life: The law of the time to failure.
        interval: T, the time between inspections.
        n: The interval's number, counted from 1.
        age: The age at the start.
        method: "exact" integrates the dead time; "midpoint" is the paper's Eq. 6.

    Returns:
        The expected fraction of the interval that is spent failed.
    """
    check.laws(life=life)
    check.one_of(("exact", "midpoint"), method=method)
    start, interval = _start(interval, n, age), floats(interval)
    if method == "midpoint":
        return life.failure_probability(start, interval / 2)
    return dead_time(life, start, interval) / interval


def _cycles(
    life: Law, costs: Costs, interval: ArrayLike, most: int, age: float, method: Method
) -> tuple[Array, Array]:
    """Eq. 8 and the peak MFDT for K = 1, …, most, on a new last axis."""
    if most * np.size(interval) > 25 * MOST_DATES:
        raise SolverError("too many intervals; ask for fewer inspections or intervals at a time")
    interval, n = floats(interval)[..., None], np.arange(1, most + 1)
    dead = mfdt(life, interval, n, age=age, method=method)
    findings = failure_probability(life, interval, n, age=age)
    each = costs.per_inspection + costs.per_finding * findings + costs.dead_time * dead * interval
    rates = (np.cumsum(each, axis=-1) + costs.restoration) / (n * interval)
    return rates, np.maximum.accumulate(dead, axis=-1)


def cost_rate(
    life: Law,
    costs: Costs,
    interval: ArrayLike,
    inspections: ArrayLike,
    *,
    age: float = 0.0,
    method: Method = "exact",
) -> Array:
    """Eqs. 7 and 8: K inspections and a restoration. The paper prints the midpoint values.

    Args:
        life: The law of the time to failure.
        costs: The prices and durations.
        interval: T, the time between inspections.
        inspections: K, the number of inspections up to the restoration.
        age: The age at the start.
        method: "exact" integrates the dead time; "midpoint" is the paper's Eq. 6.

    Returns:
        The cost per unit of time, for each interval and K.
    """
    check.laws(life=life)
    check.counting(inspections=inspections)
    last = floats(inspections).astype(int) - 1
    rates, _ = _cycles(life, costs, interval, int(last.max()) + 1, age, method)
    return rates[(*np.indices(np.shape(interval), sparse=True), last)]


def limiting_cost_rate(costs: Costs, interval: ArrayLike) -> Array:
    """Eq. 9: the limit for K → ∞, if the hazard grows without bound.

    Args:
        costs: The prices and durations.
        interval: T, the time between inspections.

    Returns:
        The cost per unit of time.
    """
    check.positive(interval=interval)
    return (costs.per_inspection + costs.per_finding) / floats(interval) + costs.dead_time


def vaurio_failures(life: Law, span: ArrayLike, *, age: float = 0.0) -> Array:
    """Eq. 10: Vaurio's approximation of the findings within a span T_K. It is never too low.

    Args:
        life: The law of the time to failure.
        span: T_K, the time from the start to the restoration.
        age: The age at the start.

    Returns:
        The cumulative hazard over the span.
    """
    check.laws(life=life)
    check.positive(span=span)
    check.non_negative(age=age)
    return life.increment(age, span)


def vaurio_mfdt(life: Law, interval: ArrayLike, span: ArrayLike, *, age: float = 0.0) -> Array:
    """Eq. 11 divided by K: Vaurio's approximation of the mean MFDT over a span.

    Args:
        life: The law of the time to failure.
        interval: T, the time between inspections.
        span: T_K, the time from the start to the restoration.
        age: The age at the start.

    Returns:
        The approximate fraction of time that is spent failed.
    """
    check.positive(interval=interval)
    return vaurio_failures(life, span, age=age) / 2 * floats(interval) / floats(span)


def vaurio_cost_rate(
    life: Law, costs: Costs, interval: ArrayLike, span: ArrayLike, *, age: float = 0.0
) -> Array:
    """Eq. 12, or Eq. 14 without a restoration cost.

    Args:
        life: The law of the time to failure.
        costs: The prices and durations.
        interval: T, the time between inspections.
        span: T_K, the time from the start to the restoration.
        age: The age at the start.

    Returns:
        The approximate cost per unit of time.
    """
    dead = costs.dead_time * vaurio_mfdt(life, interval, span, age=age)
    repairs = costs.per_finding * vaurio_failures(life, span, age=age) + costs.restoration
    return costs.per_inspection / floats(interval) + repairs / floats(span) + dead


def vaurio_interval(life: Law, costs: Costs, span: ArrayLike, *, age: float = 0.0) -> Array:
    """Eq. 13: T_op, the interval that minimises Eq. 12.

    Args:
        life: The law of the time to failure.
        costs: The prices and durations.
        span: T_K, the time from the start to the restoration.
        age: The age at the start.
    """
    check.positive(dead_time=costs.dead_time)
    hazard = vaurio_failures(life, span, age=age)
    return np.sqrt(2 * floats(span) * costs.per_inspection / (costs.dead_time * hazard))


def _policy(
    life: Law, costs: Costs, interval: float, inspections: int, age: float, method: Method
) -> Optimum:
    rates, peaks = _cycles(life, costs, interval, inspections, age, method)
    return Optimum(float(interval), inspections, float(rates[-1]), float(peaks[-1]))


def optimum_over(
    life: Law,
    costs: Costs,
    span: float,
    *,
    max_mfdt: float = 1.0,
    age: float = 0.0,
    method: Method = "exact",
    most: int = 1000,
) -> Optimum:
    """The cheapest number of equal intervals in a span, with every MFDT ≤ R_max / φ (Eq. 15).

    Args:
        life: The law of the time to failure.
        costs: The prices and durations.
        span: T_K, the time from the start to the restoration.
        max_mfdt: The limit on each interval's mean fractional dead time, R_max / φ.
        age: The age at the start.
        method: "exact" integrates the dead time; "midpoint" is the paper's Eq. 6.
        most: The largest number of inspections to try.

    Example:
        >>> from analytic import ahmadi
        >>> from analytic.laws import Weibull
        >>> costs = ahmadi.Costs(inspection=30, repair=170, dead_time=1, restoration=1000)
        >>> ahmadi.optimum_over(Weibull(10_000, 3), costs, 10_000, max_mfdt=0.05).inspections
        28
    """
    check.laws(life=life)
    check.positive(span=span, **{"the cost of an inspection": costs.per_inspection})
    check.probability(max_mfdt=max_mfdt)
    check.counting(most=most)
    best = None
    for count in range(1, most + 1):
        # The ends are where a limit is usually broken, and they are cheap to try.
        if mfdt(life, span / count, [1, count], age=age, method=method).max() <= max_mfdt:
            policy = _policy(life, costs, span / count, count, age, method)
            if policy.peak_mfdt <= max_mfdt and (not best or policy.cost_rate < best.cost_rate):
                best = policy
        if best and (count + 1) * costs.per_inspection + costs.restoration >= best.cost_rate * span:
            return best
    raise SolverError(f"no optimum is certain within {most} inspections; raise `most` or max_mfdt")


def joint_optimum(
    life: Law, costs: Costs, *, max_mfdt: float = 1.0, method: Method = "exact", most: int = 200
) -> Optimum:
    """The cheapest (T, K) for FFI with restoration, with every MFDT ≤ R_max / φ (Eq. 15).

    A grid over T and K ≤ `most` finds the valley, and a descent in K its floor.

    Args:
        life: The law of the time to failure.
        costs: The prices and durations.
        max_mfdt: The limit on each interval's mean fractional dead time, R_max / φ.
        method: "exact" integrates the dead time; "midpoint" is the paper's Eq. 6.
        most: The largest number of inspections to try.
    """
    check.laws(life=life)
    check.positive(max_mfdt=max_mfdt, **{"the cost of an inspection": costs.per_inspection})
    check.probability(max_mfdt=max_mfdt)
    check.counting(most=most)
    longest = float(life.inverse(20.0))
    check.positive(**{"the life's longest likely value": longest})
    shortest = min(float(life.inverse(min(1e-3, max_mfdt))), longest / most) / 100
    grid = np.geomspace(shortest, longest, 100)
    rates, peaks = _cycles(life, costs, grid, most, 0.0, method)
    rates[peaks > max_mfdt] = np.inf

    @cache
    def best_with(count: int) -> Optimum:
        def policy(interval: float) -> Optimum:
            return _policy(life, costs, interval, count, 0.0, method)

        place = int(rates[:, count - 1].argmin())
        if place in (0, grid.size - 1):
            raise SolverError("the cost rate has no minimum at any interval of use")
        low, high = grid[place - 1], grid[place + 1]
        if peaks[place + 1, count - 1] > max_mfdt:
            target = max_mfdt * (1 - 1e-10)  # so that rounding cannot break the limit
            high = optimize.brentq(lambda t: policy(t).peak_mfdt - target, low, high, xtol=1e-300)
        found = optimize.minimize_scalar(
            lambda t: policy(t).cost_rate, bounds=(low, high), options={"xatol": 1e-8 * low}
        )
        return min(policy(found.x), policy(high), key=lambda option: option.cost_rate)

    count, previous = int(rates.min(axis=0).argmin()) + 1, 0
    while count not in (previous, most):
        near = (count, max(count - 1, 1), count + 1)
        count, previous = min(near, key=lambda k: best_with(k).cost_rate), count
    if max_mfdt == 1 and best_with(count).cost_rate > costs.dead_time:
        raise SolverError("the cost rate has no minimum: it is cheaper never to inspect")
    if count == most:
        raise SolverError(f"the cost rate still falls at {most} inspections; raise `most`")
    return best_with(count)


def longest_postponement(
    life: Law, interval: float, max_mfdt: float, *, age: float = 0.0, method: Method = "exact"
) -> float:
    """How long a unit of this age can run, in whole intervals, before one breaks Eq. 15.

    Args:
        life: The law of the time to failure.
        interval: T, the time between inspections.
        max_mfdt: The limit on each interval's mean fractional dead time, R_max / φ.
        age: The age at the start.
        method: "exact" integrates the dead time; "midpoint" is the paper's Eq. 6.

    Returns:
        The time from that age to the start of the first interval that breaks the limit.
    """
    check.laws(life=life)
    check.probability(max_mfdt=max_mfdt)
    for most in (200, MOST_DATES):
        broken = mfdt(life, interval, np.arange(1, most + 1), age=age, method=method) > max_mfdt
        if broken.any():
            return float(broken.argmax() * interval)
    raise SolverError(f"the limit still holds after {MOST_DATES} intervals")
