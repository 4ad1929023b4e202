"""The long run of a unit that is replaced: when found failed, on failure, or by age."""

import math
from functools import partial

import analytic
from analytic.dates import INSTANT
from validation.catalogue import features as has
from validation.catalogue.evident import with_evident_modes
from validation.catalogue.terms import Terms, Unmet, Values, fixed, mean, need, ways_of_finding


def why_not_replaced(t: Terms) -> str | None:
    """The first assumption of `analytic.inspect_and_replace` that the scenario breaks."""
    if has.LONG_RUN not in t.features:
        return 'horizon = "long-run"'
    table, demand, work = t.inspection, t.scenario.demand, t.scenario.restoration
    if not (table.interval and table.detection and table.skip < 1):
        return "inspections that can find a failure, at a constant inspection.interval"
    if t.discount_rate and ("inspection.first" in t.features or (work and t.age)):
        return (
            "no inspection.first, and no restoration from an initial age, if costs are discounted"
        )
    if has.VARYING_DEMAND in t.features or t.life == analytic.laws.Exponential(0.0):
        return "a constant demand rate, and a mode that can fail"
    age = t.restoration_age  # None unless a replacement puts the restoration off
    if work and not (age and work.repair.perfect and _whole(age / table.interval)):
        return "no restoration but a perfect one, whole intervals after the last replacement"
    age_matters = work or not isinstance(t.life, analytic.laws.Exponential)
    if age_matters and not (table.repair.perfect and (demand is None or demand.repair.minimal)):
        return "perfect repair at inspections, and minimal repair at demands"
    return None


def _whole(number: float) -> bool:
    return math.isclose(number, round(number), rel_tol=INSTANT / 10)


def inspect_and_replace(t: Terms) -> Values:
    if assumption := why_not_replaced(t):
        raise Unmet(f"assumes {assumption}")
    demand, work = t.scenario.demand, t.scenario.restoration
    solver = partial(
        analytic.inspect_and_replace,
        t.life,
        t.interval,
        **ways_of_finding(t),
        demand_rate=(demand.law.constant_rate or 0.0) if demand else 0.0,
        restoration_age=work.age if work else None,
        initial_age=t.age,
        discount_rate=t.discount_rate,
    )
    return with_evident_modes(t, solver)


def age_replacement(t: Terms) -> Values:
    (mode, *others), work = t.scenario.failure, t.scenario.restoration
    need(has.LONG_RUN in t.features, 'horizon = "long-run"')
    need(not others, "one evident mode")
    calendar = any(key.endswith("duration") for key in t.features)
    need(work or calendar, "a restoration.age, or repairs that take calendar time")
    need(mode.repair.perfect or not (work or t.scenario.ages), 'failure.repair = "perfect"')
    after_failure = after_restoration = 0.0
    if calendar and (work or t.discount_rate):
        after_failure = fixed(mode.repair_duration, "failure.repair_duration")
        after_restoration = fixed(work.duration, "restoration.duration") if work else 0.0
    elif calendar:
        after_failure = mean(mode.repair_duration)
    unit = analytic.age_replacement(
        t.modes[0],
        work.age if work else None,
        repair_duration=after_failure,
        restoration_duration=after_restoration,
        initial_age=t.age,
        discount_rate=t.discount_rate,
    )
    price = t.price("evident_failure", mode.repair_duration)
    values = t.values(unit, t.horizon / unit.edges[-1] * unit.cost(evident_failure=price))
    left_out = (
        ["evident_failures"]
        if calendar
        else ["evident_failures", "unavailability", "rows.unavailability"]
    )
    return {name: value for name, value in values.items() if name not in left_out}
