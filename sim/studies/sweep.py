"""`sweep`: a scenario's estimates over a grid of settings."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Unpack

import pandas as pd

from sim.errors import InputError
from sim.presenting.parts import Presentation, Table
from sim.presenting.words import capitalised, noun, with_unit
from sim.results.estimate import Estimate, to_columns
from sim.running import arguments, budget
from sim.running.goal import default_replications
from sim.scenario import Scenario
from sim.scenario.checks.cautions import shared_cautions
from sim.studies.core import ranges, sentences
from sim.studies.core.options import Options, open_batch
from sim.studies.core.study import Study, main_metrics
from sim.studies.core.tables import Cell, estimated, settings, tabled, units_note
from sim.studies.core.trials import Trials

_SHORT = 15  # rows, up to which a summary shows every table


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Sweep(Study):
    """What `sweep` gives.

    Attributes:
        table: A row for each valid combination: the keys, every estimate, and `method`. A partial
            sweep has the first rows only.
        scenario: The scenario that was given.
        vary: Each key's values.
        settings: For each row of the table, what `scenario.with_settings` takes to give its
            scenario.
        metrics: The estimates that matter most here; the table has the others too.
        replications: For each row.
        engine: "compiled" or "simpy".
        rare_events: What was asked for; the table's `method` says what each row used.
        skipped: How many combinations were not valid scenarios.
        answer, ok, warnings, seed, confidence, versions: As in `Study`.
    """

    scenario: Scenario
    vary: dict[str, list[Any]]
    settings: tuple[dict[str, Any], ...]
    metrics: tuple[str, ...]
    replications: int
    engine: str
    rare_events: bool | None
    skipped: int

    def presentation(self) -> Presentation:
        varies = f"In place of the values above, the sweep varies {', '.join(self.vary)}."
        return self._presented("Sweep", self._tables(), "at each setting", assumptions=[varies])

    def _tables(self) -> Iterator[Table]:
        short = len(self.table) <= _SHORT
        for title, metrics in ("Simulated", self.metrics[:2]), ("Also", self.metrics[2:]):
            if metrics:
                columns = {metric: estimated(metric) for metric in metrics}
                note = units_note(metrics, self.scenario, self.vary)
                yield self._by_setting(title, columns, note, short or self.metrics[0] in metrics)

    def _by_setting(
        self, title: str, columns: Mapping[str, Cell], note: str, in_summary: bool
    ) -> Table:
        return tabled(
            title,
            self.table,
            {**settings(self.vary), **columns},
            note=note,
            in_summary=in_summary,
            keys=len(self.vary),
            marked=[] if self.partial else [int(self.table[self.metrics[0]].argmin())],
        )


def sweep(scenario: Scenario, vary: Any, **options: Unpack[Options]) -> Sweep:
    """Simulate every combination of some keys' values, on common random numbers.

    Ctrl-C gives the rows that are finished, with `partial` set.

    Args:
        scenario: The fleet and its maintenance.
        vary: Dotted keys with their values: a list or array, "A,B,C", "LOW:HIGH:STEP", or
            "LOW:HIGH" for about twenty round values. Texts such as "KEY=A,B,C" do as well.
        **options: `replications`, `seed`, `engine`, `confidence`, `rare_events`, `checkpoint`,
            `workers`, `scheduler`, `executor` and `progress`, as in `simulate`. `replications` is
            for each combination.

    Returns:
        A `Sweep`, with a row for each combination.

    Example:
        >>> import dormant
        >>> import sim
        >>> valve = dormant.examples.load("relief-valve")
        >>> vary = {"inspection.interval": [100, 500, 5000]}
        >>> study = sim.sweep(valve, vary, replications=500, seed=1)
        >>> study.table["inspections"].tolist()
        [1000.0, 200.0, 20.0]
    """
    scenario = arguments.scenario_only(scenario)
    grids = ranges.parse_grids(scenario, vary)
    if not grids:
        raise InputError("vary", 'name a key, as in {"inspection.interval": "100:1000:50"}')
    grid = ranges.combinations(grids)
    with open_batch(options) as batch:
        batch.ask("sweep", open_ended=False, scenario=scenario, vary=grids)
        trials = Trials(batch, lambda place: batch.job(scenario.with_settings(grid[place])))
        points = list(filter(trials.is_valid, range(len(grid))))
        problems = [(grid[point], error) for point, error in trials.problems.items()]
        warnings = ranges.skipped_warning(problems, len(points))
        trials.choose_method(points, alike=False)
        jobs = trials.sample(points)
        most = min(map(default_replications, jobs))
        replications = batch.size(jobs, budget.ESTIMATE, runs=len(points), most=most)
        with batch.until_stopped():
            trials.run(points, replications)
    tried = trials.latest()
    batch.need(tried)
    if scarce := sum(trial.few_events for trial in tried):
        warnings.append(
            f"the risk in {scarce:,} of {len(tried):,} rows rests on few events; go by its upper "
            "bound, or run more replications"
        )
    kept = [grid[trial.point] for trial in tried]
    rows = [grid[x.point] | to_columns(x.estimates) | {"method": x.method} for x in tried]
    metrics = main_metrics(jobs)
    answer = _answer(scenario, metrics[0], kept, [x.estimates[metrics[0]] for x in tried])
    if missing := points[len(tried) :]:
        answer = (
            f"The sweep stops before {ranges.described(grid[missing[0]])}: it lacks "
            f"{len(missing):,} of its {len(points):,} settings, which may give lower or higher "
            f"values. {answer}"
        )
    return batch.outcome(
        Sweep,
        table=pd.DataFrame(rows),
        answer=answer,
        varied=grids,
        warnings=(*shared_cautions(job.scenario for job in jobs), *warnings),
        scenario=scenario,
        vary=grids,
        settings=tuple(kept),
        metrics=metrics,
        replications=replications,
        engine=jobs[0].engine,
        rare_events=batch.rare_events,
        skipped=len(problems),
    )


def _answer(
    scenario: Scenario, metric: str, kept: Sequence[dict[str, Any]], values: Sequence[Estimate]
) -> str:
    order = sorted(range(len(values)), key=lambda row: values[row].mean)
    lowest, highest = (
        f"{with_unit(metric, values[row], scenario.time_unit)} when "
        f"{sentences.policy(scenario, kept[row])}"
        for row in (order[0], order[-1])
    )
    if len(values) == 1:
        return f"{capitalised(noun(metric))} is {lowest}."
    return f"Over {len(values):,} settings, {noun(metric)} runs from {lowest} to {highest}."
