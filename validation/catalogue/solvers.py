"""The exact solvers of `analytic`, each with the features that it models."""

import analytic
from validation.catalogue import degradation
from validation.catalogue import features as has
from validation.catalogue.evident import evident_modes, with_evident_modes
from validation.catalogue.replacement import age_replacement, inspect_and_replace, why_not_replaced
from validation.catalogue.terms import (
    Formula,
    Terms,
    Unmet,
    Values,
    exponential_mean,
    fixed,
    law,
    mean,
    need,
    repair,
    ways_of_finding,
)


def keys(table: str, names: str) -> frozenset[str]:
    return frozenset(f"{table}.{name}" for name in names.split())


PRICES = keys("costs", "inspection campaign repair failed_demand evident_failure restoration")
PRICES |= keys("costs", "downtime dead_time")
DATES = keys("inspection", "interval first times phases")
RESTORATION_DATES = keys("restoration", "interval after_inspections")
AGES = frozenset({has.AGEING, has.MIXED_AGES, "fleet.initial_age"})
INSPECTED = DATES | PRICES | {has.HIDDEN}
AFTER_THE_FIRST_FAILURE = (
    INSPECTED
    | {has.EVIDENT, has.REVEALING, has.SILENT, has.VARYING_DEMAND, has.TABLES}
    | {"demand.repair", "demand.repair_duration", "costs.discount_rate"}
    | keys("failure", "ages_while_failed repair repair_duration")
    | keys("inspection", "repair repair_duration detection finds jitter skip")
)
_EVIDENT_MODES = frozenset({has.EVIDENT, "failure.repair"})
_HIDDEN_MODE = (
    INSPECTED
    | AGES
    | _EVIDENT_MODES
    | {has.LONG_RUN, has.REVEALING, has.SILENT, "demand.repair", "costs.discount_rate"}
    | keys("inspection", "repair detection false_alarm induces_failure skip")
)
_DEFECT = frozenset({"failure.defect", "costs.defect_repair"})
_LOAD = keys("load", "times factors period")


def _hidden_mode(t: Terms) -> Values:
    table, demand, work = t.inspection, t.scenario.demand, t.scenario.restoration
    life, finding = t.life, ways_of_finding(t)
    if why_not_replaced(t) is None:
        raise Unmet("leaves this long run to Inspect and replace, which needs no warm-up")

    def solver(t: Terms) -> analytic.Outcome:
        return analytic.hidden_mode(
            life,
            t.dates,
            t.horizon,
            initial_age=t.age,
            repair=repair(table.repair),
            demand=t.demand,
            demand_repair=t.named_repair(demand.repair) if demand else "minimal",
            restorations=t.restorations,
            restoration_age=t.restoration_age,
            restoration_repair=repair(work.repair) if work else "perfect",
            discount_rate=t.discount_rate,
            at=t.at,
            **finding,
        )

    return with_evident_modes(t, lambda: t.solved(solver))


def _voted_group(t: Terms) -> Values:
    scenario, voting, tables = t.scenario, t.scenario.voting, t.scenario.inspection
    several = t.features.keys() & {"voting.channels", has.HIDDEN_MODES, has.TABLES}
    need(several, "several channels, hidden modes or kinds of inspection")

    def solver(t: Terms) -> analytic.Outcome:
        return analytic.voted_group(
            t.modes,
            [
                analytic.Inspection(t.planned(x), finds=scenario.found_by(x), detection=x.detection)
                for x in tables
            ],
            t.horizon,
            channels=voting.channels,
            needed=voting.needed,
            common_cause=voting.common_cause,
            stagger=voting.stagger,
            initial_age=t.age,
            restorations=t.restorations,
            demand=t.demand,
            at=t.at,
        )

    unit = t.solved(solver)
    first = t.prices["inspection"]
    extra = sum(t.visits(x).size * (t.price("inspection", x.duration) - first) for x in tables)
    values = t.values(unit, extra)
    if len({t.price("repair", table.repair_duration) for table in tables}) > 1:
        values["cost_rate"] = Unmet("assumes one repair_duration for every kind of inspection")
    return values


def _frail_unit(t: Terms) -> Values:
    frailty = t.scenario.fleet.frailty
    need(frailty, "a fleet.frailty")
    unit = t.solved(
        lambda t: analytic.frail_unit(
            t.life, t.dates, t.horizon, frailty=frailty, initial_age=t.age
        )
    )
    return t.values(unit)


def _late_inspections(t: Terms) -> Values:
    need(t.inspection.jitter, "an inspection.jitter")
    jitter = law(t.inspection.jitter)
    unit = t.solved(
        lambda t: analytic.late_inspections(
            t.life, t.dates, t.horizon, jitter=jitter, initial_age=t.age
        )
    )
    return t.values(unit)


def _paused_ageing(t: Terms) -> Values:
    need("failure.ages_while_failed" in t.features, "ageing that stops while the mode is failed")
    return t.values(analytic.paused_ageing(t.life, t.interval, t.horizon, initial_age=t.age))


