"""Joint draws of uncertain inputs, from a file."""

import pandas as pd

from dormant.tables import read_table
from sim.files import PathLike
from sim.scenario import Control, Costs, Demand, Failure, Fleet, Inspection, Scenario, Voting
from sim.scenario.laws import PARAMETERS

__all__ = ["read_draws"]

_TABLES = (Failure, Demand, Control, Inspection, Fleet, Voting, Costs)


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
