"""Many scenarios on the same random numbers and the same workers: what every study runs on."""

import math
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import astuple, replace
from typing import Any, NamedTuple

import numpy as np

from sim.results.confidence import for_mean, taken_from
from sim.results.estimate import Estimate
from sim.results.result import Result
from sim.results.steady_state import Bias
from sim.results.tally import Moments, Tally
from sim.running.job import Job, blocks, choose_engine
from sim.running.study_checkpoint import NoCheckpoint
from sim.running.summary import summarise
from sim.running.workers import Workers

Progress = Callable[[int, int | None], None]
"""Told how much is done, and out of how much if that is known."""

_PAIRED_BLOCK = 2**15  # every replication's totals are held for a block
_Pair = tuple[list[Tally], list[Moments]]


class Paired(NamedTuple):
    results: list[Result]
    differences: list[dict[str, Estimate]]
    """For each scenario after the first, its means minus the first's."""


class Batch:
    """Runs lists of scenarios. Unlike `simulate`, it lets Ctrl-C through."""

    def __init__(
        self,
        workers: Workers,
        *,
        engine: str = "auto",
        confidence: float = 0.95,
        progress: Progress | None = None,
        checkpoint: NoCheckpoint | None = None,
    ) -> None:
        self._workers, self.engine, self._progress = workers, engine, progress
        self.confidence, self.checkpoint = confidence, checkpoint or NoCheckpoint()

    def simulate(self, jobs: Sequence[Job], replications: int) -> list[Result]:
        """Each job's result: the same bits as `sim.simulate` gives for it."""
        return list(map(self.result, jobs, self.tallies(jobs, replications)))

    def result(self, job: Job, tally: Tally) -> Result:
        reason = choose_engine(job.scenario, self.engine)[1]
        return summarise(job, tally, self.confidence, engine_reason=reason)

    def tallies(self, jobs: Sequence[Job], replications: int) -> list[Tally]:
        """Cheaper than results, for searches: see `job.estimator.estimates`."""
        runs = self.reduced(jobs, len(jobs), replications, jobs, lambda _, x: x, "tally")
        return [tally if isinstance(tally, Tally) else Tally.from_dict(tally) for _, tally in runs]

    def reduced(
        self,
        jobs: Iterable[Job],
        count: int,
        replications: int,
        sample: Sequence[Job],
        reduce: Callable[[Job, Tally], Any],
        about: Any,
    ) -> Iterator[tuple[Job, Any]]:
        """Each of `count` jobs, with the JSON data that `reduce` makes of its tally.

        A checkpoint keeps only that, under the name `about`, where a whole tally takes some twenty
        times the room. Only a few jobs are held at once, so the work is judged by a `sample`.
        """
        kept, jobs, done = self.checkpoint, iter(jobs), 0
        for job in jobs:
            saved = kept.get(key := kept.key([job], replications, about)) or {}
            if "finished" not in saved:
                break
            done += replications
            yield job, saved["finished"]
        else:
            return
        tally = Tally.from_dict(saved["so_far"]) if saved else None
        under_way, start = deque([(job, key)]), tally.count if tally else 0

        def calls(first: Job) -> Iterator[tuple[Job, int, int]]:
            yield from ((first, *part) for part in blocks(start, replications, first.block_size))
            for job in jobs:
                under_way.append((job, kept.key([job], replications, about)))
                yield from ((job, *part) for part in blocks(0, replications, job.block_size))

        done += start
        each = (count * replications - done) / len(sample)
        parts = each / replications * sum(math.ceil(replications / x.block_size) for x in sample)
        with closing(self._map(_tally, calls(job), sample, parts, each)) as blocks_run:
            for block in blocks_run:
                tally, done = tally.merge(block) if tally else block, done + block.count
                job, key = under_way[0]
                if tally.count == replications:
                    kept.keep(key, {"finished": (value := reduce(job, tally))})
                    under_way.popleft()
                    tally = None
                    yield job, value
                else:
                    kept.keep_for_now(key, {"so_far": tally})
                if self._progress:
                    self._progress(done, count * replications)

    def paired(self, jobs: Sequence[Job], replications: int) -> Paired:
        """Results, and differences taken replication by replication, on the first seed."""
        jobs = [replace(job, seed=jobs[0].seed) for job in jobs]
        tallies, gaps = self._pairs(jobs, replications)
        sides = list(zip(jobs, tallies, strict=True))
        differences = [
            _differences(sides[0], side, moments, self.confidence)
            for side, moments in zip(sides[1:], gaps, strict=True)
        ]
        return Paired([self.result(*side) for side in sides], differences)

    def _pairs(self, jobs: Sequence[Job], replications: int) -> _Pair:
        kept, pair = self.checkpoint, None
        if saved := kept.get(key := kept.key(jobs, replications, "paired")):
            gaps = [Moments(count, *map(np.array, sums)) for count, *sums in saved["gaps"]]
            pair = list(map(Tally.from_dict, saved["tallies"])), gaps
        start = pair[0][0].count if pair else 0
        if pair and start == replications:
            return pair
        size = min(_PAIRED_BLOCK, *(job.block_size for job in jobs))
        # A ratio is linearised about its own estimate, so that takes a run beforehand.
        ratios = [job for job in jobs if job.plan.window.by_renewals]
        found = iter(self.tallies(ratios, replications) if ratios else ())
        centres = [next(found) if job.plan.window.by_renewals else None for job in jobs]
        calls = ((jobs, centres, *part) for part in blocks(start, replications, size))
        left = replications - start
        with closing(self._map(_pair, calls, jobs, left / size, left)) as parts:
            for part in parts:
                pair = _merge_pairs(pair, part) if pair else part
                done = pair[0][0].count
                keep = kept.keep if done == replications else kept.keep_for_now
                keep(key, {"tallies": pair[0], "gaps": list(map(astuple, pair[1]))})
                if self._progress:
                    self._progress(done, replications)
        assert pair is not None
        return pair

    def _map(
        self, function: Any, calls: Iterable[Any], jobs: Sequence[Job], count: float, each: float
    ) -> Generator[Any, None, None]:
        engine = "simpy" if any(job.engine == "simpy" for job in jobs) else "compiled"
        seconds = each * sum(job.seconds for job in jobs)
        count = math.ceil(count)
        return self._workers.map(function, calls, engine=engine, count=count, seconds=seconds)


