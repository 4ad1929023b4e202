"""One fit, from the rows of a table and checked options."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from sim.fitting import remarks
from sim.fitting.intervals.confidence import ConfidenceDistribution
from sim.fitting.intervals.modified_root import NotCorrected, tabulate
from sim.fitting.likelihoods import models
from sim.fitting.likelihoods.likelihood import EXPONENTIAL, WEIBULL, Likelihood, NoEstimate
from sim.fitting.likelihoods.terms import LikelihoodTerms
from sim.fitting.nonparametric.recurrence import Histories, Trend
from sim.fitting.records.lives import Records
from sim.fitting.records.reading import Table
from sim.fitting.result import Fit
from sim.fitting.state import FitState
from sim.fitting.unfailed import Unfailed
from sim.scenario.laws.family import Family
from sim.tables.records.columns import Columns

MANY_FAILURES = 200  # with more, the correction is a few per cent of an interval's width


@dataclass(frozen=True)
class Options:
    family: Family | None  # None to rank them all
    named: bool  # whether the user chose it
    fixed: dict[str, float]
    confidence: float
    repair: str | None
    demands: bool
    delay: float
    ages: tuple[float, ...]


def fit_rows(table: Table, columns: Columns, options: Options) -> Fit:
    read, reading = table.read(columns, options.repair)
    try:
        models.check_any_law(read.spells)
    except NoEstimate as reason:
        raise columns.error(f"no finite estimate: {reason}.") from None
    knows_ages = read.timed and table.clock.from_new and not (read.mid_life and read.renewed)
    if not knows_ages and options.named and options.family is not EXPONENTIAL:
        if not read.timed:
            raise columns.error(
                f"{columns.name('failures')} says how many failures there were but not when, which "
                "only a constant rate can do without; set law to exponential"
            )
        fix = (
            "installed to the date of age zero" if table.clock.dated else "column to entry=HEADING"
        )
        raise columns.error(
            "the units' ages are unknown where the records begin, and only a constant rate needs "
            f"none; set law to exponential, or set {fix}"
        )
    known: dict[str, Any] = {
        "source": columns.source,
        "model": table.model,
        "confidence": options.confidence,
        "failures": reading.failures,
        "demands": options.demands,
        "exposure": reading.exposure,
        "time_unit": reading.time_unit,
        "_reading": reading,
        "_records": read,
        "_ages": options.ages,
    }
    if not reading.failures:
        return _unfailed(columns, options, known)
    found = _estimate(columns, table.model, read, reading.failures, options, knows_ages)
    found["notes"] += tuple(map(remarks.modes_together, reading.modes))
    return Fit(**known, **found)


def _unfailed(columns: Columns, options: Options, known: dict[str, Any]) -> Fit:
    family = options.family if options.named else EXPONENTIAL
    has_shape = family is WEIBULL and list(options.fixed) == ["shape"]
    if known["model"] == "control" or not (family is EXPONENTIAL or has_shape):
        raise columns.error(
            "there are no failures, so only a law of known shape gets a bound; set law to "
            "exponential, or set law to weibull and set fixed to shape=VALUE"
        )
    return Unfailed(
        **known,
        law="weibull" if has_shape else "exponential",
        log_likelihood=0.0,
        trend=None,
        warnings=(),
        notes=(remarks.NO_FAILURES,),
        _fitted=None,
        _shape=options.fixed.get("shape", 1.0),
    )


def _estimate(
    columns: Columns, model: str, read: Records, failures: int, options: Options, knows_ages: bool
) -> dict[str, Any]:
    """The fields of a `Fit` that come from maximising the likelihood."""
    family = options.family
    confidence = options.confidence
    terms = LikelihoodTerms.of(read.spells)
    warnings = list(read.warnings)
    notes = []
    histories = trend = None
    if read.unit is not None and read.seen_until is not None:
        histories = Histories(read.spells, read.unit, read.seen_until)
    if model == "recurrent" and knows_ages:
        if histories is not None and not histories.is_log:
            trend = histories.laplace(confidence)
        trend = trend or _shape_test(read, terms, confidence)
    is_level = trend is None or trend.verdict == "none shown"
    if not options.named and (not knows_ages or (read.mid_life and is_level)):
        family = EXPONENTIAL
        notes.append(remarks.MID_LIFE if read.timed else remarks.UNTIMED)
    if not options.demands and family is not EXPONENTIAL:
        notes += read.notes
        if read.is_log and options.repair is None:
            warnings.append(remarks.MINIMAL)
    ranking = None
    rivals: list[Likelihood] = []
    try:
        if family is None:
            (likelihood, *rivals), ranking = models.rank(read.spells, terms)
        elif model == "control":
            likelihood = models.maximise_control(read.spells, terms, options.delay, options.fixed)
        else:
            likelihood = models.maximise(family, read.spells, terms, options.fixed)
        correct = model != "control" and failures <= MANY_FAILURES
        bounded = _with_bounds(likelihood, read, confidence, correct)
    except NoEstimate as reason:
        raise columns.error(f"no finite estimate: {reason}.{_advice(model, family)}") from None

    warnings += remarks.vague(likelihood, bounded.bounds, model)
    if histories is not None:
        warnings += remarks.unlike_units(histories, likelihood)
    if ranking is not None:
        notes += remarks.rivals(ranking)
    if trend and read.renewed:
        notes.append("The trend is that of the hazard with the age since the last repair.")
    if model == "control":
        warnings.insert(0, remarks.CONSTANT_RATE)
        notes.insert(0, remarks.control_note(options.delay))
    elif histories is None and read.spells.entry.min() > 0:
        notes.append(
            f"No unit was watched before the age {read.spells.entry.min():g}. The nonparametric "
            "estimate is for units that reach it; the law is extrapolated below it."
        )
    state = replace(bounded, histories=histories, ranking=ranking, delay=options.delay)
    for rival in rivals if failures < remarks.FEW_FAILURES else ():
        with suppress(NoEstimate):
            state.rivals.append(_with_bounds(rival, read, confidence, correct))
    warnings += remarks.few_failures(state, failures)
    notes += remarks.approximations(state, failures)
    return {
        "law": likelihood.family.name,
        "log_likelihood": float(terms.log_likelihood(likelihood.family, state.best)[0]),
        "trend": trend,
        "warnings": tuple(warnings),
        "notes": tuple(notes),
        "_fitted": state,
    }


def _with_bounds(
    likelihood: Likelihood, read: Records, confidence: float, correct: bool
) -> FitState:
    if correct:
        with suppress(NotCorrected):
            distribution = ConfidenceDistribution(likelihood, tabulate(likelihood, read))
            return FitState(likelihood, distribution.bounds(confidence), read.spells, distribution)
    return FitState(likelihood, likelihood.intervals(confidence), read.spells)


def _advice(model: str, family: Family | None) -> str:
    if model == "control":
        return " Fix more parameters at known values, or fit the model lives."
    if family is EXPONENTIAL:
        return ""
    return " Fit the exponential law, or name a law and fix its shape."


def _shape_test(read: Records, terms: LikelihoodTerms, confidence: float) -> Trend | None:
    """The signed root of the likelihood ratio of a power law to a constant rate."""
    try:
        power, constant = (
            models.maximise(family, read.spells, terms, {}).peak
            for family in (WEIBULL, EXPONENTIAL)
        )
    except NoEstimate:
        return None
    root = math.sqrt(2 * max(power.log_likelihood - constant.log_likelihood, 0))
    return Trend.judge("likelihood ratio", math.copysign(root, power.point[1]), confidence)
