"""`sobol`: which uncertain inputs the results depend on, alone and together."""

import functools
import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
import pandas as pd
from scipy import stats

from sim.errors import InputError
from sim.presenting.numbers import format_percent
from sim.presenting.parts import Presentation
from sim.presenting.words import noun
from sim.results.estimate import Estimate, from_columns, to_columns
from sim.results.metrics import WORST_ROWS
from sim.running import arguments, budget
from sim.running.job import Job
from sim.scenario import Scenario
from sim.scenario.checks.cautions import cautions
from sim.studies.core.options import Options, StudyBatch, evenly_spread, open_batch
from sim.studies.core.ranges import described, refuse_overlap
from sim.studies.core.study import Study, main_metrics
from sim.studies.core.tables import Words, percentage, tabled
from sim.studies.core.trials import Trials
from sim.studies.uncertainty.inputs import cannot_run, read_inputs

FEWEST_DRAWS, USUAL_DRAWS, MAX_SETTINGS = 64, 512, 100_000
_RESAMPLES, _BATCH_VALUES = 1000, 10**6
_SHOWS = 5  # standard errors by which the inputs' variance must stand out from the noise

_Input = Callable[[np.ndarray], pd.DataFrame]
"""From fractions between 0 and 1 to the values of one input's keys."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Sobol(Study):
    """What `sobol` gives.

    Attributes:
        table: A row for each `metric` and `input`, the largest total first. `first_order` is the
            fraction of the metric's variance that the input explains alone, and `total` the
            fraction in which it has any part.
        unmoved: The metrics that have no rows, since the inputs are not seen to move them.
        scenario: The scenario that was given.
        draws: The size of each of the two base samples.
        replications: For each run; every setting is run twice.
        method: "plain", or "splitting" for rare events.
        answer, ok, warnings, seed, confidence, versions: As in `Study`.
    """

    scenario: Scenario
    unmoved: tuple[str, ...]
    draws: int
    replications: int
    method: str

    def presentation(self) -> Presentation:
        columns = {
            "": Words("metric"),
            "input": Words("input"),
            "first order": percentage("first_order"),
            "total": percentage("total"),
        }
        note = (
            "First order: the fraction of the variance that the input explains alone. Total: the "
            "fraction in which it has any part. The simulation's own noise is left out of both."
        )
        tables = [tabled(f"From {self.draws:,} draws", self.table, columns, keys=2, note=note)]
        assumed = ["The inputs that are listed vary independently of each other."]
        return self._presented(
            "Sobol indices", tables, "twice at each setting", assumptions=assumed
        )


def sobol(
    scenario: Scenario, inputs: Any, *, draws: int | None = None, **options: Unpack[Options]
) -> Sobol:
    """Divide the variance of cost and risk among the uncertain inputs.

    Args:
        scenario: The fleet and its maintenance.
        inputs: Two or more, as for `propagate`. A DataFrame of joint draws counts as one, since
            its columns depend on each other.
        draws: A power of two, by default 512. With d inputs, `draws` × (d + 2) settings are
            simulated, each twice.
        **options: Those of `propagate`. `replications` is for each run.

    Returns:
        A `Sobol`, with first-order and total indices.

    Example:
        >>> import dormant
        >>> valve = dormant.examples.load("relief-valve")
        >>> wide = {"law": "uniform", "low": 2000, "high": 8000}
        >>> inputs = {"failure.mean": wide, "demand.mean": wide}
        >>> print(dormant.sobol(valve, inputs, draws=64, replications=50, seed=1).answer)
        Of the variance in the cost rate, failure.mean has a part in ...
    """
    scenario = arguments.scenario_only(scenario)
    named = _independent(scenario, inputs)
    count = _size(draws, len(named))
    with open_batch(options) as batch:
        settings = _design(list(named.values()), count, batch.seed)
        batch.ask("sobol", open_ended=False, scenario=scenario, draws=settings)
        jobs, replications, found = _simulated(batch, scenario, settings, count)
    rows, unmoved = [], []
    for metric, values in found.items():
        if _stands_out(values):
            indices = _estimates(values, batch.confidence, batch.seed_for("bootstrap"))
            own: list[dict[str, Any]] = [
                {"metric": metric, "input": name} | to_columns(pair)
                for name, pair in zip(named, indices, strict=True)
            ]
            rows += sorted(own, key=lambda row: -row["total"])
        else:
            unmoved.append(metric)
    if not rows:
        raise InputError(
            "inputs",
            "are not seen to move any estimate by more than the simulation's noise",
            "widen them, or raise replications",
        )
    table = pd.DataFrame(rows)
    return batch.outcome(
        Sobol,
        table=table,
        answer=_answer(table, unmoved),
        varied=named,
        warnings=tuple(cautions(jobs[0].scenario)),
        scenario=scenario,
        unmoved=tuple(unmoved),
        draws=count,
        replications=replications,
        method=jobs[0].method,
    )


def _independent(scenario: Scenario, inputs: Any) -> dict[str, _Input]:
    joint, inverses = read_inputs(scenario, inputs)
    refuse_overlap(scenario, [*([] if joint is None else joint), *inverses], "is given twice")
    named: dict[str, _Input] = {
        key: functools.partial(lambda key, x: pd.DataFrame({key: inverses[key](x)}), key)
        for key in inverses
    }
    if joint is not None:
        rows = joint.sort_values(joint.columns[0], key=lambda x: pd.to_numeric(x, "coerce"))
        named[" with ".join(rows)] = lambda x: rows.iloc[(x * len(rows)).astype(int)]
    if len(named) < 2:
        raise InputError(
            "inputs",
            "Sobol indices need two or more that are independent, and a table of joint draws is "
            "one",
            "add another",
        )
    return named


def _size(draws: Any, inputs: int) -> int:
    most = 2 ** math.floor(math.log2(MAX_SETTINGS / (inputs + 2)))
    count = arguments.whole("draws", USUAL_DRAWS if draws is None else draws, FEWEST_DRAWS, most)
    if count.bit_count() > 1:
        lower = 2 ** (count.bit_length() - 1)
        raise InputError("draws", f"must be a power of two, such as {lower} or {2 * lower}")
    return count


def _design(inputs: Sequence[_Input], count: int, seed: int) -> list[dict[str, Any]]:
    """Saltelli's design: sample A, sample B, and then A with each input in turn taken from B."""
    a, b = np.split(stats.qmc.Sobol(2 * len(inputs), bits=64, rng=seed).random(count), 2, axis=1)
    fractions = np.vstack(
        [a, b, *(np.where(swap, b, a) for swap in np.eye(len(inputs), dtype=bool))]
    )
    columns = [each(x).reset_index(drop=True) for each, x in zip(inputs, fractions.T, strict=True)]
    settings: list[Any] = pd.concat(columns, axis=1).to_dict("records")
    return settings


