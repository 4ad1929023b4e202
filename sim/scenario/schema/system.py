"""A system of unlike components: its tables, and what each component inherits from the whole."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Annotated, Any, NamedTuple, TypeVar

from pydantic import BeforeValidator, PlainValidator

from sim.errors import InputError
from sim.scenario.messages import Problem, Problems, closest, fold, shown, suggestion, under
from sim.scenario.schema.base import Table
from sim.scenario.schema.control import Control
from sim.scenario.schema.law_keys import as_table
from sim.scenario.schema.maintenance import Inspection, Restoration
from sim.scenario.schema.structure import is_name, parse
from sim.scenario.schema.tables import Costs, Failure, Voting
from sim.scenario.schema.values import Text, is_list
from sim.scenario.size_limits import MAX_COMPONENTS, MAX_INSPECTIONS, MAX_MODES

CONTROL = "control"
"""What a `finds` list calls the control device."""

OWN = ("failure", "voting", "control")
SHARED = ("inspection", "restoration", "costs")
"""A component's tables: those that it cannot inherit, and those that it can."""

WHOLE_PRICES = ("campaign", "failed_demand", "dead_time", "discount_rate", "crew", "spare")
WORK_PRICES = tuple(key for key in Costs.model_fields if key not in WHOLE_PRICES)

ABOUT_MODES = ("repair", "repair_duration", "induces_failure", "false_alarm", "coverage")
"""The keys of an inspection that act only on hidden modes, and on those with defects."""

NO_MODES = object()
"""What a system has in place of the required `failure`."""

_T = TypeVar("_T", bound=Table)
_LISTS = ("failure", "inspection")
_WHOLE = ("horizon", "clock", "time_unit", "usage", "fleet", "demand", "resources", "load")


def _several(fewest: int, most: int) -> BeforeValidator:
    def check(value: Any) -> tuple[Any, ...]:
        if value is NO_MODES:
            return ()
        tables = tuple(value) if is_list(value) else (value,)
        if not fewest <= len(tables) <= most:
            raise InputError("", f"has {len(tables)} tables", f"give from {fewest} to {most}")
        return tuple(map(as_table, tables))

    return BeforeValidator(check)


Modes = Annotated[tuple[Failure, ...], _several(1, MAX_MODES)]
Inspections = Annotated[tuple[Inspection, ...], _several(0, MAX_INSPECTIONS)]


def is_empty(value: Any) -> bool:
    return is_list(value) and len(value) == 0


def _table(kind: type[_T], value: Any) -> _T:
    keys = value.to_dict() if isinstance(value, kind) else value
    if not isinstance(keys, Mapping):
        raise ValueError(f"must be one table of keys, not {shown(value)}")
    return kind(**{str(key): item for key, item in keys.items()})


def _restoration(value: Any) -> Restoration | tuple[()]:
    return () if is_empty(value) else _table(Restoration, value)


def mode_names(modes: Sequence[Failure]) -> tuple[str, ...]:
    if len(modes) == 1:
        return (modes[0].name or "failure",)
    return tuple(mode.name or f"mode {i}" for i, mode in enumerate(modes, 1))


class TableWithModes(Table):
    """A table in which a lone failure mode or inspection needs no list and no position."""

    @classmethod
    def _locate(cls, key: str, given: Mapping[str, Any]) -> str:
        table, *rest = key.split(".")
        if table in _LISTS and not (is_list(given.get(table)) and len(given[table]) > 1):
            return ".".join([table, *rest[1:]])
        return key

    def _keys(self) -> dict[str, Any]:
        keys = super().to_dict()
        return {k: x[0] if k in _LISTS and len(x) == 1 else x for k, x in keys.items()}


class System(Table):
    """Which components must work for the unit to work."""

    works: Text

    def _problems(self) -> Iterator[Problem]:
        try:
            parse(self.works, {})
        except ValueError as error:
            yield "works", str(error)


class Component(TableWithModes):
    """A component's own tables. None stands for the whole's, and () for none at all."""

    failure: Modes
    voting: Voting = Voting()
    inspection: Inspections | None = None
    restoration: Annotated[Restoration | tuple[()] | None, PlainValidator(_restoration)] = None
    control: Control | None = None
    costs: Costs | None = None

    @classmethod
    def _misplaced(cls, key: str, known: list[str]) -> Problem | None:
        if key in _WHOLE:
            return key, "belongs to the whole system", "set it at the top level"
        return None

    def _problems(self) -> Iterator[Problem]:
        for key in WHOLE_PRICES:
            if self.costs and key in self.costs.model_fields_set:
                yield f"costs.{key}", "belongs to the whole system", f"set costs.{key}"

    def to_dict(self) -> dict[str, Any]:
        return self._keys()


def named_components(value: Any) -> tuple[tuple[str, Component], ...]:
    """A valid `component` table, as pairs of a name and its tables."""
    if not isinstance(value, Mapping):
        raise ValueError(f"must be tables with names, as in [component.valve], not {shown(value)}")
    given = [(str(name), keys) for name, keys in value.items() if keys is not None]
    if len(given) > MAX_COMPONENTS:
        raise ValueError(f"has {len(given):,} components, and the limit is {MAX_COMPONENTS}")
    pairs = []
    problems: list[Problem] = []
    seen = set()
    for name, keys in given:
        if not is_name(name):
            rule = 'use letters, digits, _ and -, but no bare number, "and", "or", "of" or "not"'
            problems.append(("", f"{shown(name)} cannot be a name", f"{rule}"))
        elif fold(name) in seen:
            problems.append((name, "is given twice, in different spellings", "keep one"))
        seen.add(fold(name))
        try:
            pairs.append((name, _table(Component, keys)))
        except ValueError as error:
            problems += under(name, error)
    if problems:
        raise Problems(problems)
    return tuple(pairs)


def no_such_component(name: str, names: Sequence[str]) -> tuple[str, str]:
    """The problem and its fix."""
    short = names and (len(names) <= 8 or closest(name, names))
    hint = suggestion(name, names) if short else "give it a [component.NAME] table"
    return f"no component is called {shown(name)}", hint


class Targets(NamedTuple):
    """What inspections can look for: modes by their folded names, and a control device."""

    modes: frozenset[str]
    control: bool

    @classmethod
    def of(cls, components: Iterable[Component]) -> Targets:
        modes, control = set(), False
        for each in components:
            named = zip(mode_names(each.failure), each.failure, strict=True)
            modes |= {fold(name) for name, mode in named if mode.inspectable}
            control |= each.control is not None and each.control.inspected
        return cls(frozenset(modes), control)

    def has(self, name: str) -> bool:
        return fold(name) in self.modes or (self.control and fold(name) == CONTROL)

    def fitted(self, table: Inspection) -> Inspection | None:
        """A shared inspection without the keys that are of no use here.

        None if all that it `finds` is elsewhere.
        """
        finds = [name for name in table.finds or () if self.has(name)]
        if table.finds and not finds:
            return None
        sees_modes = self.modes and (not finds or not self.modes.isdisjoint(map(fold, finds)))
        idle = () if sees_modes else ABOUT_MODES if self.control else (*ABOUT_MODES, "detection")
        if len(finds) == len(table.finds or ()) and table.model_fields_set.isdisjoint(idle):
            return table
        keys = table.to_dict() | {"finds": finds or None} | dict.fromkeys(idle)
        return Inspection(**keys)
