"""The tables that the library takes, from files: records, draws and tasks.

Each reader imports its part of the library when called, so that writing a table stays quick.
"""

import pandas as pd

from dormant.tables.reading import read_table
from sim.errors import InputError
from sim.files import PathLike
from sim.scenario import Control, Costs, Demand, Failure, Fleet, Inspection, Scenario, Voting
from sim.scenario.laws import PARAMETERS

_TABLES = (Failure, Demand, Control, Inspection, Fleet, Voting, Costs)


def read_records(
    path: PathLike, *, sheet: str | None = None, decimal: str | None = None
) -> pd.DataFrame:
    """Field records, as `sim.fit` takes them. The options are those of `read_table`."""
    from sim.fitting.columns import COLUMNS

    return read_table(path, COLUMNS, text=["unit"], sheet=sheet, decimal=decimal)


def read_draws(
    path: PathLike, scenario: Scenario, *, sheet: str | None = None, decimal: str | None = None
) -> pd.DataFrame:
    """A table with a column for each dotted key, as `sim.propagate` and `sim.hedge` take it."""
    names = {
        "failure": [mode.name for mode in scenario.failure],
        "inspection": [plan.name for plan in scenario.inspection],
    }
    labels = {table: [*range(1, len(own) + 1), *own] for table, own in names.items()}
    keys = []
    for table in _TABLES:
        name = table.__name__.lower()
        own = (
            [*PARAMETERS, *table.model_fields]
            if "law" in table.model_fields
            else table.model_fields
        )
        places = [name, *(f"{name}.{label}" for label in labels.get(name, ()) if label)]
        keys += [f"{place}.{key}" for place in places for key in own]
    return read_table(path, keys, sheet=sheet, decimal=decimal)


def read_tasks(
    path: PathLike, *, sheet: str | None = None, decimal: str | None = None
) -> pd.DataFrame:
    """A task list, as `sim.programme` takes it, indexed by the file's row numbers."""
    from sim.studies.tasks import HEADINGS, NAME, key_of

    usual = [*HEADINGS, *(f"failure.{key}" for key in ("law", "mean", "rate", "scale", "mu"))]
    # The first reading finds how this file spells its headings, so the second can vet their cells.
    try:
        found = read_table(path, usual, sheet=sheet, decimal=decimal).columns
    except InputError as error:
        fault, listing, _ = str(error).partition("column names from ")
        brief = "the template: name, law, mtbf, risk limit and so on" * bool(listing)
        raise InputError(fault + listing + brief) from None
    known = [heading for heading in found if key_of(heading)]
    text = [heading for heading in known if key_of(heading) == NAME]
    return read_table(path, known, text=text, sheet=sheet, decimal=decimal)
