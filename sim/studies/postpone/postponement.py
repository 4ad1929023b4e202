"""What `postpone` gives, and how it is put in words."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from sim.presenting.numbers import figure
from sim.presenting.parts import Presentation
from sim.presenting.time_units import per_time
from sim.presenting.words import with_unit
from sim.results.estimate import Estimate
from sim.running.goal import has_costs
from sim.running.limits import Limit
from sim.scenario import Scenario
from sim.studies.core import sentences
from sim.studies.core.study import Study
from sim.studies.core.tables import Words, estimated, plain, positions, setting, tabled


@dataclass(frozen=True)
class Extension:
    """A further spell in service, inspected every `interval`, that ends in any restoration.

    Attributes:
        interval: The time between inspections.
        postponement: The length of the spell. It is 0 if not even one interval is shown to meet
            the limits; `estimates` are then for that one interval.
        estimates: Over the spell, by name; `extension["cost_rate"]` gives one.
        scenario: The spell as a scenario.
    """

    interval: float
    postponement: float
    estimates: dict[str, Estimate]
    scenario: Scenario

    def __getitem__(self, metric: str) -> Estimate:
        return self.estimates[metric]

    def to_dict(self) -> dict[str, Any]:
        """The attributes that a saved study holds, by name."""
        return dict(vars(self))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Postponement(Study):
    """What `postpone` gives.

    Attributes:
        best: The `Extension` with the longest postponement, and among equally long ones the
            cheapest.
        table: A row for each inspection `interval`: the longest `postponement` that it allows,
            `until_age`, `ended_by` and every estimate. `cost_rate` includes the restoration at
            the end, if the scenario has one; `upkeep_rate` leaves it out.
        scenario: The scenario that was given.
        age: The units' age now.
        by: The postponement that was wanted, if any.
        limits: The risk limits that were asked for.
        packages: The check packages' intervals by name, if any were given.
        replications: Of `best.estimates`.
        fresh_seed: The seed of the estimates.
        engine: "compiled" or "simpy".
        method: "plain", or "splitting" for rare events.
        answer, ok, warnings, seed, confidence, versions: As in `Study`.
    """

    scenario: Scenario
    age: float
    by: float | None
    limits: tuple[Limit, ...]
    packages: dict[str, float] | None
    best: Extension
    replications: int
    fresh_seed: int
    engine: str
    method: str

    def presentation(self) -> Presentation:
        table, unit = self.table, self.scenario.time_unit
        restored = self.scenario.restoration is not None
        costs = ["cost_rate", "upkeep_rate"] if restored else ["cost_rate"]
        interval = {"package": Words("package"), f"every, {unit}": setting("interval")}
        marked = positions(table["interval"] == self.best.interval)
        allowed = {
            "put off by": plain("postponement"),
            "to age": plain("until_age"),
            **{limit.metric: estimated(limit.metric) for limit in self.limits},
            "ended by": Words("ended_by"),
        }
        if_none = "Where that is 0, the figures are for one interval."
        two_costs = "cost_rate includes the restoration at the end; upkeep_rate leaves it out."
        tables = [
            tabled(
                "What each inspection interval allows",
                table,
                interval | allowed,
                note=if_none if (table["postponement"] == 0).any() else "",
                marked=marked,
            ),
            tabled(
                f"What it costs, {per_time(unit)}",
                table if has_costs(self.scenario) else table.head(0),
                interval | {name: estimated(name) for name in costs},
                note=two_costs if restored else "",
                marked=marked,
            ),
        ]
        assumed = [
            f"The words above are for an interval of {figure(self.best.interval)} {unit}.",
            *sentences.packages_assumed(self.packages),
        ]
        each = "for each interval"
        return self._presented(
            "Postponement", tables, each, assumptions=assumed, described=self.best.scenario
        )


def answer_of(
    scenario: Scenario,
    age: float,
    reach: float,
    by: float | None,
    limits: tuple[Limit, ...],
    best: Extension,
    found: Sequence[Extension],
) -> Iterator[str]:
    unit = scenario.time_unit
    time = partial(sentences.time, time_unit=unit)
    in_both = partial(time, calendar=True)
    risk = sentences.risks(limits, best.estimates, unit)
    if not best.postponement:
        yield (
            f"At age {in_both(age)}, no postponement is shown to meet the limits: over even one "
            f"interval of {time(best.interval)}, {risk}. Try shorter intervals."
        )
        return
    if by and best.postponement < by:
        yield f"No interval is shown to allow {time(by)}; try shorter ones."
    at_least = "at least " if not by and best.postponement == reach else ""
    gain = "puts off restoration" if scenario.restoration else "extends service"
    yield (
        f"Inspect every {in_both(best.interval)}. That {gain} by {at_least}"
        f"{in_both(best.postponement)}, to age {in_both(age + best.postponement)}."
    )
    yield f"Meanwhile {risk}."
    if has_costs(scenario):
        included = ", with the restoration" if scenario.restoration else ""
        yield f"It costs {with_unit('cost_rate', best['cost_rate'], unit)}{included}."
    if not scenario.restoration:
        yield "The scenario has no restoration, so the cost of ending the service is not counted."
    for each in found:
        if each is not best and each.interval == scenario.inspection[0].interval:
            allowed = time(each.postponement) if each.postponement else "none"
            yield f"The present interval of {time(each.interval)} allows {allowed}."
