"""Every exact formula against each engine, and the engines against each other."""

from collections.abc import Iterator
from dataclasses import replace
from functools import reduce

import numpy as np

from sim.kernels import layout
from sim.results.estimate import Estimate
from sim.results.metrics import WORST_ROWS
from sim.results.tally import Tally
from sim.running.job import Job, blocks
from sim.scenario import Scenario
from validation.catalogue.matching import CATALOGUE, Solution, match
from validation.catalogue.terms import of_component
from validation.studies.verdicts import estimates, misses
from validation.suite.outcome import DISAGREES, TOO_WIDE, Line, method_of, verdict

# The widest half-width that means something, as a fraction of the exact value: for a total, and
# for a row of the interval table or a time. SimPy's rows are held against the compiled engine's.
WIDEST = {"compiled": (0.01, 0.1), "splitting": (0.03, 0.25), "simpy": (0.15, None)}
_DOUBLINGS = 6
_ROWS = ("unavailability", "finding", "no_failed_demand")
_SAME = 1e-9
_LEAST_SHARE = 0.2  # a component's smaller share need be no narrower than this one
_Compared = tuple[Line, bool]


def exact_solutions(scenario: Scenario, at: tuple[float, ...] = ()) -> list[Solution]:
    solutions = match(scenario, at, (formula for formula in CATALOGUE if formula.exact))[0]
    return [solution for solution in solutions if solution.exact]


def against_formulas(job: Job, replications: int, false_alarm: float) -> Iterator[Line]:
    """The sample is doubled, whatever it agrees with, until every interval is narrow enough."""
    solutions = exact_solutions(job.scenario, job.at)
    tally = _tally(job, 0, replications)
    assert solutions, f"no exact formula solves the regime {job.scenario.name!r}"
    for doublings in range(_DOUBLINGS + 1):
        lines, narrow = zip(*_compared(job, tally, solutions, false_alarm), strict=True)
        if all(narrow) or doublings == _DOUBLINGS:
            break
        tally = tally.merge(_tally(job, tally.count, 2 * tally.count))
    yield from lines


def _tally(job: Job, start: int, stop: int) -> Tally:
    parts = blocks(start, stop, job.block_size)
    return reduce(Tally.merge, (job.run(*part).tally for part in parts))


def _compared(
    job: Job, tally: Tally, solutions: list[Solution], false_alarm: float
) -> list[_Compared]:
    """A line for each value, and whether it is narrow. A column gives only its worst row."""
    totals, rows = WIDEST[method_of(job)]
    metrics = {name for solution in solutions for name in solution.numbers(job.at)}
    intervals = len(metrics) + (len(_ROWS) * job.estimator.row_count if rows else 0)
    confidence = 1 - false_alarm / intervals
    found = estimates(job, tally, confidence)
    table = job.estimator.table(tally, confidence)

    def line(name: str, value: float, seen: Estimate, widest: float, source: str) -> _Compared:
        size = max(value, _LEAST_SHARE) if name.startswith(of_component("share", "")) else value
        narrow = (seen.high - seen.low) / 2 <= widest * size
        outcome = verdict(misses(value, seen), narrow)
        return Line(job.scenario.name, method_of(job), name, value, seen, outcome, source), narrow

    compared = []
    for solution in solutions:
        source = solution.formula.name
        for name, value in solution.numbers(job.at).items():
            is_total = name in job.estimator.metrics and name not in WORST_ROWS
            if widest := totals if is_total else rows:
                compared.append(line(name, value, found[name], widest, source))
        for name in _ROWS:
            if rows and (column := solution.values.get(f"rows.{name}")) is not None:
                cells = enumerate(zip(column, table[name].tolist(), strict=True), 1)
                each = [
                    line(f"{name} in interval {k}", value, Estimate(*seen), rows, source)
                    for k, (value, seen) in cells
                ]
                lines, narrow = zip(*each, strict=True)
                compared.append((max(lines, key=_badness), all(narrow)))
    return compared


def _badness(line: Line) -> tuple[bool, bool, float]:
    gap = abs(line.observed.mean - line.expected) / (line.observed.stderr or np.inf)
    return line.verdict == DISAGREES, line.verdict == TOO_WIDE, gap


def same_histories(job: Job, replications: int, false_alarm: float) -> Iterator[Line]:
    """For one seed the engines must give the same totals in every replication, and one table."""
    simpy, compiled = (
        replace(job, engine=engine).run(0, replications, keep_totals=True)
        for engine in ("simpy", "compiled")
    )
    assert simpy.totals is not None and compiled.totals is not None
    columns = [column for column, _ in job.estimator.columns.values()]
    if job.plan.window.by_renewals:  # what the totals are divided by
        columns += [layout.LENGTH, layout.DISCOUNTED_LENGTH]
    comparisons = {"histories that differ": (simpy.totals[columns], compiled.totals[columns])}
    if job.estimator.row_count:
        tables = simpy.tally.table[:, ::3].T, compiled.tally.table[:, ::3].T
        comparisons["rows that differ"] = tables
    for name, (a, b) in comparisons.items():
        same = np.abs(a - b) <= _SAME * np.abs(a).max(axis=1, keepdims=True)
        count = float((~same).any(axis=0).sum())
        seen = Estimate(count, 0.0, count, count)
        yield Line(
            job.scenario.name, "both", name, 0.0, seen, verdict(count > 0), "the other engine"
        )
