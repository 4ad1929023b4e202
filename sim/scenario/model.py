"""The scenario: an immutable description of a fleet and its maintenance."""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from contextlib import nullcontext
from typing import Annotated, Any, Literal, TypeVar

from pydantic import BeforeValidator, PlainValidator

from sim.scenario.checks import consistency, system_checks
from sim.scenario.editing import settings, writing
from sim.scenario.messages import Problem, Problems, fold, shown
from sim.scenario.schema import quantities
from sim.scenario.schema.base import Table
from sim.scenario.schema.control import Control
from sim.scenario.schema.law_keys import Duration, as_table, fixed_value
from sim.scenario.schema.load_steps import Load
from sim.scenario.schema.maintenance import Inspection, Restoration
from sim.scenario.schema.shares import ModeShare, shares
from sim.scenario.schema.structure import Gate, parse
from sim.scenario.schema.system import (
    CONTROL,
    NO_MODES,
    OWN,
    Component,
    Inspections,
    Modes,
    System,
    TableWithModes,
    is_empty,
    mode_names,
    named_components,
    view,
)
from sim.scenario.schema.tables import Costs, Demand, Failure, Fleet, Resources, Voting
from sim.scenario.schema.values import Text, number, one_of, whole
from sim.scenario.size_limits import CYCLE, FORMAT, LONG_RUN
from sim.units import Units, has_unit

_TABLES: dict[str, type[Table]] = {
    "fleet": Fleet,
    "failure": Failure,
    "demand": Demand,
    "inspection": Inspection,
    "restoration": Restoration,
    "control": Control,
    "load": Load,
    "voting": Voting,
    "resources": Resources,
    "costs": Costs,
    "system": System,
}
_T = TypeVar("_T")
_ALONE = Gate(1, ("unit",))


def time_or_word(value: Any) -> float | str:
    """A valid horizon."""
    if not isinstance(value, str) or has_unit(value):
        return quantities.time(value)
    word = re.sub(r"^long[ _]?run$", LONG_RUN, fold(value))
    if word not in (CYCLE, LONG_RUN):
        raise ValueError(f'must be a time, "{CYCLE}" or "{LONG_RUN}", not {shown(value)}')
    return word


def _refuse_newer_format(keys: Mapping[str, Any]) -> None:
    """A newer file has keys that this version lacks; listing them would hide the cause."""
    try:
        given = number({fold(key): value for key, value in keys.items()}.get("format"))
    except ValueError:
        return
    if given > FORMAT:
        problem = f"is {shown(given)}, but this version reads format {FORMAT}"
        raise Problems([("format", problem, "upgrade dormant")])


def _units(keys: Mapping[str, Any]) -> Units:
    """They come first, since a fault in them would be reported again at every quantity."""
    clock = _Clock(**{key: x for key, x in keys.items() if fold(key) in _Clock.model_fields})
    return Units(clock.time_unit, dict(clock.usage))


_Usage = Annotated[tuple[tuple[str, str], ...], PlainValidator(quantities.usage_pairs)]


class _Clock(Table):
    time_unit: Text = "h"
    usage: _Usage = ()


