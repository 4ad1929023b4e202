"""Keeping every replication's totals."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sim.errors import InputError
from sim.presenting.words import TIMES
from sim.results.metrics import RATES
from sim.running.goal import Goal
from sim.running.job import Job
from sim.scenario.size_limits import CYCLE, LONG_RUN

MAX_KEPT = 5_000_000


def check_keeping(job: Job, *, splitting: bool | None, checkpoint: bool) -> None:
    """Refuse a run whose replications would not be the outcomes of whole fleets."""
    blended = job.plan.window.segmented and job.scenario.costs.discount_rate > 0
    for holds, other, fix in (
        (job.long_run, f'horizon = "{LONG_RUN}", which has rates and no totals', "give a time"),
        (blended, f'a discounted "{CYCLE}" whose work runs over into the next', "give a time"),
        (splitting, "rare_events, since split histories are no fleets", "leave one out"),
        (checkpoint, "a checkpoint, which does not hold them", "leave one out"),
    ):
        if holds:
            raise InputError("per_replication", f"cannot go with {other}", fix)


def within_limit(goal: Goal, *, asked: bool) -> Goal:
    """The goal, cut to `MAX_KEPT` unless its size was `asked` for."""
    if asked and goal.most > MAX_KEPT:
        raise InputError(
            "per_replication",
            f"keeps at most {MAX_KEPT:,} replications, not {goal.most:,}",
            "ask for fewer",
        )
    return replace(goal, most=min(goal.most, MAX_KEPT))


def columns_of(job: Job, blocks: Sequence[np.ndarray], count: int) -> dict[str, np.ndarray]:
    """The first `count` replications, under the names of the estimates that are their means."""
    found = {}
    for name, (total, divisor) in job.estimator.columns.items():
        values = np.concatenate([block[total] for block in blocks])[:count] / divisor
        is_count = name in RATES and name not in TIMES
        found[name] = values.round().astype(np.int64) if is_count else values
    found["first_failure_time"] = job.scenario.end - found["first_failure_time"]
    return found
