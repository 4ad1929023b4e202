"""The exact solver for one hidden mode of one channel, on the operating clock."""

from contextlib import suppress
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from analytic import _checks as check
from analytic._cohorts import Cohorts
from analytic._march import March, Model
from analytic._numerics import ORDERS, TOLERANCE, Rule, SolverError, converge
from analytic.dates import chosen_times, within
from analytic.laws import Exponential, Law
from analytic.outcome import Outcome
from analytic.repairs import MINIMAL, PERFECT, Repair, as_kijima


def hidden_mode(
    life: Law,
    dates: ArrayLike,
    horizon: float,
    *,
    initial_age: float = 0.0,
    repair: Repair = "minimal",
    detection: float = 1.0,
    false_alarm: float = 0.0,
    induces_failure: float = 0.0,
    skip: float = 0.0,
    demand: Law | None = None,
    reveals: bool = True,
    demand_repair: Literal["minimal", "perfect"] = "minimal",
    restorations: ArrayLike = (),
    restoration_age: float | None = None,
    restoration_repair: Repair = "perfect",
    discount_rate: float = 0.0,
    at: ArrayLike = (),
    tolerance: float = TOLERANCE,
) -> Outcome:
    """Expected counts and the interval table of a mode that is inspected on `dates`.

    The mode ages while it is failed. Units are tracked by age, in cohorts; perfect repair at
    demands adds a renewal equation between dates. A Kijima repair doubles the cohorts at each
    inspection, which allows 16 inspections between perfect restorations.

    Args:
        life: The law of the time to failure.
        dates: The planned inspection dates, increasing; see `every`.
        horizon: The length of time to solve for.
        initial_age: The age at time 0.
        repair: Of a finding: "minimal", "perfect" or a `Kijima` repair.
        detection: The chance that an inspection finds a failure that is there.
        false_alarm: The chance that an inspection reports a failure of a working mode.
        induces_failure: The chance that an inspection leaves the mode failed.
        skip: The chance that a planned inspection is not done.
        demand: The law whose hazard is the rate of demands; None for no demands.
        reveals: Whether a failed demand reveals the failure, which is then repaired.
        demand_repair: After a failed demand: "minimal" or "perfect".
        restorations: The dates of restorations.
        restoration_age: Restores perfectly at this time since the last renewal. It goes with
            neither Kijima repairs nor perfect repair at demands.
        restoration_repair: What a restoration does: "minimal", "perfect" or a `Kijima` repair.
        discount_rate: Per unit of time, continuous.
        at: Times at which to give the point unavailability.
        tolerance: The relative accuracy to reach, or else raise `SolverError`.

    Returns:
        One unit's expected values over the horizon.

    Example:
        >>> import analytic
        >>> from analytic.laws import Weibull
        >>> dates = analytic.every(1000, 5000)
        >>> unit = analytic.hidden_mode(Weibull(4000, 2.5), dates, 5000, repair="perfect")
        >>> round(unit.findings, 4), round(unit.unavailability, 4)
        (0.9422, 0.0899)
    """
    check.laws(life=life, demand=demand)
    check.non_negative(initial_age=initial_age, discount_rate=discount_rate)
    check.probability(
        detection=detection, false_alarm=false_alarm, induces_failure=induces_failure, skip=skip
    )
    check.one_of(("minimal", "perfect"), demand_repair=demand_repair)
    dates, at = within(dates, horizon), chosen_times(at, horizon)
    at_inspection = as_kijima(repair)
    at_restoration = as_kijima(restoration_repair, "restoration_repair")
    at_demand = as_kijima(demand_repair) if demand is not None and reveals else None
    if restoration_age is not None:
        check.positive(restoration_age=restoration_age)
        if at_inspection.q not in (0, 1) or at_restoration != PERFECT or at_demand == PERFECT:
            raise SolverError(
                "restoration_age needs perfect restoration, no Kijima repair, "
                "and minimal repair at demands"
            )
    elif isinstance(life, Exponential):  # age is immaterial, so one cohort will do
        at_inspection = at_restoration = MINIMAL
        at_demand = at_demand and MINIMAL
    model = Model(
        life=life,
        demand=demand or Exponential(0.0),
        dates=dates,
        horizon=horizon,
        at_inspection=at_inspection,
        at_demand=at_demand,
        at_restoration=at_restoration,
        detection=detection,
        false_alarm=false_alarm,
        induces_failure=induces_failure,
        skip=skip,
        restorations=within(restorations, horizon, "restorations"),
        restoration_age=restoration_age or np.inf,
        discount_rate=discount_rate,
        at=at,
    )

    def solve(rule: Rule, pieces: int = 1) -> dict[str, Any]:
        return March(model, rule, Cohorts(initial_age), pieces).run()

    try:
        return model.outcome(converge(solve, tolerance))
    except SolverError:
        with suppress(SolverError):  # a steep life may only need shorter spans
            return model.outcome(converge(lambda rule: solve(rule, 8), tolerance, ORDERS[:4]))
        raise
