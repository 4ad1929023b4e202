"""A whole programme, from a task list in a file to a plan in a file."""

import os
from typing import Any, Unpack

import pandas as pd

from dormant.tables import check_table_path, read_table, write_table
from sim.errors import InputError
from sim.files import PathLike
from sim.studies.options import Options
from sim.studies.programme import Programme, programme
from sim.studies.tasks import HEADINGS, NAME, key_of

__all__ = ["plan", "read_tasks"]

_KNOWN = (*HEADINGS, "failure.law", "failure.mean", "failure.rate", "failure.scale", "failure.mu")


def read_tasks(
    path: PathLike, *, sheet: str | None = None, decimal: str | None = None
) -> pd.DataFrame:
    """The task list in a CSV, TSV or xlsx file, indexed by the file's row numbers."""
    # The first reading finds how this file spells its headings, so the second can vet their cells.
    try:
        found = read_table(path, _KNOWN, sheet=sheet, decimal=decimal).columns
    except InputError as error:
        brief = "the template: name, law, mtbf, risk limit and so on"
        raise InputError(str(error).replace(", ".join(_KNOWN), brief)) from None
    known = [heading for heading in found if key_of(heading)]
    text = [heading for heading in known if key_of(heading) == NAME]
    return read_table(path, known, text=text, sheet=sheet, decimal=decimal)


def plan(
    tasks: PathLike,
    packages: Any,
    output: PathLike | None = None,
    *,
    sheet: str | None = None,
    decimal: str | None = None,
    horizon: float | None = None,
    **options: Unpack[Options],
) -> Programme:
    """Run `sim.programme` on a file, and write its table to `output` (.csv, .tsv or .xlsx).

    `sheet` and `decimal` are as in `dormant.tables.read_table`.
    """
    table = read_tasks(tasks, sheet=sheet, decimal=decimal)
    if output is not None:
        check_table_path(output)
        if os.path.exists(output) and os.path.samefile(tasks, output):
            raise InputError(f"{output}: is the task list itself; write the plan to another file")
    study = programme(table, packages, horizon=horizon, **options)
    if output is not None:
        write_table(study.table, output)
    return study