def _takes_time(t: Terms) -> None:
    need(any(key.endswith("duration") for key in t.features), "work that takes calendar time")


def _fixed_durations(t: Terms) -> Values:
    _takes_time(t)
    table, work = t.inspection, t.scenario.restoration

    def solver(t: Terms) -> analytic.Outcome:
        return analytic.fixed_durations(
            t.life,
            t.dates,
            t.horizon,
            duration=fixed(table.duration, "inspection.duration"),
            repair_duration=fixed(table.repair_duration, "inspection.repair_duration"),
            repair=t.named_repair(table.repair),
            initial_age=t.age,
            restorations=t.restorations,
            restoration_duration=fixed(work.duration, "restoration.duration") if work else 0.0,
            discount_rate=t.discount_rate,
        )

    return t.values(t.solved(solver))


def _exponential_durations(t: Terms) -> Values:
    _takes_time(t)
    table, evident = t.inspection, [mode for mode in t.scenario.failure if not mode.hidden]
    need(len(evident) <= 1, "at most one evident mode")
    duration = evident[0].repair_duration if evident else 0.0
    unit = t.solved(
        lambda t: analytic.exponential_durations(
            t.rate,
            t.dates,
            t.horizon,
            mean_duration=exponential_mean(table.duration, "inspection.duration"),
            mean_repair=exponential_mean(table.repair_duration, "inspection.repair_duration"),
            detection=table.detection,
            evident_rate=float(law(evident[0].law).hazard(0.0)) if evident else 0.0,
            mean_evident_repair=exponential_mean(duration, "failure.repair_duration"),
        )
    )
    return t.values(unit, unit.evident_failures * t.price("evident_failure", duration))


def _inspected_control(t: Terms) -> Values:
    device = t.scenario.control
    if not (device and t.scenario.sees_control(t.inspection)):
        raise Unmet("assumes a control device that inspections look at")
    rate = device.law.constant_rate
    need(rate is not None, "a control device with a constant rate")
    unit = t.solved(
        lambda t: analytic.inspected_control(
            t.rate,
            t.dates,
            t.horizon,
            control_rate=rate or 0.0,
            acceleration=device.factor,
            detection=t.inspection.detection,
        )
    )
    # Replacing the device takes no time.
    return t.values(unit, unit.control_findings * (t.price("repair") - t.prices["repair"]))


def _shared_resources(t: Terms) -> Values:
    resources, (mode, *others) = t.scenario.resources, t.scenario.failure
    if resources is None or others:
        raise Unmet("assumes [resources], and one evident mode")
    fleet = analytic.shared_resources(
        mode.law.constant_rate or 0.0,
        t.horizon,
        size=t.size,
        mean_repair=exponential_mean(mode.repair_duration, "failure.repair_duration"),
        crews=resources.crews,
        spares=resources.spares,
        mean_lead_time=exponential_mean(resources.lead_time, "resources.lead_time"),
        stationary=has.LONG_RUN in t.features,
    )
    costs = t.scenario.costs
    repairs = fleet.repairs * (costs.evident_failure + costs.downtime * mean(mode.repair_duration))
    names = ["unavailability", "repairs", "waiting_time", "wait_per_repair"]
    if resources.crews:
        names.append("crew_use")
    if resources.spares is not None:
        names.append("stock_outs")
    cost_rate = repairs / t.horizon + costs.dead_time * t.size * fleet.unavailability
    cost_rate += costs.crew * (resources.crews or 0) + costs.spare * (resources.spares or 0)
    return {"cost_rate": cost_rate} | {name: getattr(fleet, name) for name in names}


def _evident_failures(t: Terms) -> Values:
    count, cost = evident_modes(t)
    cost += t.worth(lambda t: t.restorations) * t.prices["restoration"]
    return {"cost_rate": t.cost_rate(cost), "failures": t.size * count}


def _first_failure(t: Terms) -> Values:
    age, dates, frailty = t.age, t.restorations, t.scenario.fleet.frailty
    return {
        "first_failure_time": analytic.mean_first_failure(
            t.modes, t.horizon, initial_age=age, restorations=dates, frailty=frailty
        ),
        "at.reliability": analytic.reliability(
            t.modes, t.at, initial_age=age, restorations=dates, frailty=frailty
        ),
    }


