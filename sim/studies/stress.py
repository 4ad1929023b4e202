"""`stress`: break one assumption at a time."""

import math
from dataclasses import astuple, dataclass, replace
from typing import Any, Unpack

import numpy as np
import pandas as pd

from sim.errors import InputError
from sim.results.estimate import Estimate, rounded
from sim.running import arguments
from sim.running.job import Job
from sim.running.rare import obstacle
from sim.scenario import Scenario
from sim.studies.assumptions import ASSUMPTIONS, InapplicableError, parse_amounts, settled_by
from sim.studies.limits import (
    MORE_IS_SAFER,
    Limit,
    estimates_of,
    joined,
    overall,
    parse_limits,
    with_rate,
)
from sim.studies.options import FEWEST, Options, StudyBatch, open_batch
from sim.studies.study import Study, cell, columns_of, direction, has_costs, negated, unpaired

_SECONDS = {"compiled": 0.15, "simpy": 1.0}  # for the unstressed scenario
_ROW, _SEARCH = 3.0, 0.75  # times as long, at most, for a stress in the table or in a search
_MOST_REPLICATIONS = 200_000
_EXPLODES = 1000  # times the work of the unstressed scenario
_SCAN = np.array([0.02, 0.06, 0.15, 0.3, 0.5, 0.75, 1.0])  # of the largest amount
_STEPS, _CLOSE, _GLANCE = 3, 0.01, 20
_SAFE_END, _MEAN, _RISKY_END = range(3)
_COSTS = ("cost", "cost_rate")
_UNKNOWN = Estimate(*[math.nan] * 4)
_CURVE_COLUMNS = ["assumption", "amount", "status"]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Stress(Study):
    """`table` has a row for each assumption, the largest rise in risk first."""

    scenario: Scenario
    replications: int
    method: str
    amounts: dict[str, float]
    limits: tuple[Limit, ...]
    risk: str
    """The estimate by which risk is ranked: that of the first limit, if there is one."""
    baseline: dict[str, Estimate]
    """The unstressed estimates."""
    skipped: dict[str, str]
    """The assumptions that do not apply or could not be simulated, each with the reason."""
    curves: pd.DataFrame
    """With a limit, what it names at every amount that was tried."""

    def _shown(self) -> pd.DataFrame:
        main = ["stress", f"{self.risk}_change", "cost_rate_change", "amount", "margin"]
        idle = ["amount"] * (not self.limits) + ["cost_rate_change"] * (
            not has_costs(self.scenario)
        )
        return self.folded(*(name for name in main if name in self.table and name not in idle))

    def _notes(self) -> list[str]:
        base = ", ".join(f"{name} {self.baseline[name]}" for name in (self.risk, "cost_rate"))
        skipped = [f"Not stressed: {_in_words(x)}, since {why}." for x, why in self.skipped.items()]
        return [f"Unstressed: {base}.", *skipped, *super()._notes()]


def stress(
    scenario: Scenario, *, amounts: Any = None, limit: Any = None, **options: Unpack[Options]
) -> Stress:
    """Break each assumption in turn, and rank the paired changes in risk and cost.

    Args:
        amounts: How far to break each, as {"missed_detections": 0.2} or "missed_detections=0.2".
            The others keep their usual amounts, and 0 leaves one out. See docs/stress.md.
        limit: One limit or several, such as "peak_unavailability<=0.05". For each assumption,
            `breaks_at` is then the least amount at which the policy stops meeting them.
        options: As in `sim.simulate`. `replications` is for each stressed scenario.
    """
    scenario = arguments.scenario_only(scenario)
    wanted, limits = parse_amounts(amounts), parse_limits(limit)
    with open_batch(options) as batch:
        batch.count_on()
        bench = _Bench(batch, scenario, limits)
        rows, skipped, warnings = [], {}, []
        for name, amount in wanted.items():
            try:
                row = bench.change(name, amount)
            except InapplicableError as reason:
                skipped[name] = str(reason)
                continue
            except InputError as error:
                skipped[name] = f"it cannot be simulated ({error})"
                warnings.append(f"{_in_words(name)} may matter greatly, but {skipped[name]}")
                row = _labels(name, amount)
            rows.append(row | (bench.margin(name, amount) if limits else {}))
    table = _ranked(rows, bench.risk)
    warnings += bench.warnings
    if bench.baseline[bench.risk].low == 0 < bench.baseline[bench.risk].high:
        warnings.append(f"too few events were seen to estimate {bench.risk}; raise replications")
    return Stress(
        table=table,
        answer=_answer(table, bench),
        ok=bench.status == "met",
        warnings=tuple(warnings),
        seed=batch.seed,
        confidence=batch.confidence,
        scenario=scenario,
        replications=bench.replications,
        method=batch.method(bench.base),
        amounts=wanted,
        limits=limits,
        risk=bench.risk,
        baseline=bench.baseline,
        skipped=skipped,
        curves=bench.curves(),
    )


