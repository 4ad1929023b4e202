"""A study's DataFrames as tables of text."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import pandas as pd

from sim.presenting.numbers import figure, format_estimate, format_percent
from sim.presenting.parts import Table
from sim.presenting.words import unit_of
from sim.results.estimate import Estimate, column_names, from_columns
from sim.scenario import Scenario
from sim.scenario.messages import fold, shown
from sim.scenario.schema.values import is_number
from sim.studies.core.ranges import format_setting
from sim.text import printable

Row = Mapping[Any, Any]
Cell = Callable[[Row], str]


class Words:
    """A column of words, as against one of numbers."""

    def __init__(self, cell: str | Cell) -> None:
        self._cell = plain(cell) if isinstance(cell, str) else cell

    def __call__(self, row: Row) -> str:
        return self._cell(row)


def text_of(value: Any) -> str:
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return ""
    if isinstance(value, float):
        return figure(value)
    return value if isinstance(value, str) else shown(value)


def setting_text(value: Any) -> str:
    """A varied key's value. A table has NaN where the key was removed."""
    return text_of(value) or "none"


def takes_numbers(values: pd.Series) -> bool:
    return bool(values.map(is_number).all() and values.notna().all())


def setting(key: str) -> Cell:
    """A varied key's value. One that fixes dates is exact, in a form that `--set` reads."""

    def cell(row: Row) -> str:
        value = row[key]
        is_real = isinstance(value, float) and not pd.isna(value)
        return format_setting(key, value) if is_real else setting_text(value)

    return cell


def settings(keys: Iterable[str]) -> dict[str, Cell]:
    return {key: setting(key) for key in keys}


def plain(name: str) -> Cell:
    return lambda row: text_of(row.get(name))


def estimated(name: str, *, signed: bool = False) -> Cell:
    return lambda row: format_estimate(from_columns(row, name), signed=signed)


def percentage(name: str, *, signed: bool = False) -> Cell:
    return lambda row: format_percent(from_columns(row, name), signed=signed)


def words(*names: str) -> dict[str, Any]:
    """Columns of words, each under its own name."""
    return {name.replace("_", " "): Words(name) for name in names}


def tabled(title: str, frame: pd.DataFrame, columns: Mapping[str, Any], **parts: Any) -> Table:
    """A row for each of the frame's, from a `Cell` by heading. Empty columns are left out."""
    records = frame.to_dict("records")
    cells = {heading: [*map(cell, records)] for heading, cell in columns.items()}
    cells = {heading: column for heading, column in cells.items() if any(column)}
    return Table(
        title=title,
        header=list(cells),
        rows=list(zip(*cells.values(), strict=True)),
        words=[k for k, heading in enumerate(cells) if isinstance(columns[heading], Words)],
        **parts,
    )


def positions(chosen: Iterable[Any]) -> list[int]:
    return [k for k, is_chosen in enumerate(chosen) if is_chosen]


def units_note(metrics: Sequence[str], scenario: Scenario, varied: Iterable[str] = ()) -> str:
    fleet = scenario.fleet.size > 1 or "fleet.size" in map(fold, varied)
    units = (f"{name}: {unit_of(name, scenario.time_unit, fleet=fleet)}" for name in metrics)
    return f"{'; '.join(units)}."


def folded(table: pd.DataFrame) -> pd.DataFrame:
    """The table as text, with each estimate's columns folded into "mean [low, high]"."""
    names = [name for name in table if f"{name}_low" in table and f"{name}_high" in table]
    text = table.drop(columns=[x for n in names for x in column_names(n)[1:]], errors="ignore")
    for name in text:
        if name in names:
            cells = zip(table[name], table[f"{name}_low"], table[f"{name}_high"], strict=True)
            text[name] = ["" if pd.isna(x) else str(Estimate(x, 0.0, a, b)) for x, a, b in cells]
        else:
            text[name] = [_text(str(name), value) for value in table[name]]
    return text


def _text(column: str, value: Any) -> str:
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return ""
    return format_setting(column, value) if isinstance(value, float) else printable(str(value))
