"""Policies, limits and changes in an engineer's words."""

import math
from collections.abc import Iterable, Mapping, Sequence
from decimal import ROUND_FLOOR, Context, Decimal
from typing import Any

from sim.presenting.numbers import figure, format_estimate, percent, rounded
from sim.presenting.time_units import calendar_time, longer_unit
from sim.presenting.words import listed, noun, with_unit
from sim.results.estimate import Estimate
from sim.running.limits import Limit, joined
from sim.scenario import Scenario
from sim.scenario.schema.dotted_keys import parts_of
from sim.scenario.schema.quantities import Stated
from sim.scenario.schema.system import SHARED, WHOLE_PRICES
from sim.scenario.schema.values import is_number
from sim.studies.core.ranges import format_setting, inspection_index, located, moved_by

_GERUNDS = {
    "inspect": "inspecting",
    "test": "testing",
    "restore": "restoring",
    "do": "doing",
    "set": "setting",
}
_NAMES_SHOWN = 5


def time(value: float, time_unit: str, *, calendar: bool = False) -> str:
    """A time that fixes dates, so it is not rounded. `calendar` adds days, months or years."""
    exact, _, roughly = format_setting("interval", float(value)).partition(" ")
    if not roughly:
        exact = f"{value:,.12g}"
    if calendar and (longer := calendar_time(value, time_unit)):
        roughly = f"({longer})"
    return " ".join(filter(None, [exact, time_unit, roughly]))


def _on_the_calendar(value: float, time_unit: str) -> str:
    """Such as "7.5 years (65,710 h)". It is rounded down, so that a limit that is met stays so."""
    name, length = longer_unit(value, time_unit) or ("days", 1.0)
    if name == "days":
        return time(value, time_unit, calendar=True)
    count = float(Context(3, ROUND_FLOOR).plus(Decimal(f"{value / length:.12g}")))
    return f"{count:g} {name.removesuffix('s') if count == 1 else name} ({time(value, time_unit)})"


def _action(scenario: Scenario, key: str, value: Any, calendar: bool) -> tuple[str, str]:
    """One setting as a verb, and the rest of its clause."""
    if is_number(value):
        when = time(value, scenario.time_unit, calendar=calendar)
        index = inspection_index(scenario, key)
        component, alone, own = located(scenario, key)
        if scenario.system and calendar:
            when = _on_the_calendar(value, scenario.time_unit)
        moved = moved_by(scenario, key)
        what = f"{named(moved)} " if component or 0 < len(moved) < len(scenario.component) else ""
        if index is not None and len(alone.inspection) <= 1:
            return "test" if scenario.system else "inspect", f"{what}every {when}"
        if index is not None and index < len(alone.inspection):
            name = alone.inspection[index].name
            task = f"the “{name}” inspection" if name else f"inspection {index + 1}"
            return "do", f"{task} {what and f'of {what}'}every {when}"
        match own:
            case "restoration.interval":
                return "restore", f"{what}every {when}"
            case "restoration.age":
                return "restore", f"{what}at the age of {when}"
            case "restoration.after_inspections":
                count = "inspection" if value == 1 else f"{value:,} inspections"
                return "restore", f"{what}after every {count}"
    return "set", f"{key} to {'none' if value is None else format_setting(key, value)}"


def instruction(scenario: Scenario, settings: Mapping[str, Any]) -> str:
    """Such as "inspect every 2,570 h (about 3.5 months) and restore after every 4 inspections"."""
    return listed([" ".join(_action(scenario, *item, True)) for item in settings.items()])


def policy(scenario: Scenario, settings: Mapping[str, Any]) -> str:
    """Such as "inspecting every 2,570 h and restoring after every 4 inspections"."""
    actions = (_action(scenario, *item, False) for item in settings.items())
    return listed([f"{_GERUNDS[verb]} {rest}" for verb, rest in actions])


def _bound(limit: Limit) -> str:
    if isinstance(limit.value, Stated):
        return limit.value.text
    return f"{limit.value:.12g}" + (f" for SIL {limit.sil}" if limit.sil else "")


def limits(given: Iterable[Limit]) -> str:
    """Such as "the limit of 0.05 on the peak unavailability"."""
    return listed([f"the limit of {_bound(x)} on {noun(x.metric)}" for x in given])


def risks(given: Iterable[Limit], estimates: Mapping[str, Estimate], time_unit: str) -> str:
    """Each limited estimate beside its limit. One that meets it is stated by its bound."""
    clauses = []
    for limit in given:
        estimate = estimates[limit.metric]
        value = format_estimate(estimate, "sentence")
        if limit.status(estimates) == "met" and estimate.low < estimate.high:
            _, low, high = rounded(estimate.mean, estimate.low, estimate.high)
            bound = high if limit.upper else low
            if limit.excess(float(bound)) > 0:  # rounding took it past the limit
                bound = f"{limit.value:.12g}"
            value = f"at most {bound}" if limit.upper else f"at least {bound}"
        value = with_unit(limit.metric, value, time_unit)
        clauses.append(f"{noun(limit.metric)} is {value} (limit {_bound(limit)})")
    return listed(clauses)


def chance(estimate: Estimate) -> str:
    """Such as "92 % (82 to 97 %)", with the interval rounded outwards."""
    scale = 10 if estimate.high - estimate.low < 0.05 else 1
    low, high = math.floor(100 * scale * estimate.low), math.ceil(100 * scale * estimate.high)
    mean = round(100 * scale * estimate.mean)
    return f"{mean / scale:g} % ({low / scale:g} to {high / scale:g} %)"


def percent_of(change: float, base: float) -> str:
    """The size of a change, whatever its sign, in per cent of its base."""
    return percent(abs(change / base), 2)


def limits_assumed(given: Sequence[Limit]) -> list[str]:
    if not given:
        return []
    return [f"The limit {joined(given)} is met only where a confidence bound meets it."]


def packages_assumed(packages: Mapping[str, float] | None) -> list[str]:
    if not packages:
        return []
    checks = ", ".join(f"{name} every {figure(period)}" for name, period in packages.items())
    return [f"Tasks must fall on a check package: {checks}."]


def named(components: list[str]) -> str:
    if len(components) > _NAMES_SHOWN:
        rest = len(components) - _NAMES_SHOWN + 1
        return listed([*components[: _NAMES_SHOWN - 1], f"{rest} more"])
    return listed(components)


def what_they_move(scenario: Scenario, keys: Iterable[str]) -> list[str]:
    """For each top-level table among these keys that some components override, a sentence."""
    keys = list(keys)
    sentences = []
    for table in SHARED if scenario.system else ():
        in_table = [key for key in keys if parts_of(key)[0] == table]
        shared = [key for key in in_table if not set(parts_of(key)) & set(WHOLE_PRICES)]
        if not shared:
            continue
        _, *rest = parts_of(shared[0])
        set_apart = {
            place.component
            for place in (located(scenario, key) for key in keys)
            if place.key == ".".join([table, *rest])
        }
        # An empty table says that the component has no such task, so there is nothing to move.
        missed = [x for x, own in scenario.component if getattr(own, table) and x not in set_apart]
        if missed:
            moved = named(moved_by(scenario, shared[0])) or "no component"
            sentences.append(
                f"The top-level {listed(shared)} {'moves' if len(shared) == 1 else 'move'} only "
                f"{moved}, not {named(missed)}; for a component with its own [{table}], write "
                f"component.{missed[0]}.{shared[0]}."
            )
    return sentences
