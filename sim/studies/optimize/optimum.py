"""What `optimize` gives, and how it is shown."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from sim.presenting.numbers import counted
from sim.presenting.parts import Presentation, Table
from sim.results.display import estimates_table
from sim.results.estimate import Estimate
from sim.running.limits import Limit
from sim.scenario import Scenario
from sim.studies.core import sentences
from sim.studies.core.ranges import described
from sim.studies.core.study import Study
from sim.studies.core.tables import Words, estimated, setting, settings, tabled, text_of

_CANDIDATES_SHOWN = 10


@dataclass(frozen=True)
class Choice:
    """A policy, with estimates from random numbers that had no part in the search for it.

    Attributes:
        settings: The exact value of each varied key, for `Scenario.with_settings`.
        estimates: By name; `choice["cost_rate"]` gives one.
        scenario: The scenario with those settings.
        checks: With packages, the one that each task falls on.
    """

    settings: dict[str, Any]
    estimates: dict[str, Estimate]
    scenario: Scenario = field(repr=False)
    checks: dict[str, str] = field(default_factory=dict)

    def __getitem__(self, metric: str) -> Estimate:
        return self.estimates[metric]

    def to_dict(self) -> dict[str, Any]:
        """The attributes that a saved study holds, by name."""
        return {"settings": self.settings, "estimates": self.estimates, "checks": self.checks}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Optimum(Study):
    """What `optimize` gives.

    Attributes:
        best: The winning `Choice` or, if `ok` is False, the least risky one. In a partial study
            it is the best so far, with estimates that the search itself may have made.
        table: A row for every valid candidate, at the most replications that the search gave
            it: the keys, every estimate, `limits` ("met", "undecided" or "broken"; a partial
            study has "unconfirmed" for "met"), `replications` and `best`.
        near_best: For each key alone, the furthest values that meet the limits within 1 % of
            the best cost. It is empty if the scenario has no costs.
        edges: The keys whose best value is at the "low" or "high" end of their range.
        long_run: For a horizon that is a time, the same search in the long run, if there is
            one.
        packages: The check packages' intervals by name, if any were given.
        unrestricted: With packages, the same search without them.
        price: With packages, what they add to the cost rate of the unrestricted winner; None
            without costs.
        scenario: The scenario that was given.
        vary: Each key's range or values.
        limits: The risk limits that were asked for.
        metrics: The estimates that matter most here; the table has the others too.
        replications: Of `best.estimates`.
        fresh_seed: The seed of `best.estimates`.
        engine: "compiled" or "simpy".
        method: "plain", or "splitting" for rare events.
        skipped: How many candidates were not valid scenarios.
        answer, ok, warnings, seed, confidence, versions: As in `Study`.
    """

    scenario: Scenario
    vary: dict[str, Any]
    limits: tuple[Limit, ...]
    best: Choice
    near_best: dict[str, tuple[Any, Any]]
    edges: dict[str, str]
    metrics: tuple[str, ...]
    replications: int
    fresh_seed: int
    engine: str
    method: str
    skipped: int
    packages: dict[str, float] | None = None
    unrestricted: "Optimum | None" = None
    price: Estimate | None = None
    long_run: "Optimum | None" = None
    _saves_the_last_task: bool = False  # only because the horizon ends just before it

    def presentation(self) -> Presentation:
        table, best = self.table, self.best
        ranked = table.assign(broken=table["limits"] == "broken").sort_values(
            ["best", "broken", "replications", "cost_rate", self.metrics[0]],
            ascending=[False, True, False, True, False],
        )
        columns = settings(self.vary)
        columns |= {metric: estimated(metric) for metric in self.metrics}
        if self.limits:
            columns["limits"] = Words("limits")
        demands = "failed_demands" if "failed_demands" in best.estimates else "failed_demand_rate"
        metrics = [*self.metrics, "peak_unavailability", demands, "cost"]
        tables = [
            choice_table(best, self, self.near_best, self.edges),
            estimates_table(
                "Its estimates" + (" so far" if self.partial else ", from fresh random numbers"),
                {metric: best[metric] for metric in metrics if metric in best.estimates},
                best.scenario,
                self.confidence,
            ),
            tabled(
                f"The leading candidates, of {len(table):,} tried",
                ranked.head(_CANDIDATES_SHOWN),
                columns,
                keys=len(self.vary),
                marked=[0],
                note="These are the search's own figures, which flatter the winner.",
                in_summary=False,
            ),
        ]
        whose = "of the best so far" if self.partial else "of the winner"
        asked = search_in_words(self.vary, best, self.packages)
        return self._presented("Optimum", tables, whose, assumptions=asked, described=best.scenario)


def settings_tried(study: Optimum) -> list[Any]:
    """For each row of the table, what `Scenario.with_settings` takes."""
    table = study.table[list(study.vary)]
    return table.astype(object).where(table.notna(), None).to_dict("records")


def choice_table(
    best: Choice, study: Study, near_best: Mapping[str, tuple[Any, Any]], edges: Mapping[str, str]
) -> Table:
    """The exact settings, as `--set` reads them, with whatever is known about each."""
    spans = {key: f"{text_of(a)} to {text_of(b)}" for key, (a, b) in near_best.items() if a != b}
    columns = {
        "key": Words("key"),
        "value": lambda row: setting(row["key"])(best.settings),
        "within 1 % of the best cost": Words(lambda row: spans.get(row["key"], "")),
        "": Words(lambda row: f"at the {edges[row['key']]} end" if row["key"] in edges else ""),
    }
    title = "The best policy" if study.ok else "The least risky policy"
    if study.partial:
        title = "The best policy so far, unconfirmed"
    return tabled(title, pd.DataFrame({"key": list(best.settings)}), columns)


def unconfirmed(best: Choice, limits: Sequence[Limit]) -> str:
    """The headline of a search that was stopped."""
    policy = sentences.policy(best.scenario, best.settings)
    text = f"The search was not finished. Its best so far, which is unconfirmed, is {policy}."
    return text + (f" That is not shown to meet {sentences.limits(limits)}." if limits else "")


def search_in_words(
    vary: Mapping[str, Any], best: Choice, packages: Mapping[str, float] | None
) -> list[str]:
    """What a search was asked."""
    spans = "; ".join(
        f"{key} from {values.replace(':', ' to ')}"
        if isinstance(values, str)
        else f"{key} over {counted(len(values), 'value')}"
        for key, values in vary.items()
    )
    return [
        f"The search tried {spans}. The words above are for {described(best.settings)}.",
        *sentences.packages_assumed(packages),
    ]