def _tally(job: Job, first: int, count: int) -> Tally:
    return job.run(first, count).tally


def _shared_metrics(base: Job, other: Job) -> list[str]:
    return [name for name in base.estimator.columns if name in other.estimator.columns]


def _values(job: Job, totals: np.ndarray, names: list[str]) -> np.ndarray:
    return np.array([totals[k] / by for k, by in map(job.estimator.columns.__getitem__, names)])


def _pair(jobs: Sequence[Job], centres: Sequence[Tally | None], first: int, count: int) -> _Pair:
    def run(job: Job, centre: Tally | None) -> tuple[Tally, np.ndarray]:
        block = job.run(first, count, keep_totals=True)
        assert block.totals is not None
        return block.tally, job.estimator.values(block.totals, centre)

    tally, base = run(jobs[0], centres[0])
    tallies, gaps = [tally], []
    for job, centre in zip(jobs[1:], centres[1:], strict=True):
        (tally, totals), names = run(job, centre), _shared_metrics(jobs[0], job)
        before = _values(jobs[0], base, names)
        gap = _values(job, totals, names) - before
        gap[np.abs(gap) <= 1e-12 * np.abs(before)] = 0.0  # the same history, rounded another way
        x = gap - gap[:, :1]
        sums = np.stack([x.sum(1), (x * x).sum(1), (x * x * x).sum(1)], -1)
        tallies.append(tally)
        gaps.append(Moments.from_sums(count, gap[:, 0], sums))
    return tallies, gaps


def _merge_pairs(a: _Pair, b: _Pair) -> _Pair:
    return list(map(Tally.merge, a[0], b[0])), list(map(Moments.merge, a[1], b[1]))


def _differences(
    base: tuple[Job, Tally], other: tuple[Job, Tally], gaps: Moments, confidence: float
) -> dict[str, Estimate]:
    names, sides = _shared_metrics(base[0], other[0]), (base, other)
    sizes = [_values(job, job.estimator.unseen(tally.totals), names) for job, tally in sides]
    rows = for_mean(gaps, confidence, np.maximum(*sizes), -math.inf)
    found = dict(zip(names, rows, strict=True))
    for name in found.keys() & {"cost", "cost_rate"}:
        # A costly event that a sample hardly holds must widen this interval, as it does the cost's.
        slack = 0.0
        for row, metric in enumerate(names):
            prices = [0.0]
            for job, tally in sides:
                (column, by), (_, per) = job.estimator.columns[metric], job.estimator.columns[name]
                if gaps.squares[row] == 0 or job.estimator.scarce(tally.totals)[column]:
                    prices.append(job.estimator.prices[column] * by / per)
            if max(prices):
                slack += max(prices) * np.abs(rows[row, 2:] - rows[row, 0]).max()
        mean, _, low, high = found[name]
        found[name][2:] = min(low, mean - slack), max(high, mean + slack)
    before, after = (
        Bias(*(_values(job, part, names) for part in job.estimator.bias(tally)))
        for job, tally in sides
    )
    rows[:, 2:] += Bias(after.onward - before.onward, after.either_way + before.either_way).bounds
    if (lost := found.get("first_failure_time")) is not None:
        found["first_failure_time"] = taken_from(other[0].scenario.end - base[0].scenario.end, lost)
    return {name: Estimate(*values.tolist()) for name, values in found.items()}
