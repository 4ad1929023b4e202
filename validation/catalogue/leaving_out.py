"""Taking out of a scenario what a formula does not model, one feature at a time.

A key goes back to its default, so a new key needs no code here unless a user would do something
else about it.
"""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from sim.kernels.pool import cumulative_hazards
from sim.scenario import Failure, Law, Scenario
from sim.scenario.checks.long_run import (
    final_demand_rate,
    final_interval,
    final_load,
    restoration_gap,
)
from sim.scenario.editing import settings
from sim.scenario.messages import Problems
from sim.scenario.schema.dotted_keys import REPEATED
from sim.scenario.schema.law_keys import PARAMETERS
from sim.scenario.schema.system import OWN
from validation.catalogue import features as has
from validation.catalogue import stand_ins
from validation.catalogue.stand_ins import Keys
from validation.catalogue.terms import Formula, Unmet, need

_WHAT_THE_UNIT_IS = (has.SYSTEM, "voting.channels", has.HIDDEN, has.LONG_RUN)  # never left out
_TABLES = (*OWN, "inspection", "restoration")


def reduced(scenario: Scenario, formula: Formula) -> tuple[Scenario, list[str]]:
    """The scenario without what the formula does not model, and the words for what has gone."""
    models, left_out, done = formula.models, [], set()
    if scenario.horizon == "long-run" and "inspection.repair" not in models:
        renewed = all(view.restoration for view in scenario.components.values())
        models -= set() if renewed else {has.AGEING}  # without repairs that renew, none is left
    while broken := [key for key in has.features(scenario) if key not in models]:
        if fixed := [key for key in _WHAT_THE_UNIT_IS if key in broken]:
            raise Unmet(f"does not model {has.features(scenario)[fixed[0]]}")
        key = next((x for x in _RULES if x in broken), None) or min(broken, key=_is_a_consequence)
        if key in done:
            raise Unmet(f"does not model {has.features(scenario)[key]}")
        draft = _Draft(scenario, formula)
        left_out.append(_RULES[key](draft) if key in _RULES else _by_default(draft, key))
        scenario = draft.finished()
        done.add(key)
    return scenario, left_out


def _is_a_consequence(feature: str) -> bool:
    """A feature that is no key, such as work that runs over, goes with the keys that cause it."""
    return " " in feature


class _Draft:
    """A scenario's keys, to be changed. Each component has all its tables to itself."""

    def __init__(self, scenario: Scenario, formula: Formula) -> None:
        self.scenario, self.models, self.keys = scenario, formula.models, _keys(scenario)
        self.parts: list[tuple[Scenario, Keys]] = [(scenario, self.keys)]
        if scenario.system:
            own = self.keys["component"]
            self.parts = [(view, own[name]) for name, view in scenario.components.items()]
            for view, keys in self.parts:
                keys.update({name: x for name, x in _keys(view).items() if name in _TABLES})
            self.keys |= {"inspection": None, "restoration": None}

    def tables(self, name: str) -> Iterator[Keys]:
        for holder in self.keys, *(keys for _, keys in self.parts if keys is not self.keys):
            found = holder.get(name) or []
            yield from found if isinstance(found, list) else [found]

    def modes(self) -> Iterator[tuple[Scenario, Failure, Keys]]:
        for view, keys in self.parts:
            yield from ((view, *pair) for pair in zip(view.failure, keys["failure"], strict=True))

    def finished(self) -> Scenario:
        """The scenario, without the keys that the change has left with no effect."""
        try:
            return Scenario(**self.keys)
        except Problems as error:
            idle = [each.key for each in error.problems if "has no effect" in each.problem]
            if not idle:
                raise Unmet(f"cannot do without what it does not model ({error})") from None
            return Scenario(**settings.apply(self.keys, dict.fromkeys(idle)))


def _keys(scenario: Scenario) -> Keys:
    keys = {name: value for name, value in scenario.to_dict().items() if name != "stated"}
    return keys | {x: [keys[x]] for x in REPEATED if isinstance(keys.get(x), dict)}


def _by_default(draft: _Draft, key: str) -> str:
    """Leave a key out, or its whole table if the formula knows nothing of that."""
    table, _, name = key.partition(".")
    if table not in Scenario.model_fields:
        return key
    optional = Scenario.model_fields[table].default is None and table != "demand"
    if not name or (optional and not any(x.startswith(f"{table}.") for x in draft.models)):
        if table == "restoration" and draft.scenario.horizon == "cycle":
            draft.keys["horizon"] = draft.scenario.end
        for keys in draft.keys, *(keys for _, keys in draft.parts):
            keys.pop(table, None)
        return f"[{table}]" if name else key
    if name.endswith("duration") and not any(x.endswith("duration") for x in draft.models):
        draft.keys |= {"clock": "operating", "resources": None}  # work is then still charged
        if draft.scenario.resources:
            return "[resources] and the time that work takes"
        return "the time that work takes"
    for keys in draft.tables(table):
        keys.pop(name, None)
    return key


def _with_law(table: Keys, law: Keys) -> None:
    for name in PARAMETERS:
        table.pop(name, None)
    table.update(law)


def _with_onset(mode: Keys, law: Keys) -> None:
    """Replace the law that runs on a mode's age, which is that of its defect if it has one."""
    if mode.get("defect"):
        mode["defect"] = law
    else:
        _with_law(mode, law)


def _whole_life(draft: _Draft) -> str:
    for view, mode, keys in draft.modes():
        if mode.defect:
            _with_law(keys, stand_ins.in_sequence(view, mode.defect, mode.law))
            del keys["defect"]
    return "defects that inspections find (the life is defect plus delay)"


