"""A task list as rows whose cells carry their units, with an account of how it was read."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from sim.errors import InputError
from sim.presenting.numbers import counted
from sim.scenario.messages import naming, shown
from sim.scenario.schema.quantities import reading
from sim.scenario.schema.scenario_tables import time_or_word
from sim.scenario.schema.values import is_number
from sim.tables.cells.text import is_blank
from sim.tables.headings import choose, find
from sim.tables.tasks import units as task_units
from sim.tables.tasks.columns import Columns, read_headings
from sim.tables.tasks.loops import refuse_shared_targets
from sim.tables.tasks.units import Clock, Row, in_programme_words, unit_for, with_unit
from sim.tables.tasks.vocabulary import (
    COMMON_CAUSE,
    CURRENT,
    NAME,
    ROLES,
    TIME_UNIT,
    role_name,
    role_of,
)

MAX_TASKS = 100_000
_SIGNS = {"USD": "$", "EUR": "€", "GBP": "£"}
_CURRENCY = re.compile(r"[$€£¥₹]|\b(?:USD|EUR|GBP)\b")
_LEAST_PERCENT = 0.5  # of common cause, as it is usually assessed


@dataclass(frozen=True)
class TaskList:
    given: pd.DataFrame
    """The user's own cells, without the empty rows."""
    rows: list[Row]
    headings: dict[str, Any]
    clock: Clock
    horizon: float | str | None
    reading: tuple[str, ...]


def read_list(
    tasks: pd.DataFrame,
    packages: Any,
    horizon: float | str | None,
    usage: Mapping[str, str] | None,
    column: Mapping[str, str] | None,
    ignore: Iterable[str] | str | None,
    unit: Mapping[str, str] | None,
) -> TaskList:
    """The arguments are those of `programme`. What concerns one row only is left to `read_task`."""
    source = str(tasks.attrs.get("source", "tasks"))
    chosen, ignored = choose(tasks.columns, role_of, column, ignore, ROLES)
    with naming(source):
        if len(tasks) > MAX_TASKS:
            raise InputError(f"has {len(tasks):,} rows, and the limit is {MAX_TASKS:,}; split it")
        columns = read_headings(tasks, chosen, ignored)
    headings, told = columns.headings, _told(unit, tasks, columns)
    given = tasks.loc[[not all(map(is_blank, cells)) for cells in tasks.astype(object).values]]
    rows = _cells(given, headings)
    if rows and (second_line := task_units.units_row(rows[0])):
        given, rows, told = given.iloc[1:], rows[1:], second_line | told
    known = task_units.known_units(packages, usage, headings, rows)
    with naming(source):
        if not any(rows):
            raise InputError("has no tasks; add a row for each hidden function")
        refuse_shared_targets(given, rows, headings, columns.unknown)
        units = task_units.column_units(headings, told, known)
        _refuse_small_percentages(rows, headings, units)
        _drop_currency(rows, headings)
    for row, own in zip(rows, _cells(given, columns.units), strict=True):
        for key in row.keys() - {NAME, TIME_UNIT}:
            stated = own.get(key) or units.get(key) or unit_for(key, row.get(TIME_UNIT))
            row[key] = with_unit(row[key], stated)
    clock = task_units.settle(packages, horizon, rows, known)
    with naming(source):
        task_units.refuse_titled(tasks.attrs.get("title", ""), clock, rows, headings)
        task_units.refuse_unreadable(clock, rows, headings, units)
    if horizon is not None:
        try:
            with reading(clock.units):
                time_or_word(horizon)
        except ValueError as error:
            raise InputError("horizon", in_programme_words(str(error))) from None
    account = tuple(_account(tasks, len(rows), columns, units, clock))
    return TaskList(given, rows, headings, clock, horizon, account)


def _told(unit: Mapping[str, str] | None, tasks: pd.DataFrame, columns: Columns) -> dict[str, str]:
    if not isinstance(unit or {}, Mapping):
        raise InputError("unit", 'give one for each heading, as in {"lambda": "per hour"}')
    keys, told = {heading: key for key, heading in columns.headings.items()}, {}
    for text, given in (unit or {}).items():
        if (key := keys.get(find("unit", text, tasks.columns))) is None:
            raise InputError("unit", f"has no effect, since column {shown(text)} is not used")
        told[key] = str(given).strip()
    return told


def _cells(tasks: pd.DataFrame, headings: Mapping[str, Any]) -> list[Row]:
    return [
        {key: cell for key, cell in zip(headings, record, strict=True) if not is_blank(cell)}
        for record in tasks[[*headings.values()]].astype(object).values
    ]


def _drop_currency(rows: list[Row], headings: Mapping[str, Any]) -> None:
    """A sign such as $ says nothing if all costs have the same."""
    costs = [key for key in headings if key.startswith("costs.")]
    texts = [(row, key) for row in rows for key in costs if isinstance(row.get(key), str)]
    written = [*(row[key] for row, key in texts), *(str(headings[key]) for key in costs)]
    signs = {_SIGNS.get(x, x) for text in written for x in _CURRENCY.findall(text)}
    if len(signs) > 1:
        raise InputError(f"costs are in {' and '.join(sorted(signs))}; convert them to one")
    for row, key in texts:
        row[key] = _CURRENCY.sub("", row[key]).strip() or row[key]


def _refuse_small_percentages(rows: list[Row], headings: Mapping[str, Any], units: Row) -> None:
    """0.1 under "beta (%)" is more often a share that lost its format than a tenth of a percent."""
    cells = (with_unit(row.get(COMMON_CAUSE), None) for row in rows)
    small = next((x for x in cells if is_number(x) and 0 < x < _LEAST_PERCENT), None)
    if small and units.get(COMMON_CAUSE) == "%":
        raise InputError(
            f"column {shown(headings[COMMON_CAUSE])}: {small:g} could be {small:g} % or "
            f"{100 * small:g} %; write the % in each cell"
        )


def _account(
    tasks: pd.DataFrame, count: int, columns: Columns, units: Row, clock: Clock
) -> Iterator[str]:
    def described(key: str, heading: Any) -> str:
        role, unit = role_name(key), units.get(key)
        if key in columns.units:
            unit = f"unit under {shown(columns.units[key])}"
        elif not unit and clock.reads_bare and key != CURRENT:
            unit = unit_for(key, clock.units.time_unit)
        role += f" ({unit})" if unit else ""
        same = str(heading).casefold() in (role.casefold(), role_name(key))
        return role if same else f"{shown(heading)} as {role}"

    source = f" from {tasks.attrs['source']}" if "source" in tasks.attrs else ""
    used = ", ".join(described(key, heading) for key, heading in columns.headings.items())
    yield f"Read {counted(count, 'task')}{source}, with the columns {used}."
    if any(key.endswith("duration") for key in columns.headings) and clock.on_calendar:
        yield "Durations count as time down, unless a row's clock is operating."
    if columns.unused:
        yield f"Not used: {', '.join(map(shown, columns.unused))}."
    if hidden := tasks.attrs.get("hidden_rows"):
        yield hidden
    if guess := tasks.attrs.get("guessed_encoding"):
        yield f"Its encoding was guessed to be {guess}. If names look wrong, set encoding."
    checks = ", ".join(f"{name} every {clock.written(x)}" for name, x in clock.packages.items())
    yield f"Packages: {checks}."
    if usage := ", ".join(f"{name} {text}" for name, text in clock.units.usage.items()):
        yield f"Usage: {usage}."
    if not clock.units.time_unit:
        yield "No unit is stated, so all times and rates are taken to be in that of the packages."
