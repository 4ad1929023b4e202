"""A fit in words and tables, for Python, the command and reports alike."""

import math
from html import escape
from typing import TYPE_CHECKING

import pandas as pd

from sim.results.estimate import rounded
from sim.text import printable

if TYPE_CHECKING:
    from sim.fitting.result import Fit

Rows = list[list[str]]
"""A table's cells, with its header first."""


def headline(fit: "Fit") -> str:
    events = ("demand" if fit.demands else "failure") + "s" * (fit.failures != 1)
    return (
        f"{fit.law.capitalize()} law ({fit.model}) from {fit.failures:,} {events} in "
        f"{printable(fit.source)}; log-likelihood {fit.log_likelihood:.4f}"
    )


def value_and_interval(row: pd.Series) -> tuple[str, str]:
    """A parameter, with the digits that its interval supports."""
    value, low, high = row["value"], row["low"], row["high"]
    if row["note"] == "fixed":
        return f"{value:.6g}", "fixed"
    if math.isinf(high - low) or 0 <= 10 * low < high:
        # Rounding by so wide an interval would turn its low end, and even the value, into 0.
        texts = [f"{float(f'{x:.3g}'):g}" for x in (value, low, high)]
    else:
        texts = list(rounded(value, low, high))
    span = f"{texts[1]} or more" if math.isinf(high) else f"{texts[1]} to {texts[2]}"
    return texts[0], f"{span}, {row['note']}" if row["note"] else span


def parameter_rows(fit: "Fit") -> Rows:
    rows = [[str(name), *value_and_interval(row)] for name, row in fit.parameters.iterrows()]
    return [["", "estimate", f"{100 * fit.confidence:g} % interval"], *rows]


def ranking_rows(ranking: pd.DataFrame) -> Rows:
    numbers = ["log_likelihood", "aic", "delta_aic"]
    rows = [
        [str(law), *("" if row["reason"] else f"{row[k]:.2f}" for k in numbers), row["reason"]]
        for law, row in ranking.iterrows()
    ]
    return [["law", "log-likelihood", "AIC", "above best", ""], *rows]


def notes(fit: "Fit") -> list[str]:
    if (trend := fit.trend) is None:
        return list(fit.notes)
    return [f"Trend: {trend.verdict} ({trend.test} test, p = {trend.p_value:.2g}).", *fit.notes]


def remarks(fit: "Fit") -> list[str]:
    return [*notes(fit), *(f"Warning: {warning}" for warning in fit.warnings)]


def _tables(fit: "Fit") -> list[Rows]:
    ranking = fit.ranking
    return [parameter_rows(fit), *([] if ranking is None else [ranking_rows(ranking)])]


def _aligned(rows: Rows) -> str:
    """The first and last columns are words, and those between are numbers."""
    first, *widths, _ = (max(map(len, column)) for column in zip(*rows, strict=True))
    lines = ([name.ljust(first), *map(str.rjust, cells, widths), end] for name, *cells, end in rows)
    return "\n".join("  ".join(line).rstrip() for line in lines)


def as_text(fit: "Fit") -> str:
    return "\n".join([headline(fit), "\n\n".join(map(_aligned, _tables(fit))), *remarks(fit)])


def as_html(fit: "Fit") -> str:
    tables = (pd.DataFrame(rows, columns=head).to_html(index=False) for head, *rows in _tables(fit))
    lines = "".join(f"<p>{escape(remark)}</p>" for remark in remarks(fit))
    body = f"<p><b>{escape(headline(fit))}</b></p>{''.join(tables)}{lines}"
    # The classes keep a notebook from reading dollar signs in a name as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'
