"""A run's progress on disk: the tally of its whole blocks, and what it was a tally of."""

from typing import Any

from sim.files import PathLike
from sim.kernels import layout
from sim.mechanisms.catalogue import any_has
from sim.results.revision import REVISION, measured_otherwise, outdated
from sim.results.tally import Tally
from sim.running.checkpoint_file import CheckpointFile
from sim.running.job import Job
from sim.running.versions import versions
from sim.scenario import Scenario

FORMAT = 1
_COUNTS = [layout.FAILURES, layout.FINDINGS, layout.INSPECTIONS, layout.RESTORATIONS]


class Checkpoint:
    def __init__(self, path: PathLike) -> None:
        self._file = CheckpointFile(path, "checkpoint", FORMAT)
        self.saved = self._file.saved
        self._sample: list[float] | None = None
        self._doubts: list[str] = []
        self.unknown: list[str] = []  # the metrics that its oldest replications did not count

    def close(self) -> None:
        self._file.close()

    @property
    def warnings(self) -> list[str]:
        return [*self._doubts, *self._file.warnings]

    def resume(self, job: Job, most: int) -> tuple[Tally | None, int]:
        """The tally so far and the block size, if the checkpoint is one of this job."""
        if not self.saved:
            return None, job.block_size
        if Scenario(**self.saved["scenario"]) != job.scenario:
            raise self._file.refusal("is a checkpoint of another scenario")
        for key, value in _identity(job).items():
            if self.saved[key] != value:
                raise self._file.refusal(f"was made with {key} = {self.saved[key]}, not {value}")
        if self.saved["policy_sample"] != self._policy_sample(job):
            raise self._file.refusal("was made with a policy that decides otherwise")
        tally = self.saved["tally"] and Tally.from_dict(self.saved["tally"])
        revision = self.saved.get("revision", 1)
        doubts = outdated(revision, job.scenario, split=job.splitting, policy=bool(job.policy))
        if measured_otherwise(revision, job.scenario):
            doubts.append("a version that warmed up for another time")
        if tally and doubts:
            self._doubts.append(
                f"the checkpoint comes from {doubts[0]}, so the run has started again"
            )
            return None, job.block_size
        self.unknown = self.saved.get("unknown", []) if tally else []
        if tally and not (Tally.has_breakdowns(self.saved["tally"]) or _each_failure_counts(job)):
            self.unknown = ["failure_frequency"]
        if tally and tally.count > most:
            raise self._file.refusal(
                f"already holds {tally.count:,} replications, more than asked for"
            )
        return tally, self.saved["block_size"]

    def write(
        self, job: Job, block_size: int, goal: list[Any], tally: Tally | None, *, last: bool
    ) -> None:
        content = {
            "scenario": job.scenario.to_dict(),
            **_identity(job),
            "policy_sample": self._policy_sample(job),
            "block_size": block_size,
            "goal": goal,
            "revision": REVISION,
            "unknown": self.unknown,
            "versions": versions(),
            "tally": tally and tally.to_dict(),
        }
        self._file.write(content, last=last)

    def _policy_sample(self, job: Job) -> list[float] | None:
        """A function cannot be saved, so it is known by the counts that it gives in one block."""
        if job.policy and self._sample is None:
            totals = job.run(0, job.block_size, keep_totals=True).totals
            assert totals is not None
            self._sample = totals[_COUNTS].sum(axis=1).tolist()
        return self._sample

    @property
    def due(self) -> bool:
        return self._file.due


def _each_failure_counts(job: Job) -> bool:
    """Whether every failure takes the unit from up to down."""
    scenario = job.scenario
    induced = any_has(scenario, "leaves_faults")
    return len(scenario.failure) == scenario.voting.channels == 1 and not induced


def _identity(job: Job) -> dict[str, Any]:
    return {
        "engine": job.engine,
        "seed": job.seed,
        "at": list(job.at),
        "rare_events": job.splitting,
        "policy": job.policy_name,
    }