SOLVERS = (
    Formula(
        name="Hidden mode",
        source="analytic.hidden_mode",
        solve=_hidden_mode,
        models=_HIDDEN_MODE
        | RESTORATION_DATES
        | {has.VARYING_DEMAND}
        | keys("restoration", "age repair"),
    ),
    Formula(
        name="Inspect and replace",
        source="analytic.inspect_and_replace",
        solve=inspect_and_replace,
        models=_HIDDEN_MODE | keys("restoration", "age repair"),
    ),
    Formula(
        name="Age replacement",
        source="analytic.age_replacement",
        solve=age_replacement,
        models=PRICES
        | AGES
        | _EVIDENT_MODES
        | {has.LONG_RUN, "failure.repair_duration", "costs.discount_rate"}
        | keys("restoration", "age duration"),
    ),
    Formula(
        name="Voted group",
        source="analytic.voted_group",
        solve=_voted_group,
        models=INSPECTED
        | AGES
        | RESTORATION_DATES
        | {has.LONG_RUN, has.HIDDEN_MODES, has.TABLES, has.SILENT, has.VARYING_DEMAND}
        | keys("inspection", "finds detection")
        | keys("voting", "channels needed common_cause stagger"),
    ),
    Formula(
        name="Frailty",
        source="analytic.frail_unit",
        solve=_frail_unit,
        models=INSPECTED | AGES | {has.LONG_RUN, "fleet.frailty"},
    ),
    Formula(
        name="Late inspections",
        source="analytic.late_inspections",
        solve=_late_inspections,
        models=INSPECTED | AGES | {has.LONG_RUN, "inspection.jitter"},
    ),
    Formula(
        name="Paused ageing",
        source="analytic.paused_ageing",
        solve=_paused_ageing,
        models=PRICES | AGES | {has.HIDDEN, "inspection.interval", "failure.ages_while_failed"},
    ),
    Formula(
        name="Fixed durations",
        source="analytic.fixed_durations",
        solve=_fixed_durations,
        models=INSPECTED
        | AGES
        | RESTORATION_DATES
        | {has.LONG_RUN, has.RUNS_OVER, "restoration.duration", "costs.discount_rate"}
        | keys("inspection", "repair duration repair_duration"),
    ),
    Formula(
        name="Exponential durations",
        source="analytic.exponential_durations",
        solve=_exponential_durations,
        models=INSPECTED
        | {has.LONG_RUN, has.EVIDENT, "failure.repair_duration"}
        | keys("inspection", "detection duration repair_duration"),
    ),
    Formula(
        name="Inspected control",
        source="analytic.inspected_control",
        solve=_inspected_control,
        models=INSPECTED
        | {has.LONG_RUN, "inspection.detection"}
        | keys("control", "law acceleration inspected"),
    ),
    Formula(
        name="Crews and spares",
        source="analytic.shared_resources",
        solve=_shared_resources,
        models=PRICES
        | {has.LONG_RUN, has.EVIDENT, "failure.repair_duration"}
        | keys("resources", "crews spares lead_time")
        | keys("costs", "crew spare"),
    ),
    Formula(
        name="Evident failures",
        source="analytic.evident_failures",
        solve=_evident_failures,
        models=PRICES
        | AGES
        | _EVIDENT_MODES
        | {has.LONG_RUN, "costs.discount_rate"}
        | keys("restoration", "interval age"),
    ),
    Formula(
        name="First failure",
        source="analytic.reliability",
        solve=_first_failure,
        models=AFTER_THE_FIRST_FAILURE
        | AGES
        | RESTORATION_DATES
        | {has.HIDDEN_MODES, "fleet.frailty"},
    ),
    Formula(
        name="Delay time",
        source="analytic.delay_time",
        solve=degradation.delay_time,
        only_with=frozenset({"failure.defect"}),
        models=INSPECTED | AGES | _DEFECT | {has.LONG_RUN} | keys("inspection", "detection repair"),
    ),
    Formula(
        name="Christer",
        source="Christer, the reliability of a component",
        solve=degradation.christer_reliability,
        only_with=frozenset({"failure.defect"}),
        models=(AFTER_THE_FIRST_FAILURE | _DEFECT | {has.AGEING})
        - keys("inspection", "first times phases repair_duration detection jitter skip")
        - {has.TABLES},
    ),
    Formula(
        name="Christer and Waller",
        source="Christer and Waller, b(T) and C(T)",
        solve=degradation.christer_waller,
        only_with=frozenset({"failure.defect"}),
        models=PRICES
        | _DEFECT
        | {has.EVIDENT, has.LONG_RUN}
        | keys("inspection", "interval detection finds"),
        exact=False,
    ),
    Formula(
        name="Known load",
        source="analytic.hidden_mode, with couallier.LoadedLife",
        solve=degradation.known_load,
        only_with=frozenset({"load.times"}),
        models=(_HIDDEN_MODE | _LOAD | {has.VARYING_DEMAND})
        - _EVIDENT_MODES
        - {"inspection.repair", "demand.repair"},
    ),
    Formula(
        name="First failure under load",
        source="analytic.reliability, with couallier.LoadedLife",
        solve=degradation.first_failure_under_load,
        only_with=frozenset({"load.times"}),
        models=AFTER_THE_FIRST_FAILURE | AGES | _LOAD | {has.HIDDEN_MODES, "fleet.frailty"},
    ),
    Formula(
        name="Couallier, known stress",
        source="Couallier et al., Eqs. 3, 4",
        solve=degradation.known_stress,
        only_with=frozenset({"load.times"}),
        models=AFTER_THE_FIRST_FAILURE | {has.AGEING} | keys("load", "times factors"),
    ),
)
