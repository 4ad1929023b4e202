"""`stress`: break one assumption at a time, in the whole and then in each component."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, Unpack

import numpy as np
import pandas as pd

from sim.errors import InputError
from sim.presenting.numbers import format_estimate
from sim.presenting.parts import Presentation
from sim.presenting.words import capitalised, in_words, noun, with_unit
from sim.results.estimate import Estimate, from_columns, to_columns
from sim.results.metrics import COSTS
from sim.running import arguments
from sim.running.job import Job
from sim.running.limits import MORE_IS_SAFER, Limit, joined, parse_limits
from sim.scenario import Scenario
from sim.scenario.checks.cautions import cautions
from sim.studies.core import sentences
from sim.studies.core.options import Options, StudyBatch, open_batch
from sim.studies.core.study import UNKNOWN, Study, direction, negated, unpaired
from sim.studies.core.tables import Words, estimated, plain, tabled, units_note, words
from sim.studies.stress.assumptions import (
    ASSUMPTIONS,
    InapplicableError,
    labels,
    parse_amounts,
    settled_by,
)
from sim.studies.stress.runs import Crossing, StressedRuns, amount_columns, skipped_table

_CURVE_COLUMNS = ["assumption", "amount", "status"]
_SHOWN = 10  # rows of single components
_MOST_COMPONENTS, _MOST_TRACED = 10, 4  # components and assumptions, for stresses one by one


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Stress(Study):
    """What `stress` gives.

    Attributes:
        table: A row for each `assumption`, the largest rise in risk first: its `amount`, the
            `stress` in words, its ranks, and each estimate with its `_change`. With a limit it
            also has `status`, `breaks_at` and `margin`.
        risk: The estimate by which risk is ranked: that of the first limit, if there is one.
        baseline: The unstressed estimates, by name.
        skipped: The assumptions that do not apply or could not be simulated, each with the
            reason.
        curves: With a limit, a DataFrame of what it names at every amount that was tried.
        by_component: For a system, a DataFrame of the worst stresses in one `component` at a
            time, with the `_change` in risk, the largest first.
        scenario: The scenario that was given.
        amounts: How far each assumption was broken.
        limits: The risk limits that were asked for.
        replications: Of the unstressed scenario; the table has each stress's own.
        method: "plain", or "splitting" for rare events.
        answer, ok, warnings, seed, confidence, versions: As in `Study`.
    """

    scenario: Scenario
    replications: int
    method: str
    amounts: dict[str, float]
    limits: tuple[Limit, ...]
    risk: str
    baseline: dict[str, Estimate]
    skipped: dict[str, str]
    curves: pd.DataFrame
    by_component: pd.DataFrame = field(default_factory=pd.DataFrame)

    def presentation(self) -> Presentation:
        table, base = self.table, self.baseline
        metrics = [name for name in (self.risk, "cost_rate") if base[name].high > 0]
        changes = {name: estimated(f"{name}_change", signed=True) for name in metrics}
        unstressed = ", ".join(f"{name} {format_estimate(base[name])}" for name in metrics)
        tables = [
            tabled(
                "The change that each stress brings, the worst for risk first",
                table,
                words("stress") | changes,
                note=f"Unstressed: {unstressed}. {units_note(metrics, self.scenario)}",
            )
        ]
        if len(self.by_component):
            change = {self.risk: estimated(f"{self.risk}_change", signed=True)}
            title = "The worst stresses, in one component at a time"
            tables.append(
                tabled(title, self.by_component.head(_SHOWN), words("component", "stress") | change)
            )
        amounts = words("assumption") | {"amount": plain("amount")}
        if self.limits:
            margins = {"limit": Words("status"), "as the amount grows, it": Words("margin")}
            tables.append(tabled(f"Against {joined(self.limits)}", table, amounts | margins))
        else:
            amounts[""] = Words("stress")
            tables.append(tabled("Amounts", table, amounts, in_summary=False))
        tables.append(skipped_table(self.skipped))
        assumed = ["Each stress breaks one of these assumptions, and keeps the rest."]
        return self._presented("Stress test", tables, "for each stress", assumptions=assumed)


def stress(
    scenario: Scenario, *, amounts: Any = None, limit: Any = None, **options: Unpack[Options]
) -> Stress:
    """Break each assumption in turn, and rank the paired changes in risk and cost.

    Args:
        scenario: The fleet and its maintenance.
        amounts: How far to break each, as {"missed_detections": 0.2} or
            "missed_detections=0.2". The others keep their usual amounts, and 0 leaves one out.
            See docs/guides/stress.md.
        limit: One limit or several, such as "peak_unavailability<=0.05". For each assumption,
            `breaks_at` is then the least amount at which the policy stops meeting them.
        **options: `replications`, `seed`, `engine`, `confidence`, `rare_events`, `checkpoint`,
            `workers`, `scheduler`, `executor` and `progress`, as in `simulate`. `replications` is
            for each stressed scenario.

    Returns:
        A `Stress`, with the worst assumption first. Its `ok` is False unless the unstressed
        policy is shown to meet the limits.

    Example:
        >>> import dormant
        >>> valve = dormant.examples.load("relief-valve")
        >>> study = dormant.stress(valve, replications=500, seed=1)
        >>> print(study.answer)
        The number of failed demands rises most with ...
    """
    scenario = arguments.scenario_only(scenario)
    wanted, limits = parse_amounts(amounts), parse_limits(limit, scenario)
    with open_batch(options) as batch:
        batch.ask("stress", scenario=scenario, amounts=wanted, limits=limits)
        stresses = _Stresses(batch, scenario, limits)
        rows, skipped, warnings = [], {}, []
        for name, amount in wanted.items():
            try:
                row = stresses.change(name, amount)
            except InapplicableError as reason:
                skipped[name] = str(reason)
                continue
            except InputError as error:
                skipped[name] = f"it cannot be simulated ({error})"
                warnings.append(f"{in_words(name)} may matter greatly, but {skipped[name]}")
                row = labels(name, amount)
            rows.append(row | (stresses.margin(name) if limits else {}))
        table = _ranked(rows, stresses.risk)
        by_component = _by_component(stresses, table)
    warnings += stresses.warnings
    if stresses.baseline[stresses.risk].low == 0 < stresses.baseline[stresses.risk].high:
        warnings.append(f"too few events were seen to estimate {stresses.risk}; raise replications")
    return batch.outcome(
        Stress,
        table=table,
        answer=" ".join([_answer(table, stresses), *_culprit(stresses, by_component)]),
        ok=stresses.status == "met",
        warnings=tuple(warnings),
        scenario=scenario,
        replications=stresses.replications,
        method=stresses.base.method,
        amounts=wanted,
        limits=limits,
        risk=stresses.risk,
        baseline=stresses.baseline,
        skipped=skipped,
        curves=stresses.curves(),
        by_component=by_component,
    )


def _risk_metric(job: Job) -> str:
    """What best measures harm: failed demands, else time down, else failures."""
    if not job.workload.longest_down:
        return job.estimator.name_of("failures")
    return job.estimator.name_of("failed_demands") if job.workload.demands else "unavailability"


class _Stresses(StressedRuns):
    """The rows of the table, and each assumption's search for where the limits break."""

    def __init__(self, batch: StudyBatch, scenario: Scenario, limits: tuple[Limit, ...]) -> None:
        super().__init__(batch, scenario, limits)
        named = [limit.metric for limit in limits if limit.metric not in COSTS]
        self._metrics = dict.fromkeys(
            [*named, _risk_metric(self.base), "cost_rate", "unavailability"]
        )
        self.risk = next(iter(self._metrics))
        self.warnings = cautions(scenario)
        self._helpful: set[str] = set()
        self._searches: dict[str, Crossing] = {}

    def change(self, name: str, amount: float) -> dict[str, Any]:
        """The row of one stress."""
        job = self.job(name, amount)
        size, (found, changes) = self.size(job), self.paired(job)
        self._searches[name] = Crossing(self, name, lambda _: self.limits, {amount: found})
        row = labels(name, amount) | self.judged(found)
        if all(self._eases(limit, changes[limit.metric]) for limit in self.limits):
            self._helpful.add(name)
        has_end = not isinstance(job.scenario.horizon, str)
        if name == "late_inspections" and has_end and self.baseline["cost_rate"].high:
            changes["cost_rate"] = rise = self._cost_of_lateness(job, size) or changes["cost_rate"]
            found = found | {"cost_rate": unpaired(negated(rise), self.baseline["cost_rate"])}
        for metric in self._metrics:
            row |= to_columns({f"{metric}_change": changes[metric]})
            row |= to_columns({metric: found[metric]})
        return row | {"replications": size}

    def _eases(self, limit: Limit, change: Estimate) -> bool:
        safer = -1 if limit.upper else 1
        return limit.metric not in COSTS and direction(change, self.baseline[limit.metric]) == safer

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
            return UNKNOWN
        cut = [
            replace(x, scenario=x.scenario.with_settings({"horizon": end}))
            for x in (self.base, job)
        ]
        return self.batch.paired(cut, size).differences[0]["cost_rate"]

    def suspects(self) -> list[str]:
        """The components that are worth stressing one by one."""
        names = list(self.scenario.components)
        if len(names) > _MOST_COMPONENTS:
            (result,) = self.batch.simulate([self.base], self.replications)
            names.sort(key=lambda name: -np.nan_to_num(result.components[name]["share"].mean))
            self.warnings.append(
                f"of {len(names)} components, only the {_MOST_COMPONENTS} with the largest shares "
                "of the time down were stressed one by one"
            )
        return names[:_MOST_COMPONENTS]

    def one_by_one(self, name: str, amount: float, among: list[str]) -> Iterator[dict[str, Any]]:
        for component in among:
            try:
                found, changes = self.paired(self.job(name, amount, component))
            except InapplicableError:
                continue
            except InputError as error:
                self.warnings.append(f"{in_words(name)} of {component} alone is left out: {error}")
                continue
            row = {"component": component} | labels(name, amount) | self.judged(found)
            yield row | to_columns({f"{self.risk}_change": changes[self.risk]})

    def curves(self) -> pd.DataFrame:
        rows = [
            {"assumption": name, "amount": amount} | self.judged(search.tried[amount])
            for name, search in self._searches.items()
            for amount in sorted(search.tried)
        ]
        return pd.DataFrame(rows) if rows and self.limits else pd.DataFrame(columns=_CURVE_COLUMNS)

    def margin(self, name: str) -> dict[str, Any]:
        """Where the limit breaks. Its interval is the amounts that are neither met nor broken."""
        row: dict[str, Any] = amount_columns("breaks_at", UNKNOWN)
        if self.status != "met":
            verdict = "not met" if self.status == "broken" else "not shown to be met"
            return row | {"margin": f"{verdict} even unstressed"}
        search = self._searches.setdefault(name, Crossing(self, name, lambda _: self.limits))
        most = ASSUMPTIONS[name].most
        with suppress(InputError):
            if name in self._helpful and search.status(most) == "met":
                return row | {"margin": f"helps, and holds at {most:g}"}
        amount = search.search()
        row = amount_columns("breaks_at", amount)
        if not math.isnan(amount.mean):
            return row | {"margin": f"breaks at {_amount(amount)}"}
        beyond = "; more cannot be simulated" if search.problem else ""
        beyond += "; cannot tell beyond" if search.is_in_doubt else ""
        return row | {"margin": f"holds up to {amount.low:.3g}{beyond}"}


