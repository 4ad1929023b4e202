"""How a run stands to a risk limit, and how that is shown."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

from sim.presenting.numbers import estimate_cells, format_estimate, percent
from sim.presenting.parts import Table
from sim.presenting.words import noun, with_unit
from sim.results.estimate import Estimate

Status = Literal["met", "undecided", "broken"]


@dataclass(frozen=True)
class Verdict:
    """How an estimate stands to one risk limit.

    Attributes:
        limit: Its text, such as "peak_unavailability<=0.05".
        metric: The name of the estimate.
        value: The bound, in the scenario's units.
        estimate: What was found.
        status: "met" if the whole confidence interval meets the limit, "broken" if none of it
            does, and else "undecided".
        replications_needed: If it is undecided, roughly how many would decide it; else None.
        reason: If it is undecided for another cause than too few replications, that cause and what
            to set; else None.
    """

    limit: str
    metric: str
    value: float
    estimate: Estimate
    status: Status
    replications_needed: int | None = None
    reason: str | None = None

    def to_dict(self) -> dict[str, Any]:
        """The attributes by name, as strict JSON data."""
        saved = {**vars(self), "value": float(self.value), "estimate": self.estimate.to_dict()}
        return {key: x for key, x in saved.items() if key != "reason" or x}


def verdict_from(saved: dict[str, Any]) -> Verdict:
    return replace(Verdict(**saved), estimate=Estimate.from_dict(saved["estimate"]))


def worst(statuses: Iterable[Status]) -> Status:
    """The worst of them; "met" if there are none."""
    found = set(statuses)
    return "broken" if "broken" in found else "undecided" if "undecided" in found else "met"


def sentence(verdict: Verdict, time_unit: str, *, few_units: bool = False) -> str:
    estimate = format_estimate(verdict.estimate, "sentence")
    text = (
        f"The limit {verdict.limit} is {verdict.status}: {noun(verdict.metric)} is "
        f"{with_unit(verdict.metric, estimate, time_unit)}."
    )
    if verdict.status != "undecided":
        return text
    if few_units:
        return (
            f"{text} Few units have the last rows of the interval table, so more replications may "
            "not decide it; a limit on the whole horizon, as on unavailability, can be decided."
        )
    if verdict.reason:
        return f"{text} But {verdict.reason}."
    if verdict.replications_needed:
        return f"{text} About {verdict.replications_needed:,} replications may decide it."
    return f"{text} Run more replications."


def table(verdicts: Sequence[Verdict], confidence: float) -> Table:
    return Table(
        title="Limits",
        header=["", "mean", f"{percent(confidence)} interval", ""],
        rows=[[x.limit, *estimate_cells(x.estimate), x.status] for x in verdicts],
        words=(0, 2, 3),
        note="A limit is met only if the whole interval meets it.",
    )
