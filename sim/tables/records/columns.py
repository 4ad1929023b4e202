"""A DataFrame of records as checked columns, with faults named by row."""

import copy
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sim.errors import InputError
from sim.scenario.laws.family import Array
from sim.tables.cells.text import emptied, fix_for_error, is_error, quoted, some, text_of
from sim.tables.headings import Heading
from sim.tables.records.vocabulary import understand

_FAULTS_SHOWN = 8


@dataclass(frozen=True)
class Choices:
    """What the user says of the table: see the arguments of `fit`."""

    column: Mapping[str, str] | None = None
    ignore: Iterable[str] | str | None = None
    failed: Any = None
    by: str | None = None
    gaps: bool | None = None
    dates: str | None = None
    installed: Any = None
    entry: Any = None
    until: Any = None


class Columns:
    """The columns of `records` by role: their `heading`, and once read, their `values`."""

    def __init__(self, records: pd.DataFrame) -> None:
        if not isinstance(records, pd.DataFrame):
            raise InputError(f"records must be a pandas DataFrame, not {type(records).__name__}")
        self.source = str(records.attrs.get("source", "records"))
        self.encoding = records.attrs.get("guessed_encoding")
        self.title = records.attrs.get("title", "")
        self.hidden_rows = records.attrs.get("hidden_rows")
        written = records.attrs.get("headings", {})
        self.frame = records.dropna(how="all").rename(columns=lambda c: text_of(written.get(c, c)))
        self.frame.attrs = {}
        self.heading: dict[str, str] = {}
        self.values: dict[str, Array] = {}
        self.chosen: set[str] = set()  # the roles that the user gave a column
        self.constant: dict[str, Any] = {}  # those that the user gave one value
        self.made_from: list[str] = []
        self._faults: list[tuple[int, str]] = []
        self._bad = np.zeros(len(self.frame), bool)
        if self.frame.empty:
            raise self.error("there are no rows to fit")
        if twice := list(self.frame.columns[self.frame.columns.duplicated()]):
            raise self.error(f"has two columns named {quoted(twice[0])}; rename one")

    def __contains__(self, role: str) -> bool:
        return role in self.heading or role in self.constant

    def __len__(self) -> int:
        return len(self.frame)

    def restart(self, frame: pd.DataFrame, made_from: list[str]) -> None:
        """Go on with other rows, made from these headings."""
        self.frame, self.made_from, self._bad = frame, made_from, np.zeros(len(frame), bool)

    def only(self, rows: Array) -> "Columns":
        part = copy.copy(self)
        part.frame, part._faults, part._bad = self.frame[rows], [], self._bad[rows]
        part.values = {role: values[rows] for role, values in self.values.items()}
        return part

    def cells(self, role: str) -> pd.Series:
        if role in self.constant:
            return emptied(pd.Series([self.constant[role]] * len(self), self.frame.index))
        return emptied(self.frame[self.heading[role]])

    def said(self, role: str) -> Heading:
        return understand(self.heading.get(role, ""))

    def name(self, role: str) -> str:
        """For messages."""
        return quoted(self.heading.get(role, role))

    def choice(self, role: str, heading: str) -> str:
        return f"column to {quoted(f'{role}={heading}')}"

    def dropping(self, role: str) -> str:
        """How to do without a role, whether a column or one value gives it."""
        return f"leave out {role}" if role in self.constant else f"set ignore to {self.name(role)}"

    def codes_beside_bounds(self, role: str) -> str:
        if self.cells("upper").isna().any():
            return f"set ignore to {self.name(role)} if every survivor has an empty upper bound"
        return "set failed to each code that means a failure at any time"

    def move(self, role: str, to: str) -> None:
        self.heading[to] = self.heading.pop(role)
        if role in self.values:
            self.values[to] = self.values.pop(role)

    def get(self, role: str, empty: float = np.nan) -> Array:
        """A role's values, with `empty` for an empty cell or a missing column."""
        values = self.values.get(role, np.full(len(self), np.nan))
        return np.where(np.isnan(values), empty, values)

    def repeats(self) -> bool:
        """Whether some unit has several rows."""
        unit = self.values.get("unit", np.array([], int))
        return bool(np.bincount(unit[unit >= 0]).max(initial=0) > 1)

    def error(self, problem: str, fix: str = "") -> InputError:
        return InputError(self.source, problem, fix)

    def missing(self, wanted: str, role: str) -> InputError:
        return self.error(
            f"needs the columns {wanted}, but has {some(self.frame.columns, 12)}; set column to "
            f"{role}=HEADING to say which is which"
        )

    def reject(self, rows: Array, role: str, problem: str) -> None:
        """Note a fault in each of `rows` that has none yet."""
        fresh = np.flatnonzero(rows & ~self._bad)
        self._bad |= rows
        if len(fresh) and role in self.constant:
            raise InputError(role, f"{quoted(self.constant[role])} {problem}")
        for row in fresh[:_FAULTS_SHOWN]:
            cell = self.frame[self.heading[role]].iloc[row]
            shown = "an empty cell" if pd.isna(cell) else quoted(cell)
            where = f"row {self.frame.index[row]}, column {self.name(role)[1:-1]}"
            self._faults.append((row, f"{where}: {shown} {problem}"))

    def raise_faults(self) -> None:
        if not self._faults:
            return
        lines = [text for _, text in sorted(self._faults)[:_FAULTS_SHOWN]]
        total = int(self._bad.sum())
        if total == 1:
            raise self.error(lines[0])
        if total > len(lines):
            lines.append(f"and {total - len(lines)} more")
        raise self.error("\n  ".join([f"{total} rows need correcting", *lines]))

    def refuse_errors(self) -> None:
        for heading in self.heading.values():
            cells = self.frame[heading]
            errors = [*filter(is_error, cells.unique())]
            if not errors:
                continue
            first, *more = cells.index[cells.isin(errors)]
            others = f" (the first of {len(more) + 1:,})" if more else ""
            problem = f"row {first}, column {heading}: {quoted(errors[0])} is not a value{others}"
            raise self.error(problem, fix_for_error(errors[0]))

    def counts(self, role: str = "count") -> Array:
        if role not in self:
            return np.ones(len(self))
        cells = self.cells(role)
        count = pd.to_numeric(cells.astype(object), errors="coerce").to_numpy(float)
        self.reject(cells.isna().to_numpy(), role, "needs a number")
        whole = (count >= 0) & (count < 1e15) & (count == np.round(count))
        self.reject(
            ~whole, role, f"is not a whole number of {'units' if role == 'count' else role}"
        )
        return count
