"""A task list, from a file."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from sim.errors import InputError
from sim.files import PathLike
from sim.tables.cells import numbers
from sim.tables.files import workbooks
from sim.tables.files.reading import read_table
from sim.tables.headings import choose, key
from sim.text import Percentage


def read_tasks(
    path: PathLike,
    *,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    column: Mapping[str, str] | None = None,
    ignore: Iterable[str] | str | None = None,
) -> pd.DataFrame:
    r"""Read a task list, as `dormant.programme.plan` takes it.

    Args:
        path: A CSV, TSV or xlsx file.
        sheet: The sheet to read, where several hold such a table.
        decimal: "." or ",", for a file in which nothing shows what 1,234 or 1.234 means.
        encoding: That of a text file. By default it is found from the content.
        column: As `plan` will be given it, so that those columns are found and read as numbers.
        ignore: As `plan` will be given it, so that those columns are left as they are.

    Returns:
        The tasks, indexed by the file's row numbers.

    Example:
        >>> from pathlib import Path
        >>> import dormant
        >>> _ = Path("tasks.csv").write_text("name,mtbf,risk limit\nvalve,20000,3 %\n")
        >>> dormant.tables.read_tasks("tasks.csv").to_dict("records")
        [{'name': 'valve', 'mtbf': 20000.0, 'risk limit': 0.03}]
    """
    from sim.tables.tasks.columns import HEADINGS, NAME, ROLES, key_of, role_of

    read = partial(read_table, path, sheet=sheet, decimal=decimal, encoding=encoding)
    usual = [*HEADINGS, *(f"failure.{key}" for key in ("law", "mean", "rate", "scale", "mu"))]
    usual += column.values() if isinstance(column, Mapping) else ()
    # The first reading finds this file's own headings, so that the next can check their cells.
    try:
        found = list(read(usual, text=usual).attrs["headings"].values())
    except InputError as error:
        fault, listing, _ = str(error).partition("column names from ")
        brief = 'the template: name, law, mtbf and so on, or set column to "mtbf=HEADING"'
        raise InputError(fault + listing + brief * bool(listing)) from None
    chosen, ignored = choose(found, role_of, column, ignore, ROLES)
    roles = {x: key_of(x) for x in found if x not in ignored} | {x: k for k, x in chosen.items()}
    spellings = Counter(key(heading.partition(" (column ")[0]) for heading in found)
    single = [heading for heading in found if spellings[key(heading)] == 1]
    if twice := [x for x in found if x not in single and roles.get(x) not in (None, NAME)]:
        raise InputError(f"{path}", f"two columns are headed {twice[0]!r}", "rename one")
    words = [heading for heading in single if roles.get(heading) in (None, NAME)]
    table, written = read(single, text=words), read(single, text=single)
    figures = [heading for heading in single if heading not in words]
    marks = {decimal} if decimal else _marks(path, table[figures], written[figures])
    for heading in figures:
        cells = {
            row: numbers.with_points(
                cell, marks, f"{table.attrs['source']}: row {row}, column {heading}"
            )
            for row, cell in table[heading].items()
        }
        for row, text in written[heading].items():
            if isinstance(cell := cells[row], float) and "%" in (text or ""):
                cells[row] = Percentage(cell)
        plain = all(type(cell) is float for cell in cells.values())
        table[heading] = pd.Series(cells, table.index, float if plain else object)
    for heading in words:
        if roles.get(heading) is None:
            table[heading] = table[heading].map(_as_typed)
    return table


def _marks(path: PathLike, table: pd.DataFrame, written: pd.DataFrame) -> set[str]:
    """The decimal marks that the file shows. A workbook's numbers show none, but its text may."""
    with Path(path).open("rb") as stream:
        cells = (table if stream.read(4) in workbooks.MARKS else written).to_numpy().flat
    texts = (cell for cell in cells if isinstance(cell, str) and cell[0] not in "[{")
    return numbers.marks_shown(number for text in texts for number in numbers.IN_TEXT.findall(text))


def _as_typed(text: Any) -> Any:
    """A number again, unless that would change how it looks, as with 007."""
    if not isinstance(text, str) or not re.fullmatch(r"-?[\d.]{1,15}(e-\d+)?", text):
        return text
    value = numbers.parse(text, ".")
    return value if value is not None and repr(value).removesuffix(".0") == text else text
