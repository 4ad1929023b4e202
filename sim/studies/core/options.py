"""The keyword options that all studies share, and the batch that they open."""

import itertools
import zlib
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import closing, contextmanager
from dataclasses import replace
from typing import Any, TypedDict, TypeVar

import numpy as np

from sim.errors import InputError, MachineError
from sim.files import PathLike
from sim.results.estimate import Estimate
from sim.results.tally import Tally
from sim.running import arguments, budget
from sim.running.batch import Batch, Progress
from sim.running.budget import Purpose
from sim.running.job import Job, choose_engine
from sim.running.limits import Limit, with_rate
from sim.running.rare import with_splitting
from sim.running.study_checkpoint import NoCheckpoint, StudyCheckpoint
from sim.running.workers import Workers
from sim.scenario import Scenario
from sim.scenario.messages import suggestion
from sim.studies.core.sentences import what_they_move
from sim.studies.core.study import Study, cut_short

T = TypeVar("T")
S = TypeVar("S", bound=Study)

_LIMIT_PRECISION, _ROUGH_PRECISION = 0.002, 0.03  # wanted, and needed, of a limited estimate


class Options(TypedDict, total=False):
    """As in `sim.simulate`, but splitting is used where it pays unless `rare_events` is False."""

    replications: int | None
    seed: int | None
    engine: str
    confidence: float
    rare_events: bool | None
    checkpoint: PathLike | None
    workers: int | None
    scheduler: str | None
    executor: Executor | None
    progress: Progress | None


class StudyBatch(Batch):
    """A batch that also holds a study's seed, and what was asked of its size and method."""

    def __init__(self, workers: Workers, options: Options, checkpoint: NoCheckpoint) -> None:
        arguments.check_progress(options.get("progress"))
        super().__init__(
            workers,
            engine=options.get("engine", "auto"),
            confidence=arguments.fraction("confidence", options.get("confidence", 0.95), 0.95),
            progress=options.get("progress"),
            checkpoint=checkpoint,
        )
        seed = options.get("seed")
        self.seed = arguments.seed_or_drawn(checkpoint.seed if seed is None else seed)
        self.rare_events = arguments.splitting_wanted(options.get("rare_events"))
        self.replications = options.get("replications")
        if self.replications is not None:
            most = arguments.MAX_REPLICATIONS
            self.replications = arguments.whole("replications", self.replications, 2, most)
        checkpoint.check_options(
            seed=self.seed,
            replications=self.replications,
            engine=str(self.engine).lower(),
            confidence=self.confidence,
            rare_events=self.rare_events,
        )
        self.stop: BaseException | None = None
        """What cut the study short."""

    @contextmanager
    def until_stopped(self) -> Iterator[None]:
        """Around work that has something to show if Ctrl-C or a lost machine cuts it short."""
        try:
            yield
        except (KeyboardInterrupt, MachineError) as stop:
            self.stop = stop
            self._workers.abandon()

    def need(self, enough: object) -> None:
        """Raise what stopped the study, unless enough is finished for a partial one."""
        if self.stop and not enough:
            raise self.stop

    def ask(self, study: str, *, open_ended: bool = True, **question: Any) -> None:
        """Refuse a checkpoint of another question. An `open_ended` study has no total to report."""
        self.checkpoint.check_question(study, **question)
        report = self._progress
        if report and open_ended:
            blocks = itertools.count(1)
            self._progress = lambda done, total: report(next(blocks), None)

    def outcome(self, kind: type[S], *, varied: Iterable[str] = (), **fields: Any) -> S:
        """The finished study of this kind, with the batch's seed and confidence."""
        return self.finished(kind(seed=self.seed, confidence=self.confidence, **fields), varied)

    def finished(self, study: S, varied: Iterable[str] = ()) -> S:
        """The study, marked if it is partial. Call it once the batch is closed.

        Its answer ends by naming the components that the `varied` keys leave as they are.
        """
        scenario = getattr(study, "scenario", None)
        answer = " ".join([study.answer, *(what_they_move(scenario, varied) if scenario else ())])
        study = replace(study, answer=answer, warnings=(*self.checkpoint.warnings, *study.warnings))
        return cut_short(study, self.stop) if self.stop else study

    def seed_for(self, purpose: str, number: int = 0) -> int:
        """A seed whose random numbers are independent of the study's own and of any other's."""
        entropy = [self.seed, zlib.crc32(purpose.encode()), number]
        return int(np.random.SeedSequence(entropy).generate_state(1)[0]) << 20 | number % 2**20

    def job(self, scenario: Scenario, seed: int | None = None, past: Scenario | None = None) -> Job:
        """A plain job, by default on the study's seed. A scenario too large to run is refused."""
        engine = choose_engine(scenario, self.engine)[0]
        job = Job(scenario, engine, self.seed if seed is None else seed, past=past)
        job.workload.check_fleet(engine)
        return job

    def with_method(self, job: Job, splitting: bool | None, limits: Sequence[Limit]) -> Job:
        """If `splitting` is None, split where events are rare or the limits are sooner decided."""
        metrics = [limit.estimated_from(job) for limit in limits]
        # A split replication takes longer, so a set number of them is split only where need be.
        precision = _ROUGH_PRECISION if self.replications else _LIMIT_PRECISION
        return with_splitting(job, splitting, metrics, precision)

    def size(self, jobs: Sequence[Job], purpose: Purpose, **bounds: Any) -> int:
        """The replications that were asked for, or else those of `budget.replications`."""
        return self.replications or budget.replications(jobs, purpose, **bounds)

    def can_grow(self, job: Job, replications: int, purpose: Purpose) -> bool:
        """Whether the size is left open, and the budget allows a larger run than this."""
        return self.replications is None and budget.can_grow(job, replications, purpose)

    def estimates(
        self, job: Job, tally: Tally, confidence: float | None = None
    ) -> dict[str, Estimate]:
        """All that a limit can name. It is cheaper than a whole result."""
        found = job.estimator.estimates(tally, confidence or self.confidence)
        return with_rate({k: Estimate(*row.tolist()) for k, row in found.items()}, job.scenario.end)


def evenly_spread(items: Sequence[T], count: int = 7) -> list[T]:
    """Up to `count` of the items, with the first and the last."""
    places = {round(k * (len(items) - 1) / (count - 1)) for k in range(count)}
    return [items[place] for place in sorted(places)]


@contextmanager
def open_batch(options: Options) -> Iterator[StudyBatch]:
    """Check the options of `def study(..., **options: Unpack[Options])` and start its workers."""
    for name in options:
        if name not in Options.__annotations__:
            raise InputError(name, "unknown option", suggestion(name, Options.__annotations__))
    path = options.get("checkpoint")
    with (
        closing(NoCheckpoint() if path is None else StudyCheckpoint(path)) as checkpoint,
        Workers(options.get("workers"), options.get("scheduler"), options.get("executor")) as pool,
    ):
        yield StudyBatch(pool, options, checkpoint)