def _risk_metric(job: Job) -> str:
    """What best measures harm: failed demands, else time down, else failures."""
    if not job.workload.longest_down:
        return "failures"
    return "failed_demands" if job.workload.demands else "unavailability"


def _labels(name: str, amount: float) -> dict[str, Any]:
    return {"assumption": name, "amount": amount, "stress": ASSUMPTIONS[name].describe(amount)}


def _in_words(name: str) -> str:
    return name.replace("_", " ")


def _ending(scenario: Scenario, end: float) -> Scenario:
    return scenario.with_settings({"horizon": end})


class _Bench:
    """The unstressed scenario, and the stressed ones on its random numbers."""

    def __init__(self, batch: StudyBatch, scenario: Scenario, limits: tuple[Limit, ...]) -> None:
        self._batch, self.limits = batch, limits
        self.base = batch.job_for(scenario)
        for limit in limits:
            limit.check(self.base)
        if batch.rare_events is None and any(x.rare for x in limits) and not obstacle(self.base):
            self.base = replace(self.base, splitting=True)
        self.replications = batch.size([self.base], _SECONDS[self.base.engine], _MOST_REPLICATIONS)
        named = [limit.metric for limit in limits if limit.metric not in _COSTS]
        self._metrics = dict.fromkeys(
            [*named, _risk_metric(self.base), "cost_rate", "unavailability"]
        )
        self.risk = next(iter(self._metrics))
        self.warnings: list[str] = []
        self._helpful: set[str] = set()
        self.baseline = self._estimates(self.base, self.replications)
        self.status = overall(limits, self.baseline)
        self._tried: dict[str, dict[float, dict[str, Estimate]]] = {}

    def _job(self, name: str, amount: float) -> Job:
        scenario = self.base.scenario
        stressed = scenario.with_settings(ASSUMPTIONS[name].settings(scenario, amount))
        job = replace(self.base, scenario=stressed)
        if job.seconds > _EXPLODES * self.base.seconds:
            raise InputError(f"it takes over {_EXPLODES:,} times the work of the scenario itself")
        return job

    def _size(self, job: Job, times: float = _ROW) -> int:
        return self._batch.size([job], times * _SECONDS[job.engine], self.replications)

    def _estimates(self, job: Job, size: int) -> dict[str, Estimate]:
        return self._batch.estimates(job, self._batch.tallies([job], size)[0])

    def _glance(self, job: Job) -> dict[str, Estimate]:
        """A short run does for an amount that is far from the limits."""
        if (short := self._size(job) // _GLANCE) >= FEWEST[job.engine]:
            (tally,) = self._batch.tallies([job], short)
            sure = self._batch.estimates(job, tally, 1 - (1 - self._batch.confidence) / 500)
            if overall(self.limits, sure) != "undecided":
                return self._batch.estimates(job, tally)
        return self._estimates(job, self._size(job, _SEARCH))

    def change(self, name: str, amount: float) -> dict[str, Any]:
        """The row of one stress."""
        job = self._job(name, amount)
        size = self._size(job)
        (_, result), (paired,) = self._batch.paired([self.base, job], size)
        found = estimates_of(result)
        changes = {key: unpaired(self.baseline[key], found[key]) for key in found}
        changes |= with_rate(paired, job.scenario.end)
        self._tried[name] = {0.0: self.baseline, amount: found}
        if all(self._eases(limit, changes[limit.metric]) for limit in self.limits):
            self._helpful.add(name)
        if name == "late_inspections" and self.baseline["cost_rate"].high:
            changes["cost_rate"] = rise = self._cost_of_lateness(job, size) or changes["cost_rate"]
            found = found | {"cost_rate": unpaired(negated(rise), self.baseline["cost_rate"])}
        row = _labels(name, amount) | self._judged(self._tried[name][amount])
        for metric in self._metrics:
            row |= columns_of(f"{metric}_change", changes[metric])
            row |= columns_of(metric, found[metric])
        return row | {"replications": result.replications}

    def _eases(self, limit: Limit, change: Estimate) -> bool:
        safer = -1 if limit.upper else 1
        return (
            limit.metric not in _COSTS and direction(change, self.baseline[limit.metric]) == safer
        )

    def _cost_of_lateness(self, job: Job, size: int) -> Estimate | None:
        """The change in cost rate, if an inspection can slip past the horizon and go unpaid."""
        end = settled_by(job.scenario)
        if end == job.scenario.end:
            return None
        if end is None:
            self.warnings.append(
                "the cost of late inspections is left out: some are always overdue, and would "
                "slip past the horizon unpaid"
            )
            return _UNKNOWN
        cut = [replace(x, scenario=_ending(x.scenario, end)) for x in (self.base, job)]
        return self._batch.paired(cut, size).differences[0]["cost_rate"]

    def _judged(self, found: dict[str, Estimate]) -> dict[str, Any]:
        row: dict[str, Any] = {"status": overall(self.limits, found)} if self.limits else {}
        for limit in self.limits:
            row |= columns_of(limit.metric, found[limit.metric])
        return row

    def curves(self) -> pd.DataFrame:
        rows = [
            {"assumption": name, "amount": amount} | self._judged(tried[amount])
            for name, tried in self._tried.items()
            for amount in sorted(tried)
        ]
        return pd.DataFrame(rows) if rows and self.limits else pd.DataFrame(columns=_CURVE_COLUMNS)

    def _excess(self, name: str, amount: float, which: int) -> float:
        """How far the worst limit is passed, by the estimate or by one end of its interval."""
        tried = self._tried.setdefault(name, {0.0: self.baseline})
        if amount not in tried:
            tried[amount] = self._glance(self._job(name, amount))
        gaps = []
        for limit in self.limits:
            mean, _, low, high = astuple(tried[amount][limit.metric])
            ends = sorted(map(limit.excess, (low, mean, high)))
            gaps.append(ends[which] / (limit.value or 1.0))
        return max(gaps)

    def margin(self, name: str, amount: float) -> dict[str, Any]:
        """Where the limit breaks. Its interval is the amounts that are neither met nor broken."""
        row: dict[str, Any] = dict.fromkeys(
            ["breaks_at", "breaks_at_low", "breaks_at_high"], np.nan
        )
        if self.status != "met":
            verdict = "not met" if self.status == "broken" else "not shown to be met"
            return row | {"margin": f"{verdict} even unstressed"}
        beyond = ""
        most = ASSUMPTIONS[name].most
        try:
            if name in self._helpful and self._excess(name, most, _RISKY_END) <= 0:
                return row | {"margin": f"helps, and holds at {most:g}"}
            for point in sorted({amount, *(_SCAN * most).tolist()}):
                if self._excess(name, point, _SAFE_END) > 0:
                    break
            for which in (_MEAN, _RISKY_END, _SAFE_END):
                self._narrow(name, which)
        except InputError:
            beyond = "; more cannot be simulated"
        low, unsure = self._bracket(name, _RISKY_END)
        row["breaks_at_low"], row["breaks_at_high"] = low, self._bracket(name, _SAFE_END)[1]
        if self._bracket(name, _MEAN)[1] == math.inf:
            beyond += "; cannot tell beyond" * (unsure < math.inf)
            return row | {"margin": f"holds up to {low:.3g}{beyond}"}
        row["breaks_at"] = self._crossing(name, _MEAN)
        return row | {"margin": f"breaks at {_amount(row)}"}

    def _bracket(self, name: str, which: int) -> tuple[float, float]:
        """The amounts tried on either side of the first crossing; infinity if there is none."""
        amounts = [*sorted(self._tried.get(name, [0.0])), math.inf]
        past = (
            k for k, x in enumerate(amounts) if x == math.inf or self._excess(name, x, which) > 0
        )
        first = next(past)
        return amounts[first - 1], amounts[first]

    def _crossing(self, name: str, which: int) -> float:
        low, high = self._bracket(name, which)
        under, over = (self._excess(name, amount, which) for amount in (low, high))
        return low + (high - low) * under / (under - over)

    def _narrow(self, name: str, which: int) -> None:
        """False position, kept off the ends of the bracket so that both of them move."""
        for _ in range(_STEPS):
            low, high = self._bracket(name, which)
            first, last = self._bracket(name, _RISKY_END)[0], self._bracket(name, _SAFE_END)[1]
            if high == math.inf or high - low <= max(_CLOSE * high, (min(last, high) - first) / 3):
                return
            guard = (high - low) / 8
            amount = min(max(self._crossing(name, which), low + guard), high - guard)
            job = self._job(name, amount)
            self._tried[name][amount] = self._estimates(job, self._size(job, _SEARCH))


def _amount(row: Any) -> str:
    mean, low, high = (row[f"breaks_at{end}"] for end in ("", "_low", "_high"))
    if high == math.inf:
        return f"about {mean:.2g}, and not before {low:.2g}"
    return "{} [{}, {}]".format(*rounded(mean, low, high))


def _ranked(rows: list[dict[str, Any]], risk: str) -> pd.DataFrame:
    table = pd.DataFrame(rows)
    if f"{risk}_change" not in table:
        return table if rows else pd.DataFrame(columns=["assumption", "amount", "stress"])
    for place, (label, metric) in enumerate([("risk_rank", risk), ("cost_rank", "cost_rate")], 3):
        ranks = table[f"{metric}_change"].rank(method="min", ascending=metric in MORE_IS_SAFER)
        table.insert(place, label, ranks.astype("Int64"))
    return table.sort_values("risk_rank", kind="stable", ignore_index=True)


def _answer(table: pd.DataFrame, bench: _Bench) -> str:
    parts, limits = [], joined(bench.limits)
    if bench.status == "broken":
        parts.append(f"The policy does not meet {limits} even unstressed.")
    elif bench.status == "undecided":
        parts.append(f"Even unstressed, {limits} is too close to call; raise replications.")
    elif limits and "status" in table:
        for status, verb in ("broken", "breaks"), ("undecided", "may break"):
            if stresses := "; ".join(table["stress"][table["status"] == status]):
                parts.append(f"The policy {verb} {limits} with {stresses}.")
        if (table["status"] == "met").all():
            parts.append(f"The policy meets {limits} under every stress, at these amounts.")
    for metric in (bench.risk, "cost_rate"):
        column, falls = f"{metric}_change", metric in MORE_IS_SAFER
        if column not in table or (metric == "cost_rate" and not bench.baseline[metric].high):
            continue
        row = table.sort_values(column, ascending=falls).iloc[0]
        harm = negated(cell(row, column)) if falls else cell(row, column)
        noun, verb = ("fall", "lower") if falls else ("rise", "raise")
        if direction(harm, bench.baseline[metric]) > 0:
            parts.append(f"The largest {noun} in {metric} is {harm}, with {row['stress']}.")
        else:
            parts.append(f"No stress is shown to {verb} {metric}.")
    return " ".join(parts) or "No assumption could be stressed."
