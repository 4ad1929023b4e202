"""Which components of a system a top-level key moves, since some may have tables of their own."""

from collections.abc import Iterable

from sim.presenting.words import listed
from sim.scenario import Scenario
from sim.scenario.schema.dotted_keys import parts_of
from sim.scenario.schema.system import SHARED, WHOLE_PRICES
from sim.studies.core.ranges import located

_NAMES_SHOWN = 5


def moved_by(scenario: Scenario, key: str) -> list[str]:
    """The components that a dotted key applies to. Without a system, that is the unit."""
    if name := located(scenario, key).component:
        return [name]
    table, *rest = parts_of(key)
    if not scenario.system or table not in SHARED or set(rest) & set(WHOLE_PRICES):
        return list(scenario.components)
    return [
        name
        for name, own in scenario.component
        if getattr(own, table) is None
        and (table != "inspection" or any(mode.inspectable for mode in own.failure) or own.control)
    ]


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
