"""The keyword options that all studies share, and the batch that they open."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, TypedDict

from sim.errors import InputError
from sim.results.estimate import Estimate
from sim.results.tally import Tally
from sim.running import arguments
from sim.running.batch import Batch, Progress
from sim.running.goal import default_replications
from sim.running.job import Job
from sim.running.rare import obstacle, with_splitting
from sim.running.workers import Workers
from sim.scenario import Scenario
from sim.scenario.messages import suggestion
from sim.studies.limits import with_rate

FEWEST = {"compiled": 200, "simpy": 20}
_PILOTS = 7


class Options(TypedDict, total=False):
    """As in `sim.simulate`, but rare events turn on splitting unless `rare_events` is False."""

    replications: int | None
    seed: int | None
    engine: str
    confidence: float
    rare_events: bool | None
    workers: int | None
    scheduler: str | None
    executor: Executor | None
    progress: Progress | None


def checked(name: str, check: Callable[[Any], float], value: Any) -> float:
    """An argument, held to one of the checks in `sim.scenario.values`."""
    try:
        return check(value)
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None


class StudyBatch(Batch):
    """A batch that also holds a study's seed, and what was asked of its size and method."""

    def __init__(self, workers: Workers, options: Options) -> None:
        arguments.check_progress(options.get("progress"))
        super().__init__(
            workers,
            engine=options.get("engine", "auto"),
            confidence=arguments.share("confidence", options.get("confidence", 0.95), 0.95),
            progress=options.get("progress"),
        )
        self.seed = arguments.seed_or_drawn(options.get("seed"))
        self.rare_events = arguments.splitting_wanted(options.get("rare_events"))
        self.replications = options.get("replications")
        if self.replications is not None:
            most = arguments.MAX_REPLICATIONS
            self.replications = arguments.whole("replications", self.replications, 2, most)

    def count_on(self) -> None:
        """For a study of many runs: let progress count blocks on and on, with no total."""
        report, blocks = self._progress, itertools.count(1)
        if report:
            self._progress = lambda done, total: report(next(blocks), None)

    def job_for(self, scenario: Scenario) -> Job:
        """A job on the study's seed, with splitting if that was asked for or events are rare."""
        return with_splitting(self.job(scenario, self.seed), self.rare_events)

    def checked_job(self, scenario: Scenario) -> Job:
        """A plain job on the study's seed. A scenario too large to run is refused here."""
        job = self.job(scenario, self.seed)
        job.workload.check_fleet(job.engine)
        return job

    def split_where_rare(self, jobs: Sequence[Job], *, alike: bool = False) -> list[Job]:
        """`job_for` for many: if a few pilot runs agree, or for jobs run `alike`, one decision."""
        if self.rare_events is not None:
            return [with_splitting(job, self.rare_events) for job in jobs]
        places = {round(k * (len(jobs) - 1) / (_PILOTS - 1)) for k in range(_PILOTS)}
        rare = [with_splitting(jobs[place], None).splitting for place in places]
        if not any(rare) or (alike and any(map(obstacle, jobs))):
            return list(jobs)
        if all(rare) or alike:
            return [replace(job, splitting=not obstacle(job)) for job in jobs]
        return [with_splitting(job, None) for job in jobs]

    @staticmethod
    def method(job: Job) -> str:
        return "splitting" if job.splitting else "plain"

    def size(self, jobs: Sequence[Job], seconds: float, most: int | None = None) -> int:
        """The replications asked for, or as many as let all the jobs take about this long."""
        if self.replications is not None:
            return self.replications
        slowest = max(jobs, key=lambda job: job.seconds)
        most = most or default_replications(slowest)
        share = slowest.seconds / sum(job.seconds for job in jobs)
        return slowest.affordable(seconds * share, min(FEWEST[slowest.engine], most), most)

    def estimates(
        self, job: Job, tally: Tally, confidence: float | None = None
    ) -> dict[str, Estimate]:
        """All that a limit can name. It is cheaper than a whole result."""
        found = job.estimator.estimates(tally, confidence or self.confidence)
        return with_rate({k: Estimate(*row.tolist()) for k, row in found.items()}, job.scenario.end)


@contextmanager
def open_batch(options: Options) -> Iterator[StudyBatch]:
    """Check the options of `def study(..., **options: Unpack[Options])` and start its workers."""
    for name in options:
        if name not in Options.__annotations__:
            raise InputError(f"{name}: unknown option; {suggestion(name, Options.__annotations__)}")
    with Workers(options.get("workers"), options.get("scheduler"), options.get("executor")) as pool:
        yield StudyBatch(pool, options)
