"""Putting a finished tally together as a result, with its warnings and its verdicts on limits."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from sim.kernels import layout
from sim.presenting.numbers import figure
from sim.results.confidence import for_proportion
from sim.results.estimate import Estimate, finite
from sim.results.histogram import Histogram
from sim.results.result import Result
from sim.results.sil import low_demand_band
from sim.results.tally import Tally
from sim.results.unit_intervals import has_rare_rows, reached_by_most
from sim.results.verdict import Verdict
from sim.running import rare
from sim.running.job import Job
from sim.running.limits import Limit, allowing_for, estimates_of, why_undecided
from sim.running.versions import versions
from sim.scenario.checks.cautions import cautions

_SPREADS = {"cost": layout.COST, "failed_demands": layout.FAILED_DEMANDS}
_QUANTILES = np.array([0.05, 0.5, 0.9, 0.95, 0.99])
_CURVE_POINTS = 100
DEGENERATE = 100  # effective replications


def summarise(
    job: Job, tally: Tally, confidence: float, unknown: Iterable[str] = (), **facts: Any
) -> Result:
    """`facts` are fields of the result; `warnings` among them go before those found here.

    `unknown` names the metrics that the tally does not hold for all its replications.
    """
    estimator = job.estimator
    found = estimator.estimates(tally, confidence)
    estimates = {
        name: Estimate(*values.tolist()) for name, values in found.items() if name not in unknown
    }
    intervals = estimator.spans(tally) | estimator.table(tally, confidence)
    spreads = {name: tally.spreads[k] for name, k in _SPREADS.items() if tally.spreads}
    facts["warnings"] = (
        *facts.get("warnings", ()),
        *cautions(job.scenario),
        *_warnings(job, tally),
        *_rare_rows(intervals),
    )
    failed = tally.table[-1, layout.FAILED_BY_THEN] / estimator.samples(tally)
    return Result(
        scenario=job.scenario,
        engine=job.engine,
        seed=job.seed,
        replications=tally.count,
        confidence=confidence,
        versions=versions(),
        method=job.method,
        effective_sample_size=rare.effective_sample_size(job, tally) if job.splitting else None,
        policy=job.policy_name,
        censored_share=None if job.long_run else max(1 - float(failed), 0.0),
        _estimates=estimates,
        _components={
            name: {metric: Estimate(*values.tolist()) for metric, values in own.items()}
            for name, own in estimator.components(tally, confidence).items()
        },
        _sil=low_demand_band(job.scenario, estimates),
        _tables={
            "intervals": intervals,
            "at": {"time": np.array(job.at, float)} | estimator.chosen_times(tally, confidence),
        },
        _quantiles=[row for item in spreads.items() for row in _quantiles(*item, confidence)],
        _distribution=[row for item in spreads.items() for row in _curve(*item, confidence)],
        **facts,
    )


def _quantiles(metric: str, histogram: Histogram, confidence: float) -> list[dict[str, Any]]:
    rows = histogram.quantiles(_QUANTILES, confidence).tolist()
    return [
        {"metric": metric, "probability": level, "value": value, "low": low, "high": finite(high)}
        for level, (value, low, high) in zip(_QUANTILES.tolist(), rows, strict=True)
    ]


def _curve(metric: str, histogram: Histogram, confidence: float) -> list[dict[str, Any]]:
    """The distribution function at the top of evenly spread bins."""
    counts, _, values = histogram.filled()
    reached = np.cumsum(counts)
    picked = np.arange(values.size)
    if values.size > _CURVE_POINTS:
        steps = np.linspace(0, 1, _CURVE_POINTS // 2)
        by_value = np.searchsorted(values, values[0] + steps * (values[-1] - values[0]))
        picked = np.union1d(
            by_value.clip(max=values.size - 1), np.searchsorted(reached, steps * reached[-1])
        )
    fractions = for_proportion(reached[picked], int(reached[-1]), confidence).tolist()
    return [
        {"metric": metric, "value": value, "share": fraction, "low": low, "high": high}
        for value, (fraction, _, low, high) in zip(values[picked].tolist(), fractions, strict=True)
    ]


def _warnings(job: Job, tally: Tally) -> list[str]:
    warnings, size = [], rare.effective_sample_size(job, tally)
    if job.splitting and size < DEGENERATE:
        warnings.append(
            f"the weights are degenerate: the risk rests on {size:.0f} effective replications, so "
            "go by the upper bound, or run more"
        )
    elif not job.splitting and rare.too_few_events(job, tally):
        reason = rare.why_no_splitting(job)
        advice = "run to a precision, which turns on rare-event splitting"
        advice = f"run more (splitting does not apply: {reason})" if reason else advice
        seen = f"only about {size:.0f}" if size >= 0.5 else "none"
        warnings.append(
            f"events are rare: {seen} of the {tally.count:,} replications saw a "
            f"{_scarcest(job, tally)}, so go by the upper bound, or {advice}"
        )
    return warnings


def _rare_rows(intervals: dict[str, np.ndarray]) -> list[str]:
    highs = intervals["unavailability"][:, 3]
    if not (has_rare_rows(intervals.get("units_seen")) and highs.any()):
        return []
    common = reached_by_most(intervals["units_seen"])
    return [
        "peak_unavailability is poorly known, since few units have the last rows of the interval "
        f"table; up to row {common}, which most units reach, no row's upper bound is above "
        f"{figure(highs[:common].max(), 3)}"
    ]


def _scarcest(job: Job, tally: Tally) -> str:
    column = min(rare.risk_columns(job), key=job.estimator.evidence(tally.totals).__getitem__)
    if column == layout.FAILED_DEMANDS:
        return "failed demand"
    return "unit stay down for long" if tally.totals.mean[column] else "unit go down"


def judged(result: Result, limits: Iterable[Limit]) -> Result:
    """The result with a verdict on each limit. Degenerate weights cannot show that one is met."""
    found, size = estimates_of(result), result.effective_sample_size
    verdicts = []
    for limit in allowing_for(result.scenario, limits):
        status, estimate = limit.status(found), found[limit.metric]
        needed = None
        reason = why_undecided(result.scenario, [limit], found)
        if status == "met" and size is not None and size < DEGENERATE:
            status = "undecided"
        elif reason or result._rests_on_few_units(limit.metric):
            needed = None
        elif status == "undecided" and (gap := abs(limit.excess(estimate.mean))):
            # Twice what would just bring the bound to the limit, were the mean to stay.
            end = estimate.high if estimate.mean < limit.value else estimate.low
            reach = abs(end - estimate.mean)
            power = 2 if estimate.stderr else 1  # with no event seen, the bound falls as 1 / n
            count = 2 * result.replications * (reach / gap) ** power
            needed = int(float(f"{count:.1g}")) if math.isfinite(count) else None
        verdict = Verdict(str(limit), limit.metric, limit.value, estimate, status, needed, reason)
        verdicts.append(verdict)
    return replace(result, limits=tuple(verdicts))
