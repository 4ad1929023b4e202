"""`check`: a scenario's simulation beside every formula that applies to it."""

import math
from collections.abc import Iterable, Iterator
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import dataclass
from itertools import compress
from typing import Any

import pandas as pd

from sim.presenting.numbers import counted, figure, format_estimate, percent
from sim.presenting.parts import Presentation, Table
from sim.presenting.words import noun, unit_of, with_unit
from sim.results.estimate import Estimate, column_names, from_columns, to_columns
from sim.results.tally import Tally
from sim.running import arguments, budget
from sim.running.batch import Progress
from sim.running.goal import asked_size
from sim.running.job import Job, blocks, choose_engine
from sim.running.rare import with_splitting
from sim.running.summary import summarise
from sim.running.workers import Workers
from sim.scenario import Scenario
from sim.studies.core.study import Study
from sim.studies.core.tables import Words, estimated, plain, positions, tabled, words
from validation.catalogue.anyway import OFFER, beyond_assumptions, wanted
from validation.catalogue.matching import ANYWAY, listing, match, others_note, rows_of, ruled_out
from validation.catalogue.terms import is_of_component
from validation.studies.verdicts import (
    FALSE_ALARM,
    estimates,
    is_unsafe,
    judged,
    relative_error,
    signed_error,
    used_anyway,
    verdict,
    verdict_and_side,
)

_WIDEST_AGREEMENT = 0.05
_FIRST_LOOK = {"compiled": 10_000, "simpy": 200}
_LEAST = 100
_JUDGED = [*column_names("simulated"), *column_names("error")]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Check(Study):
    """What `check` gives. Its `ok` is False only if an exact formula disagrees.

    Attributes:
        table: A row for each value of a formula: `formula`, `source`, `kind`, `metric`,
            `value`, the estimates `simulated` and `error` (value / simulated − 1), `verdict`,
            and unless it is exact the `side` that it errs on. With `anyway`, a formula that does
            not apply has the kind "anyway", and `left_out` says what it was not told of.
        not_applicable: A DataFrame of every formula that is ruled out: `formula`, `source` and
            `reason`. Only the near misses among them are printed.
        scenario: The scenario that was given.
        replications: How many fleets were simulated.
        engine: "compiled" or "simpy".
        method: "plain", or "splitting" for rare events.
        tolerance: The relative error that an approximation may have.
        at: The times at which reliability and point unavailability were compared.
        false_alarm_rate: The chance that a table of true values has one that is called wrong.
        answer, ok, warnings, seed, confidence, versions: As in `Study`.
    """

    scenario: Scenario
    not_applicable: pd.DataFrame
    replications: int
    engine: str
    method: str
    tolerance: float
    at: tuple[float, ...]
    false_alarm_rate: float = FALSE_ALARM
    _near_misses: tuple[bool, ...] = ()  # for each row of not_applicable
    _more_anyway: bool = False

    def presentation(self, *, all_formulas: bool = False) -> Presentation:
        """The text that is shown. Its form may change.

        Args:
            all_formulas: List every formula that does not apply, and not only the near misses.

        Returns:
            Its tables and notes.
        """
        table = self.table
        fleet = self.scenario.fleet.size > 1
        columns = {
            "formula": Words("formula"),
            "value": plain("value"),
            "error": signed_error,
            "verdict": Words(verdict_and_side),
        }
        tables: list[Table] = []
        parts = table["metric"].map(is_of_component).astype(bool)
        beyond = table["kind"] == ANYWAY

        def by_metric(own: pd.DataFrame, opening: str = "") -> Iterator[Table]:
            for metric, rows in own.groupby("metric", sort=False):
                simulated = format_estimate(from_columns(rows.iloc[0].to_dict(), "simulated"))
                unit = unit_of(str(metric), self.scenario.time_unit, fleet=fleet)
                title = f"{opening}{metric}: simulated {simulated} ({unit})"
                wrong = positions(rows["verdict"].isin(["disagrees", "outside tolerance"]))
                yield tabled(title, rows, columns, marked=wrong)

        tables += by_metric(table[~parts & ~beyond])
        if len(rows := table[parts]):
            own = {"figure": Words("metric"), "simulated": estimated("simulated")} | columns
            del own["formula"]
            wrong = positions(rows["verdict"] == "disagrees")
            tables.append(tabled("Components, solved exactly", rows, own, marked=wrong))
        if beyond.any():
            tables += by_metric(table[beyond], "Used anyway, for ")
            alike = table[beyond].drop_duplicates("formula").groupby("left_out", sort=False)
            tables.append(used_anyway(alike["formula"].agg("; ".join).reset_index()))
        others = ~self.not_applicable["formula"].isin(table["formula"][beyond]).to_numpy()
        unused, near = self.not_applicable[others], list(compress(self._near_misses, others))
        listed = table.drop_duplicates(["formula", "kind"])
        tables += [
            tabled("The formulas", listed, words("formula", "kind", "source"), in_summary=False),
            ruled_out(unused, None if all_formulas else near),
        ]
        legend = (
            "An exact formula agrees or disagrees. An approximation is within or outside "
            f"tolerance ({percent(self.tolerance)}), and safe if it overstates risk or cost. The "
            "errors' intervals hold all together with "
            f"{percent(1 - self.false_alarm_rate)} confidence."
        )
        notes = [legend] if len(table) else []
        if not all_formulas:
            notes += others_note(unused, near)
        if self._more_anyway:
            notes.append(OFFER)
        return self._presented("Formula check", tables, each="", notes=notes)


