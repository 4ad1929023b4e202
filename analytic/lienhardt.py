"""Lienhardt, Hugues, Bes and Noll, "Failure-finding frequency for a repairable system subject to
hidden failures" (2008).

A finding is repaired perfectly. A demand reveals a failure, and this corrective maintenance (CM)
is minimal. Functions give values per unit; `Fleet` applies the fleet size (Eqs. 8 and 9).
"""

from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special

from analytic import _checks as check
from analytic._numerics import Array, floats
from analytic.dates import every, instants, refuse_many, within
from analytic.laws import Exponential, Law
from analytic.single import hidden_mode

__all__ = [
    "Fleet",
    "Intervals",
    "Optimum",
    "availability",
    "failed_demands",
    "limiting_unavailability",
    "longest_interval",
    "matrix_exponential_unavailability",
    "no_failed_demand",
    "recursion",
    "unavailability",
]

_MOST_DATES = 500
Accounting = Literal["total", "printed"]


def _exposures(rate: ArrayLike, demand_rate: ArrayLike, t: ArrayLike) -> tuple[Array, Array]:
    check.non_negative(rate=rate, demand_rate=demand_rate, time=t)
    return floats(rate) * floats(t), floats(demand_rate) * floats(t)


def availability(rate: ArrayLike, demand_rate: ArrayLike, t: ArrayLike) -> Array:
    """Eq. 20: the chance of working at a time t after an inspection, for constant rates.

    Args:
        rate: The constant failure rate.
        demand_rate: The constant rate of demands.
        t: The time since the last inspection, or an array of them.
    """
    failures, demands = _exposures(rate, demand_rate, t)
    return np.exp(-failures - demands) + demands * special.exprel(-failures - demands)


def unavailability(rate: ArrayLike, demand_rate: ArrayLike, t: ArrayLike) -> Array:
    """Eq. 21. At the end of an interval it is the chance of a finding (Eqs. 22 and 23).

    Args:
        rate: The constant failure rate.
        demand_rate: The constant rate of demands.
        t: The time since the last inspection, or an array of them.
    """
    failures, demands = _exposures(rate, demand_rate, t)
    return failures * special.exprel(-failures - demands)


def failed_demands(rate: ArrayLike, demand_rate: ArrayLike, t: ArrayLike) -> Array:
    """Eqs. 24–26: the mean number of CM within t of an inspection. It has no limit (Eq. 30).

    Args:
        rate: The constant failure rate.
        demand_rate: The constant rate of demands.
        t: The time since the last inspection, or an array of them.
    """
    failures, demands = _exposures(rate, demand_rate, t)
    x = failures + demands
    small, large = np.minimum(x, 0.1), np.maximum(x, 0.1)
    series = sum((-small) ** k / special.factorial(k + 2) for k in range(10))
    return failures * demands * np.where(x < 0.1, series, (1 - special.exprel(-large)) / large)


def no_failed_demand(rate: ArrayLike, demand_rate: ArrayLike, t: ArrayLike) -> Array:
    """Eqs. 31–33: P(no CM) over an interval t, equal rates included. It tends to 0 (Eq. 34).

    Args:
        rate: The constant failure rate.
        demand_rate: The constant rate of demands.
        t: The time since the last inspection, or an array of them.
    """
    failures, demands = _exposures(rate, demand_rate, t)
    slow = np.minimum(failures, demands)
    return np.exp(-slow) * (1 + slow * special.exprel(-np.abs(failures - demands)))


def limiting_unavailability(rate: ArrayLike, demand_rate: ArrayLike) -> Array:
    """Eqs. 28 and 29: the chance of being failed, with no inspections. Eq. 27 is the rest.

    Args:
        rate: The constant failure rate.
        demand_rate: The constant rate of demands.
    """
    check.positive(rate=rate)
    check.non_negative(demand_rate=demand_rate)
    return floats(rate) / (floats(rate) + floats(demand_rate))


