"""Field records, from a file."""

from collections.abc import Mapping

import pandas as pd

from sim.errors import InputError
from sim.files import PathLike
from sim.tables.files.reading import find_table
from sim.tables.headings import Vocabulary, key
from sim.tables.records.vocabulary import ROLES, understand

_NO_HEADER = (
    "which is the time? For one, set column to time=HEADING; for two bounds, set column to "
    "lower=HEADING and upper=HEADING"
)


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
    """Read field records, as `dormant.fit` takes them.

    Args:
        path: A CSV file or a workbook.
        sheet: The sheet to read, where several hold such a table.
        decimal: "." or ",", for a file in which nothing shows what 1,234 or 1.234 means.
        encoding: That of a text file. By default it is found from the content.
        column: As for `fit`, so that a header of your own words is found.
        by: As for `fit`, so that groups such as 32.1 and 32.10 stay apart.
        hidden_rows: "use" or "skip", for a workbook with rows that are hidden or filtered out.

    Returns:
        The records, indexed by the file's row numbers.
    """
    if hidden_rows not in (None, "use", "skip"):
        raise InputError("hidden_rows", f"must be use or skip, not {hidden_rows!r}")
    told = {heading: key(role) for role, heading in (column or {}).items()}
    if by is not None:
        told |= dict.fromkeys([by, by.partition("=")[0]], "group")
    chosen = Vocabulary(told)

    def role_of(heading: str) -> str | None:
        return chosen.guess(heading) or understand(heading).role

    names = Vocabulary.of(ROLES)
    found = find_table(path, names, role_of, _NO_HEADER, sheet, encoding, hidden_rows)
    if hidden_rows and "hidden_rows" not in found.attrs:
        raise InputError(found.attrs["source"], "has no hidden rows", "leave out hidden_rows")
    known = [*filter(role_of, found.cells)]
    return found.frame(known, [x for x in known if role_of(x) in ("unit", "group")], decimal)
