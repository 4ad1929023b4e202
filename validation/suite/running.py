"""`validate`: running the suite, and its report."""

from collections.abc import Sequence
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import dataclass
from typing import Any

import pandas as pd

from sim.presenting.parts import Presentation
from sim.results.estimate import Estimate, from_columns, to_columns
from sim.running import arguments
from sim.running.batch import Progress
from sim.running.workers import Workers
from sim.studies.core.study import Study
from sim.studies.core.tables import Words, estimated, plain, tabled
from validation.papers import Replay, replay
from validation.papers.study import FALSE_ALARM as REPLAY_FALSE_ALARM
from validation.papers.study import paper_tables
from validation.studies.verdicts import FALSE_ALARM
from validation.suite.outcome import DISAGREES, PASSED, Line
from validation.suite.plan import Task, tasks

SEED = 1


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Validation(Study):
    """What `validate` gives. All its intervals hold together with `confidence`.

    Attributes:
        table: A row per check: `part`, `case`, `engine`, `quantity`, `expected`, the estimate
            `observed`, `verdict`, and what it was held `against`.
        summary: A DataFrame of how many checks passed, by part and engine.
        failures: The rows of `table` that did not pass.
        papers: The `Replay` of the papers' numbers, in full.
        answer, ok, warnings, seed, confidence, versions: As in `Study`.
    """

    papers: Replay

    @property
    def summary(self) -> pd.DataFrame:
        """How many checks passed, by part and engine."""
        passed = (self.table["verdict"] == PASSED).groupby(
            [self.table["part"], self.table["engine"]], sort=False
        )
        return passed.agg(checks="size", passed="sum").reset_index()

    @property
    def failures(self) -> pd.DataFrame:
        """The rows of `table` that did not pass."""
        return self.table[self.table["verdict"] != PASSED]

    def presentation(self) -> Presentation:
        counts = {name: plain(name) for name in ("checks", "passed")}
        failures = {
            "case": Words(lambda row: f"{row['case']}, {row['engine']}"),
            "quantity": Words("quantity"),
            "expected": plain("expected"),
            "observed": estimated("observed"),
            "verdict": Words("verdict"),
            "against": Words("against"),
        }
        summary = {"part": Words("part"), "engine": Words("engine")} | counts
        tables = [
            tabled("Checks", self.summary, summary),
            tabled("Failures", self.failures, failures, keys=2),
            *paper_tables(self.papers, in_summary=False),
        ]
        return self._presented(
            "Validation",
            tables,
            notes=[self.papers.answer, "To see them all: dormant validate --papers"],
            assumptions=[
                "The exact values come from solvers that share no code with the simulator.",
                "A check passes only if its interval holds the exact value, and is narrow enough.",
                "Each result of the papers, simulated or not, must also match a second derivation.",
            ],
        )


def validate(
    *,
    seed: int | None = SEED,
    workers: int | None = None,
    scheduler: str | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Validation:
    """Hold both engines and their intervals against exact answers, and replay the papers.

    A sound installation fails for at most one seed in a thousand.

    Args:
        seed: None draws one.
        workers: Threads or processes. By default, one per core.
        scheduler: The address of a Dask scheduler to run on.
        executor: Any `concurrent.futures` executor to run on.
        progress: Called with the work done and the total, which may be None.

    Returns:
        A `Validation`, whose `ok` says whether every check passed.
    """
    seed = arguments.seed_or_drawn(seed)
    with Workers(workers, scheduler, executor) as pool:
        table = run(tasks(), seed, pool, progress)
        papers = replay(seed=seed, workers=workers, scheduler=scheduler, executor=executor)
    table = pd.concat([table, _table("papers", _replayed(papers))], ignore_index=True)
    failed = (table["verdict"] != PASSED).sum()
    checks = f"{len(table):,} checks"
    answer = f"{failed:,} of {checks} failed" if failed else f"All {checks} passed"
    return Validation(
        table=table,
        answer=f"{answer}, at a false-alarm rate of {100 * FALSE_ALARM:g} % for the whole suite.",
        ok=not failed,
        seed=seed,
        confidence=1 - FALSE_ALARM,
        papers=papers,
    )


def run(
    chosen: Sequence[Task], seed: int, pool: Workers, progress: Progress | None = None
) -> pd.DataFrame:
    """Each task gets an equal part of the whole suite's false-alarm rate (Bonferroni)."""
    false_alarm = (FALSE_ALARM - REPLAY_FALSE_ALARM) / len(tasks())
    count = len(chosen)
    calls = ((task, seed, false_alarm) for task in chosen)
    # Most tasks spend their time in Python, so they go to processes, as SimPy's blocks do.
    finished = pool.map(Task.run, calls, engine="simpy", count=count, seconds=count)
    tables = []
    with closing(finished):
        for task, lines in zip(chosen, finished, strict=True):
            tables.append(_table(task.part, lines))
            if progress:
                progress(len(tables), count)
    return pd.concat(tables, ignore_index=True)


def _table(part: str, lines: list[Line]) -> pd.DataFrame:
    return pd.DataFrame(
        {"part": part, "case": x.case, "engine": x.engine, "quantity": x.quantity}
        | {"expected": x.expected, **to_columns({"observed": x.observed})}
        | {"verdict": x.verdict, "against": x.against}
        for x in lines
    )


def _replayed(papers: Replay) -> list[Line]:
    return [
        Line(
            f"{row['paper']}, {row['where']}",
            "none" if pd.isna(row["simulated"]) else "compiled",
            row["claim"],
            row["recomputed"],
            _observed(row),
            DISAGREES if row["status"] == "failed" else PASSED,
            row["note"] if row["status"] == "failed" else "the recomputed value",
        )
        for row in papers.table.to_dict("records")
    ]


def _observed(row: dict[Any, Any]) -> Estimate:
    """What a paper's recomputed value is held against: a simulation, or the second derivation."""
    if pd.isna(row["simulated"]):
        return Estimate(row["rederived"], 0.0, row["rederived"], row["rederived"])
    return from_columns(row, "simulated")