def longest_interval(rate: float, demand_rate: float, min_no_failed_demand: float) -> float:
    """Eq. 18 for constant rates: the longest interval with P(no CM) ≥ δ.

    Args:
        rate: The constant failure rate.
        demand_rate: The constant rate of demands.
        min_no_failed_demand: δ, the least chance of no failed demand that an interval may have.

    Returns:
        The interval; infinite if δ is 0.
    """
    check.positive(rate=rate, demand_rate=demand_rate)
    if not 0 <= min_no_failed_demand < 1:
        raise ValueError("min_no_failed_demand must be at least 0 and below 1")
    if min_no_failed_demand == 0:
        return np.inf

    def margin(t: float) -> float:
        return float(no_failed_demand(rate, demand_rate, t)) - min_no_failed_demand

    return optimize.brentq(margin, 0, 800 / min(rate, demand_rate), xtol=1e-300, maxiter=500)


def matrix_exponential_unavailability(life: Law, demand: Law, t: ArrayLike) -> Array:
    """Eq. 4 in the first interval. It solves Eq. 1 only where the two rates are proportional.

    Args:
        life: The law of the time to failure.
        demand: The law whose hazard is the rate of demands.
        t: The time since the start, or an array of them.

    Returns:
        The paper's value for the chance of being failed at each time.
    """
    check.laws(life=life, demand=demand)
    check.non_negative(t=t)
    failures = life.cumulative(t)
    return failures * special.exprel(-failures - demand.cumulative(t))


class Intervals(NamedTuple):
    """Values per unit for each interval, with any residual interval last.

    Attributes:
        edges: The times that bound the intervals, from 0 to the horizon.
        failed_at_end: Eq. 6, the chance of being failed at the end. It is a finding only where the
            interval ends on an inspection.
        failed_demands: Eq. 7, the expected number of failed demands.
        no_failed_demand: Eq. 15, the chance of none.
        unavailability: The mean of P(Y = 0), the chance of being failed.
        inspections: The number of inspections within the horizon.
        findings: The expected number of findings within the horizon.
    """

    edges: Array
    failed_at_end: Array
    failed_demands: Array
    no_failed_demand: Array
    unavailability: Array
    inspections: int

    @property
    def findings(self) -> float:
        return float(self.failed_at_end[: self.inspections].sum())


@dataclass(frozen=True, eq=False)
class _Average(Law):
    """A weighted mean of a law's hazards, each from another age on."""

    law: Law
    ages: Array
    weights: Array

    def cumulative(self, t: ArrayLike) -> Array:
        return self.law.increment(self.ages, floats(t)[..., None]) @ self.weights

    def hazard(self, t: ArrayLike) -> Array:
        return self.law.hazard(self.ages + floats(t)[..., None]) @ self.weights

    def inverse(self, h: ArrayLike) -> Array:
        raise TypeError("an averaged hazard is never sampled")

    def kinks(self, until: float) -> Array:
        kinks = self.law.kinks(self.ages.max() + until)[:, None] - self.ages
        return np.unique(kinks[kinks > 0])


