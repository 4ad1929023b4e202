"""The presentation of a fitted law."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import pandas as pd

from sim.presenting.numbers import Bounds, counted, estimate_cells, figure, percent, rounded
from sim.presenting.parts import Presentation, Table
from sim.presenting.time_units import per_time
from sim.presenting.words import listed
from sim.running.versions import versions
from sim.scenario.schema.law_keys import law_name

if TYPE_CHECKING:
    from sim.fitting.result import Fit

_ASSUMPTIONS = (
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


def presentation(fit: Fit) -> Presentation:
    notes = list(fit.notes)
    if trend := fit.trend:
        notes.insert(0, f"Trend: {trend.verdict} ({trend.test} test, p = {trend.p_value:.2g}).")
    return Opening(
        title=f"Fit to {fit.source}",
        reading=" ".join([*fit._reading.remarks, fit._reading.totals(_event(fit))]),
        answer=_answer(fit),
        tables=list(_tables(fit)),
        data=lambda: _data(fit),
        notes=notes,
        assumptions=_ASSUMPTIONS,
        warnings=fit.warnings,
        facts={
            "Model": fit.model,
            "Log-likelihood": f"{fit.log_likelihood:.4f}",
            "AIC": f"{fit.aic:.2f}",
        },
        versions=versions(),
    )


def free_parameters(fit: Fit) -> list[str]:
    return [str(name) for name, note in fit.parameters["note"].items() if note != "fixed"]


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


def _data(fit: Fit) -> pd.DataFrame:
    at = fit.at.rename(columns={"reliability": "value"})
    at = at.set_index(at.pop("time").map("reliability at {:.12g}".format))
    table = pd.concat([part for part in (fit.parameters, fit.figures, at) if len(part)])
    table = table.fillna({"note": ""}).rename_axis("parameter").reset_index().assign(law=fit.law)
    return table if fit.time_unit is None else table.assign(time_unit=fit.time_unit)


def _phrase(name: str, row: pd.Series, unit: str) -> str:
    value, span = value_and_interval(row)
    return " ".join(filter(None, [name, value or span, unit, value and f"({span})"]))


def _event(fit: Fit) -> str:
    return "demand" if fit.demands else "failure"


def _mean_life(fit: Fit) -> str:
    """Between failures only if each repair leaves the unit as it was when new."""
    ages_on = fit._records.unit is not None and fit.law != "exponential"
    if fit.demands:
        return "mean time to the first demand" if ages_on else "mean time between demands"
    return "mean time to the first failure" if ages_on else "MTBF"


def _answer(fit: Fit) -> str:
    rows = fit.parameters.iterrows()
    values = listed([_phrase(str(x), row, unit_of(str(x), fit.time_unit)) for x, row in rows])
    basis = counted(fit.failures, _event(fit))
    if fit.model == "control":
        basis += " and if the control device does not wear out"
    level = percent(fit.confidence)
    answer = f"From {basis}, the {law_name(fit.law)} law has {values}, at {level} confidence."
    return answer if fit.ranking is None else f"{answer} It has the lowest AIC."


def _tables(fit: Fit) -> Iterator[Table]:
    def cells(name: str, unit: str, row: pd.Series) -> list[str]:
        return [f"{name} ({unit})" if unit else name, *value_and_interval(row)]

    unit = fit.time_unit or ""
    header = ["", "estimate", f"{percent(fit.confidence)} interval"]
    parameters = fit.parameters.iterrows()
    rows = [cells(str(name), unit_of(str(name), fit.time_unit), row) for name, row in parameters]
    yield Table(title="Parameters", header=header, rows=rows, words=(0, 2))
    lives = zip((_mean_life(fit), "B10"), fit.figures.iterrows(), strict=True)
    rows = [cells(name, unit, row) for name, (_, row) in lives]
    for time, *chance in fit.at.itertuples(index=False):
        value, span = estimate_cells(Bounds(*chance))
        if not fit.failures:
            value, span = "", f"above {rounded(*chance)[1]}"
        rows.append([f"reliability at {figure(time)} {unit}".strip(), value, span])
    yield Table(title="Lives", header=header, rows=rows, words=(0, 2))
    if (ranking := fit.ranking) is not None:
        numbers = ["log_likelihood", "aic", "delta_aic"]
        rows = [
            [str(law), *("" if row["reason"] else f"{row[k]:.2f}" for k in numbers), row["reason"]]
            for law, row in ranking.iterrows()
        ]
        header = ["law", "log-likelihood", "AIC", "above best", ""]
        yield Table(title="All laws", header=header, rows=rows, words=(0, 4), marked=(0,))
