"""Candidates tried on common random numbers, and the choice among them confirmed on fresh ones."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from sim.errors import InputError
from sim.results.estimate import Estimate
from sim.results.tally import Tally
from sim.results.verdict import Status
from sim.running import rare
from sim.running.budget import GROWTH, Purpose
from sim.running.job import Job
from sim.running.limits import Limit, allowing_for, check_bands, overall
from sim.studies.core.options import StudyBatch, evenly_spread

Point = Any
"""Whatever names a candidate. It must be hashable."""
T = TypeVar("T")

_KEPT_BYTES = 150e6  # of prepared jobs; any others are prepared again when they are needed
_JOB_BYTES = 30e3  # besides its dates and laws


@dataclass(frozen=True)
class Trial:
    """What one simulation says of a candidate."""

    point: Point
    replications: int
    estimates: dict[str, Estimate]
    cost: float = math.nan
    status: Status = "met"
    few_events: bool = False
    method: str = "plain"
    limits: tuple[Limit, ...] = ()
    """The study's, as they apply to this candidate's horizon."""

    def excesses(self, limits: Iterable[Limit], margin: float) -> Iterator[float]:
        """By what fraction of itself each limit is passed, `margin` half-widths from the mean."""
        for limit in self.own(limits):
            estimate = self.estimates[limit.metric]
            value = estimate.mean + margin * (limit.bound(estimate) - estimate.mean)
            yield limit.relative_excess(value)

    def own(self, limits: Iterable[Limit]) -> list[Limit]:
        """These limits, each as it applies to this candidate."""
        return [next((x for x in self.limits if x == limit), limit) for limit in limits]

    def violation(self, limits: Iterable[Limit], margin: float) -> float:
        """The sum of the `excesses` over the limits that are passed."""
        total = sum(max(excess, 0.0) for excess in self.excesses(limits, margin))
        return math.inf if math.isnan(total) else total


class Trials:
    """Simulates candidates as they are asked for, each once at any one size.

    `job_of` makes a candidate's job. It raises `InputError` for one that is not valid, which is
    noted in `problems`, and gives None for one that is merely not wanted.
    """

    def __init__(
        self,
        batch: StudyBatch,
        job_of: Callable[[Point], Job | None],
        limits: Sequence[Limit] = (),
        confidence: float | None = None,
    ) -> None:
        self.batch, self.limits, self._job_of = batch, limits, job_of
        self._confidence = confidence or batch.confidence
        self.splitting: bool | None = bool(batch.rare_events)
        """None lets each candidate's own pilot run decide."""
        self.problems: dict[Point, InputError] = {}
        self._valid: dict[Point, bool] = {}
        self._jobs: dict[Point, Job] = {}
        self._room = _KEPT_BYTES
        self._done: dict[Point, dict[int, Trial]] = {}

    def is_valid(self, point: Point) -> bool:
        if point not in self._valid:
            self._valid[point] = False
            try:
                self._valid[point] = self._prepare(point) is not None
            except InputError as error:
                self.problems[point] = error.with_traceback(None)
        return self._valid[point]

    @property
    def valid_count(self) -> int:
        return sum(self._valid.values())

    def _prepare(self, point: Point) -> Job | None:
        job = self._jobs.get(point) or self._job_of(point)
        if job is not None and point not in self._jobs:
            check_bands(self.limits, job.scenario)
            size = _JOB_BYTES + 4 * job.plan.pool.nbytes
            if size < self._room:
                self._jobs[point], self._room = job, self._room - size
        return job

    def job(self, point: Point) -> Job:
        """A valid candidate's job, with the method that was chosen."""
        job = self._prepare(point)
        assert job is not None
        wanted = self.splitting
        if rare.why_no_splitting(job) and not self.batch.rare_events:
            wanted = False
        if wanted != job.splitting:
            job = self.batch.with_method(job, wanted, self.limits)
        if point in self._jobs:
            self._jobs[point] = job
        return job

    def choose_method(self, points: Sequence[Point], *, alike: bool = True) -> bool:
        """Check the limits, and split histories if pilot runs of some of these points say so.

        If the pilots disagree, then all candidates split if they must be `alike`. Gives whether
        the method has changed, which drops the trials so far.
        """
        for limit in self.limits:
            limit.check(self.job(points[0]))
        if self.batch.rare_events is not None or self.splitting:
            return False
        jobs = self.sample(points)
        split = [self.batch.with_method(job, None, self.limits).splitting for job in jobs]
        if any(split):
            self.splitting, self._done = True if alike or all(split) else None, {}
        return any(split)

    def sample(self, points: Sequence[Point]) -> list[Job]:
        """The jobs of a few of these points, by which to judge them all."""
        return list(map(self.job, evenly_spread(points)))

    def size(self, points: Sequence[Point], purpose: Purpose, **bounds: Any) -> int:
        """The replications for a typical one of these points."""
        jobs = sorted(self.sample(points), key=lambda job: job.seconds)
        return self.batch.size([jobs[len(jobs) // 2]], purpose, **bounds)

    def run(self, points: Iterable[Point], replications: int) -> list[Trial]:
        """The trials of the valid ones among these points."""
        valid = [point for point in dict.fromkeys(points) if self.is_valid(point)]
        new = [point for point in valid if replications not in self._done.get(point, ())]
        for trial in self._simulate(new, replications) if new else ():
            self._done[trial.point] = self._done.get(trial.point, {}) | {replications: trial}
        return [self._done[point][replications] for point in valid]

    def _simulate(
        self, points: Sequence[Point], replications: int, seed: int | None = None
    ) -> Iterator[Trial]:
        jobs = (self.job(x) if seed is None else replace(self.job(x), seed=seed) for x in points)
        sample = list(map(self.job, evenly_spread(points, 2)))
        about = ["trial", self._confidence, self.limits]
        runs = self.batch.reduced(jobs, len(points), replications, sample, self._figures, about)
        for point, (job, (figures, few_events)) in zip(points, runs, strict=True):
            found = {name: Estimate(*values) for name, values in figures.items()}
            limits = allowing_for(job.scenario, self.limits)
            cost = self._cost(job, found)
            status = overall(limits, found)
            yield Trial(point, replications, found, cost, status, few_events, job.method, limits)

    def _cost(self, job: Job, found: dict[str, Estimate]) -> float:
        """What a search makes as low as it can."""
        return found["cost_rate"].mean

    def _figures(self, job: Job, tally: Tally) -> tuple[dict[str, list[float]], bool]:
        found = self.batch.estimates(job, tally, self._confidence)
        figures = {name: [x.mean, x.stderr, x.low, x.high] for name, x in found.items()}
        return figures, rare.too_few_events(job, tally)

    def decide(self, point: Point, replications: int, purpose: Purpose) -> Trial:
        """A valid candidate's trial, run larger for as long as it is too close to call."""
        (trial,) = self.run([point], replications)
        job = self.job(point)
        while trial.status == "undecided" and self.batch.can_grow(job, trial.replications, purpose):
            (trial,) = self.run([point], GROWTH * trial.replications)
        return trial

    def latest(self) -> list[Trial]:
        """Each candidate's largest trial."""
        return [sizes[max(sizes)] for sizes in self._done.values()]

    def fresh(self, point: Point, replications: int) -> Trial:
        """A trial on random numbers that no other trial has used."""
        (trial,) = self._simulate([point], replications, self.batch.seed_for("confirmation"))
        return trial

    def confirm(self, shortlist: Sequence[Point], replications: int) -> Trial:
        """The last of the candidates, listed safest first, that fresh numbers confirm."""
        fresh = (self.fresh(point, replications) for point in shortlist)
        return last_to_pass(fresh, lambda trial: trial.status == "met")


def last_to_pass(outcomes: Iterable[T], passes: Callable[[T], bool]) -> T:
    """The last outcome to pass before any fails; the first one if that fails.

    This is a fixed-sequence test, provided that the order was fixed beforehand. To end on a
    candidate that truly breaks a limit, it must pass the first such candidate in the list, so
    several looks cost no confidence.
    """
    passed: list[T] = []
    for outcome in outcomes:
        if not passes(outcome):
            return passed[-1] if passed else outcome
        passed.append(outcome)
    return passed[-1]