def recursion(life: Law, demand: Law, dates: ArrayLike, horizon: float) -> Intervals:
    """Eqs. 1–3, 5–7 and 10–15, for any laws and for equal or unequal intervals.

    Eq. 5 averages the hazards of old and renewed units, which is exact only for a constant rate;
    `analytic.hidden_mode` gives the true answer. Eq. 1 is integrated, rather than using Eq. 4.

    Args:
        life: The law of the time to failure.
        demand: The law whose hazard is the rate of demands.
        dates: The planned inspection dates, increasing; see `every`.
        horizon: The length of time to solve for.
    """
    check.laws(life=life, demand=demand)
    dates = within(dates, horizon)
    edges = instants(horizon, dates)
    lengths = np.diff(edges)
    if isinstance(life, Exponential) and isinstance(demand, Exponential) and demand.rate > 0:
        failed, corrective, quiet = (
            formula(life.rate, demand.rate, lengths)
            for formula in (unavailability, failed_demands, no_failed_demand)
        )
        mean = corrective / (demand.rate * lengths)
        return Intervals(edges, failed, corrective, quiet, mean, dates.size)
    refuse_many(dates.size, _MOST_DATES)
    weights, rows = np.ones(1), []
    for start, length in zip(edges[:-1], lengths, strict=True):
        used = weights > 0
        averaged = _Average(life, start - edges[: weights.size][used], weights[used])
        shifted = _Average(demand, np.array([start]), np.ones(1))
        one = hidden_mode(averaged, [length], length, demand=shifted)
        spared = np.asarray(one.interval_no_failed_demand)[0]
        rows.append((one.findings, one.failed_demands, spared, one.unavailability))
        weights = np.append(weights * (1 - one.findings), one.findings)
    failed, corrective, quiet, mean = floats(rows).T
    return Intervals(edges, failed, corrective, quiet, mean, dates.size)


class Optimum(NamedTuple):
    """The cheapest interval, and what it gives.

    Attributes:
        interval: The time between inspections.
        cost_rate: The fleet's cost per unit of time.
        no_failed_demand: One unit's chance of no failed demand, in the worst interval.
    """

    interval: float
    cost_rate: float
    no_failed_demand: float


