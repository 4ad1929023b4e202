"""The tables that the library takes, from files: records and draws.

Each reader imports its part of the library when called, so that writing a table stays quick.
"""

from collections.abc import Mapping

import pandas as pd

from sim.errors import InputError
from sim.files import PathLike
from sim.scenario import Control, Costs, Demand, Failure, Fleet, Inspection, Scenario, Voting
from sim.scenario.schema.law_keys import PARAMETERS
from sim.tables.cells import numbers
from sim.tables.files.reading import Layout, read_layout, read_table
from sim.tables.headings import key, stem

_TABLES = (Failure, Demand, Control, Inspection, Fleet, Voting, Costs)


def read_records(
    path: PathLike,
    *,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    column: Mapping[str, str] | None = None,
    by: str | None = None,
    hidden_rows: str | None = None,
) -> pd.DataFrame:
    r"""Read field records, as `dormant.fit` takes them.

    Args:
        path: A CSV, TSV or xlsx file.
        sheet: The sheet to read, where several hold such a table.
        decimal: "." or ",", for a file in which nothing shows what 1,234 or 1.234 means.
        encoding: That of a text file. By default it is found from the content.
        column: As for `fit`, so that a header of your own words is found.
        by: As for `fit`, so that groups such as 32.1 and 32.10 stay apart.
        hidden_rows: "use" or "skip", for a workbook with rows that are hidden or filtered out.

    Returns:
        The records, indexed by the file's row numbers.

    Example:
        >>> from pathlib import Path
        >>> import dormant
        >>> _ = Path("records.csv").write_text("Unit;Time\n007;1200,5\n")
        >>> dormant.tables.read_records("records.csv").to_dict("records")
        [{'unit': '007', 'time': 1200.5}]
    """
    from sim.tables.records.vocabulary import ROLES, understand

    if hidden_rows not in (None, "use", "skip"):
        raise InputError("hidden_rows", f"must be use or skip, not {hidden_rows!r}")
    chosen = {key(heading): key(role) for role, heading in (column or {}).items()}
    if by is not None:
        chosen |= dict.fromkeys([key(by), key(by.partition("=")[0])], "group")

    def role_of(heading: str) -> str | None:
        return chosen.get(key(heading)) or chosen.get(stem(heading)) or understand(heading).role

    fix = "which is the time? For one, set column to time=HEADING; for two bounds, set column to "
    fix += "lower=HEADING and upper=HEADING"
    known = {role: role for role in ROLES}
    layout = Layout(known, role_of, lambda x: role_of(x) in ("unit", "group"), fix, hidden_rows)
    table = read_layout(path, layout, sheet, decimal, encoding)
    if hidden_rows and "hidden_rows" not in table.attrs:
        raise InputError(f"{table.attrs['source']}", "has no hidden rows", "leave out hidden_rows")
    return table


def read_draws(
    path: PathLike, scenario: Scenario, *, sheet: str | None = None, decimal: str | None = None
) -> pd.DataFrame:
    r"""Read draws of uncertain inputs, as `dormant.propagate` and `dormant.hedge` take them.

    Args:
        path: A CSV, TSV or xlsx file, with a column for each dotted key and a row for each draw.
        scenario: The scenario whose keys the headings name.
        sheet: The sheet to read, where several hold such a table.
        decimal: "." or ",", for a file in which nothing shows what 1,234 or 1.234 means.

    Returns:
        The draws, indexed by the file's row numbers.

    Example:
        >>> from pathlib import Path
        >>> import dormant
        >>> _ = Path("draws.csv").write_text("failure.shape\n2.5\n3.1\n")
        >>> scenario = dormant.examples.load("ageing")
        >>> dormant.tables.read_draws("draws.csv", scenario)["failure.shape"].tolist()
        [2.5, 3.1]
    """
    keys = _keys(scenario)
    for name, alone in scenario.components.items() if scenario.system else ():
        keys += [f"component.{name}.{each}" for each in _keys(alone)]
    table = read_table(path, keys, sheet=sheet, decimal=decimal)
    for name in table.columns[table.dtypes == "object"]:  # quantities, such as "1.500 h"
        figures = numbers.IN_TEXT.findall(" ".join(map(str, table[name])))
        marks = {decimal} if decimal else numbers.marks_shown(figures)
        table[name] = [
            numbers.with_points(cell, marks, f"{table.attrs['source']}: row {row}, column {name}")
            for row, cell in table[name].items()
        ]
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
