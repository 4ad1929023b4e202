"""Candidates tried on common random numbers, and the choice among them confirmed on fresh ones."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sim.results.estimate import Estimate
from sim.running.job import Job
from sim.running.rare import obstacle, with_splitting
from sim.studies.limits import Limit, overall
from sim.studies.options import FEWEST, StudyBatch

Point = tuple[Any, ...]

MARGIN = 2.5
"""Half-widths that a search leaves inside a limit, so that a fresh run all but surely confirms."""

_SAFE, _BOLD = 2 * MARGIN, 1.0
_WORTH_A_TRY = 0.0025  # the share that a bolder candidate must gain
_ROUGH = 0.03  # a half-width, as a share of its limit
_SHARES = (1 / 256, 1 / 64, 1 / 16, 1 / 2)  # of the fresh replications, in each round of a search
_MOST = {"compiled": 5_000_000, "simpy": 20_000}
_AT_ONCE = 200  # candidates whose interval tables are held at one time


@dataclass(frozen=True)
class Trial:
    point: Point
    replications: int
    estimates: dict[str, Estimate]

    @property
    def cost(self) -> float:
        return self.estimates["cost_rate"].mean

    def violation(self, limits: Iterable[Limit], margin: float) -> float:
        """By what share of themselves the limits are passed, `margin` half-widths from the mean."""
        total = 0.0
        for limit in limits:
            estimate = self.estimates[limit.metric]
            value = estimate.mean + margin * (limit.bound(estimate) - estimate.mean)
            total += max(limit.excess(value), 0.0) / (limit.value or 1.0)
        return math.inf if math.isnan(total) else total

    def blurred(self, limits: Iterable[Limit], replications: int) -> bool:
        """Whether it is near a limit whose estimate would be rough even at this size."""
        for limit in limits:
            estimate = self.estimates[limit.metric]
            half = abs(limit.bound(estimate) - estimate.mean)
            scale = limit.value if limit.upper else abs(1 - limit.value)
            rough = half * math.sqrt(self.replications / replications) > _ROUGH * scale
            if rough and abs(limit.excess(estimate.mean)) < _SAFE * half:
                return True
        return False


class Trials:
    """Simulates candidates, each once at any one size. `job_of` gives None for an invalid one."""

    def __init__(
        self, batch: StudyBatch, job_of: Callable[[Point], Job | None], limits: Sequence[Limit]
    ) -> None:
        self.batch, self.limits, self._job_of = batch, limits, job_of
        self.fresh_seed = int(np.random.SeedSequence(batch.seed).generate_state(1)[0])
        self.splitting = bool(batch.rare_events)
        self.done: dict[int, dict[Point, Trial | None]] = {}

    def job(self, point: Point) -> Job:
        job = self._job_of(point)
        assert job is not None
        if self.batch.rare_events:
            return with_splitting(job, True)
        return replace(job, splitting=True) if self.splitting and not obstacle(job) else job

    def split_if_rare(self, point: Point) -> bool:
        """Turn splitting on, and start afresh, if this candidate's risk or a limit calls for it."""
        job = self.job(point)
        if self.splitting or self.batch.rare_events is False or obstacle(job):
            return False
        if any(limit.rare for limit in self.limits) or with_splitting(job, None).splitting:
            self.splitting, self.done = True, {}
        return self.splitting

    def sizes(self, points: Sequence[Point], seconds: float) -> tuple[list[int], int]:
        """Replications for each round, and for a fresh run that takes about this long."""
        sample = map(self.job, points[:: math.ceil(len(points) / 15)])
        jobs = sorted(sample, key=lambda job: job.seconds)
        job = jobs[len(jobs) // 2]
        fewest = FEWEST[job.engine]
        fresh = self.batch.replications or job.affordable(seconds, 10 * fewest, _MOST[job.engine])
        return [min(max(int(fresh * share), fewest), fresh) for share in _SHARES], fresh

    def run(self, points: Iterable[Point], replications: int) -> dict[Point, Trial | None]:
        """Try the points, and give all that have been tried at this size."""
        done = self.done.setdefault(replications, {})
        new = [point for point in dict.fromkeys(points) if point not in done]
        done.update(dict.fromkeys(new))
        valid = [point for point in new if self._job_of(point)]
        for start in range(0, len(valid), _AT_ONCE):
            part = valid[start : start + _AT_ONCE]
            trials = self._simulate(part, list(map(self.job, part)), replications)
            done.update(zip(part, trials, strict=True))
        return done

    def _simulate(self, points: Sequence[Point], jobs: list[Job], count: int) -> list[Trial]:
        runs = zip(points, jobs, self.batch.tallies(jobs, count), strict=True)
        return [Trial(point, count, self.batch.estimates(job, tally)) for point, job, tally in runs]

    def latest(self) -> list[Trial]:
        """Each valid candidate's largest trial."""
        rounds = (self.done[size].values() for size in sorted(self.done))
        return list({trial.point: trial for each in rounds for trial in each if trial}.values())

    def shortlist(self, tried: Sequence[Trial], loss: Callable[[Trial], float]) -> list[Point]:
        """A safe, a sound and a bold choice, in that order; or else the least risky candidate."""
        size = max(trial.replications for trial in tried)
        finalists = [trial for trial in tried if trial.replications == size]

        def best(pool: Sequence[Trial], margin: float) -> Trial | None:
            inside = (trial for trial in pool if not trial.violation(self.limits, margin))
            return min(inside, key=loss, default=None)

        safe = best(finalists, _SAFE) or best(tried, _SAFE)
        chain = [trial for trial in (safe, best(finalists, MARGIN)) if trial]
        bold, last = best(finalists, _BOLD), loss(chain[-1]) if chain else None
        if bold and (last is None or loss(bold) < last - _WORTH_A_TRY * abs(last)):
            chain.append(bold)
        least_risky = min(finalists, key=lambda trial: trial.violation(self.limits, MARGIN))
        return list(dict.fromkeys(trial.point for trial in chain or [least_risky]))

    def fresh_job(self, point: Point) -> Job:
        return replace(self.job(point), seed=self.fresh_seed)

    def confirm(self, shortlist: Sequence[Point], replications: int) -> Trial:
        """The last candidate to meet the limits on fresh numbers before any fails; else the first.

        This is a fixed-sequence test. To end on a candidate that truly breaks a limit, it must
        pass the first such candidate in the list, so several looks cost no confidence.
        """
        chosen = None
        for point in shortlist:
            (trial,) = self._simulate([point], [self.fresh_job(point)], replications)
            if overall(self.limits, trial.estimates) != "met":
                return chosen or trial
            chosen = trial
        assert chosen is not None
        return chosen
