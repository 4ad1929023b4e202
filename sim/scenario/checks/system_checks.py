"""Checks of a system: those of each component alone, and those of the whole."""

import math
from collections.abc import Callable, Iterable, Iterator

from sim.scenario.checks import consistency, long_run
from sim.scenario.messages import Problem, closest, fold, shown, under
from sim.scenario.schema.scenario_tables import ScenarioTables, label
from sim.scenario.schema.structure import parse
from sim.scenario.schema.system import (
    ABOUT_MODES,
    WORK_PRICES,
    Targets,
    no_such_component,
)
from sim.scenario.size_limits import CYCLE, LONG_RUN, SAME_INSTANT

_SUGGESTIONS = 10  # no more lines are shown, and each takes a search


def problems(scenario: ScenarioTables) -> list[Problem]:
    if scenario.system is None:
        return [("system", "missing", 'components need one, such as works = "a and (b or c)"')]
    found = [
        *_names(scenario, scenario.system.works),
        *consistency.of_the_whole(scenario),
        *_shared(scenario),
        *_in_each(scenario, consistency.of_a_component),
    ]
    if scenario.horizon == LONG_RUN:
        return found or _in_each(scenario, long_run.problems)
    found = found or _in_each(scenario, consistency.cycle) or list(_one_cycle(scenario))
    return found or list(dict.fromkeys(consistency.dates(scenario)))


def _in_each(
    scenario: ScenarioTables, check: Callable[[ScenarioTables], Iterable[Problem]]
) -> list[Problem]:
    """Faults under the keys that set them. One under a key of the whole names its components."""
    found: dict[Problem, list[str]] = {}
    for name, alone in scenario.components.items():
        for key, *rest in check(alone):
            found.setdefault((scenario.key_of(name, key), *rest), []).append(name)
    lines = []
    for (key, problem, *fix), (first, *others) in found.items():
        more = f" and {len(others)} more" if others else ""
        is_plain = key.startswith(("component.", "inspection."))
        whose = "" if is_plain else f"for component {first}{more}, "
        lines.append((key, whose + problem, *fix))
    return lines


def _names(scenario: ScenarioTables, works: str) -> Iterator[Problem]:
    names = [name for name, _ in scenario.component]
    _, places = parse(works, {fold(name): name for name in names})
    unknown = [name for name in places if name not in names]
    for index, name in enumerate(unknown):
        problem, fix = no_such_component(name, names if index < _SUGGESTIONS else [])
        yield "system.works", f"at character {places[name]}: {problem}", fix
    meant = {closest(name, names) for name in unknown[:_SUGGESTIONS]}
    for name in names:
        if name not in places and name not in meant:
            yield f"component.{name}", "is not in system.works", "name it there, or remove it"


def _shared(scenario: ScenarioTables) -> Iterator[Problem]:
    components = [own for _, own in scenario.component]
    for table in "inspection", "restoration":
        if getattr(scenario, table) and all(getattr(x, table) is not None for x in components):
            yield table, "serves no component, since each has its own", "remove it"
    if all(own.costs for own in components):
        idle = scenario.costs.idle(WORK_PRICES, "when every component has its own costs")
        yield from under("costs", idle)
    if served := [own for own in components if own.inspection is None]:
        yield from _shared_inspections(scenario, Targets.of(served))
    for (name, own), alone in zip(scenario.component, scenario.components.values(), strict=True):
        counts = alone.restoration and alone.restoration.after_inspections and alone.inspection
        if counts and own.inspection is None and 0 not in scenario._inherited(own):
            text = f"counts the first [[inspection]], which looks for nothing in component {name}"
            key = scenario.key_of(name, "restoration.after_inspections")
            yield key, text, "put first one that does"


def _shared_inspections(scenario: ScenarioTables, targets: Targets) -> Iterator[Problem]:
    """Keys that none of the components served has a use for."""
    for index, table in enumerate(scenario.inspection):
        key = label(scenario, "inspection", index)
        for name in table.finds or ():
            if not targets.has(name):
                hint = f"did you mean {x}?" if (x := closest(name, targets.modes)) else ""
                text = f"{shown(name)} is hidden in no component that this inspection serves"
                yield f"{key}.finds", text, hint
        if fitted := targets.fitted(table):
            keys = [
                key for key in (*ABOUT_MODES, "detection") if key not in fitted.model_fields_set
            ]
            idle = table.idle(keys, "in an inspection that looks for no hidden mode")
            yield from under(key, idle)


def _one_cycle(scenario: ScenarioTables) -> Iterator[Problem]:
    if scenario.horizon != CYCLE:
        return
    (first, end), *others = ((name, alone.end) for name, alone in scenario.components.items())
    for name, other in others:
        if not math.isclose(other, end, rel_tol=SAME_INSTANT):
            facts = f"{first} is restored at {shown(end)} and {name} at {shown(other)}"
            yield "horizon", f'"cycle" needs one time for all, but {facts}', f'use "{LONG_RUN}"'
            return
