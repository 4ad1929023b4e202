"""The parts of a fit's presentation, from its tables."""

import math
from dataclasses import dataclass, replace

import pandas as pd

from sim.presenting.numbers import Bounds, estimate_cells, figure, percent, rounded
from sim.presenting.parts import Presentation, Table
from sim.presenting.time_units import per_time
from sim.presenting.words import listed

ASSUMPTIONS = (
    "All units follow one law, and fail independently of each other.",
    "When a unit is inspected, or its observation ends, says nothing about its state.",
    "Estimates are by maximum likelihood. Their intervals come from the likelihood too, take the "
    "law as given, and are corrected for a small sample unless a note or warning says otherwise.",
    "Times are in the unit of the records.",
)
UNITS = {"scale": "time", "median": "time", "repair_delay": "time", "mu": "log"}
UNITS |= {"rate": "rate", "control_rate": "rate"}
"""The parameters whose values depend on the unit of time."""


@dataclass(frozen=True, kw_only=True)
class Opening(Presentation):
    """A presentation that opens with how the records were read."""

    reading: str

    @property
    def heading(self) -> str:
        return f"{self.title}. {self.reading}"


def titled(table: Table, group: str) -> Table:
    return replace(table, title=f"{group}: {table.title}", in_summary=table.title != "All laws")


def unit_of(name: str, time_unit: str | None) -> str:
    if time_unit is None or name not in UNITS:
        return ""
    return {"time": time_unit, "rate": per_time(time_unit), "log": f"ln {time_unit}"}[UNITS[name]]


def value_and_interval(row: pd.Series) -> tuple[str, str]:
    """An estimate, with the digits that its interval supports."""
    value, low, high, note = row["value"], row["low"], row["high"], row.get("note")
    if note == "fixed":
        return f"{value:.6g}", "fixed"
    if value == 0 == low:
        return "", f"below {figure(high, 4)}"
    if value == math.inf:
        return "", f"above {figure(low, 4)}" if low < value else "too long to state"
    text, span = estimate_cells(Bounds(value, low, high))
    if 0 < 3 * low < high < math.inf:  # its width would leave the low end one digit
        text, span = figure(value, 3), f"{figure(low, 3)} to {figure(high, 3)}"
    return text, f"{span}, {note}" if note else span


def in_words(parameters: pd.DataFrame, time_unit: str | None) -> str:
    phrases = []
    for name, row in parameters.iterrows():
        value, span = value_and_interval(row)
        parts = [str(name), value or span, unit_of(str(name), time_unit), value and f"({span})"]
        phrases.append(" ".join(filter(None, parts)))
    return listed(phrases)


def estimate_row(name: str, unit: str | None, row: pd.Series) -> list[str]:
    return [f"{name} ({unit})" if unit else name, *value_and_interval(row)]


def reliability_rows(at: pd.DataFrame, time_unit: str | None, failures: int) -> list[list[str]]:
    rows = []
    for time, *chance in at.itertuples(index=False):
        cells = (
            estimate_cells(Bounds(*chance)) if failures else ("", f"above {rounded(*chance)[1]}")
        )
        rows.append([f"reliability at {figure(time)} {time_unit or ''}".strip(), *cells])
    return rows


def estimates_table(title: str, rows: list[list[str]], confidence: float) -> Table:
    header = ["", "estimate", f"{percent(confidence)} interval"]
    return Table(title=title, header=header, rows=rows, words=(0, 2))


def ranking_table(ranking: pd.DataFrame) -> Table:
    numbers = ["log_likelihood", "aic", "delta_aic"]
    rows = [
        [str(law), *("" if row["reason"] else f"{row[k]:.2f}" for k in numbers), row["reason"]]
        for law, row in ranking.iterrows()
    ]
    header = ["law", "log-likelihood", "AIC", "above best", ""]
    return Table(title="All laws", header=header, rows=rows, words=(0, 4), marked=(0,))