def _simulated(
    batch: StudyBatch, scenario: Scenario, settings: Sequence[dict[str, Any]], count: int
) -> tuple[list[Job], int, dict[str, np.ndarray]]:
    """Some jobs, their size, and each metric by sample of the design, run and draw.

    A draw of A and its variants share their random numbers, so an idle input changes nothing. B and
    each second run have their own.
    """
    drawn = functools.lru_cache(1)(lambda place: scenario.with_settings(settings[place]))

    def job_of(point: tuple[int, int]) -> Job:
        place, run = point
        own = place if place < 2 * count else place % count
        return batch.job(drawn(place), batch.seed_for(f"run {run}", own))

    trials, points = Trials(batch, job_of), list(itertools.product(range(len(settings)), (0, 1)))
    for point in points:
        if not trials.is_valid(point):
            raise cannot_run("inputs", described(settings[point[0]]), trials.problems[point])
    trials.choose_method(evenly_spread(points, 3))
    jobs = trials.sample(points)
    replications = batch.size(jobs, budget.DRAW, runs=len(points))
    tried = trials.run(points, replications)
    found = {
        metric: np.reshape([x.estimates[metric].mean for x in tried], (-1, count, 2)).swapaxes(1, 2)
        for metric in main_metrics(jobs)
        if metric not in WORST_ROWS  # the highest of noisy rows is biased, so the noise would stay
    }
    return jobs, replications, found


def _stands_out(values: np.ndarray) -> bool:
    """Whether two runs of one setting are more alike than chance would make them."""
    first, second = np.hstack([values[0], values[1]])
    if min(np.ptp(first), np.ptp(second)) <= 1e-12 * abs(first).max():
        return False
    return bool(np.corrcoef(first, second)[0, 1] * math.sqrt(first.size) > _SHOWS)


def _indices(values: np.ndarray) -> np.ndarray:
    """The first-order and the total index of each input.

    Half the gap between two runs has the noise of their mean and nothing else, so its partial
    variances are taken from those of the mean.
    """
    samples, _, *resamples, count = values.shape
    parts = np.stack([values[:, 0] + values[:, 1], values[:, 0] - values[:, 1]], axis=1) / 2
    parts = parts.reshape(samples, -1, count)  # to scipy, each is an output of its own
    found = stats.sobol_indices(func={"f_A": parts[0], "f_B": parts[1], "f_AB": parts[2:]}, n=count)
    variances = parts[:2].var(axis=(0, 2))
    partial = np.stack([found.first_order.T, found.total_order.T]) * variances
    (of_mean, of_noise), (whole, noise) = np.split(partial, 2, -1), np.split(variances, 2)
    return ((of_mean - of_noise) / (whole - noise)).reshape(2, samples - 2, *resamples)


def _estimates(values: np.ndarray, confidence: float, seed: int) -> Iterator[dict[str, Estimate]]:
    """A percentile bootstrap over the draws, which Sobol' points make conservative."""
    resampled = stats.bootstrap(
        [np.arange(values.shape[-1])],
        lambda draws, axis: _indices(values[..., draws]),
        n_resamples=_RESAMPLES,
        batch=max(_BATCH_VALUES // values.size, 1),
        confidence_level=confidence,
        method="percentile",
        rng=seed,
    )
    mean, (low, high) = _indices(values), resampled.confidence_interval
    cells = [mean, resampled.standard_error, np.minimum(low, mean), np.maximum(high, mean)]
    for first, total in np.clip(cells, 0, 1).T.tolist():
        yield {"first_order": Estimate(*first), "total": Estimate(*total)}


def _answer(table: pd.DataFrame, unmoved: Sequence[str]) -> str:
    said = []
    for metric, rows in list(table.groupby("metric", sort=False))[:2]:
        top, next_one = rows.iloc[0], rows.iloc[1]
        first, total = (
            format_percent(from_columns(top, x), "sentence") for x in ("first_order", "total")
        )
        text = (
            f"Of the variance in {noun(str(metric))}, {top['input']} has a part in {total}, and "
            f"explains {first} alone"
        )
        if next_one["total_high"] > top["total_low"]:
            text += f"; {next_one['input']} may matter as much"
        said.append(f"{text}.")
    if unmoved:
        said.append(f"The inputs are not seen to move {' or '.join(map(noun, unmoved))}.")
    return " ".join(said)
