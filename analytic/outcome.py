"""What an exact solver returns."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from analytic._numerics import Array


@dataclass(frozen=True, kw_only=True, eq=False)
class Outcome:
    """Expected values for one unit over the horizon.

    The interval table has a row between each pair of `edges`: from one planned inspection date to
    the next, and over any rest of the horizon. A count is 0 where the solver's assumptions rule
    the event out, and a column is None where the solver does not give it.

    For the long run, the horizon is one period, or one mean cycle, in the steady state. The
    `discounted` totals are then level ones: paid evenly, period after period, they have the
    present value of the endless future from the start.

    Attributes:
        edges: The times that bound the intervals, from 0 to the horizon.
        interval_dead_time: The time spent down in each interval.
        failures: Hidden failures, induced ones included.
        findings: Failures that inspections find.
        inspections: Inspections done.
        failed_demands: Demands that meet a unit that is down.
        restorations: Restorations done.
        false_alarms: Repairs of a working mode.
        induced_failures: Failures that inspections cause.
        evident_failures: Failures that show at once.
        control_findings: Failures of the control device that inspections find.
        defects_found: Defects that inspections find before they fail.
        maintenance_time: Time in maintenance, on the calendar clock only. It is booked when the
            work is called for.
        interval_finding: The findings in each interval.
        interval_failed_demand: The chance of at least one failed demand in each interval.
        point_unavailability: The chance of being down at the times `at`, before any inspection.
        discounted: With a discount rate, the present value of each total that bears a cost.
        dead_time: The total time spent down.
        unavailability: The fraction of the horizon spent down.
        interval_unavailability: The fraction of each interval spent down.
        interval_no_failed_demand: The chance of no failed demand in each interval.

    Example:
        >>> import analytic
        >>> from analytic.laws import Exponential
        >>> unit = analytic.hidden_mode(Exponential(1e-4), [500, 1000], 1000)
        >>> round(unit.unavailability, 4), round(unit.cost(inspection=10, repair=100), 2)
        (0.0246, 29.75)
    """

    edges: Array
    interval_dead_time: Array
    failures: float
    findings: float
    inspections: float
    failed_demands: float = 0.0
    restorations: float = 0.0
    false_alarms: float = 0.0
    induced_failures: float = 0.0
    evident_failures: float = 0.0
    control_findings: float = 0.0
    defects_found: float = 0.0
    maintenance_time: float = 0.0
    interval_finding: Array | None = None
    interval_failed_demand: Array | None = None
    point_unavailability: Array | None = None
    discounted: Mapping[str, float] | None = None

    @property
    def dead_time(self) -> float:
        return float(self.interval_dead_time.sum())

    @property
    def unavailability(self) -> float:
        return self.dead_time / float(self.edges[-1])

    @property
    def interval_unavailability(self) -> Array:
        return self.interval_dead_time / np.diff(self.edges)

    @property
    def interval_no_failed_demand(self) -> Array | None:
        return None if self.interval_failed_demand is None else 1 - self.interval_failed_demand

    def cost(
        self,
        *,
        inspection: float = 0.0,
        repair: float = 0.0,
        failed_demand: float = 0.0,
        evident_failure: float = 0.0,
        restoration: float = 0.0,
        downtime: float = 0.0,
        dead_time: float = 0.0,
        defect_repair: float = 0.0,
    ) -> float:
        """One unit's cost at these prices, discounted if the solver had a discount rate.

        On the operating clock, put each job's downtime cost into its price.

        Args:
            inspection: Per inspection.
            repair: Per finding, false alarm or failed control device found.
            failed_demand: Per failed demand.
            evident_failure: Per evident failure.
            restoration: Per restoration.
            downtime: Per unit of `maintenance_time`.
            dead_time: Per unit of time spent down.
            defect_repair: Per defect found.

        Returns:
            The expected cost over the horizon.
        """
        prices = {
            "inspections": inspection,
            "findings": repair,
            "false_alarms": repair,
            "control_findings": repair,
            "defects_found": defect_repair,
            "failed_demands": failed_demand,
            "evident_failures": evident_failure,
            "restorations": restoration,
            "maintenance_time": downtime,
            "dead_time": dead_time,
        }
        totals = {name: getattr(self, name) for name in prices} | dict(self.discounted or {})
        return float(sum(price * totals[name] for name, price in prices.items()))

    def cost_rate(self, **prices: float) -> float:
        """`cost` per unit of time.

        Args:
            **prices: The keywords of `cost`.
        """
        return self.cost(**prices) / float(self.edges[-1])
