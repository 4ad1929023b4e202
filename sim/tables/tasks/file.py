"""A task list, from a file."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from sim.errors import InputError
from sim.files import PathLike
from sim.tables.cells import numbers
from sim.tables.files.reading import as_series, find_table
from sim.tables.headings import Vocabulary, choose, key
from sim.tables.tasks.vocabulary import HEADINGS, NAME, ROLES, key_of, role_of
from sim.text import Percentage

_USUAL = [*HEADINGS, *(f"failure.{key}" for key in ("law", "mean", "rate", "scale", "mu"))]
_NO_HEADER = (
    "add a row of column names from the template: name, law, mtbf and so on, or set column to "
    '"mtbf=HEADING"'
)


def read_tasks(
    path: PathLike,
    *,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    column: Mapping[str, str] | None = None,
    ignore: Iterable[str] | str | None = None,
) -> pd.DataFrame:
    """Read a task list, as `dormant.programme.plan` takes it.

    Args:
        path: A CSV file or a workbook.
        sheet: The sheet to read, where several hold such a table.
        decimal: "." or ",", for a file in which nothing shows what 1,234 or 1.234 means.
        encoding: That of a text file. By default it is found from the content.
        column: As `plan` will be given it, so that those columns are found and read as numbers.
        ignore: As `plan` will be given it, so that those columns are left as they are.

    Returns:
        The tasks, indexed by the file's row numbers.
    """
    names = Vocabulary.of([*_USUAL, *(column.values() if isinstance(column, Mapping) else ())])
    found = find_table(path, names, names.guess, _NO_HEADER, sheet, encoding)
    # The plan repeats the user's own headings, so the columns keep them.
    cells = {found.attrs["headings"][name]: own for name, own in found.cells.items()}
    found = found._replace(cells=cells)
    found.attrs["headings"] = {heading: heading for heading in cells}
    chosen, ignored = choose(cells, role_of, column, ignore, ROLES)
    roles = {x: key_of(x) for x in cells if x not in ignored} | {x: k for k, x in chosen.items()}
    spellings = Counter(key(heading.partition(" (column ")[0]) for heading in cells)
    single = [heading for heading in cells if spellings[key(heading)] == 1]
    if twice := [x for x in cells if x not in single and roles.get(x) not in (None, NAME)]:
        raise InputError(path, f"two columns are headed {twice[0]!r}", "rename one")
    words = [heading for heading in single if roles.get(heading) in (None, NAME)]
    figures = [heading for heading in single if heading not in words]
    table = found.frame(single, words, decimal)
    written = pd.DataFrame(cells, found.rows, dtype=object).loc[table.index]
    # A workbook's numbers show no decimal mark, but its text may.
    shown = (written if found.delimiter else table)[figures].to_numpy().flat
    marks = {decimal} if decimal else numbers.marks_in_text(filter(numbers.is_quantity, shown))
    for heading in figures:
        values = numbers.with_points(table[heading], marks, table.attrs["source"])
        table[heading] = as_series([*map(_as_shown, values, written[heading])], table.index)
    for heading in words:
        if roles.get(heading) is None:
            table[heading] = table[heading].map(_as_typed)
    return table


def _as_shown(value: Any, written: Any) -> Any:
    """A number keeps the percent sign that it was written with."""
    return Percentage(value) if isinstance(value, float) and "%" in str(written) else value


def _as_typed(text: Any) -> Any:
    """A number again, unless that would change how it looks, as with 007."""
    if not isinstance(text, str) or not re.fullmatch(r"-?[\d.]{1,15}(e-\d+)?", text):
        return text
    value = numbers.parse(text, ".")
    return value if value is not None and repr(value).removesuffix(".0") == text else text
