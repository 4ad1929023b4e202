"""A scenario in the terms of `analytic`, and a solver's outcome in the terms of a result."""

import inspect
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
from scipy import integrate, special

import analytic
from analytic import laws
from analytic.dates import INSTANT, instants, within
from sim import scenario as s
from sim.scenario.size_limits import CYCLE
from validation.catalogue.features import AGEING, SYSTEM, features

Values = dict[str, Any]
"""Numbers by metric. "rows.X" is a column of the interval table, "at.X" one at chosen times."""

_TWINS = {name.casefold(): getattr(laws, name) for name in laws.__all__}
"""A law's twin in `analytic` has its name and its keys."""


class Unmet(ValueError):
    """The scenario breaks an assumption of a formula."""


class NearMiss(Unmet):
    """Only the scenario's dates keep a formula out, and the message says how to fix them."""


class OtherKind(Unmet):
    """The formula is for another kind of scenario, so it is no near miss."""


def of_component(figure: str, name: str) -> str:
    return f"{figure} of {name}"


def is_of_component(metric: str) -> bool:
    return " of " in metric


class ApplicableAfterChange(Unmet):
    """The formula's user would go on as if the scenario had these settings."""

    def __init__(self, reason: str, left_out: str, settings: dict[str, Any]) -> None:
        super().__init__(reason)
        self.left_out, self.settings = left_out, settings


def need_renewal(inspection: s.Inspection) -> None:
    if not inspection.repair.perfect:
        reason, key = 'assumes inspection.repair = "perfect"', "inspection.repair"
        raise ApplicableAfterChange(reason, f"{key} (taken as perfect)", {key: "perfect"})


def need(condition: object, assumption: str) -> None:
    if not condition:
        raise Unmet(f"assumes {assumption}")


@dataclass(frozen=True, kw_only=True)
class Formula:
    name: str
    source: str
    solve: Callable[["Terms"], Values]
    models: frozenset[str]
    """The features that it takes account of, or that cannot change its values."""
    exact: bool = True
    approximate_with: str | None = None
    """A feature that makes an exact formula an approximation."""
    only_with: frozenset[str] = frozenset()
    """It is offered only if the scenario has one of these features, if any are listed."""

    @property
    def purpose(self) -> str:
        """What `only_with` asks for, in words."""
        if SYSTEM in self.only_with:
            return SYSTEM + (" and for voted groups" if len(self.only_with) > 1 else "")
        return f"scenarios with {' or '.join(sorted(self.only_with))}"


def constant_rate(given: s.Duration | None) -> float | None:
    return None if given is None or isinstance(given, float | int) else given.constant_rate


def law(given: s.Duration) -> laws.Law:
    if (rate := constant_rate(given)) is not None:
        return laws.Exponential(rate)
    if isinstance(given, s.Scipy):
        return laws.Frozen(given.frozen())
    if isinstance(given, float | int) or given.law not in _TWINS:
        raise Unmet("assumes laws with a density, not a fixed value")
    twin = _TWINS[given.law]
    return twin(**{key: getattr(given, key) for key in inspect.signature(twin).parameters})


def repair(given: s.Repair) -> analytic.Kijima:
    return analytic.Kijima(given.kijima, given.q)


def fixed(duration: s.Duration | None, key: str) -> float:
    value = duration.value if isinstance(duration, s.Fixed) else duration or 0.0
    if not isinstance(value, float | int):
        raise Unmet(f"assumes that {key} is fixed")
    return value


def exponential_mean(duration: s.Duration | None, key: str) -> float:
    rate = constant_rate(duration)
    need(rate or not duration, f"that {key} has an exponential law")
    return 1 / rate if rate else 0.0


