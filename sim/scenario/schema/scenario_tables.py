"""A scenario's tables together, and what follows from them."""

import math
import re
from collections.abc import Callable
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import BeforeValidator, PlainValidator

from sim.scenario.messages import Problems, fold, shown
from sim.scenario.schema import quantities
from sim.scenario.schema.base import Table
from sim.scenario.schema.control import Control
from sim.scenario.schema.dotted_keys import REPEATED, choose, parts_of
from sim.scenario.schema.law_keys import Duration, as_table, fixed_value
from sim.scenario.schema.maintenance import Inspection, Restoration
from sim.scenario.schema.shares import ModeShare, shares
from sim.scenario.schema.structure import Gate, parse
from sim.scenario.schema.system import (
    CONTROL,
    OWN,
    SHARED,
    WHOLE_PRICES,
    Component,
    Inspections,
    Modes,
    System,
    TableWithModes,
    Targets,
    mode_names,
    named_components,
    no_such_component,
)
from sim.scenario.schema.tables import Costs, Demand, Failure, Fleet, Load, Resources, Voting
from sim.scenario.schema.values import Text, one_of, whole
from sim.scenario.size_limits import CYCLE, FORMAT, LONG_RUN
from sim.units import Units, has_unit

_T = TypeVar("_T")
_ALONE = Gate(1, ("unit",))

Usage = Annotated[tuple[tuple[str, str], ...], PlainValidator(quantities.usage_pairs)]


def time_or_word(value: Any) -> float | str:
    """A valid horizon."""
    if not isinstance(value, str) or has_unit(value):
        return quantities.time(value)
    word = re.sub(r"^long[ _]?run$", LONG_RUN, fold(value))
    if word not in (CYCLE, LONG_RUN):
        raise ValueError(f'must be a time, "{CYCLE}" or "{LONG_RUN}", not {shown(value)}')
    return word