def check(
    scenario: Scenario,
    *,
    tolerance: float = 0.05,
    anyway: bool = False,
    replications: int | None = None,
    precision: float | None = None,
    max_replications: int | None = None,
    at: Iterable[float | str] = (),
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
        scenario: The fleet and its maintenance.
        tolerance: The relative error that an approximation may have.
        anyway: Also judge each published formula that does not apply, as its user would: without
            what it cannot take. See docs/background/approximations.md.
        replications: By default, as many as bring every compared value within a tenth of the
            tolerance, or as take a few seconds.
        precision: Instead, run until every compared value's half-width is this fraction of it.
        max_replications: Where a run to a precision gives up.
        at: Times at which to compare reliability and point unavailability too.
        seed: If left out, one is drawn and recorded.
        engine: "auto", "compiled" or "simpy".
        confidence: The level of the simulated values' intervals. The verdicts use wider ones.
        rare_events: By default, histories are split if events are rare.
        workers: Threads or processes. By default, one per core.
        scheduler: The address of a Dask scheduler to run on.
        executor: Any `concurrent.futures` executor to run on.
        progress: Called with the work done and the total, which may be None.

    Returns:
        A `Check`, with a verdict on each value.

    Example:
        >>> import dormant
        >>> valve = dormant.examples.load("relief-valve")
        >>> study = dormant.check(valve, replications=500, seed=1)
        >>> study.ok
        True
    """
    scenario = arguments.scenario_only(scenario)
    tolerance = arguments.fraction("tolerance", tolerance, 0.05)
    confidence = arguments.fraction("confidence", confidence, 0.95)
    anyway = wanted(anyway)
    times = arguments.chosen_times(at, scenario)
    job = Job(scenario, choose_engine(scenario, engine)[0], arguments.seed_or_drawn(seed), times)
    job = with_splitting(job, arguments.splitting_wanted(rare_events))
    most, precision = asked_size(job, replications, precision, max_replications)
    most = most or budget.replications([job], budget.VERDICT, least=_LEAST)
    aim = precision or (min(tolerance, _WIDEST_AGREEMENT) / 10 if replications is None else None)

    with Workers(workers, scheduler, executor) as pool:
        solutions, refusals = match(scenario, times)
        found = listing(scenario, times, solutions, refusals)
        more = beyond_assumptions(scenario, solutions, times)
        values = rows_of([*solutions, *more], times, left_out=True) if anyway else found.table
        metrics = list(dict.fromkeys(values["metric"]))
        # A component that hardly matters would hold up the run for long.
        main = [name for name in metrics if not is_of_component(name)]
        for tally in _looks(job, most, pool, progress):
            shown = estimates(job, tally, confidence)
            if reached := aim and all(_narrow(shown[name], aim) for name in main):
                break

    # Formulas that share a metric share its interval, so only the metrics count.
    joint = estimates(job, tally, 1 - FALSE_ALARM / max(len(metrics), 1))
    verdicts = [
        _judge(row, shown[row.metric], joint[row.metric], tolerance) for row in values.itertuples()
    ]
    table = values.join(pd.DataFrame(verdicts, columns=[*_JUDGED, "verdict", "side"]))
    table = table.sort_values("metric", key=lambda x: x.map(metrics.index), kind="stable")
    warnings = [*found.warnings, *summarise(job, tally, confidence, engine_reason="").warnings]
    if anyway and not (values["kind"] == ANYWAY).any():
        warnings.append("no further published formula can be used here, even anyway")
    if precision and not reached:
        warnings.append("the precision was not reached; raise max_replications")
    return Check(
        table=table.reset_index(drop=True),
        answer=_answer(table, tolerance, scenario.time_unit),
        ok=not (table["verdict"] == "disagrees").any(),
        warnings=tuple(warnings),
        scenario=scenario,
        not_applicable=found.not_applicable,
        seed=job.seed,
        replications=tally.count,
        confidence=confidence,
        engine=job.engine,
        method=job.method,
        tolerance=tolerance,
        at=times,
        _near_misses=found._near_misses,
        _more_anyway=any(more),
    )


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
    simulated = to_columns({"simulated": shown})
    if row.kind != "exact":
        return simulated | judged(row.metric, row.value, joint, tolerance)
    error = relative_error(row.value, joint)
    found = verdict(error, min(tolerance, _WIDEST_AGREEMENT), exact=True)
    return simulated | to_columns({"error": error}) | {"verdict": found, "side": None}


def _answer(table: pd.DataFrame, tolerance: float, time_unit: str) -> str:
    if table.empty:
        return "No formula applies to this scenario, so nothing was compared."
    sentences = []
    exact, rough, beyond = (table[table["kind"] == x] for x in ("exact", "approximate", ANYWAY))
    if len(beyond) == len(table):
        sentences.append("No formula applies to this scenario.")
    if wrong := [
        _quoted(row, time_unit) for row in exact[exact["verdict"] == "disagrees"].itertuples()
    ]:
        sentences.append(f"An exact formula disagrees with the simulation: {wrong[0]}.")
    elif len(exact):
        agree = (exact["verdict"] == "agrees").sum()
        sentences.append(f"{agree} of {len(exact)} exact values agree with the simulation.")
    for rows, what in (rough, "approximate values"), (beyond, "values of formulas used anyway"):
        if len(rows):
            within = (rows["verdict"] == "within tolerance").sum()
            sentences.append(f"{within} of {len(rows)} {what} are within {percent(tolerance)}.")
        if len(outside := rows[rows["verdict"] == "outside tolerance"]):
            unsafe = outside[is_unsafe(outside)]
            row = next((unsafe if len(unsafe) else outside).itertuples())
            used = "Used anyway, " if row.kind == ANYWAY else ""
            sentences.append(f"{used}{_quoted(row, time_unit)}, on the {row.side} side.")
    if undecided := (table["verdict"] == "undecided").sum():
        sentences.append(f"The sample is too small to decide on {counted(undecided, 'value')}.")
    return " ".join(sentences)


def _quoted(row: Any, time_unit: str) -> str:
    simulated = with_unit(row.metric, from_columns(row._asdict(), "simulated"), time_unit)
    value = with_unit(row.metric, figure(row.value, 4), time_unit)
    what = f"the {row.metric}" if is_of_component(row.metric) else noun(row.metric)
    return f"{row.formula} puts {what} at {value}, against a simulated {simulated}"