def mean(duration: s.Duration) -> float:
    if isinstance(duration, float | int | s.Fixed):
        return fixed(duration, "")
    if isinstance(duration, s.Scipy) and duration.frozen().support()[0] >= 0:
        return float(duration.frozen().mean())
    inverse = law(duration).inverse
    value, error, *_ = integrate.quad(
        lambda h: inverse(h) * math.exp(-h), 0, 600, points=[1, 5, 40], limit=200, full_output=True
    )
    if not error + inverse(600.0) * math.exp(-600) < 1e-7 * value:
        raise analytic.SolverError("the mean of a duration is out of reach")
    return value


@dataclass(frozen=True)
class Terms:
    """A scenario whose units all start at `age`."""

    scenario: s.Scenario
    at: tuple[float, ...] = ()
    age: float = 0.0

    @cached_property
    def features(self) -> dict[str, str]:
        return features(self.scenario)

    @property
    def horizon(self) -> float:
        return self.scenario.end

    @property
    def size(self) -> int:
        return self.scenario.fleet.size

    @cached_property
    def components(self) -> dict[str, "Terms"]:
        if not self.scenario.system:
            return dict.fromkeys(self.scenario.components, self)
        return {name: replace(self, scenario=x) for name, x in self.scenario.components.items()}

    @property
    def tables(self) -> list[s.Inspection]:
        return [table for view in self.scenario.components.values() for table in view.inspection]

    @property
    def modes(self) -> list[laws.Law]:
        return [law(x.law) for view in self.scenario.components.values() for x in view.failure]

    @property
    def life(self) -> laws.Law:
        """The law of the hidden mode."""
        hidden = [mode for mode in self.scenario.failure if mode.hidden]
        need(len(hidden) == 1, "one hidden mode")
        return law(hidden[0].law)

    @property
    def rate(self) -> float:
        return float(self.life.hazard(0.0))

    @property
    def demand(self) -> laws.Law | None:
        return law(self.scenario.demand.law) if self.scenario.demand else None

    @property
    def inspection(self) -> s.Inspection:
        """The first table, or one that plans nothing within the horizon."""
        return (self.tables or [s.Inspection.model_construct(times=(1e300,))])[0]

    @property
    def interval(self) -> float:
        need(self.inspection.interval, "inspections at a constant inspection.interval")
        return self.inspection.interval or 0.0

    def planned(self, table: s.Inspection) -> np.ndarray:
        """A table's dates, with the first one past the horizon."""
        if table.interval and table.first == table.interval:
            count = analytic.every(table.interval, self.horizon).size
            return table.interval * np.arange(1, count + 2)
        return table.dates(self.horizon)

    @cached_property
    def dates(self) -> np.ndarray:
        return within(self.planned(self.inspection), self.horizon)

    def visits(self, table: s.Inspection) -> np.ndarray:
        """The date of each inspection of a channel."""
        voting, planned = self.scenario.voting, self.planned(table)
        early = np.linspace(0, 1 if voting.stagger else 0, voting.channels, endpoint=False)
        dates = planned - early[:, None] * np.diff(planned, prepend=0)
        return np.concatenate([within(channel, self.horizon) for channel in dates])

    @property
    def restoration_age(self) -> float | None:
        """That of restorations which come at no fixed dates."""
        work = self.scenario.restoration
        if work and work.age and (self.scenario.repairs_can_renew or self.age >= work.age):
            return work.age
        return None

    @cached_property
    def restorations(self) -> np.ndarray:
        """Those that fall on fixed dates."""
        work = self.scenario.restoration
        if work and work.after_inspections:
            return self.dates[work.after_inspections - 1 :: work.after_inspections]
        if work and work.interval:
            return analytic.every(work.interval, self.horizon)
        if work and work.age and not self.restoration_age:
            dates = analytic.every(work.age, self.horizon + self.age) - self.age
            return within(dates, self.horizon)
        return np.empty(0)

    @property
    def campaigns(self) -> np.ndarray:
        """The dates on which any channel is inspected."""
        each = [t.visits(x) for t in self.components.values() for x in t.scenario.inspection]
        visits = np.concatenate([[], *each])
        dates = instants(self.horizon, visits)[1:]
        return dates[dates <= visits.max(initial=0) * (1 + INSTANT)]

    @property
    def discount_rate(self) -> float:
        return self.scenario.costs.discount_rate

    def worth(self, dates: Callable[["Terms"], np.ndarray]) -> float:
        """What a payment of 1 on each of these dates adds to the cost."""
        return float(np.exp(-self.discount_rate * dates(self)).sum())

    def solved(self, solver: Callable[["Terms"], analytic.Outcome]) -> analytic.Outcome:
        """The outcome that stands for the horizon, from a solver that starts at time 0."""
        return solver(self)

    def reported(self, values: Values) -> Values:
        """A formula's values over the horizon, as a result has them."""
        return values

    def named_repair(self, given: s.Repair) -> Literal["minimal", "perfect"]:
        if AGEING not in self.features and "restoration.age" not in self.features:
            return "minimal"
        need(given.minimal or given.perfect, "minimal or perfect repair, not Kijima's")
        return "minimal" if given.minimal else "perfect"

    def price(self, name: str, duration: s.Duration = 0.0) -> float:
        """The price of a job, with that of its mean duration."""
        costs = self.scenario.costs
        return getattr(costs, name) + (costs.downtime and costs.downtime * mean(duration))

    @property
    def prices(self) -> dict[str, float]:
        table, demand, work = self.inspection, self.scenario.demand, self.scenario.restoration
        return {
            "inspection": self.price("inspection", table.duration),
            "repair": self.price("repair", table.repair_duration),
            "failed_demand": self.price("failed_demand", demand.repair_duration) if demand else 0.0,
            "restoration": self.price("restoration", work.duration) if work else 0.0,
            "dead_time": self.price("dead_time"),
        }

    @property
    def cost_length(self) -> float:
        """What a cost is divided by to give the cost rate. A cycle's is the level rate."""
        rate = self.discount_rate if self.scenario.horizon == CYCLE else 0.0
        return self.horizon * float(special.exprel(-rate * self.horizon))

    def cost_rate(self, unit_cost: float) -> float:
        """The fleet's cost rate, with its campaigns."""
        price = self.scenario.costs.campaign
        campaigns = price * self.worth(lambda t: t.campaigns) if price else 0.0
        return float(self.size * unit_cost + campaigns) / self.cost_length

    def values(self, unit: analytic.Outcome, other_cost: float = 0.0) -> Values:
        """What a solver's outcome says of the fleet. A steady one may be of any length."""
        scenario, repeats = self.scenario, self.horizon / unit.edges[-1]
        if scenario.demand is None:
            unit = replace(unit, interval_failed_demand=None)
        restored = any(view.restoration for view in scenario.components.values())
        counts = {
            "failures": unit.failures + unit.evident_failures,
            "findings": unit.findings if self.tables else None,
            "failed_demands": unit.failed_demands if scenario.demand else None,
            "evident_failures": unit.evident_failures or None,
            "false_alarms": unit.false_alarms or None,
            "inspections": unit.inspections if self.tables else None,
            "restorations": unit.restorations if restored else None,
        }
        found = {
            "cost_rate": self.cost_rate(repeats * unit.cost(**self.prices) + other_cost),
            "unavailability": unit.unavailability,
            "rows.unavailability": unit.interval_unavailability,
            "rows.no_failed_demand": unit.interval_no_failed_demand,
            "rows.finding": unit.interval_finding,
            **{name: self.size * repeats * x for name, x in counts.items() if x is not None},
            "at.unavailability": unit.point_unavailability,
        }
        return {name: value for name, value in found.items() if value is not None}


def ways_of_finding(t: Terms) -> dict[str, Any]:
    """What inspections and demands see and do, as the solvers of one hidden mode take it."""
    table, demand = t.inspection, t.scenario.demand
    return {
        "detection": table.detection,
        "false_alarm": table.false_alarm,
        "induces_failure": table.induces_failure,
        "skip": table.skip,
        "reveals": bool(demand and demand.reveals),
    }
