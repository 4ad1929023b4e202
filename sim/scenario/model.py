"""The scenario: an immutable description of a fleet and its maintenance."""

import inspect
from collections.abc import Iterable, Mapping
from contextlib import nullcontext
from typing import Any

from pydantic.fields import FieldInfo

from sim.scenario.checks import consistency, system_checks
from sim.scenario.editing import settings, writing
from sim.scenario.messages import Problem, Problems, fold, shown
from sim.scenario.schema import quantities
from sim.scenario.schema.base import Table
from sim.scenario.schema.control import Control
from sim.scenario.schema.maintenance import Inspection, Restoration
from sim.scenario.schema.scenario_tables import ScenarioTables, Usage
from sim.scenario.schema.system import (
    NO_MODES,
    OWN,
    System,
    is_empty,
)
from sim.scenario.schema.tables import Costs, Demand, Failure, Fleet, Load, Resources, Voting
from sim.scenario.schema.values import Text, number
from sim.scenario.size_limits import FORMAT
from sim.units import Units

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


class _Clock(Table):
    time_unit: Text = "h"
    usage: Usage = ()


class Scenario(ScenarioTables):
    """A fleet, how it fails and how it is maintained. It cannot be changed once it is made.

    The keywords are the keys of a scenario file, with each table as a dict;
    docs/reference/scenario.md lists the keys within them. A time, rate or fraction is a number in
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

    def get(self, key: str) -> Any:
        """The value or default of a dotted `key`, such as "inspection.interval", as in a file.

        A time, rate or fraction is a number in `time_unit`, however it was given.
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


def _readable_signature() -> inspect.Signature:
    """Pydantic's would spell out every validator of every key. The docstring gives their types."""
    keywords = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=_plain_default(field))
        for name, field in Scenario.model_fields.items()
    ]
    keywords.sort(key=lambda each: each.default is not each.empty)
    return inspect.Signature([*keywords, inspect.Parameter("keys", inspect.Parameter.VAR_KEYWORD)])


def _plain_default(field: FieldInfo) -> Any:
    """None leaves a table out."""
    if field.is_required():
        return inspect.Parameter.empty
    return field.default if isinstance(field.default, str | int) else None


Scenario.__signature__ = _readable_signature()


def _is_given(value: Any) -> bool:
    return value is not None and not is_empty(value)


def _is_system(keys: Mapping[str, Any]) -> bool:
    components = keys.get("component")
    return keys.get("system") is not None or (isinstance(components, Mapping) and bool(components))
