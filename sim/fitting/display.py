"""A fit as text and as HTML."""

from html import escape
from typing import TYPE_CHECKING

import pandas as pd

from sim.scenario.messages import printable

if TYPE_CHECKING:
    from sim.fitting.result import Fit


def headline(fit: "Fit") -> str:
    source = printable(fit.source)
    events = ("demand" if fit.demands else "failure") + "s" * (fit.failures != 1)
    return (
        f"{fit.law.capitalize()} law ({fit.model}) from {fit.failures:,} {events} in {source}; "
        f"log-likelihood {fit.log_likelihood:.4f}"
    )


def interval(row: pd.Series, confidence: float) -> str:
    if row["note"] == "fixed":
        return "fixed"
    text = f"{100 * confidence:g} % interval {row['low']:.5g} to {row['high']:.5g}"
    return f"{text} ({row['note']})" if row["note"] else text


def _parts(fit: "Fit") -> list[str | list[list[str]]]:
    """Paragraphs, and tables as rows of cells."""
    parts: list[str | list[list[str]]] = [headline(fit)]
    parts.append(
        [
            [str(name), f"{row['value']:.6g}", interval(row, fit.confidence)]
            for name, row in fit.parameters.iterrows()
        ]
    )
    if (ranking := fit.ranking) is not None:
        rows = [
            [str(law), "", f"not ranked: {row['reason']}"]
            if row["reason"]
            else [str(law), f"{row['aic']:.2f}", f"{row['delta_aic']:.2f}"]
            for law, row in ranking.iterrows()
        ]
        parts.append([["law", "AIC", "above the best"], *rows])
    if trend := fit.trend:
        parts.append(f"Trend: {trend.verdict} ({trend.test} test, p = {trend.p_value:.2g}).")
    return [*parts, *fit.notes, *(f"Warning: {warning}" for warning in fit.warnings)]


def as_text(fit: "Fit") -> str:
    blocks = []
    for part in _parts(fit):
        if isinstance(part, str):
            blocks.append(part)
            continue
        first, second = (max(len(row[i]) for row in part) for i in (0, 1))
        lines = (f"  {name:<{first}}  {value:>{second}}  {rest}" for name, value, rest in part)
        blocks.append("\n" + "\n".join(lines) + "\n")
    return "\n".join(blocks).replace("\n\n\n", "\n\n").rstrip()


def as_html(fit: "Fit") -> str:
    def table(rows: list[list[str]]) -> str:
        cells = ("".join(f"<td>{escape(cell)}</td>" for cell in row) for row in rows)
        return f"<table>{''.join(f'<tr>{row}</tr>' for row in cells)}</table>"

    return "\n".join(
        f"<p>{escape(part)}</p>" if isinstance(part, str) else table(part) for part in _parts(fit)
    )
