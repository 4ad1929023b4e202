"""Judging a formula's value by a simulated interval."""

import math
from typing import Any

import pandas as pd

from sim.presenting.parts import Table
from sim.results.estimate import Estimate, to_columns
from sim.results.tally import Tally
from sim.running.job import Job
from sim.running.limits import MORE_IS_SAFER
from sim.running.summary import summarise
from sim.studies.core.tables import percentage, tabled, words
from validation.catalogue.matching import at_time
from validation.catalogue.terms import of_component

FALSE_ALARM = 0.001
"""The chance that a whole table of true values has one that is called wrong."""

signed_error = percentage("error", signed=True)
"""A row's `error` as text."""

_SOLVER_ERROR = 1e-6  # relative; solvers aim at 1e-7, and tables of scipy laws at 1e-6
_MORE_IS_SAFER = (*MORE_IS_SAFER, "reliability")


def estimates(job: Job, tally: Tally, confidence: float) -> dict[str, Estimate]:
    """Every estimate but the interval table, under the names that formulas use."""
    found = job.estimator.estimates(tally, confidence)
    for name, rows in job.estimator.chosen_times(tally, confidence).items():
        found |= {at_time(name, time): row for time, row in zip(job.at, rows, strict=True)}
    named = {name: Estimate(*values.tolist()) for name, values in found.items()}
    if job.scenario.system:
        for name, own in summarise(job, tally, confidence, engine_reason="").components.items():
            named |= {of_component(figure, name): x for figure, x in own.items()}
    return named


def misses(value: float, truth: Estimate) -> bool:
    return not truth.low * (1 - _SOLVER_ERROR) <= value <= truth.high * (1 + _SOLVER_ERROR)


def relative_error(value: float, truth: Estimate) -> Estimate:
    """value / truth − 1, with the interval that the truth's gives it."""

    def error(true: float) -> float:
        if abs(value - true) <= 1e-12 * true:
            return 0.0
        return value / true - 1 if true > 0 else math.inf

    if truth.mean <= 0 < truth.high:  # never seen, so only a bound is known
        return Estimate(math.nan, math.inf, error(truth.high), error(0.0))
    stderr = value / truth.mean * truth.stderr / truth.mean if truth.mean else 0.0
    return Estimate(error(truth.mean), stderr, error(truth.high), error(truth.low))


def verdict(error: Estimate, tolerance: float, *, exact: bool) -> str:
    within = -tolerance <= error.low and error.high <= tolerance
    if exact:
        if error.low > _SOLVER_ERROR or error.high < -_SOLVER_ERROR:
            return "disagrees"
        return "agrees" if within else "undecided"
    if error.low > tolerance or error.high < -tolerance:
        return "outside tolerance"
    return "within tolerance" if within else "undecided"


def side(metric: str, error: Estimate) -> str:
    """A value is safe if it overstates risk or cost."""
    if error.low <= 0 <= error.high:
        return "unclear"
    return "unsafe" if error.low * unsafe_sign(metric) > 0 else "safe"


def unsafe_sign(metric: str) -> int:
    """The sign of an error that makes things look better than they are."""
    return 1 if metric.startswith(_MORE_IS_SAFER) else -1


def judged(metric: str, value: float, truth: Estimate, tolerance: float) -> dict[str, Any]:
    """The `error`, `verdict` and `side` of a value that is not taken to be exact."""
    error = relative_error(value, truth)
    verdicts = {"verdict": verdict(error, tolerance, exact=False), "side": side(metric, error)}
    return to_columns({"error": error}) | verdicts


def is_unsafe(rows: Any) -> Any:
    """For each row of a table: whether its error is shown to be past the tolerance, and unsafe."""
    return (rows["verdict"] == "outside tolerance") & (rows["side"] == "unsafe")


def verdict_and_side(row: Any) -> str:
    words = row["verdict"].removesuffix(" tolerance")
    return f"{words}, {row['side']}" if row["side"] in ("safe", "unsafe") else words


def used_anyway(rows: pd.DataFrame) -> Table:
    """Each `formula` with what was `left_out` for it."""
    return tabled("These do not apply, and were used anyway", rows, words("formula", "left_out"))
