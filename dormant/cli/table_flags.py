"""The flags with which `fit` and `programme` are told how to read a table."""

from dataclasses import dataclass
from typing import Annotated, Any

from dormant.cli import flags
from dormant.cli.flags import flag

Encoding = Annotated[
    str | None, flag("--encoding", "NAME", "Of a text table, as in gbk. By default it is found.")
]


@dataclass(frozen=True)
class Headings(flags.Group):
    column: Annotated[
        list[str] | None,
        flag("--column", "ROLE=HEADING", "Say what a column holds. Repeatable."),
    ] = None
    ignore: Annotated[
        list[str] | None, flag("--ignore", "HEADING", "Pass over a column. Repeatable.")
    ] = None

    def given(self) -> dict[str, Any]:
        """`column` as a dict and `ignore` as a list, as `sim.tables.headings.choose` takes them."""
        column = flags.pairs("--column", self.column, "ROLE=HEADING")
        return flags.given(column=column or None, ignore=self.ignore or None)
