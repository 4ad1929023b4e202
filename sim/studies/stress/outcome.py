"""What `stress` gives, and how it is shown."""

from dataclasses import dataclass, field

import pandas as pd

from sim.presenting.numbers import format_estimate
from sim.presenting.parts import Presentation, Table
from sim.results.estimate import Estimate
from sim.running.limits import (
    Limit,
    joined,
)
from sim.scenario import Scenario
from sim.studies.core import sentences
from sim.studies.core.study import Study, run_facts
from sim.studies.core.tables import Words, estimated, plain, tabled, units_note

_SHOWN = 10  # rows of single components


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

    Example:
        >>> import dormant
        >>> valve = dormant.examples.load("relief-valve")
        >>> study = dormant.stress(valve, replications=500, seed=1)
        >>> study.risk, "common_cause" in study.skipped
        ('failed_demands', True)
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
                {"stress": Words("stress")} | changes,
                note=f"Unstressed: {unstressed}. {units_note(metrics, self.scenario.time_unit)}",
            )
        ]
        if len(self.by_component):
            names = {"component": Words("component"), "stress": Words("stress")}
            change = {self.risk: estimated(f"{self.risk}_change", signed=True)}
            title = "The worst stresses, in one component at a time"
            tables.append(tabled(title, self.by_component.head(_SHOWN), names | change))
        if self.limits:
            columns = {
                "assumption": Words("assumption"),
                "amount": plain("amount"),
                "limit": Words("status"),
                "as the amount grows, it": Words("margin"),
            }
            tables.append(tabled(f"Against {joined(self.limits)}", table, columns))
        else:
            columns = {"assumption": Words("assumption"), "amount": plain("amount")}
            tables.append(
                tabled("Amounts", table, columns | {"": Words("stress")}, in_summary=False)
            )
        skipped = list(self.skipped.items())
        tables.append(Table(title="Not stressed", header=["", "since"], rows=skipped, words=(0, 1)))

        return self._presented(
            "Stress test",
            tables,
            self.scenario,
            run_facts(self.replications, "for each stress", method=self.method),
            assumptions=[
                "Each stress breaks one of these assumptions, and keeps the rest.",
                *sentences.limits_assumed(self.limits),
            ],
        )
