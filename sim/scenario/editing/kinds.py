"""What a dotted key measures, found from the types of the fields along it."""

from collections.abc import Iterator, Sequence

from sim.scenario.laws import ALL_LAWS, Law, Scipy
from sim.scenario.laws.named import TIMES
from sim.scenario.messages import fold
from sim.scenario.schema.base import Table
from sim.scenario.schema.law_keys import TableWithLaw
from sim.scenario.schema.quantities import declared, kind_of_field
from sim.scenario.schema.scenario_tables import ScenarioTables
from sim.scenario.schema.system import Component
from sim.units import Kind

_DEEPEST = 50  # parts of a key, far more than any real one has


def kind_of(key: str) -> Kind | None:
    """None for a key that takes no unit. The key need not be set in any scenario."""
    parts = [fold(part) for part in key.split(".")[:_DEEPEST]]
    table, parts = (Component, parts[2:]) if parts[0] == "component" else (ScenarioTables, parts)
    return next(_kinds(table, [part for part in parts if not part.isdecimal()]), None)


def _kinds(table: type[Table], parts: Sequence[str]) -> Iterator[Kind | None]:
    if not parts:
        return
    name, *rest = parts
    if table is Scipy and name == "parameters" and rest:
        yield "time" if rest[0] in TIMES else None
    elif (field := table.model_fields.get(name)) and not rest:
        yield kind_of_field(field)
    elif field:
        for inner in declared(field):
            if isinstance(inner, type) and issubclass(inner, Table):
                for each in ALL_LAWS if inner is Law else (inner,):
                    yield from _kinds(each, rest)
    if issubclass(table, TableWithLaw):
        for law in ALL_LAWS:
            yield from _kinds(law, parts)
    if (
        table is not ScenarioTables and "name" in table.model_fields
    ):  # the first part may be its name
        yield from _kinds(table, rest)
