"""`propagate`: from uncertain inputs to the spread of the results."""

import math
from collections.abc import Sequence
from dataclasses import astuple, dataclass
from typing import Any, Unpack

import numpy as np
import pandas as pd
from scipy import stats

from sim.presenting.numbers import percent, supported
from sim.presenting.parts import Presentation, Table
from sim.presenting.words import capitalised, noun, with_unit
from sim.results.confidence import for_mean, for_proportion
from sim.results.estimate import Estimate, from_columns, to_columns
from sim.results.metrics import WORST_ROWS
from sim.results.tally import Moments
from sim.running import arguments
from sim.running.limits import Limit, parse_limits
from sim.scenario import Scenario
from sim.scenario.checks.cautions import cautions
from sim.studies.core import sentences
from sim.studies.core.options import Options, open_batch
from sim.studies.core.study import Study
from sim.studies.core.tables import Words, estimated, percentage, tabled, units_note
from sim.studies.core.trials import Trial
from sim.studies.uncertainty.ensemble import Ensemble
from sim.studies.uncertainty.inputs import FEWEST_DRAWS, draw_inputs

_QUANTILES = {"q05": 0.05, "q50": 0.5, "q95": 0.95}
_NOISY = 0.1  # of the variance between draws
_RESAMPLES = 400
_USUAL_CHANCE = 0.9


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Propagation(Study):
    """What `propagate` gives.

    Attributes:
        table: A row for each `metric`: its `mean`, `sd` and quantiles (`q05`, `q50`, `q95`)
            over the inputs, and the part of the spread that is Monte Carlo error.
        chance: The `Estimate` of the chance that all the limits hold; None without limits.
        importance: A DataFrame with, for each metric and input, the fraction of variance explained
            and the rank correlation.
        draws: A DataFrame of each draw's inputs and estimates.
        scenario: The scenario that was given.
        limits: The risk limits that were asked for.
        replications: For each draw.
        method: "plain", or "splitting" for rare events.
        answer, ok, warnings, seed, confidence, versions: As in `Study`.
    """

    scenario: Scenario
    replications: int
    method: str
    limits: tuple[Limit, ...]
    chance: Estimate | None
    importance: pd.DataFrame
    draws: pd.DataFrame

    def presentation(self) -> Presentation:
        assumed = [self._what_is_drawn()]
        tables = self._tables()
        return self._presented("Uncertain inputs", tables, "for each draw", assumptions=assumed)

    def _tables(self) -> list[Table]:
        table, metric = self.table, {"": Words("metric")}
        moments = {
            "mean": estimated("mean"),
            "sd from the inputs": estimated("sd"),
            "Monte Carlo": lambda row: percent(row["monte_carlo_share"], 2),
        }
        levels = {"5 %": "q05", "median": "q50", "95 %": "q95"}
        fractions = {
            "input": Words("input"),
            "variance explained": percentage("share"),
            "rank correlation": estimated("correlation", signed=True),
        }
        note = "The last column is the fraction of the variance between draws that is noise."
        return [
            tabled(
                f"Over {len(self.draws):,} draws of the inputs",
                table,
                metric | moments,
                note=f"{note} {units_note(list(table['metric']), self.scenario, self.draws)}",
            ),
            tabled("Quantiles", table, metric | {k: estimated(name) for k, name in levels.items()}),
            tabled(
                "Which inputs matter",
                self.importance,
                metric | fractions,
                keys=2,
                in_summary=self.importance["input"].nunique() > 1,
            ),
        ]

    def _what_is_drawn(self) -> str:
        keys = [name for name in self.draws if "." in str(name) or name == "horizon"]
        return f"In place of the values above, each draw has its own {', '.join(map(str, keys))}."