def _mean_load(draft: _Draft) -> str:
    scenario, factor = draft.scenario, final_load(draft.scenario)
    if scenario.load and scenario.end < math.inf:
        factor = _mean_rate(scenario.load.ageing, scenario.end)
    need(factor, "that units age")
    for _, mode, keys in draft.modes():
        _with_law(keys, mode.law.stretched(1 / factor))
        if mode.defect:
            keys["defect"] = mode.defect.stretched(1 / factor)
    if np.any(ages := scenario.fleet.initial_age):
        draft.keys["fleet"]["initial_age"] = np.divide(ages, factor).tolist()
    del draft.keys["load"]
    return "changes in load (its mean factor stands in)"


def _mean_rate(law: Law, end: float) -> float:
    return float(cumulative_hazards(law, np.array([end]))[0]) / end


def _no_evident_modes(draft: _Draft) -> str:
    for view, keys in draft.parts:
        need(any(mode.hidden for mode in view.failure), "a hidden mode")
        keys["failure"] = [x for x in keys["failure"] if x.get("hidden", True)]
    _by_default(draft, "inspection.finds")  # it may name them
    return "evident modes"


def _undiagnosed_share(draft: _Draft) -> str:
    for view, mode, keys in draft.modes():
        if keys.pop("diagnostic_coverage", 0):
            _with_onset(keys, stand_ins.pooled(view, [(1 - mode.diagnostic_coverage, mode.onset)]))
    return "diagnosed failures"


def _one_mode(draft: _Draft) -> str:
    for view, keys in draft.parts:
        need(not any(mode.defect for mode in view.failure), "one failure mode")
        others = [x for x in keys["failure"] if not x.get("hidden", True)]
        hidden = [(1.0, mode.law) for mode in view.failure if mode.hidden]
        keys["failure"] = [stand_ins.pooled(view, hidden), *others]
    _by_default(draft, "inspection.finds")
    return "separate modes (their hazards are added)"


def _constant_rates(draft: _Draft) -> str:
    for view, mode, keys in draft.modes():
        _with_onset(keys, stand_ins.exponential(stand_ins.constant_rate(view, mode.onset)))
    return "ageing (a constant rate stands in)"


def _mean_age(draft: _Draft) -> str:
    if "fleet.initial_age" not in draft.models:
        return _by_default(draft, "fleet.initial_age")
    draft.keys["fleet"]["initial_age"] = float(np.mean(draft.scenario.fleet.initial_age))
    return "mixed ages (their mean stands in)"


def _mean_demand(draft: _Draft) -> str:
    demand, end = draft.scenario.demand, draft.scenario.end
    assert demand is not None
    rate = final_demand_rate(draft.scenario) or 0.0
    if end < math.inf:
        rate = _mean_rate(demand.law, end)
    _with_law(draft.keys["demand"], stand_ins.exponential(rate))
    return "changes in demand (its mean rate stands in)"


def _other_demands(draft: _Draft) -> str:
    reveals = draft.keys["demand"].get("reveals", True)
    draft.keys["demand"]["reveals"] = not reveals
    return "repairs after failed demands" if reveals else "demand.reveals"


def _by_the_clock(view: Scenario, keys: Keys) -> None:
    """Restore at an interval, so that the restoration stays put when inspections change."""
    if work := keys.get("restoration"):
        counted = work.pop("after_inspections", None)
        work.pop("age", None)
        work["interval"] = view.inspection[0].date(counted) if counted else restoration_gap(view)


def _restoration_dates(draft: _Draft) -> str:
    if "restoration.interval" not in draft.models:
        return _by_default(draft, "restoration.age")
    for view, keys in draft.parts:
        _by_the_clock(view, keys)
    return "restoration.age (taken as an interval)"


def _fullest_inspection(draft: _Draft) -> str:
    for view, keys in draft.parts:
        reach = [
            (len(view.found_by(x)), x.coverage, -_mean_gap(x, view.end)) for x in view.inspection
        ]
        if kept := reach.index(max(reach)):
            _by_the_clock(view, keys)
        keys["inspection"] = [keys["inspection"][kept]]
    return "all but the fullest inspection"


def _mean_gap(table: Any, end: float) -> float:
    if table.interval or end == math.inf:
        return final_interval(table) or math.inf
    return end / table.count(end) if table.count(end) else 2 * end


def _even_dates(draft: _Draft) -> str:
    for view, keys in draft.parts:
        for table, own in zip(view.inspection, keys.get("inspection", ()), strict=True):
            if not table.interval:
                own |= {"times": None, "phases": None, "interval": _mean_gap(table, view.end)}
    return "uneven dates (their mean interval stands in)"


_RULES: dict[str, Callable[[_Draft], str]] = {
    "restoration.age": _restoration_dates,
    has.TABLES: _fullest_inspection,
    has.EVIDENT: _no_evident_modes,
    "load.times": _mean_load,
    "failure.defect": _whole_life,
    "failure.diagnostic_coverage": _undiagnosed_share,
    has.AGEING: _constant_rates,
    has.HIDDEN_MODES: _one_mode,
    has.MIXED_AGES: _mean_age,
    has.VARYING_DEMAND: _mean_demand,
    has.REVEALING: _other_demands,
    has.SILENT: _other_demands,
    "inspection.times": _even_dates,
    "inspection.phases": _even_dates,
}
"""What a user does about each feature for which leaving a key out would not do, in this order."""
