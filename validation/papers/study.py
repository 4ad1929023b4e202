"""Simulating the papers' claims, and putting the verdicts in one table."""

import math
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

import pandas as pd

from sim.presenting.parts import Presentation, Table
from sim.results.estimate import Estimate, to_columns
from sim.running import arguments
from sim.running.batch import Batch, Progress
from sim.running.job import Job
from sim.running.workers import Workers
from sim.scenario import Scenario
from sim.studies.core.study import Study
from sim.studies.core.tables import Row, Words, estimated, plain, positions, tabled, text_of
from validation.papers import ahmadi, couallier, extended_life, lienhardt
from validation.papers.claim import Claim, Probe

FALSE_ALARM = 5e-5  # for all rows together, by Bonferroni's bound
_PAPERS = (lienhardt, ahmadi, extended_life, couallier)
_NONE = Estimate(math.nan, math.nan, math.nan, math.nan)
_STATUSES = {
    "agrees": "agree with the exact value",
    "explained": "differ for a reason that reproduces them",
    "erratum": "are errata",
    "not printed": "have no printed value",
}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Replay(Study):
    """What `replay` gives.

    Attributes:
        table: A row per result of the papers: the `printed`, `recomputed`, `rederived` and
            `simulated` values, and a `status`. docs/background/errata.md describes the columns.
        scenarios: Those simulated. The table's column `run` is a position among them.
        replications: Of each of those.
        false_alarm: The chance that any interval misses a true value; `confidence` is that of
            each.
        answer, ok, warnings, seed, confidence, versions: As in `Study`.
    """

    scenarios: tuple[Scenario, ...]
    replications: tuple[int, ...]
    false_alarm: float = FALSE_ALARM

    def presentation(self) -> Presentation:
        method = (
            "Each result is recomputed with the inputs that its paper gives, held against a second "
            "derivation, and simulated where a simulation can measure it."
        )
        tables = paper_tables(self, in_summary=True)
        return self._presented("Replay of the papers", tables, assumptions=[method])


def paper_tables(study: Replay, *, in_summary: bool) -> Iterator[Table]:
    def printed(row: Row) -> str:
        value = text_of(row["printed"])
        return value and f"{row['relation']} {value}".lstrip("= ")

    for paper, rows in study.table.groupby("paper", sort=False):
        reasons = rows["explanation"].where(rows["status"] != "failed", rows["note"])
        notes = {text: k for k, text in enumerate(dict.fromkeys(filter(None, reasons)), 1)}
        marks = [f" [{notes[text]}]" if text else "" for text in reasons]
        columns = {
            "result": Words(lambda row: f"{row['where']}: {row['claim']}"),
            "printed": printed,
            "exact": plain("recomputed"),
            "simulated": estimated("simulated"),
            "": Words("status"),
        }
        shape: dict[str, Any] = {"in_summary": in_summary, "summary_rows": len(rows)}
        wrong = positions(rows["status"].isin(["erratum", "failed"]))
        marked = rows.assign(status=rows["status"] + marks)
        yield tabled(str(paper), marked, columns, marked=wrong, **shape)
        why = [[f"[{k}]", text] for text, k in notes.items()]
        yield Table(title="Why they differ", header=["", ""], rows=why, words=(1,), **shape)


def replay(
    *,
    seed: int | None = None,
    replications: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Replay:
    """Recompute every result that the four papers print, and simulate those that can be.

    A row fails if a second derivation gives another value, if its simulation misses the exact value
    or is too imprecise to tell, if the printed value differs with no explanation, or if an
    explanation does not give the printed value.

    Args:
        seed: If left out, one is drawn and recorded.
        replications: For every run. By default each has as many as its rows need.
        workers: Threads or processes. By default, one per core.
        scheduler: The address of a Dask scheduler to run on.
        executor: Any `concurrent.futures` executor to run on.
        progress: Called with the work done and the total, which may be None.

    Returns:
        A `Replay`, whose `ok` is False if a row fails.
    """
    seed = arguments.seed_or_drawn(seed)
    if replications is not None:
        replications = arguments.whole("replications", replications, 2, arguments.MAX_REPLICATIONS)
    with Workers(workers, scheduler, executor) as pool:
        claims = {paper.PAPER: paper.claims() for paper in _PAPERS}
        return judge(claims, pool, seed, replications, progress)


def judge(
    papers: Mapping[str, Sequence[Claim]],
    workers: Workers,
    seed: int,
    replications: int | None = None,
    progress: Progress | None = None,
) -> Replay:
    claims = [(paper, claim) for paper, own in papers.items() for claim in own]
    probes = [claim.probe for _, claim in claims if isinstance(claim.probe, Probe)]
    runs = list(dict.fromkeys(probe.run for probe in probes))
    batch = Batch(workers, confidence=1 - FALSE_ALARM / max(len(probes), 1))
    results = []
    for run in runs:
        job = Job(run.scenario, "compiled", seed, run.at)
        results += batch.simulate([job], replications or run.replications)
        if progress:
            progress(len(results), len(runs))

    rows = []
    for paper, claim in claims:
        place, simulated = None, None
        if isinstance(claim.probe, Probe):
            place = runs.index(claim.probe.run)
            simulated = claim.probe.read(results[place])
        rows.append({"paper": paper, **_row(claim, simulated), "run": place})
    table = pd.DataFrame(rows).astype({"run": "Int64"})
    return Replay(
        table=table,
        answer=_answer(table),
        ok=not (table["status"] == "failed").any(),
        seed=seed,
        confidence=batch.confidence,
        scenarios=tuple(run.scenario for run in runs),
        replications=tuple(result.replications for result in results),
    )


def _row(claim: Claim, simulated: Estimate | None) -> dict[str, Any]:
    status, fault = claim.verdict(simulated)
    text, gives = ("", None) if status == "agrees" else claim.explanation
    return {
        "where": claim.where,
        "claim": claim.claim,
        "relation": claim.relation,
        "printed": math.nan if claim.printed is None else float(claim.printed),
        "recomputed": float(claim.recomputed),
        "rederived": float(claim.rederived),
        **to_columns({"simulated": simulated or _NONE}),
        "status": status,
        "explanation": text,
        "reproduced": math.nan if gives is None else float(gives),
        "note": "; ".join(part for part in (fault, claim.probe) if part and isinstance(part, str)),
    }


def _answer(table: pd.DataFrame) -> str:
    failed = table[table["status"] == "failed"]
    if len(failed):
        first = "{paper}, {where}, {claim}: {note}".format(**failed.iloc[0])
        return f"{len(failed)} of {len(table)} results fail the replay. The first is {first}."
    counts = table["status"].value_counts()
    parts = ", ".join(f"{counts.get(status, 0)} {text}" for status, text in _STATUSES.items())
    return (
        f"Of the papers' {len(table)} results, {parts}. Every exact value agrees with a second "
        f"derivation, and all {table['simulated'].count()} simulated values agree with the exact "
        f"ones, at a false-alarm rate of {100 * FALSE_ALARM:g} % for them together."
    )
