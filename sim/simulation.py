"""`simulate`: from a scenario to a result."""

import math
from collections.abc import Iterable, Sequence
from concurrent.futures import Executor
from contextlib import closing, nullcontext
from dataclasses import replace
from typing import Any

import numpy as np

from sim.errors import InputError, MachineError
from sim.files import PathLike
from sim.policy import Policy
from sim.presenting.words import TIMES
from sim.results.metrics import RATES
from sim.results.result import Result
from sim.results.steady_state import check_sample
from sim.running import arguments
from sim.running.batch import Progress
from sim.running.checkpoint import Checkpoint
from sim.running.goal import Goal
from sim.running.job import Job, blocks, choose_engine
from sim.running.limits import Limit, parse_limits
from sim.running.rare import with_splitting
from sim.running.summary import judged, summarise
from sim.running.workers import Workers
from sim.scenario import Scenario
from sim.scenario.size_limits import CYCLE, LONG_RUN

MAX_LOGGED_EVENTS = 5_000_000
MAX_KEPT = 5_000_000


def simulate(
    scenario: Scenario,
    replications: int | None = None,
    *,
    seed: int | None = None,
    engine: str = "auto",
    at: Iterable[float | str] = (),
    confidence: float = 0.95,
    precision: float | None = None,
    metric: str | None = None,
    max_replications: int | None = None,
    rare_events: bool | None = None,
    limit: Any = None,
    events: bool = False,
    per_replication: bool = False,
    policy: Policy | None = None,
    checkpoint: PathLike | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Result:
    """Simulate a fleet many times over, and estimate its risk and cost.

    The result depends on the seed, and not on the workers. Ctrl-C, or workers that are lost for
    good, give what is finished, with `result.partial` set.

    Args:
        scenario: The fleet and its maintenance.
        replications: How many fleets. By default, as many as bring the risk within ±2 %, for up
            to a few seconds' worth of work.
        seed: If left out, one is drawn and recorded in the result.
        engine: "auto", "compiled" or "simpy".
        at: Times at which to estimate reliability and point unavailability, such as "2 years".
        confidence: The level of every interval.
        precision: Instead of `replications`, run until the half-width of `metric`'s interval is
            this fraction of its mean, or until `max_replications`.
        metric: By default cost_rate if chance affects the cost, else unavailability, or for a unit
            that is never down first_failure_time (in the long run, failure_rate).
        max_replications: Where a run to a precision gives up; by default after about five minutes'
            worth on one core.
        rare_events: Split histories to reach rare events. By default a run does so where that
            is much quicker, unless it is given its `replications`.
        limit: One or several, such as "peak_unavailability<=0.05"; `result.verdict` says whether
            they are met.
        events: Keep the event log, as `result.events`. It takes the SimPy engine.
        per_replication: Keep the totals of each replication, up to 5,000,000 of them, as
            `result.per_replication`. Histories are then not split.
        policy: A function from an `Observation` to a `Decision` or None.
        checkpoint: A file that keeps the progress. If it exists, the run goes on from it.
        workers: Threads, or processes for SimPy. By default, one per core.
        scheduler: The address of a Dask scheduler to run on.
        executor: Any `concurrent.futures` executor to run on.
        progress: Called with how much is done, and the total or None.

    Returns:
        The estimates with their intervals.

    Example:
        >>> import dormant
        >>> valve = dormant.examples.load("relief-valve", {"horizon": "long-run"})
        >>> result = dormant.simulate(valve, seed=1)
        >>> round(result["unavailability"].mean, 2)
        0.04
    """
    scenario = arguments.scenario_only(scenario)
    confidence = arguments.fraction("confidence", confidence, 0.95)
    if policy is not None and scenario.system:
        raise InputError(
            "policy", "cannot go with a [system]", "it steers the inspections of one unit"
        )
    if policy is not None and not (callable(policy) and scenario.inspection):
        raise InputError("policy", "must be a function, in a scenario with an [inspection]")
    arguments.check_progress(progress)
    rare_events = arguments.splitting_wanted(rare_events)
    if events and (checkpoint is not None or precision is not None):
        raise InputError("events", "a log needs a set number of replications and no checkpoint")
    with nullcontext() if checkpoint is None else closing(Checkpoint(checkpoint)) as file:
        left_open = file and file.saved and str(engine).lower() == "auto"
        engine, reason = choose_engine(scenario, engine, policy, events)
        if file and left_open and engine == "compiled" and file.saved["engine"] == "simpy":
            engine, reason = "simpy", "the checkpoint was made on it"
        asked = [replications, precision, metric, max_replications]
        if file and file.saved:  # what is left out is as it was
            seed = file.saved["seed"] if seed is None else seed
            rare_events = file.saved["rare_events"] if rare_events is None else rare_events
            asked = file.saved["goal"] if asked == [None] * 4 else asked

        times = arguments.chosen_times(at, scenario)
        job = Job(scenario, engine, arguments.seed_or_drawn(seed), times, policy=policy, log=events)
        limits = parse_limits(limit, scenario)
        for each in limits:
            each.check(job)
        if per_replication:
            _check_keeping(job, splitting=rare_events, checkpoint=file is not None)
            rare_events = False
        goal = _goal(job, asked, limits)
        wanted = rare_events if goal.precision else bool(rare_events)
        job = with_splitting(job, wanted, goal.metrics, goal.precision)
        goal = _goal(job, asked, limits)  # again, since splitting changes what is affordable
        if per_replication:
            goal = _within_limit(goal, asked=(replications or max_replications) is not None)
        run = _Run(job, goal, confidence, file, keep_totals=bool(per_replication))
        stop = None
        try:
            with Workers(workers, scheduler, executor) as pool:
                run.advance(pool, progress)
        except (KeyboardInterrupt, MachineError) as error:
            if run.tally is None:
                raise
            stop = error
        finally:
            run.save(last=True)
    return judged(run.result(reason, stop), limits)


def _goal(job: Job, asked: list[Any], limits: Iterable[Limit]) -> Goal:
    """Unless told how far to go, a run brings what is limited to the usual precision too."""
    goal = Goal.of(job, *asked)
    metrics = dict.fromkeys([*goal.metrics, *(limit.estimated_from(job) for limit in limits)])
    return replace(goal, metrics=tuple(metrics)) if goal.usual else goal


class _Run:
    """A job on its way to its goal. Blocks are merged in order, wherever they ran."""

    def __init__(
        self, job: Job, goal: Goal, confidence: float, file: Checkpoint | None, *, keep_totals: bool
    ) -> None:
        self._job, self._goal, self._confidence, self._file = job, goal, confidence, file
        self.tally, self._size = file.resume(job, goal.most) if file else (None, job.block_size)
        self._whole_blocks = self.tally  # a short last block is not saved, so a run can be extended
        self._started = False
        self._events: list[Any] = []
        self._keep_totals = keep_totals
        self._totals: list[Any] = []
        if job.log:
            work = job.workload
            each = 1 + 4 * work.events + work.inspections + work.demands
            _check_log(each * job.scenario.fleet.size * goal.most)

    def advance(self, workers: Workers, progress: Progress | None) -> None:
        for stop in dict.fromkeys([self._goal.usual or self._goal.most, self._goal.most]):
            if self.tally and self._goal.reached(self._job, self.tally, self._confidence):
                return
            self._started = True
            self.save()
            self._run_to(stop, workers, progress)

    def _run_to(self, stop: int, workers: Workers, progress: Progress | None) -> None:
        job, goal = self._job, self._goal
        done = self._whole_blocks.count if self._whole_blocks else 0
        if done >= stop:
            return
        del self._totals[done // self._size :]  # a short last block is run again, whole
        finished = workers.map(
            job.run,
            ((*block, self._keep_totals) for block in blocks(done, stop, self._size)),
            engine=job.engine,
            count=math.ceil((stop - done) / self._size),
            seconds=(stop - done) * job.seconds,
        )
        with closing(finished):
            for block in finished:
                self._events += block.events
                _check_log(len(self._events) / 2)
                if self._keep_totals:
                    self._totals.append(block.totals)
                before = self._whole_blocks
                self.tally = before.merge(block.tally) if before else block.tally
                if block.tally.count == self._size:
                    self._whole_blocks = self.tally
                if progress:
                    progress(
                        self.tally.count, None if goal.precision and stop != goal.usual else stop
                    )
                if goal.reached(job, self.tally, self._confidence):
                    return
                if self._file and self._file.due:
                    self.save()

    def save(self, *, last: bool = False) -> None:
        if self._file and self._started:
            self._file.write(self._job, self._size, self._goal.asked, self._whole_blocks, last=last)

    def result(self, engine_reason: str, cut_by: BaseException | None) -> Result:
        assert self.tally is not None
        if not cut_by:
            key = "max_replications" if self._goal.asked[1] else "replications"
            moments = self._job.estimator.moments(self.tally)
            check_sample(self.tally, self._job.plan.window, moments, key)
        stop, warnings = self._goal.verdict(self._job, self.tally, self._confidence)
        if failed := isinstance(cut_by, MachineError):
            stop = f"Stopped by a failure of the machine after {self.tally.count:,} replications."
            warnings = [f"this result is partial: {cut_by}"]
        elif cut_by:
            stop = f"Interrupted after {self.tally.count:,} replications."
            warnings = ["the run was interrupted, so this result is partial"]
        log = sorted((e for e in self._events if e[0] <= self.tally.count), key=lambda e: e[:2])
        return summarise(
            self._job,
            self.tally,
            self._confidence,
            self._file.unknown if self._file else (),
            engine_reason=engine_reason,
            stop_reason=stop,
            partial=cut_by is not None,
            _machine_failed=failed,
            warnings=[*(self._file.warnings if self._file else ()), *warnings],
            _events=log if self._job.log else None,
            _per_replication=_columns_of(self._job, self._totals, self.tally.count)
            if self._keep_totals
            else None,
        )


def _check_log(lines: float) -> None:
    if lines > MAX_LOGGED_EVENTS:
        raise InputError(
            "events",
            f"the log would pass the limit of {MAX_LOGGED_EVENTS:,} lines",
            "ask for fewer replications",
        )


def _check_keeping(job: Job, *, splitting: bool | None, checkpoint: bool) -> None:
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


def _within_limit(goal: Goal, *, asked: bool) -> Goal:
    """The goal, cut to `MAX_KEPT` unless its size was `asked` for."""
    if asked and goal.most > MAX_KEPT:
        raise InputError(
            "per_replication",
            f"keeps at most {MAX_KEPT:,} replications, not {goal.most:,}",
            "ask for fewer",
        )
    return replace(goal, most=min(goal.most, MAX_KEPT))


def _columns_of(job: Job, blocks: Sequence[np.ndarray], count: int) -> dict[str, np.ndarray]:
    """The first `count` replications, under the names of the estimates that are their means."""
    found = {}
    for name, (total, divisor) in job.estimator.columns.items():
        values = np.concatenate([block[total] for block in blocks])[:count] / divisor
        is_count = name in RATES and name not in TIMES
        found[name] = values.round().astype(np.int64) if is_count else values
    found["first_failure_time"] = job.scenario.end - found["first_failure_time"]
    return found
