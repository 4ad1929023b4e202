"""What a presentation is made of. It is all plain text, with no markup."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

    from sim.scenario import Scenario


@dataclass(frozen=True, kw_only=True)
class Table:
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""
    words: Collection[int] = ()
    """The columns of words, which are set to the left and may wrap. The others hold numbers."""
    keys: int = 1
    """How many columns name the row. They are repeated where a wide table is split."""
    marked: Collection[int] = ()
    """The rows that matter most. They stay when the table is shortened."""
    summary_rows: int = 40
    report_rows: int = 250
    in_summary: bool = True
    """Whether the terminal, `repr` and notebooks show it. A report shows every table."""

    @property
    def width(self) -> int:
        """In characters, if nothing wraps."""
        columns = zip(self.header, *self.rows, strict=True)
        return sum(max(map(len, column)) + 2 for column in columns)

    def kept(self, most: int) -> list[int | None]:
        """The positions of about `most` rows: both ends and the marked. None stands for a gap."""
        count = len(self.rows)
        if count <= most + 1:
            return list(range(count))
        marked = sorted(self.marked)[:most]
        ends = max(most - len(marked), 4)
        kept: list[int | None] = []
        last = -1
        for row in sorted({*range(ends - ends // 3), *marked, *range(count - ends // 3, count)}):
            kept += [last + 1, row] if row == last + 2 else [None, row] if row > last + 2 else [row]
            last = row
        return kept

    def shortened(self, most: int) -> list[Sequence[str]]:
        gap = ["…", *[""] * (len(self.header) - 1)]
        return [gap if row is None else self.rows[row] for row in self.kept(most)]


@dataclass(frozen=True, kw_only=True)
class Presentation:
    title: str
    answer: str
    tables: Sequence[Table]
    data: Callable[[], pd.DataFrame]
    """The numbers in full, for `--csv`."""
    notes: Sequence[str] = ()
    assumptions: Sequence[str] = ()
    """Beyond those of the scenarios."""
    warnings: Sequence[str] = ()
    facts: Mapping[str, str] = field(default_factory=dict)
    """How the outcome was obtained: replications, engine, seed."""
    scenarios: Mapping[str, Scenario] = field(default_factory=dict)
    """By name; a lone one has the name ""."""
    described: Scenario | None = None
    """The scenario to put in words, if that is not the one given but the one chosen."""
    faults: Sequence[str] = ()
    """Bad input that did not stop the rest of the work."""
    versions: Mapping[str, str] = field(default_factory=dict)
    seed: int | None = None
    ok: bool = True
    partial: bool = False
    machine_failed: bool = False
    """Whether it is partial because workers were lost, and not because of Ctrl-C."""

    @property
    def heading(self) -> str:
        return f"{self.title} (partial)" if self.partial else self.title

    @property
    def summary_tables(self) -> list[Table]:
        return [table for table in self.tables if table.rows and table.in_summary]

    @property
    def remarks(self) -> list[str]:
        """The notes, and then the warnings and faults."""
        warnings = (f"Warning: {warning}" for warning in self.warnings)
        return [*self.notes, *warnings, *(f"Error: {fault}" for fault in self.faults)]

    @property
    def footer(self) -> str:
        return " ".join(f"{name}: {value}." for name, value in self.facts.items())