class ScenarioTables(TableWithModes):
    """What checks and settings read. `Scenario` is this, once it has passed the checks."""

    __slots__ = ("_derived",)  # a slot is left out of copies, comparisons and pickles

    format: Annotated[int, whole(1, FORMAT)] = FORMAT
    name: Text = ""
    time_unit: Text = "h"
    horizon: Annotated[
        float | Literal["cycle", "long-run"], quantities.time, PlainValidator(time_or_word)
    ]
    clock: Annotated[
        Literal["operating", "calendar"], one_of("operating", "calendar", kind="clock")
    ] = "operating"
    fleet: Fleet = Fleet()
    failure: Modes
    demand: Annotated[Demand, BeforeValidator(as_table)] | None = None
    inspection: Inspections = ()
    restoration: Restoration | None = None
    control: Control | None = None
    voting: Voting = Voting()
    resources: Resources | None = None
    costs: Costs = Costs()
    usage: Usage = ()
    system: System | None = None
    component: Annotated[tuple[tuple[str, Component], ...], PlainValidator(named_components)] = ()
    load: Load | None = None

    def _resolved(self) -> dict[str, Any]:
        if self.system:
            return {}
        spellings = {fold(name): name for name in (*self.mode_names, CONTROL)}

        def with_own_spelling(table: Inspection) -> Inspection:
            finds = tuple(spellings.get(fold(name), name) for name in table.finds or ())
            return table.model_copy(update={"finds": finds}) if finds else table

        return {"inspection": tuple(map(with_own_spelling, self.inspection))}

    def _once(self, name: str, make: Callable[[], _T]) -> _T:
        try:
            derived = object.__getattribute__(self, "_derived")
        except AttributeError:
            object.__setattr__(self, "_derived", derived := {})
        if name not in derived:
            derived[name] = make()
        return derived[name]

    @property
    def components(self) -> dict[str, Self]:
        """Each component by name, as a scenario of its own. Without a system, this is "unit"."""
        if self.system is None:
            return {"unit": self}
        return dict(self._once("views", lambda: {k: self._alone(k, x) for k, x in self.component}))

    @property
    def structure(self) -> Gate:
        """Which of the `components` must work: a tree of gates, each with `needed` and `inputs`."""
        if (system := self.system) is None:
            return _ALONE
        return self._once(
            "structure", lambda: parse(system.works, {fold(k): k for k, _ in self.component})[0]
        )

    @property
    def shares(self) -> tuple[ModeShare, ...]:
        """The hazard parts: modes split by what can find them. One of each mode comes first."""
        return self._once("shares", self._split_modes)

    def _split_modes(self) -> tuple[ModeShare, ...]:
        coverages = [
            {i: x.coverage for i, x in enumerate(self.inspection) if mode in self.found_by(x)}
            for mode in range(len(self.failure))
        ]
        return shares(self.failure, self.mode_names, coverages, self.voting)

    def key_of(self, name: str, key: str) -> str:
        """The dotted key that sets, for the component `name`, what is `key` in its own scenario."""
        if not self.system:
            return key
        name, own = self._own_tables(name)
        parts = parts_of(key)
        table = parts[0]
        of_its_own = f"component.{name}.{key}"
        if table == "costs":
            return of_its_own if own.costs and parts[-1] not in WHOLE_PRICES else key
        if table not in SHARED:
            return of_its_own if table in OWN else key
        if getattr(own, table) is not None or not getattr(self, table):
            return of_its_own
        tables = self.components[name].inspection
        if table == "restoration" or len(parts) == 1 or len(tables) == len(self.inspection):
            return key
        index, rest = choose(key, [each.name for each in tables], parts)
        if index == len(tables):
            return of_its_own
        return ".".join([table, str(list(self._inherited(own))[index] + 1), *rest])

    def _own_tables(self, name: str, key: str = "") -> tuple[str, Component]:
        """A component's name in its own spelling, and its own tables. `key` is what named it."""
        tables = dict(self.component)
        known = name if name in tables else next((x for x in tables if fold(x) == fold(name)), None)
        if known is None:
            raise Problems([(key, *no_such_component(name, list(tables)))])
        return known, tables[known]

    def _inherited(self, component: Component) -> dict[int, Inspection]:
        """The shared inspections that serve a component, by their indices in the whole."""
        targets = Targets.of([component])
        with quantities.reading(self.units):
            fitted = list(map(targets.fitted, self.inspection))
        return {index: table for index, table in enumerate(fitted) if table}

    def _alone(self, name: str, own: Component) -> Self:
        """The scenario of one component alone, made without any check."""
        tables = {key: value for key, value in own if value is not None} | {"name": name}
        if own.inspection is None:
            tables["inspection"] = tuple(self._inherited(own).values())
        if own.restoration == ():
            tables["restoration"] = None
        if own.costs:
            prices = {k: x for k, x in self.costs.to_dict().items() if k in WHOLE_PRICES}
            tables["costs"] = own.costs.model_copy(update=prices)
        if self.demand and not any(mode.hidden for mode in own.failure):
            with quantities.reading(self.units):
                idle: dict[str, Any] = {"repair": None, "repair_duration": None}
                tables["demand"] = Demand(**self.demand.to_dict() | idle)
        keys = dict(self) | tables | {"system": None, "component": ()}
        given = {key for key in (*self.model_fields_set, *tables) if keys[key] is not None}
        if "voting" not in own.model_fields_set:
            given.remove("voting")
        alone = self.model_construct(given, **keys)
        alone.__dict__.update(alone._resolved())
        return alone

    @property
    def units(self) -> Units:
        """Reads quantities as this scenario does: `units.time("6 months")` is in `time_unit`."""
        return Units(self.time_unit, dict(self.usage))

    @property
    def end(self) -> float:
        """The horizon as a time, also where it is given as "cycle". The long run's is infinite."""
        if not isinstance(self.horizon, str):
            return self.horizon
        if self.horizon == LONG_RUN:
            return math.inf
        if self.system:
            return next(iter(self.components.values())).end
        plan = self.restoration
        assert plan is not None
        if plan.age:
            ages = self.fleet.initial_age
            return plan.age - (ages[0] if isinstance(ages, tuple) else ages)
        end = plan.interval or self.inspection[0].date(plan.after_inspections or 1)
        assert end is not None
        return end

    @property
    def mode_names(self) -> tuple[str, ...]:
        """The names of the failure modes; "failure", or "mode 1" and so on, where none is given."""
        return mode_names(self.failure)

    @property
    def ages(self) -> bool:
        """Whether any failure rate changes with age."""
        modes = (mode for alone in self.components.values() for mode in alone.failure)
        return any(mode.onset.constant_rate is None for mode in modes)

    @property
    def repairs_can_renew(self) -> bool:
        """Whether every mode can get a perfect repair, so that repairs alone can renew a unit."""
        if self.system:
            return all(alone.repairs_can_renew for alone in self.components.values())

        def renewable(index: int, mode: Failure) -> bool:
            if (mode.diagnostic_coverage or not mode.hidden) and mode.repair.perfect:
                return True
            by_test = any(x.repair.perfect and index in self.found_by(x) for x in self.inspection)
            return by_test or bool(mode.hidden and self.demand and self.demand.repair.perfect)

        return all(renewable(index, mode) for index, mode in enumerate(self.failure))

    @property
    def durations(self) -> dict[str, Duration]:
        """How long each kind of work takes, by its dotted key."""
        if self.system:
            found: dict[str, Duration] = {}
            for name, alone in self.components.items():
                for own, time in alone.durations.items():
                    key = self.key_of(name, own)  # a shared one is 0 where it is of no use
                    found[key] = found.get(key) or time
            return found
        tables: dict[str, Table | None] = {"demand": self.demand, "restoration": self.restoration}
        for name in REPEATED:
            for index, each in enumerate(getattr(self, name)):
                tables[label(self, name, index)] = each
        return {
            f"{name}.{key}": value
            for name, table in tables.items()
            for key, value in table or ()
            if key.endswith("duration")
        }

    @property
    def work_runs_over(self) -> bool:
        """Whether work that is called for by a date can still be under way, or due, after it."""
        if self.system:
            return any(alone.work_runs_over for alone in self.components.values())
        late = any(fixed_value(table.jitter) != 0 for table in self.inspection)
        takes_time = any(fixed_value(duration) != 0 for duration in self.durations.values())
        return late or self.resources is not None or (self.clock == "calendar" and takes_time)

    def found_by(self, inspection: Inspection) -> tuple[int, ...]:
        """The indices, ascending, of the modes whose failures or defects `inspection` looks for."""
        return tuple(
            index
            for index, name in enumerate(self.mode_names)
            if self.failure[index].inspectable and _looks_for(inspection, name)
        )

    def sees_control(self, inspection: Inspection) -> bool:
        """Whether `inspection` looks at the control device."""
        inspected = self.control is not None and self.control.inspected
        return inspected and _looks_for(inspection, CONTROL)


def label(scenario: ScenarioTables, table: str, index: int) -> str:
    """How dotted keys name one of several tables."""
    return table if len(getattr(scenario, table)) == 1 else f"{table}.{index + 1}"


def _looks_for(inspection: Inspection, name: str) -> bool:
    return inspection.finds is None or fold(name) in map(fold, inspection.finds)