def propagate(
    scenario: Scenario,
    inputs: Any,
    *,
    draws: int | None = None,
    limit: Any = None,
    **options: Unpack[Options],
) -> Propagation:
    """Carry the uncertainty of inputs through to cost and risk, apart from Monte Carlo error.

    Once 10 draws are finished, Ctrl-C gives the study of those so far, with `partial` set.

    Args:
        scenario: The fleet and its maintenance.
        inputs: A distribution for each dotted key (frozen scipy.stats, a law's table, or text
            such as 'failure.scale={law="lognormal", mu=9, sigma=0.2}'), a DataFrame of joint
            draws with dotted keys as columns, or a list of these.
        draws: How many. By default 400, or all the rows of a DataFrame.
        limit: One or several, such as "peak_unavailability<=0.05"; `chance` is that all hold.
        **options: `replications`, `seed`, `engine`, `confidence`, `rare_events`, `checkpoint`,
            `workers`, `scheduler`, `executor` and `progress`, as in `simulate`. `replications` is
            for each draw.

    Returns:
        A `Propagation`, with the spread of each metric.

    Example:
        >>> import dormant
        >>> valve = dormant.examples.load("relief-valve")
        >>> inputs = {"failure.mean": {"law": "uniform", "low": 4000, "high": 6000}}
        >>> study = dormant.propagate(valve, inputs, draws=10, replications=100, seed=1)
        >>> print(study.answer)
        Over the uncertain inputs, the cost rate averages ...
    """
    scenario = arguments.scenario_only(scenario)
    limits = parse_limits(limit, scenario)
    with open_batch(options) as batch:
        table = draw_inputs(scenario, inputs, draws, batch.seed)
        batch.ask("propagate", scenario=scenario, draws=table.to_dict("list"), limit=limits)
        ensemble = Ensemble(batch, scenario, table, limits, "draws")
        ensemble.prepare({})
        with batch.until_stopped():
            ensemble.judge({})
    outcomes = ensemble.finished({})
    batch.need(len(outcomes) >= FEWEST_DRAWS)
    fields = summary(ensemble, outcomes, {})
    if batch.stop:
        fields["answer"] = f"{_what_is_lacking(ensemble, outcomes)} {fields['answer']}"
    return batch.outcome(Propagation, varied=table.columns, **fields)


def _what_is_lacking(ensemble: Ensemble, outcomes: Sequence[Trial]) -> str:
    done, count = len(outcomes), len(ensemble.draws)
    text = f"This rests on {done:,} of the {count:,} draws, taken at random."
    if done == count:
        text = f"All {count:,} draws were run."
    if close := sum(
        x.status == "undecided" and x.replications == ensemble.replications for x in outcomes
    ):
        text += (
            f" The longer run is missing for {close:,} near a limit, which widens the interval of "
            "the chance."
        )
    return text


def summary(ensemble: Ensemble, outcomes: list[Trial], policy: dict[str, Any]) -> dict[str, Any]:
    """The fields of a `Propagation`."""
    batch, limits, metrics = ensemble.batch, tuple(ensemble.limits), ensemble.metrics
    values = {m: np.array([astuple(x.estimates[m]) for x in outcomes]) for m in metrics}
    resampler = _Resampler(len(outcomes), batch.seed_for("bootstrap"), batch.confidence)
    job = ensemble.job(0, policy)
    intervals = job.plan.row_ends.size
    table = pd.DataFrame([_spread(m, values[m], intervals, resampler) for m in metrics])
    inputs = ensemble.draws.iloc[[outcome.point[0] for outcome in outcomes]]
    importance = _importance(inputs, values, resampler)
    chance = chance_met(limits, outcomes, batch.confidence) if limits else None
    rows = [
        to_columns({metric: outcome.estimates[metric] for metric in metrics})
        | ({"limits": outcome.status} if limits else {})
        | {"replications": outcome.replications}
        for outcome in outcomes
    ]
    draws = inputs.rename_axis("draw").reset_index()
    uneven = ensemble.horizon_warnings(outcomes, policy)
    return {
        "table": table,
        "answer": _answer(table, importance, limits, chance, job.scenario.time_unit),
        "ok": chance is None or chance.mean > 0,
        "warnings": (*cautions(job.scenario), *_warnings(table, values), *uneven),
        "scenario": ensemble.scenario,
        "replications": ensemble.replications,
        "method": job.method,
        "limits": limits,
        "chance": chance,
        "importance": importance,
        "draws": pd.concat([draws, pd.DataFrame(rows)], axis=1),
    }


def without_draws(ensemble: Ensemble) -> dict[str, Any]:
    """As `summary`, before there is anything to sum up."""
    return {
        "table": pd.DataFrame(columns=["metric"]),
        "warnings": tuple(cautions(ensemble.scenario)),
        "scenario": ensemble.scenario,
        "replications": 0,
        "method": "plain",
        "limits": tuple(ensemble.limits),
        "chance": None,
        "importance": pd.DataFrame(columns=["metric", "input", "share"]),
        "draws": ensemble.draws.iloc[:0].rename_axis("draw").reset_index(),
    }


