"""`check`: a scenario's simulation beside every formula that applies to it."""

import math
from collections.abc import Iterable, Iterator
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import dataclass
from typing import Any

import pandas as pd

from sim.errors import InputError
from sim.results.estimate import Estimate
from sim.results.tally import Tally
from sim.running import arguments
from sim.running.arguments import splitting_wanted
from sim.running.batch import Progress
from sim.running.job import Job, blocks, choose_engine
from sim.running.rare import with_splitting
from sim.running.summary import summarise
from sim.running.workers import Workers
from sim.scenario import Scenario
from sim.studies.study import Study, cell, column_names, columns_of, readable
from validation.catalogue.matching import formulas, reasons
from validation.verdicts import FALSE_ALARM, estimates, relative_error, side, verdict

_WIDEST_AGREEMENT = 0.05
_FIRST_LOOK = {"compiled": 10_000, "simpy": 200}
_LEAST = 100
_DEFAULT_SECONDS, _CAP_SECONDS = 3, 300
_JUDGED = [*column_names("simulated"), *column_names("error")]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Check(Study):
    """`table` has a row per value of a formula. `ok` is False only if an exact one disagrees."""

    scenario: Scenario
    not_applicable: pd.DataFrame
    replications: int
    engine: str
    method: str
    tolerance: float
    at: tuple[float, ...]
    false_alarm_rate: float = FALSE_ALARM

    def _shown(self) -> pd.DataFrame:
        table = self.table.drop(columns=["source", "kind"])
        table[["error", "error_low", "error_high"]] *= 100
        return readable(table).rename(columns={"error": "error, %"})

    def _notes(self) -> list[str]:
        sources = self.table.drop_duplicates("formula").itertuples()
        how = ", with splitting" * (self.method == "splitting")
        return [
            *(f"{row.formula} ({row.kind}): {row.source}" for row in sources),
            *reasons(self.not_applicable),
            f"{self.replications:,} replications on the {self.engine} engine{how}. Simulated "
            f"values have {100 * self.confidence:g} % intervals. The errors' intervals, which give "
            f"the verdicts, hold all together with {100 * (1 - FALSE_ALARM):g} % confidence.",
            *super()._notes(),
        ]