def _amount(amount: Estimate) -> str:
    if amount.high == math.inf:
        return f"about {amount.mean:.2g}, and not before {amount.low:.2g}"
    return str(amount)


def _ranked(rows: list[dict[str, Any]], risk: str) -> pd.DataFrame:
    table = pd.DataFrame(rows)
    if f"{risk}_change" not in table:
        return table if rows else pd.DataFrame(columns=["assumption", "amount", "stress"])
    for place, (label, metric) in enumerate([("risk_rank", risk), ("cost_rank", "cost_rate")], 3):
        ranks = table[f"{metric}_change"].rank(method="min", ascending=metric in MORE_IS_SAFER)
        table.insert(place, label, ranks.astype("Int64"))
    return table.sort_values("risk_rank", kind="stable", ignore_index=True)


def _answer(table: pd.DataFrame, stresses: _Stresses) -> str:
    parts, limits = [], sentences.limits(stresses.limits)
    unit = stresses.base.scenario.time_unit
    if stresses.status == "broken":
        parts.append(f"The policy does not meet {limits} even unstressed.")
    elif stresses.status == "undecided":
        parts.append(f"Even unstressed, it is too close to call whether the policy meets {limits}.")
        parts.append("Raise replications.")
    elif limits and "status" in table:
        for status, verb in ("broken", "breaks"), ("undecided", "may break"):
            if named := "; ".join(table["stress"][table["status"] == status]):
                parts.append(f"The policy {verb} {limits} with {named}.")
        if (table["status"] == "met").all():
            parts.append(f"The policy meets {limits} under every stress, at these amounts.")
    for metric in (stresses.risk, "cost_rate"):
        column, falls = f"{metric}_change", metric in MORE_IS_SAFER
        if column not in table or (metric == "cost_rate" and not stresses.baseline[metric].high):
            continue
        row = table.sort_values(column, ascending=falls).iloc[0]
        harm = _harm(row, metric)
        verb = "lower" if falls else "raise"
        if direction(harm, stresses.baseline[metric]) > 0:
            size = with_unit(metric, harm, unit)
            if base := stresses.baseline[metric].mean:
                size += f" ({sentences.percent_of(harm.mean, base)})"
            moves = "falls" if falls else "rises"
            parts.append(
                f"{capitalised(noun(metric))} {moves} most with {row['stress']}: by {size}."
            )
        else:
            parts.append(f"No stress is shown to {verb} {noun(metric)}.")
    return " ".join(parts) or "No assumption could be stressed."


