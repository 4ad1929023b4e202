"""What a scenario has beyond the plainest one: a new unit with a constant rate, left alone.

Every key that differs from its default is a feature, unless this module shows that it has no
effect. A formula lists the features that it models, so a new key rules out every formula.
"""

from collections.abc import Iterator
from typing import Any

from sim.scenario import Scenario, size_limits
from sim.scenario.schema.base import Table, plain

HIDDEN, EVIDENT, HIDDEN_MODES = "a hidden mode", "an evident mode", "several hidden modes"
AGEING, MIXED_AGES = "a failure rate that changes with age", "units of different initial ages"
REVEALING, SILENT = "demands that reveal a failure", "demands that do not reveal a failure"
VARYING_DEMAND, TABLES = "a demand rate that changes", "several [[inspection]] tables"
LONG_RUN, RUNS_OVER = "the long run", "work that runs over into the next cycle"
SYSTEM = "a [system] of components"

_LABELS = {"format", "name", "time_unit", "usage", "failure.name", "inspection.name"}
_FOR_ALL = {"horizon", "fleet.size"}
_RESTATED = {"clock", "failure.law", "failure.hidden", "demand.law", "demand.reveals"}
_DURATIONS = {
    *("failure.repair_duration", "demand.repair_duration", "restoration.duration"),
    *("inspection.duration", "inspection.repair_duration"),
}
_ABOUT_AGE = {
    *("fleet.initial_age", MIXED_AGES, "failure.ages_while_failed", "failure.repair"),
    *("inspection.repair", "demand.repair", "restoration.repair"),
}


def features(scenario: Scenario) -> dict[str, str]:
    """Each feature, with the words that tell a user where the scenario has it."""
    if not scenario.system:
        return _of_one(scenario)
    found = {SYSTEM: SYSTEM}
    for name, view in scenario.components.items():
        for key, words in _of_one(view).items():
            found.setdefault(
                key, words.replace(key, scenario.key_of(name, key)) if "." in key else words
            )
    return found


def _of_one(scenario: Scenario) -> dict[str, str]:
    hidden, demand = sum(mode.hidden for mode in scenario.failure), scenario.demand
    ages = scenario.fleet.initial_age
    kinds = {
        LONG_RUN: scenario.horizon == size_limits.LONG_RUN,
        RUNS_OVER: scenario.horizon == size_limits.CYCLE and scenario.work_runs_over,
        HIDDEN: hidden,
        HIDDEN_MODES: hidden > 1,
        EVIDENT: hidden < len(scenario.failure),
        AGEING: scenario.ages,
        MIXED_AGES: isinstance(ages, tuple) and len(set(ages)) > 1,
        REVEALING: demand and demand.reveals,
        SILENT: demand and not demand.reveals,
        VARYING_DEMAND: demand and demand.law.constant_rate is None,
        TABLES: len(scenario.inspection) > 1,
    }
    found = {kind: kind for kind, holds in kinds.items() if holds} | dict(_keys(scenario))
    idle = _LABELS | _FOR_ALL | _RESTATED | _idle_prices(scenario)
    if scenario.clock == "operating":  # durations are only charged, at costs.downtime
        idle |= _DURATIONS
    if not (kinds[AGEING] or scenario.control or "restoration.age" in found):
        idle |= _ABOUT_AGE
    if kinds[LONG_RUN] and not found.keys() & {"costs.discount_rate", "restoration.age"}:
        idle |= {"fleet.initial_age", MIXED_AGES}
    if all(table.first == table.interval for table in scenario.inspection):
        idle.add("inspection.first")
    if all(len(scenario.found_by(table)) == hidden for table in scenario.inspection) and not (
        scenario.control and scenario.control.inspected
    ):
        idle.add("inspection.finds")
    for key in _DURATIONS & found.keys():
        found[key] += " on the calendar clock"
    return {key: words for key, words in found.items() if key not in idle}


def _keys(table: Table, prefix: str = "") -> Iterator[tuple[str, str]]:
    for name, value in table:
        key, default = prefix + name, type(table).model_fields[name].default
        parts = value if isinstance(value, tuple) else (value,)
        if not prefix and all(isinstance(part, Table) for part in parts):
            for part in parts:
                yield from _keys(part, f"{key}.")
        elif not (value.acts_as(default) if _alike(value, default) else value == default):
            yield key, _setting(key, plain(value))


def _alike(value: Any, default: Any) -> bool:
    return isinstance(value, Table) and isinstance(default, Table)


def _setting(key: str, value: Any) -> str:
    if isinstance(value, bool):
        return f"{key} = {str(value).lower()}"
    if isinstance(value, str):
        return f'{key} = "{value}"'
    return f"{key} = {value:g}" if isinstance(value, float | int) else key


def _idle_prices(scenario: Scenario) -> set[str]:
    """Prices of what never happens."""
    happens = {
        "failed_demand": scenario.demand,
        "evident_failure": any(x.diagnostic_coverage or not x.hidden for x in scenario.failure),
        "restoration": scenario.restoration,
        "defect_repair": any(x.defect for x in scenario.failure),
        **dict.fromkeys(("inspection", "campaign", "repair"), scenario.inspection),
    }
    return {f"costs.{name}" for name, possible in happens.items() if not possible}