class Scenario(TableWithModes):
    """A fleet, how it fails and how it is maintained. It cannot be changed once it is made.

    The keywords are the keys of a scenario file, with each table as a dict;
    docs/reference/scenario.md lists the keys within them. A time, rate or share is a number in
    `time_unit`, or text such as "6 months", "500 FIT" or "1 %". Bad input raises `InputError`,
    which names every fault.

    Attributes:
        horizon: How long the fleet is followed: a time, "long-run" for the steady state, or "cycle"
            for the time up to a restoration. Required.
        failure: How a channel fails: a law's keys, such as `{"law": "weibull", "scale": 9000,
            "shape": 3}`, whether the failure is `hidden`, and the law of any `defect` that comes
            first. A list gives several modes. Required, unless there is a `system`.
        inspection: When hidden failures are looked for, how well, and how they are repaired. A list
            gives several kinds of inspection.
        restoration: Planned work on the whole unit, by `interval`, `after_inspections` or `age`.
        demand: The law of the calls on a unit, and whether they reveal its failures.
        voting: The unit's redundant `channels`, how many are `needed`, and their `common_cause`.
        control: A device, such as a cooler, whose failure makes the unit age faster.
        load: A known step-stress: from each of its `times` on, modes age `factors` times as fast.
        system: For a unit of unlike components, when it `works`: "logic and 2 of (a, b, c)".
        component: By name, each component's `failure`, `voting` and `control`, and its own
            `inspection`, `restoration` and `costs` if those at the top level are not to serve it.
        fleet: Its `size`, the units' `initial_age`, and how much they differ (`frailty`).
        resources: The `crews` and `spares` that repairs share.
        costs: The price of each kind of event, and the `discount_rate`.
        clock: "operating", on which maintenance takes no time, or "calendar".
        time_unit: The unit of bare numbers and of all results, by default "h".
        usage: What relates flight hours or other counts to the calendar: `{"FH": "3000 per year"}`.
        name: Text for headings.
        format: The version of the file format.

    Example:
        >>> import dormant
        >>> valve = dormant.Scenario(
        ...     horizon="long-run",
        ...     failure={"law": "exponential", "mean": 5000},
        ...     inspection={"interval": 500},
        ... )
        >>> valve.with_settings({"inspection.interval": 250}).get("inspection.interval")
        250.0
    """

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
    usage: _Usage = ()
    system: System | None = None
    component: Annotated[tuple[tuple[str, Component], ...], PlainValidator(named_components)] = ()
    load: Load | None = None

    def __init__(self, /, **keys: Any) -> None:
        _refuse_newer_format(keys)
        if "stated" in keys:
            stated = keys.pop("stated")
            keys = quantities.with_texts(keys, stated)
        with quantities.reading(_units(keys)):
            super().__init__(**keys)

    @classmethod
    def _known(cls, keys: Mapping[str, Any]) -> list[str]:
        if not _is_system(keys):
            return super()._known(keys)
        misplaced = [key for key in OWN if _is_given(keys.get(key))]
        return [key for key in super()._known(keys) if key not in misplaced]

    @classmethod
    def _arrange(cls, given: dict[str, Any]) -> dict[str, Any]:
        return given | {"failure": NO_MODES} if _is_system(given) else given

    @classmethod
    def _misplaced(cls, key: str, known: list[str]) -> Problem | None:
        if key in OWN:
            return key, *settings.belongs_to_a_component(key)
        homes = [f"[{name}]" for name, table in _TABLES.items() if key in table.model_fields]
        if homes:
            return key, "unknown key here", f"it belongs under {' or '.join(homes)}"
        return None

    def _problems(self) -> Iterable[Problem]:
        return (system_checks if self.system or self.component else consistency).problems(self)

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
    def components(self) -> dict[str, "Scenario"]:
        """Each component by name, as a scenario of its own. Without a system, this is "unit"."""
        if self.system is None:
            return {"unit": self}
        return dict(self._once("views", lambda: {k: view(self, k, x) for k, x in self.component}))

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
        """The failure modes, split by what can find them. One share of each mode comes first."""
        return self._once("shares", lambda: shares(self))

    def key_of(self, name: str, key: str) -> str:
        """The dotted key that sets, for the component `name`, what is `key` in its own scenario."""
        return settings.key_of(self, name, key) if self.system else key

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
        for name in settings.REPEATED:
            for index, each in enumerate(getattr(self, name)):
                tables[consistency.label(self, name, index)] = each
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

    def get(self, key: str) -> Any:
        """The value or default of a dotted `key`, such as "inspection.interval", as in a file.

        A time, rate or share is a number in `time_unit`, however it was given.
        """
        return quantities.as_numbers(settings.read(self, key))[0]

    def with_settings(self, changes: Mapping[str, Any], /) -> "Scenario":
        """A new scenario with some keys changed.

        Args:
            changes: New values by dotted key. None removes a key or a table. If `time_unit` or
                `usage` changes, values that were given with a unit are converted anew.
        """
        with quantities.reading(self.units) if self.system else nullcontext():
            keys = settings.apply(self._keys(), changes)
        return Scenario(**keys)

    def entries(self) -> dict[str, Any]:
        """Every key, with its value or default."""
        return super().entries() | {"usage": dict(self.usage), "component": dict(self.component)}

    def to_dict(self) -> dict[str, Any]:
        """The keys that were set, in the shape of a file and ready for JSON.

        Quantities are numbers in `time_unit`. Those given with a unit have their text in "stated".
        """
        keys, stated = quantities.as_numbers(self._keys())
        return keys | {"stated": stated} if stated else keys

    def _keys(self) -> dict[str, Any]:
        keys = {"format": FORMAT, **super()._keys(), "usage": dict(self.usage) or []}
        keys["component"] = dict(keys.get("component", ())) or []
        return {key: value for key, value in keys.items() if value != []}

    def to_toml(self) -> str:
        """The text of a scenario file that loads as this scenario."""
        return writing.to_toml(self._keys())


def _is_given(value: Any) -> bool:
    return value is not None and not is_empty(value)


def _is_system(keys: Mapping[str, Any]) -> bool:
    components = keys.get("component")
    return keys.get("system") is not None or (isinstance(components, Mapping) and bool(components))


def _looks_for(inspection: Inspection, name: str) -> bool:
    return inspection.finds is None or fold(name) in map(fold, inspection.finds)