def _harm(row: Any, metric: str) -> Estimate:
    change = from_columns(row, f"{metric}_change")
    return negated(change) if metric in MORE_IS_SAFER else change


def _by_component(stresses: _Stresses, ranked: pd.DataFrame) -> pd.DataFrame:
    """The worst stresses in one component at a time, the most harmful first.

    A stress is taken to harm no more in one component than in all, so the list of stresses is
    followed only until one harms less than the worst that was found.
    """
    risk = stresses.risk
    rows: list[dict[str, Any]] = []
    if len(stresses.scenario.components) > 1 and f"{risk}_change" in ranked:
        names = stresses.suspects()
        traced = 0
        for whole in ranked.to_dict("records"):
            worst = max((_harm(row, risk).mean for row in rows), default=0.0)
            if not _harm(whole, risk).mean > worst:
                break
            if traced == _MOST_TRACED:
                stresses.warnings.append(f"only {traced} stresses were traced to components")
                break
            found = list(stresses.one_by_one(whole["assumption"], whole["amount"], names))
            rows += found
            traced += bool(found)
    rows.sort(key=lambda row: -_harm(row, risk).mean)
    return pd.DataFrame(rows, columns=None if rows else ["component", "assumption", "stress"])


def _culprit(stresses: _Stresses, by_component: pd.DataFrame) -> Iterator[str]:
    rows = by_component.to_dict("records")
    risk = stresses.risk
    if not rows or direction(harm := _harm(rows[0], risk), stresses.baseline[risk]) <= 0:
        return
    first, *others = (f"{row['component']}, with {row['stress']}" for row in rows[:2])
    size = with_unit(risk, harm, stresses.scenario.time_unit)
    yield f"The component that hurts most alone is {first}: by {size}."
    if others and _harm(rows[1], risk).high >= harm.low:
        yield f"It cannot be told from {others[0]}."
