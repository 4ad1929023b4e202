"""`sweep`: a scenario's estimates over a grid of settings."""

import itertools
import math
from dataclasses import dataclass
from typing import Any, Unpack

import pandas as pd

from sim.errors import InputError
from sim.running import arguments
from sim.running.rare import too_few_events
from sim.scenario import Scenario
from sim.studies import ranges
from sim.studies.options import Options, open_batch
from sim.studies.study import Study, estimate_columns, main_metrics

_SECONDS = 8.0  # of one core, for the whole grid, unless replications are given
_AT_ONCE = 200  # settings whose interval tables are held at one time


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Sweep(Study):
    """`table` has a row for each valid combination: the keys, then every estimate."""

    scenario: Scenario
    vary: dict[str, list[Any]]
    settings: tuple[dict[str, Any], ...]
    """For each row of the table, what `scenario.with_settings` takes to give its scenario."""
    metrics: tuple[str, ...]
    """The estimates that matter most in this scenario; the table has the others too."""
    replications: int
    engine: str
    rare_events: bool | None
    skipped: int

    def _shown(self) -> pd.DataFrame:
        return self.folded(*self.vary, *self.metrics)


def sweep(scenario: Scenario, vary: Any, **options: Unpack[Options]) -> Sweep:
    """Simulate every combination of some keys' values, on common random numbers.

    Args:
        vary: Dotted keys with their values: a list or array, "A,B,C", "LOW:HIGH:STEP", or
            "LOW:HIGH" for about twenty round values. Texts such as "KEY=A,B,C" do as well.
        options: As in `sim.simulate`. `replications` is for each combination.
    """
    scenario = arguments.scenario_only(scenario)
    grids = {each.key: list(each.grid()) for each in ranges.parse_vary(scenario, vary)}
    if not grids:
        raise InputError('vary: name a key, as in {"inspection.interval": "100:1000:50"}')
    count = math.prod(map(len, grids.values()))
    ranges.check_size(count)
    with open_batch(options) as batch:
        kept, jobs, problems = [], [], []
        for values in itertools.product(*grids.values()):
            settings = dict(zip(grids, values, strict=True))
            try:
                jobs.append(batch.checked_job(scenario.with_settings(settings)))
                kept.append(settings)
            except InputError as error:
                problems.append(ranges.problem_with(settings, error))
        warnings = ranges.skipped_warning(problems, count)
        jobs = batch.split_where_rare(jobs)
        replications = batch.size(jobs, _SECONDS)
        found, scarce = [], 0
        if len(jobs) > _AT_ONCE:
            batch.count_on()
        for start in range(0, len(jobs), _AT_ONCE):
            part = jobs[start : start + _AT_ONCE]
            for job, tally in zip(part, batch.tallies(part, replications), strict=True):
                found.append(batch.estimates(job, tally))
                scarce += too_few_events(job, tally)
    if scarce:
        warnings.append(
            f"the risk in {scarce:,} of {len(jobs):,} rows rests on few events; go by its upper "
            "bound, or run more replications"
        )
    rows = [
        settings | estimate_columns(estimates) | {"method": batch.method(job)}
        for settings, estimates, job in zip(kept, found, jobs, strict=True)
    ]
    metrics = main_metrics(jobs)
    lead = metrics[0]
    order = sorted(range(len(found)), key=lambda row: found[row][lead].mean)
    low, high = (f"{found[i][lead]} at {ranges.described(kept[i])}" for i in (order[0], order[-1]))
    answer = f"Over {len(kept):,} settings, {lead} runs from {low} to {high}."
    return Sweep(
        table=pd.DataFrame(rows),
        answer=answer if len(kept) > 1 else f"{lead} is {low}.",
        seed=batch.seed,
        confidence=batch.confidence,
        warnings=tuple(warnings),
        scenario=scenario,
        vary=grids,
        settings=tuple(kept),
        metrics=metrics,
        replications=replications,
        engine=jobs[0].engine,
        rare_events=batch.rare_events,
        skipped=len(problems),
    )
