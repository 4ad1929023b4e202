"""Draws of uncertain inputs, from a file whose headings are dotted keys."""

import pandas as pd

from sim.errors import InputError
from sim.files import PathLike
from sim.scenario import Control, Costs, Demand, Failure, Fleet, Inspection, Scenario, Voting
from sim.scenario.schema.law_keys import PARAMETERS
from sim.tables.cells import numbers
from sim.tables.files.reading import read_table

_TABLES = (Failure, Demand, Control, Inspection, Fleet, Voting, Costs)


def read_draws(
    path: PathLike, scenario: Scenario, *, sheet: str | None = None, decimal: str | None = None
) -> pd.DataFrame:
    """Read draws of uncertain inputs, as `dormant.propagate` and `dormant.hedge` take them.

    Args:
        path: A CSV file or a workbook, with a column for each dotted key and a row for each draw.
        scenario: The scenario whose keys the headings name.
        sheet: The sheet to read, where several hold such a table.
        decimal: "." or ",", for a file in which nothing shows what 1,234 or 1.234 means.

    Returns:
        The draws, indexed by the file's row numbers.
    """
    keys = _keys(scenario)
    for name, alone in scenario.components.items() if scenario.system else ():
        keys += [f"component.{name}.{each}" for each in _keys(alone)]
    table = read_table(path, keys, sheet=sheet, decimal=decimal)
    if "hidden_rows" in table.attrs:
        fix = "show them if they count as draws, and otherwise delete them"
        raise InputError(table.attrs["source"], "has hidden rows", fix)
    for name in table.columns[table.dtypes == "object"]:  # quantities, such as "1.500 h"
        marks = {decimal} if decimal else numbers.marks_in_text(map(str, table[name]))
        table[name] = numbers.with_points(table[name], marks, table.attrs["source"])
    return table


def _keys(scenario: Scenario) -> list[str]:
    """The dotted keys that draws may be of."""
    names = {
        "failure": [mode.name for mode in scenario.failure],
        "inspection": [plan.name for plan in scenario.inspection],
    }
    labels = {table: [*range(1, len(own) + 1), *own] for table, own in names.items()}
    keys = []
    for table in _TABLES:
        name = table.__name__.lower()
        own = [*(PARAMETERS if "law" in table.model_fields else ()), *table.model_fields]
        places = [name, *(f"{name}.{label}" for label in labels.get(name, ()) if label)]
        keys += [f"{place}.{each}" for place in places for each in own]
    return keys
