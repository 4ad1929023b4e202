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
from sim.scenario.limits import SAME_INSTANT
from sim.studies.assumptions import ASSUMPTIONS, InapplicableError, parse_amounts
from sim.studies.limits import Limit, estimates_of, overall, parse_limits
from sim.studies.options import FEWEST, Options, StudyBatch, open_batch
from sim.studies.study import Study, columns_of, readable

_SECONDS = {"compiled": 0.15, "simpy": 1.0}  # for each stressed scenario
_MOST_REPLICATIONS = 200_000
_EXPLODES = 1000  # times the work of the unstressed scenario
_SCAN = np.array([0.02, 0.06, 0.15, 0.3, 0.5, 0.75, 1.0])  # of the largest amount
_STEPS, _CLOSE, _GLANCE = 10, 0.01, 20
_SAFE_END, _MEAN, _RISKY_END = range(3)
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
    """The estimate by which risk is ranked."""
    baseline: dict[str, Estimate]
    """The unstressed estimates."""
    skipped: dict[str, str]
    """The assumptions that do not apply or could not be simulated, each with the reason."""
    curves: pd.DataFrame
    """With a limit, what it names at every amount that was tried."""

    def _shown(self) -> pd.DataFrame:
        main = ["assumption", "stress", f"{self.risk}_change", "cost_rate_change", "margin"]
        shown = readable(self.table)
        return shown[[name for name in main if name in shown]]

    def _notes(self) -> list[str]:
        base = ", ".join(f"{name} {self.baseline[name]}" for name in (self.risk, "cost_rate"))
        skipped = [f"Not stressed: {name}, since {why}." for name, why in self.skipped.items()]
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
                warnings.append(f"{name} may matter greatly, but {skipped[name]}")
                row = _labels(name, amount)
            rows.append(row | (bench.margin(name, amount) if limits else {}))
    table = _ranked(rows, bench.risk)
    if "late_inspections" in set(table["assumption"]) and _inspects_at_end(scenario):
        warnings.append("when late, the inspection due at the horizon is not done or charged")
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


def _inspects_at_end(scenario: Scenario) -> bool:
    end = scenario.end
    return any(t.count(end) > t.count(end * (1 - 3 * SAME_INSTANT)) for t in scenario.inspection)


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
        self.risk = _risk_metric(self.base)
        self.baseline = self._estimates(self.base)
        self.status = overall(limits, self.baseline)
        self._tried: dict[str, dict[float, dict[str, Estimate]]] = {}

    def _job(self, name: str, amount: float) -> Job:
        scenario = self.base.scenario
        stressed = scenario.with_settings(ASSUMPTIONS[name].settings(scenario, amount))
        job = replace(self.base, scenario=stressed)
        if job.seconds > _EXPLODES * self.base.seconds:
            raise InputError(f"it takes over {_EXPLODES:,} times the work of the scenario itself")
        return job

    def _size(self, job: Job) -> int:
        if self._batch.replications:
            return self.replications
        return self._batch.size([job], 3 * _SECONDS[job.engine], self.replications)

    def _estimates(self, job: Job) -> dict[str, Estimate]:
        return self._batch.estimates(job, self._batch.tallies([job], self._size(job))[0])

    def _glance(self, job: Job) -> dict[str, Estimate]:
        """A short run does for an amount that is far from the limits."""
        (tally,) = self._batch.tallies([job], max(self._size(job) // _GLANCE, 2))
        sure = self._batch.estimates(job, tally, 1 - (1 - self._batch.confidence) / 500)
        if tally.count < FEWEST[job.engine] or overall(self.limits, sure) == "undecided":
            return self._estimates(job)
        return self._batch.estimates(job, tally)

    def change(self, name: str, amount: float) -> dict[str, Any]:
        """The row of one stress."""
        job = self._job(name, amount)
        (_, result), (changes,) = self._batch.paired([self.base, job], self._size(job))
        found = estimates_of(result)
        self._tried[name] = {0.0: self.baseline, amount: found}
        row = _labels(name, amount)
        for metric in dict.fromkeys([self.risk, "cost_rate", "unavailability"]):
            row |= columns_of(f"{metric}_change", changes[metric])
            row |= columns_of(metric, found[metric])
        return row | self._judged(found) | {"replications": result.replications}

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
        try:
            for point in sorted({amount, *(_SCAN * ASSUMPTIONS[name].most).tolist()}):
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
            if high == math.inf or high - low <= max(_CLOSE * high, (min(last, high) - first) / 5):
                return
            guard = (high - low) / 8
            self._excess(name, min(max(self._crossing(name, which), low + guard), high - guard), 0)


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
        ranks = table[f"{metric}_change"].rank(method="min", ascending=False)
        table.insert(place, label, ranks.astype("Int64"))
    return table.sort_values("risk_rank", kind="stable", ignore_index=True)


def _answer(table: pd.DataFrame, bench: _Bench) -> str:
    parts = []
    for metric in (bench.risk, "cost_rate"):
        column = f"{metric}_change"
        if column not in table or (metric == "cost_rate" and not bench.baseline[metric].high):
            continue
        row = table.sort_values(column, ascending=False).iloc[0]
        change = Estimate(row[column], 0.0, row[f"{column}_low"], row[f"{column}_high"])
        if change.low > 0:
            parts.append(f"The largest rise in {metric} is {change}, with {row['stress']}.")
        else:
            parts.append(f"No stress is shown to raise {metric}.")
    limits = " and ".join(map(str, bench.limits))
    if bench.status == "broken":
        parts.append(f"The policy does not meet {limits} even unstressed.")
    elif bench.status == "undecided":
        parts.append(f"Even unstressed, {limits} is too close to call; raise replications.")
    elif limits and "status" in table:
        for status, verb in ("broken", "is broken by"), ("undecided", "is in doubt with"):
            if names := ", ".join(table["assumption"][table["status"] == status]):
                parts.append(f"At these amounts, {limits} {verb} {names}.")
        if (table["status"] == "met").all():
            parts.append(f"At these amounts, {limits} holds under every stress.")
    return " ".join(parts) or "No assumption could be stressed."
