"""All the mechanisms, and what those of a scenario add up to."""

from collections.abc import Iterable, Iterator

import numpy as np

from sim.kernels import layout
from sim.mechanisms import (
    common_cause,
    control_device,
    coverage,
    crews_and_spares,
    defects,
    demands,
    evident_failures,
    failures,
    false_alarms,
    fleet,
    frailty,
    induced_failures,
    inspections,
    lateness,
    load,
    missed_detections,
    on_demand,
    restorations,
    skips,
    systems,
    voting,
    work_time,
)
from sim.mechanisms.base import Extents, Mechanism
from sim.scenario import Duration, Scenario
from sim.scenario.schema.law_keys import fixed_value

# In the order of their sentences, and of their totals in a result.
MECHANISMS = [
    module.MECHANISM
    for module in (
        *(fleet, frailty, systems),
        *(defects, failures, evident_failures, on_demand, voting, common_cause, demands),
        *(inspections, coverage, missed_detections, false_alarms, induced_failures, skips),
        *(lateness, work_time, restorations, control_device, load, crews_and_spares),
    )
]
TOTALS = [total for mechanism in MECHANISMS for total in mechanism.totals]


def in_use(
    scenario: Scenario, among: Iterable[Mechanism] = MECHANISMS
) -> Iterator[tuple[Mechanism, Scenario]]:
    """Each mechanism that the scenario uses, with each component that uses it."""
    parts = scenario.components.values()
    for mechanism in among:
        for part in [scenario] if mechanism is systems.MECHANISM else parts:
            if mechanism.is_used(part):
                yield mechanism, part


def any_has(scenario: Scenario, *traits: str) -> bool:
    """Whether a mechanism in use has one of these traits."""
    for name in traits:
        may_have = (mechanism for mechanism in MECHANISMS if getattr(mechanism, name))
        for mechanism, part in in_use(scenario, may_have):
            if (trait := getattr(mechanism, name)) is True or trait(part):
                return True
    return False


def delays(part: Scenario, among: Iterable[Mechanism] = MECHANISMS) -> list[Duration]:
    """All the times by which a component's work can run on after its date."""
    used = in_use(part, (mechanism for mechanism in among if mechanism.delays))
    return [time for each, _ in used if each.delays for time in each.delays(part) if time]


def work_runs_over(scenario: Scenario, among: Iterable[Mechanism] = MECHANISMS) -> bool:
    """Whether work that a date calls for can be under way or due after it, or wait for others'."""
    times = (time for part in scenario.components.values() for time in delays(part, among))
    return any(fixed_value(time) != 0 for time in times) or any_has(scenario, "couples_units")


def event_sizes(scenario: Scenario, extents: Extents) -> np.ndarray:
    """About what one event adds to each total; 0 where the total cannot vary."""
    sizes = np.zeros(layout.TOTALS)
    for mechanism, part in in_use(scenario):
        if mechanism.varies:
            for column, size in mechanism.varies(part, extents).items():
                sizes[column] = max(sizes[column], size)
    return sizes


def prices(scenario: Scenario, longest_job: float) -> np.ndarray:
    """About what one more of each total costs: at the highest prices, where components differ."""
    found = np.zeros(layout.TOTALS)
    parts = scenario.components.values()
    for costs in (part.costs for part in parts):
        found[layout.DEAD_TIME] = max(found[layout.DEAD_TIME], costs.dead_time)
        for total in TOTALS:
            if total.price:
                work = costs.downtime * longest_job if total.takes_work else 0.0
                found[total.column] = max(found[total.column], getattr(costs, total.price) + work)
    if not any(share.hidden for part in parts for share in part.shares):  # one total has them all
        found[layout.FAILURES] = found[layout.EVIDENT_FAILURES]
        found[layout.EVIDENT_FAILURES] = 0.0
    return found
