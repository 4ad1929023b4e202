"""Whether a scenario has a long run, and what it would take to give it one."""

import math
from collections.abc import Iterator

import numpy as np

from sim.scenario.laws import Law, Piecewise
from sim.scenario.messages import Problem
from sim.scenario.schema.maintenance import Inspection, Repair
from sim.scenario.schema.scenario_tables import ScenarioTables


def final_interval(inspection: Inspection) -> float | None:
    """The interval at which an inspection goes on for ever; None if its dates end."""
    if inspection.phases and inspection.phases[-1].until is None:
        return inspection.phases[-1].interval
    return inspection.interval


def chance_of_finding(inspection: Inspection) -> float:
    """That of a planned inspection, for a fault that it looks for."""
    return inspection.detection * (1 - inspection.skip)


def restoration_gap(scenario: ScenarioTables) -> float | None:
    """The longest time between a component's restorations, once the dates repeat, if it has any."""
    work = scenario.restoration
    if work and work.after_inspections:
        return work.after_inspections * (final_interval(scenario.inspection[0]) or math.inf)
    return (work.interval or work.age) if work else None


def final_demand_rate(scenario: ScenarioTables) -> float | None:
    """The mean rate that demands settle to: 0 without any, and None if they settle to none."""
    law = scenario.demand.law if scenario.demand else None
    if law is None:
        return 0.0
    return _final_rate(law) if isinstance(law, Piecewise) else law.constant_rate


def final_load(scenario: ScenarioTables) -> float:
    """The mean factor that the load settles to."""
    return _final_rate(scenario.load.ageing) if scenario.load else 1.0


def _final_rate(law: Piecewise) -> float:
    if law.period is None:
        return law.rates[-1]
    pieces = zip(law.rates, law.times, (*law.times[1:], law.period), strict=True)
    return sum(rate * (end - start) for rate, start, end in pieces) / law.period


def ways_to_repair(scenario: ScenarioTables, share: int) -> list[tuple[float, Repair]]:
    """Each repair that a failure or a defect can get, with about how often it gets the chance.

    `share` is an index into `scenario.shares`, which starts with one share of each mode.
    """
    part = scenario.shares[share]
    mode = scenario.failure[part.mode]
    ways = [
        (chance_of_finding(table) / interval, table.repair)
        for index, table in enumerate(scenario.inspection)
        if index in part.finders and (interval := final_interval(table))
    ]
    seen, fails = sum(rate for rate, _ in ways), 1.0
    if seen and mode.defect and part.fraction:
        fails = _chance_of_failing(mode.law, _fastest_ageing(scenario) / seen)
    if not part.hidden:
        ways.append((seen * fails / max(1 - fails, 1e-3) if seen else 1.0, mode.repair))
    elif scenario.demand and scenario.demand.reveals:
        ways.append((fails * (final_demand_rate(scenario) or 0.0), scenario.demand.repair))
    return [(rate, repair) for rate, repair in ways if rate > 0]


def slowest_ageing(scenario: ScenarioTables) -> float:
    return final_load(scenario) * min(scenario.control.factor if scenario.control else 1.0, 1.0)


def _fastest_ageing(scenario: ScenarioTables) -> float:
    return final_load(scenario) * max(scenario.control.factor if scenario.control else 1.0, 1.0)


def _chance_of_failing(delay: Law, gap: float) -> float:
    """About that of a defect, between inspections that would see it and are this far apart."""
    law = delay.compiled_as()
    numbers, waits = np.array(law.numbers(), float), gap * np.linspace(1 / 16, 15 / 16, 8)
    with np.errstate(all="ignore"):
        return -float(np.mean([np.expm1(-law.hazard(numbers, 0, wait)) for wait in waits]))


def problems(scenario: ScenarioTables) -> Iterator[Problem]:
    """What keeps the scenario from settling down."""
    for alone in scenario.components.values():
        for reason, fix in _obstacles(alone):
            yield "horizon", f"there is no long run, since {reason}; {fix}, or give a time"


def _obstacles(scenario: ScenarioTables) -> Iterator[tuple[str, str]]:
    if not all(map(final_interval, scenario.inspection)):
        yield "the dates of an inspection end", "give it an interval or a last phase with no end"
        return
    if final_demand_rate(scenario) is None:
        yield "the demand rate never settles", "make demand.law exponential or piecewise"
        return
    if not final_load(scenario):
        yield "ageing stops for good", "give load.period or a last factor above 0"
        return
    restoration = scenario.restoration
    for index, mode in enumerate(scenario.failure):
        name = "the unit" if len(scenario.failure) == 1 else f'"{scenario.mode_names[index]}"'
        ways = {
            share: [repair for _, repair in ways_to_repair(scenario, place)]
            for place, share in enumerate(scenario.shares)
            if share.mode == index
        }
        repairs = [repair for each in ways.values() for repair in each]
        if restoration:
            repairs.append(restoration.repair)
        can_fail = mode.onset.constant_rate != 0 or mode.on_demand
        stays = [] if restoration else [share for share, each in ways.items() if not each]
        if stays and can_fail:
            uncovered = not stays[0].finders and any(
                index in scenario.found_by(table) for table in scenario.inspection
            )
            what = "that no inspection covers " if uncovered else ""
            test = "with coverage = 1" if uncovered else "that finds it"
            yield (
                f"a failure of {name} {what}is never found, and stays for good",
                f"add an [inspection] {test} or a [restoration]",
            )
        elif mode.onset.constant_rate is None and not any(x.age_removed for x in repairs):
            table = "inspection" if any(x.hidden or x.finders for x in ways) else "failure"
            fix = 'set restoration.repair = "perfect"' if restoration else "add a [restoration]"
            yield f"{name} ages and is never renewed", f'{fix} or set {table}.repair = "perfect"'