def least_chance(given: Any) -> float:
    """The argument `probability`: with what chance limits must hold over the uncertain inputs."""
    return arguments.fraction(
        "probability", _USUAL_CHANCE if given is None else given, _USUAL_CHANCE
    )


def chance_met(limits: Sequence[Limit], outcomes: list[Trial], confidence: float) -> Estimate:
    """A draw too close to call counts against the lower bound, and for the upper one."""
    statuses = [outcome.status for outcome in outcomes]
    likely = sum(not outcome.violation(limits, 0.0) for outcome in outcomes)
    counts = np.array([likely, statuses.count("met"), len(statuses) - statuses.count("broken")])
    return chance_among(counts, len(statuses), confidence)


def chance_among(counts: np.ndarray, draws: int, confidence: float) -> Estimate:
    """From the counts of draws in which a thing likely, surely and possibly holds."""
    middle, least, most = for_proportion(counts, draws, confidence).tolist()
    return Estimate(middle[0], middle[1], least[2], most[3])


class _Resampler:
    """Percentile bootstrap over the draws. A resample is a row of weights that add up to 1."""

    def __init__(self, count: int, seed: int, confidence: float) -> None:
        even = np.full(count, 1 / count)
        picks = np.random.default_rng(seed).multinomial(count, even, _RESAMPLES)
        self.weights, self.confidence = np.vstack([even, picks / count]), confidence

    def covariance(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        x, y = x - x.mean(), y - y.mean()
        plain = self.weights @ (x * y) - (self.weights @ x) * (self.weights @ y)
        return plain * x.size / (x.size - 1)

    def estimate(self, values: np.ndarray) -> Estimate:
        """From a statistic of the sample itself, followed by that of each resample."""
        tail = (1 - self.confidence) / 2
        low, high = np.quantile(values[1:], [tail, 1 - tail])
        own = float(values[0])
        return Estimate(own, float(values[1:].std()), min(float(low), own), max(float(high), own))


def mean_over_draws(
    metric: str, values: np.ndarray, intervals: int, confidence: float, least: float = 0.0
) -> Estimate:
    """`values` has each draw's mean, stderr, low and high."""
    mean, stderr, low, high = values.T
    count, centred = mean.size, mean - mean.mean()
    sums = np.array([(centred**power).sum() for power in (1, 2, 3)])
    overall_mean = for_mean(Moments.from_sums(count, mean.mean(), sums), confidence, 0.0, least)
    if metric in WORST_ROWS:
        # The worst of k noisy intervals overstates the risk, by at most √(2 ln k) standard errors.
        bias = stderr.mean() * math.sqrt(2 * math.log(intervals))
        overall_mean[2:] += [-bias, 0.0] if metric == "peak_unavailability" else [0.0, bias]
        overall_mean[2:] = overall_mean[2:].clip(0, 1)
    if not stderr.any():  # no event was seen, so only the draws' own bounds say anything
        overall_mean[2:] = min(overall_mean[2], low.mean()), max(overall_mean[3], high.mean())
    return Estimate(*overall_mean.tolist())


def _spread(metric: str, values: np.ndarray, intervals: int, over: _Resampler) -> dict[str, Any]:
    """`values` has each draw's mean, stderr, low and high."""
    (mean, stderr, _, _), confidence = values.T, over.confidence
    total, noise = over.covariance(mean, mean), over.weights @ stderr**2
    average = mean_over_draws(metric, values, intervals, confidence)
    row = {"metric": metric} | to_columns({"mean": average})
    row |= to_columns({"sd": over.estimate(np.sqrt((total - noise).clip(0)))})
    for name, fraction in _QUANTILES.items():
        row |= to_columns({name: _quantile(values, fraction, confidence)})
    row["monte_carlo_stderr"] = math.sqrt(noise[0])
    return row | {"monte_carlo_share": min(noise[0] / total[0], 1.0) if total[0] > 0 else 0.0}


def _quantile(values: np.ndarray, fraction: float, confidence: float) -> Estimate:
    """Order statistics of the draws' own bounds, so that the interval covers both errors."""
    mean, _, lows, highs = np.sort(values, axis=0).T
    first, last = map(int, stats.binom.interval(confidence, mean.size, fraction))
    low = lows[first - 1] if first else 0.0
    high = highs[last] if last < mean.size else math.inf
    stderr = (high - low) / (2 * stats.norm.isf((1 - confidence) / 2))
    return Estimate(float(np.quantile(mean, fraction)), float(stderr), float(low), float(high))


def _importance(
    draws: pd.DataFrame, values: dict[str, np.ndarray], over: _Resampler
) -> pd.DataFrame:
    numeric = draws.select_dtypes("number")
    rows = []
    for metric, estimates in values.items():
        result = estimates[:, 0]
        found: list[dict[str, Any]] = [
            {"metric": metric, "input": key}
            | to_columns({"share": _explained(numeric[key].to_numpy(float), result, over)})
            | to_columns({"correlation": _correlation(numeric[key].to_numpy(float), result, over)})
            for key in numeric
            if numeric[key].nunique() > 1 and np.ptp(result) > 0
        ]
        rows += sorted(found, key=lambda row: -row["share"])
    return pd.DataFrame(rows) if rows else pd.DataFrame(columns=["metric", "input", "share"])


def _explained(given: np.ndarray, result: np.ndarray, over: _Resampler) -> Estimate:
    """The first-order variance fraction: adjusted R² of a cubic in the input's normal scores."""
    count, y = given.size, (result - result.mean()) / result.std()
    basis = np.vander(stats.norm.ppf((stats.rankdata(given) - 0.5) / count), 4)
    gram = (over.weights @ (basis[:, :, None] * basis[:, None, :]).reshape(count, 16)).reshape(
        -1, 4, 4
    )
    cross = over.weights @ (basis * y[:, None])
    left = over.weights @ y**2 - np.einsum("bi,bij,bj->b", cross, np.linalg.pinv(gram), cross)
    variance = np.maximum(over.covariance(y, y), 1e-12)
    return over.estimate((1 - left * count / (count - 4) / variance).clip(0, 1))


def _correlation(given: np.ndarray, result: np.ndarray, over: _Resampler) -> Estimate:
    x, y = stats.rankdata(given), stats.rankdata(result)
    scale = np.sqrt(np.maximum(over.covariance(x, x) * over.covariance(y, y), 1e-12))
    return over.estimate((over.covariance(x, y) / scale).clip(-1, 1))


def _answer(
    table: pd.DataFrame,
    importance: pd.DataFrame,
    limits: Sequence[Limit],
    chance: Estimate | None,
    time_unit: str,
) -> str:
    rows = table.set_index("metric")
    parts = []
    if chance:
        parts.append(
            f"The chance of meeting {sentences.limits(limits)} is {sentences.chance(chance)}."
        )
    for metric in dict.fromkeys([rows.index[0], *(x.metric for x in limits)]):
        row, inputs = rows.loc[metric], importance[importance["metric"] == metric]
        mean = with_unit(metric, from_columns(row, "mean"), time_unit)
        low, high = (supported(from_columns(row, name)) for name in ("q05", "q95"))
        text = f"{noun(metric)} averages {mean}"
        if low != high:
            text += f", and in 90 % of cases it lies between about {low} and {high}"
        text = (
            f"Over the uncertain inputs, {text}" if metric == rows.index[0] else capitalised(text)
        )
        if len(inputs) > 1 and inputs.iloc[0]["share"] > _NOISY:
            text += f"; {inputs.iloc[0]['input']} matters most"
        parts.append(f"{text}.")
    return " ".join(parts)


def _warnings(table: pd.DataFrame, values: dict[str, np.ndarray]) -> list[str]:
    warnings = []
    if noisy := ", ".join(table["metric"][table["monte_carlo_share"] > _NOISY]):
        warnings.append(
            f"Monte Carlo error is over {percent(_NOISY)} of the variance between draws for "
            f"{noisy}; sd is free of it, but the quantiles are too far apart. Raise replications"
        )
    for metric, estimates in values.items():
        if unseen := int(((estimates[:, 0] == 0) & (estimates[:, 3] > 0)).sum()):
            warnings.append(f"{unseen} draws saw no event for {metric}; go by the upper bounds")
    return warnings