@dataclass(frozen=True)
class Fleet:
    """A fleet and its costs: C_Check per date for the whole fleet, C_FF and C_CM per event.

    Attributes:
        life: The law of the time to failure.
        demand: The law whose hazard is the rate of demands.
        size: The number of units in the fleet.
        campaign: C_Check, the cost of inspecting the whole fleet once.
        repair: C_FF, the cost of repairing a finding.
        failed_demand: C_CM, the cost of a failed demand.

    Example:
        >>> import analytic
        >>> from analytic import lienhardt
        >>> from analytic.laws import Exponential
        >>> life, demand = Exponential(1 / 5000), Exponential(1 / 900)
        >>> prices = {"campaign": 15, "repair": 60, "failed_demand": 150}
        >>> fleet = lienhardt.Fleet(life, demand, size=10, **prices)
        >>> round(fleet.cost_rate(analytic.every(500, 10_000), 10_000), 6)
        0.185775
    """

    life: Law
    demand: Law
    _: KW_ONLY
    size: int = 1
    campaign: float = 0.0
    repair: float = 0.0
    failed_demand: float = 0.0

    def __post_init__(self) -> None:
        check.laws(life=self.life, demand=self.demand)
        check.counting(size=self.size)
        check.non_negative(
            campaign=self.campaign, repair=self.repair, failed_demand=self.failed_demand
        )

    def cost_rate(
        self, dates: ArrayLike, horizon: float, *, accounting: Accounting = "total"
    ) -> float:
        """The cost per unit of time, from `recursion`.

        "total" is total cost / horizon, with no inspection added at the horizon. "printed" is
        Eq. 19, which ends a residual interval with an inspection and adds that interval's rate to
        the main rate; it grows without bound as the residual shrinks.

        Args:
            dates: The planned inspection dates, increasing; see `every`.
            horizon: The length of time to solve for.
            accounting: "total" or "printed".

        Returns:
            The whole fleet's cost rate.
        """
        return self.cost_rate_of(
            recursion(self.life, self.demand, dates, horizon), accounting=accounting
        )

    def cost_rate_of(self, table: Intervals, *, accounting: Accounting = "total") -> float:
        """As `cost_rate`, for a `recursion` that is already solved.

        Args:
            table: What `recursion` gave for this fleet's laws.
            accounting: "total" or "printed"; see `cost_rate`.

        Returns:
            The whole fleet's cost rate.
        """
        check.one_of(("total", "printed"), accounting=accounting)
        corrective = self.size * self.failed_demand * table.failed_demands
        planned = self.campaign + self.size * self.repair * table.failed_at_end
        whole, horizon = table.inspections, table.edges[-1]
        if accounting == "total":
            return float((corrective.sum() + planned[:whole].sum()) / horizon)
        costs, last = corrective + planned, table.edges[whole]
        main = costs[:whole].sum() / last if whole else 0.0
        return float(main + (costs[-1] / (horizon - last) if last < horizon else 0.0))

    def best_of(
        self,
        intervals: Iterable[float],
        horizon: float,
        *,
        min_no_failed_demand: float = 0.0,
        accounting: Accounting = "total",
    ) -> Optimum:
        """Eqs. 16–18 over candidate intervals, for any laws.

        Args:
            intervals: The intervals to try.
            horizon: The length of time to solve for.
            min_no_failed_demand: δ, the least chance of no failed demand that an interval may have.
            accounting: "total" or "printed"; see `cost_rate`.

        Returns:
            The cheapest of those that meet the limit.
        """
        check.probability(min_no_failed_demand=min_no_failed_demand)
        allowed = []
        for interval in intervals:
            table = recursion(self.life, self.demand, every(interval, horizon), horizon)
            worst = float(table.no_failed_demand.min())
            if worst >= min_no_failed_demand:
                allowed.append(
                    Optimum(float(interval), self.cost_rate_of(table, accounting=accounting), worst)
                )
        if not allowed:
            raise ValueError("no interval meets min_no_failed_demand; offer shorter ones")
        return min(allowed, key=lambda optimum: optimum.cost_rate)

    def _rates(self) -> tuple[float, float]:
        if not (isinstance(self.life, Exponential) and isinstance(self.demand, Exponential)):
            raise ValueError("this formula needs exponential laws for life and demand")
        return self.life.rate, self.demand.rate

    def long_run_cost_rate(self, interval: ArrayLike) -> Array:
        """Eq. 19 for constant rates and no residual interval.

        Args:
            interval: The time between inspections.

        Returns:
            The whole fleet's cost rate, for each interval.
        """
        check.positive(interval=interval)
        arguments = (*self._rates(), interval)
        unit = self.repair * unavailability(*arguments)
        unit = unit + self.failed_demand * failed_demands(*arguments)
        return (self.campaign + self.size * unit) / floats(interval)

    def limiting_cost_rate(self) -> float:
        """Eq. 35: the cost rate with no inspections, for constant rates.

        Returns:
            The whole fleet's cost rate.
        """
        rate, demand_rate = self._rates()
        down = float(limiting_unavailability(rate, demand_rate))
        return self.failed_demand * self.size * demand_rate * down

    def optimum(self, *, min_no_failed_demand: float = 0.0) -> Optimum:
        """Eqs. 16–18 for `long_run_cost_rate`. The interval is infinite if no inspection pays.

        Args:
            min_no_failed_demand: δ, the least chance of no failed demand that an interval may have.

        Returns:
            The cheapest interval that meets the limit.
        """
        rate, demand_rate = self._rates()
        check.positive(campaign=self.campaign)
        interval = longest_interval(rate, demand_rate, min_no_failed_demand)
        # With x = (rate + demand_rate) · interval, the slope is 0 where
        # campaign = saving · (1 − (1 + x) exp(−x)), which is a gamma distribution function.
        both = rate + demand_rate
        saving = self.size * rate / both * (self.failed_demand * demand_rate / both - self.repair)
        if saving > self.campaign:
            interval = min(interval, float(special.gammaincinv(2, self.campaign / saving)) / both)
        if np.isinf(interval):
            return Optimum(interval, self.limiting_cost_rate(), 0.0)
        quiet = float(no_failed_demand(rate, demand_rate, interval))
        return Optimum(interval, float(self.long_run_cost_rate(interval)), quiet)