def check(
    scenario: Scenario,
    *,
    tolerance: float = 0.05,
    replications: int | None = None,
    precision: float | None = None,
    max_replications: int | None = None,
    at: Iterable[float] = (),
    seed: int | None = None,
    engine: str = "auto",
    confidence: float = 0.95,
    rare_events: bool | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Check:
    """Simulate a scenario, and judge every formula that applies to it.

    An exact formula "agrees" or "disagrees", and an approximation is "within tolerance" or
    "outside tolerance". Either is "undecided" while the interval of its error is too wide.

    Args:
        tolerance: The relative error that an approximation may have.
        replications: By default, as many as bring every compared value within a tenth of the
            tolerance, or as take a few seconds.
        precision: Instead, run until every compared value's half-width is this share of it, or
            until `max_replications`.
        at: Times at which to compare reliability and point unavailability too.
        rare_events: By default, histories are split if events are rare.

    The other options are those of `sim.simulate`.
    """
    scenario = arguments.scenario_only(scenario)
    tolerance = arguments.share("tolerance", tolerance, 0.05)
    confidence = arguments.share("confidence", confidence, 0.95)
    times = arguments.chosen_times(at, scenario.end)
    job = Job(scenario, choose_engine(scenario, engine)[0], arguments.seed_or_drawn(seed), times)
    job = with_splitting(job, splitting_wanted(rare_events))
    most = _most(job, replications, precision, max_replications)
    aim = precision or (min(tolerance, _WIDEST_AGREEMENT) / 10 if replications is None else None)

    with Workers(workers, scheduler, executor) as pool:
        found = formulas(scenario, at=times)
        metrics = list(dict.fromkeys(found.table["metric"]))
        for tally in _looks(job, most, pool, progress):
            shown = estimates(job, tally, confidence)
            if reached := aim and all(_narrow(shown[name], aim) for name in metrics):
                break

    # Formulas that share a metric share its interval, so only the metrics count.
    joint = estimates(job, tally, 1 - FALSE_ALARM / max(len(metrics), 1))
    judged = [
        _judge(row, shown[row.metric], joint[row.metric], tolerance)
        for row in found.table.itertuples()
    ]
    table = found.table.join(pd.DataFrame(judged, columns=[*_JUDGED, "verdict", "side"]))
    table = table.sort_values("metric", key=lambda x: x.map(metrics.index), kind="stable")
    warnings = [*found.warnings, *summarise(job, tally, confidence, engine_reason="").warnings]
    # The formulas cap the first failure's time at the horizon too.
    warnings = [text for text in warnings if not text.startswith("first_failure_time")]
    if precision and not reached:
        warnings.append("the precision was not reached; raise max_replications")
    return Check(
        table=table.reset_index(drop=True),
        answer=_answer(table, tolerance),
        ok=not (table["verdict"] == "disagrees").any(),
        warnings=tuple(warnings),
        scenario=scenario,
        not_applicable=found.not_applicable,
        seed=job.seed,
        replications=tally.count,
        confidence=confidence,
        engine=job.engine,
        method="splitting" if job.splitting else "plain",
        tolerance=tolerance,
        at=times,
    )


def _most(job: Job, replications: Any, precision: Any, cap: Any) -> int:
    limit = arguments.MAX_REPLICATIONS
    if precision is None:
        if cap is not None:
            raise InputError("max_replications: has no effect without a precision; give one")
        if replications is None:
            return job.affordable(_DEFAULT_SECONDS, _LEAST, limit)
        return arguments.whole("replications", replications, 1, limit)
    if replications is not None:
        raise InputError("replications: contradicts precision; give one, or max_replications")
    arguments.share("precision", precision, 0.01)
    if cap is None:
        return job.affordable(_CAP_SECONDS, _LEAST, limit)
    return arguments.whole("max_replications", cap, 2, limit)


def _looks(job: Job, most: int, pool: Workers, progress: Progress | None) -> Iterator[Tally]:
    """The tally each time that the sample has doubled, and at the end."""
    tally, look = None, _FIRST_LOOK[job.engine]
    finished = pool.map(
        job.run,
        blocks(0, most, job.block_size),
        engine=job.engine,
        count=math.ceil(most / job.block_size),
        seconds=most * job.seconds,
    )
    with closing(finished):
        for block in finished:
            tally = tally.merge(block.tally) if tally else block.tally
            if progress:
                progress(tally.count, None)
            if tally.count >= min(look, most):
                look = 2 * tally.count
                yield tally


def _narrow(estimate: Estimate, precision: float) -> bool:
    return (estimate.high - estimate.low) / 2 <= precision * estimate.mean


def _judge(row: Any, shown: Estimate, joint: Estimate, tolerance: float) -> dict[str, Any]:
    error, exact = relative_error(row.value, joint), row.kind == "exact"
    limit = min(tolerance, _WIDEST_AGREEMENT) if exact else tolerance
    return {
        **columns_of("simulated", shown),
        **columns_of("error", error),
        "verdict": verdict(error, limit, exact=exact),
        "side": None if exact else side(row.metric, error),
    }


def _answer(table: pd.DataFrame, tolerance: float) -> str:
    if table.empty:
        return "No formula applies to this scenario, so nothing was compared."
    sentences = []
    exact, rough = (table[table["kind"] == kind] for kind in ("exact", "approximate"))
    if wrong := [_quoted(row) for row in exact[exact["verdict"] == "disagrees"].itertuples()]:
        sentences.append(f"An exact formula disagrees with the simulation: {wrong[0]}.")
    elif len(exact):
        agree = (exact["verdict"] == "agrees").sum()
        sentences.append(f"{agree} of {len(exact)} exact values agree with the simulation.")
    if len(rough):
        within = (rough["verdict"] == "within tolerance").sum()
        sentences.append(
            f"{within} of {len(rough)} approximate values are within {100 * tolerance:g} %."
        )
    outside = rough[rough["verdict"] == "outside tolerance"]
    if len(outside):
        unsafe = outside[outside["side"] == "unsafe"]
        row = next((unsafe if len(unsafe) else outside).itertuples())
        sentences.append(f"{_quoted(row)}, on the {row.side} side.")
    if undecided := (table["verdict"] == "undecided").sum():
        sentences.append(f"The sample is too small to decide on {undecided}.")
    return " ".join(sentences)


def _quoted(row: Any) -> str:
    simulated = cell(row._asdict(), "simulated")
    return f"{row.formula} gives {row.metric} = {row.value:.4g} against a simulated {simulated}"
