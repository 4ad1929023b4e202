"""Whether settings still count once later ones have been made."""

from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import suppress
from typing import Any

from sim.errors import InputError
from sim.scenario.editing import settings
from sim.scenario.model import Scenario
from sim.scenario.schema import quantities

Taken = Callable[[Scenario], Iterable[str]]
"""The keys of a scenario to which a study gives values of its own."""


def is_undone(
    scenario: Scenario, changes: Mapping[str, Any], keys: Collection[str], taken: Taken
) -> bool:
    """Whether nothing is left of `keys` after all the `changes`, and then those of a study.

    It is tried out, so it holds however a key is spelt, and for keys that take each other's place.
    A key that the scenario would be invalid without is never undone.
    """
    try:
        changed = scenario.with_settings(changes)
        without = scenario.with_settings({k: x for k, x in changes.items() if k not in keys})
        later = _stand_ins(changed, taken(changed))
        if changed != without:
            other = {key: later.get(key, 1.0) for key in taken(without)}
            return _after(changed, later) == _after(without, other)
        # The values make no difference, but that is no fault if other values would.
        marks = (dict.fromkeys(keys, mark) for mark in (1.0, 2.0))
        one, two = (_after(scenario, {**changes, **each}, later) for each in marks)
        return one == two and any(changes[key] is not None for key in keys)
    except InputError:
        return False


def _stand_ins(scenario: Scenario, keys: Iterable[str]) -> dict[str, Any]:
    """A value for each key: the scenario's own where it has one."""
    values: dict[str, Any] = dict.fromkeys(keys, 1.0)
    for key in values:
        with suppress(InputError):
            values[key] = scenario.get(key) or 1.0
    return values


def _after(scenario: Scenario, *steps: Mapping[str, Any]) -> dict[str, Any]:
    """The keys after each step in turn. They need not make a valid scenario."""
    keys = scenario._keys()
    with quantities.reading(scenario.units):
        for changes in steps:
            keys = settings.apply(keys, changes)
    return keys
