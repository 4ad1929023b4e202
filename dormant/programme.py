"""A whole programme, from a task list in a file to a plan in a file."""

import os
from collections.abc import Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any, Unpack

import pandas as pd

from dormant.tables import read_tasks, write_table
from sim.errors import InputError, MachineError
from sim.files import PathLike, where_kept, write_elsewhere
from sim.studies.core.options import Options
from sim.studies.programme.planning import Programme, programme
from sim.tables.files.writing import check_table_path

__all__ = ["plan"]


def plan(
    tasks: PathLike | pd.DataFrame,
    packages: Any,
    output: PathLike | None = None,
    *,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    horizon: float | str | None = None,
    usage: Mapping[str, str] | None = None,
    column: Mapping[str, str] | None = None,
    ignore: Iterable[str] | str | None = None,
    unit: Mapping[str, str] | None = None,
    **options: Unpack[Options],
) -> Programme:
    """Give each task of a list the cheapest check package that meets its risk limit.

    Args:
        tasks: A row for each task: a CSV file, a workbook, or a DataFrame with the same columns.
            `dormant.examples.text("programme")` is a template.
        packages: Each package's interval by its name, as a dict or as "A=600 FH,C=24 MO".
        output: A .csv, .tsv or .xlsx file to write the plan to, as its `sheet`.
        sheet: The sheet to read, where several hold such a table.
        decimal: "." or ",", for a file in which nothing shows what 1,234 or 1.234 means.
        encoding: That of a text file. By default it is found from the content.
        horizon: For the rows that give none: a time, "cycle" or "long-run". By default it is the
            long run, wherever a row has one.
        usage: What relates flight hours or cycles to the calendar, as {"FH": "3000 per year"}.
        column: The heading of each column that is not known by its own, as {"mtbf": "MTBUR"}.
        ignore: The headings of columns that have no bearing on the plan.
        unit: The unit of each column that states none, as {"lambda": "per hour"}.
        **options: `seed`, `replications`, `checkpoint`, `workers` and the like, as in
            `dormant.simulate`.

    Returns:
        The plan, whose `table` has a row for each task. After Ctrl-C it is `partial`.
    """
    reading: dict[str, Any] = {"sheet": sheet, "decimal": decimal, "encoding": encoding}
    headings: dict[str, Any] = {"column": column, "ignore": ignore}
    if isinstance(tasks, pd.DataFrame):
        if any(value is not None for value in reading.values()):
            raise InputError(f"{', '.join(reading)}", "these are for a file", "leave them out")
        table, file = tasks, None
    else:
        table, file = read_tasks(tasks, **reading, **headings), tasks
    if output is not None:
        check_table_path(output)
        if file is not None and os.path.exists(output) and os.path.samefile(file, output):
            raise InputError(output, "is the task list itself", "write the plan to another file")
        kept = options.get("checkpoint")
        if kept and os.path.realpath(kept) == os.path.realpath(output):
            raise InputError(output, "is the checkpoint", "write the plan to another file")
    study = programme(
        table, packages, horizon=horizon, usage=usage, unit=unit, **headings, **options
    )
    if output is not None:
        try:
            write_table(study.sheet, output)
        except (InputError, MachineError) as error:
            spare = write_elsewhere(Path(output), partial(write_table, study.sheet), [output])
            raise MachineError(f"{error}. {where_kept(spare)}") from None
    return study
