"""The long run, and a cycle whose work runs over, as one period in the steady state."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

import analytic
from analytic.dates import INSTANT, within
from sim import scenario as s
from sim.results.metrics import RATES
from sim.scenario.checks.long_run import final_interval, restoration_gap, ways_to_repair
from sim.scenario.size_limits import CYCLE
from validation.catalogue.terms import Terms, Values, law, need

_MOST_REPEATS = 4000  # of the shortest interval, in a period
_MOST_DATES = 3000  # that are solved for the sake of a warm-up
_DECAYS = 16  # exp(-16) is about the solvers' tolerance
_LITTLE_TIME = 1e-4  # of a typical life


@dataclass(frozen=True)
class _Opening(Terms):
    """The first `length` of the endless future, in which a cycle's dates repeat."""

    length: float = 0.0

    @property
    def horizon(self) -> float:
        return self.length

    def planned(self, table: s.Inspection) -> np.ndarray:
        if self.scenario.horizon != CYCLE:
            return super().planned(table)
        cycle = self.scenario.end
        starts = cycle * np.arange(round(self.length / cycle) + 1)
        return (starts[:, None] + within(table.dates(cycle), cycle)).ravel()


@dataclass(frozen=True)
class Steady(Terms):
    """The horizon is one period, and dates count from its start. Costs are level ones."""

    @property
    def _is_cycle(self) -> bool:
        return self.scenario.horizon == CYCLE

    @cached_property
    def horizon(self) -> float:
        if self._is_cycle:
            return self.scenario.end
        if paces := _paces(self.scenario):
            return _common_period(paces)
        # Any period will do, so take the time in which things first happen.
        times = [float(x.inverse(1.0)) for x in (*self.modes, self.demand) if x is not None]
        return min(filter(math.isfinite, times), default=1.0)

    @property
    def cost_length(self) -> float:
        return self.horizon

    @cached_property
    def _start(self) -> float:
        """When periods begin to repeat. Like a result's interval table, they start on a date."""
        if self._is_cycle or not (irregular := _end_of_irregular_dates(self.scenario)):
            return 0.0
        start = self.horizon * math.ceil(irregular / self.horizon)
        if not self.tables:
            return start
        return self.inspection.date(self.inspection.count(start * (1 - 3 * INSTANT)) + 1) or start

    def _opening(self, length: float) -> Terms:
        dates = length / min(_paces(self.scenario), default=length)
        if dates > _MOST_DATES and length > 3.5 * self.horizon:
            raise analytic.SolverError(f"the steady state takes more than {_MOST_DATES} dates")
        return _Opening(self.scenario, age=self.age, length=length)

    def _split(self, dates: Callable[[Terms], np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        """Those before periods begin to repeat, and those of the first period after that."""
        found = dates(self._opening(self._start + self.horizon))
        repeats = found > self._start * (1 + INSTANT)
        return found[~repeats], found[repeats]

    def _in_a_period(self, dates: Callable[[Terms], np.ndarray]) -> np.ndarray:
        return self._split(dates)[1] - self._start

    def planned(self, table: s.Inspection) -> np.ndarray:
        return self._in_a_period(lambda t: within(t.planned(table), t.horizon))

    def visits(self, table: s.Inspection) -> np.ndarray:
        return self._in_a_period(lambda t: t.visits(table))

    @cached_property
    def restorations(self) -> np.ndarray:
        return self._in_a_period(lambda t: t.restorations)

    def worth(self, dates: Callable[[Terms], np.ndarray]) -> float:
        rate, period = self.discount_rate, self.horizon
        once, repeated = (float(np.exp(-rate * part).sum()) for part in self._split(dates))
        if not rate:
            return repeated
        return rate * period * (once + repeated / -math.expm1(-rate * period))

    @cached_property
    def _has_rows(self) -> bool:
        """Whether the solvers' rows, which run from date to date, are those of a result."""
        if self._is_cycle:
            return any(self.horizon in within(self.planned(x), self.horizon) for x in self.tables)
        return bool(self.tables)

    def solved(self, solver: Callable[[Terms], analytic.Outcome]) -> analytic.Outcome:
        need(not (self._is_cycle and self.age), "that a cycle starts at age 0")

        def solve(length: float) -> analytic.Outcome:
            unit = solver(self._opening(length))
            if self.discount_rate and unit.discounted is None:  # its cost rate is ruled out
                unit = replace(unit, discounted={})
            return unit if self._has_rows else _as_one_row(unit)

        slowest = max(map(_slowest_process, self.components.values()))
        return analytic.long_run(
            solve,
            self.horizon,
            start=self._start,
            warm_up=slowest if slowest > self.horizon else 0.0,
            discount_rate=self.discount_rate,
        )

    def reported(self, values: Values) -> Values:
        if not self._has_rows:
            values = {name: x for name, x in values.items() if not name.startswith("rows.")}
        if "unavailability" in values and not self.tables:
            values["peak_unavailability"] = values["unavailability"]
        if self._is_cycle:
            return values
        return {
            RATES.get(name, name): value / self.horizon if name in RATES else value
            for name, value in values.items()
        }


def _as_one_row(unit: analytic.Outcome) -> analytic.Outcome:
    return replace(
        unit,
        edges=unit.edges[[0, -1]],
        interval_dead_time=np.array([unit.dead_time]),
        interval_finding=None,
        interval_failed_demand=None,
    )


def _paces(scenario: s.Scenario) -> list[float]:
    """The intervals at which inspections, restorations, seasons of demand and the load go on."""
    views = scenario.components.values()
    paces = [final_interval(table) for view in views for table in view.inspection]
    paces += map(restoration_gap, views)
    demand = scenario.demand.law if scenario.demand else None
    if isinstance(demand, s.Piecewise) and demand.constant_rate is None:
        paces.append(demand.period)
    paces.append(scenario.load.period if scenario.load else None)
    return [pace for pace in paces if pace]


def _common_period(paces: list[float]) -> float:
    shortest = min(paces)
    ratios = [Fraction(pace / shortest).limit_denominator(_MOST_REPEATS) for pace in paces]
    repeats = math.lcm(*(ratio.numerator for ratio in ratios))
    errors = (ratio * shortest / pace - 1 for ratio, pace in zip(ratios, paces, strict=True))
    lines_up = all(abs(error) <= INSTANT / 10 for error in errors)
    need(
        lines_up and repeats <= _MOST_REPEATS, f"dates that repeat within {_MOST_REPEATS} intervals"
    )
    return shortest * repeats


def _end_of_irregular_dates(scenario: s.Scenario) -> float:
    ends = [0.0]
    for table in (x for view in scenario.components.values() for x in view.inspection):
        if table.phases and len(table.phases) > 1:
            ends.append((table.phases[-2].until or 0.0) + table.phases[-1].interval)
        elif table.first and table.first != table.interval:
            ends.append(table.first)
    demand = scenario.demand.law if scenario.demand else None
    if isinstance(demand, s.Piecewise) and demand.constant_rate is None and not demand.period:
        ends.append(demand.times[-1])
    if scenario.load and not scenario.load.period:
        ends.append(scenario.load.times[-1])
    return max(ends)


def _longest_life(life: analytic.laws.Law) -> float:
    """Of those that are likely, or are rare but hold some of the time."""
    levels = np.arange(_DECAYS, 300.0)
    with np.errstate(all="ignore"):
        lives = life.inverse(levels)
    holds_time = np.exp(-levels) * lives > _LITTLE_TIME * life.inverse(1.0)
    return float(np.max(lives, initial=lives[0], where=holds_time))


def _slowest_process(t: Terms) -> float:
    """A time by which everything that shapes the steady state has begun to show."""
    scenario, work, gap = t.scenario, t.scenario.restoration, restoration_gap(t.scenario)
    if t.restoration_age:  # early replacements must have spread its dates
        chance = float(t.life.failure_probability(0.0, t.restoration_age))
        chance += t.inspection.false_alarm + t.inspection.induces_failure
        return t.restoration_age / min(chance or 1.0, 1.0)
    if work and (work.repair.perfect or not scenario.ages):
        return 0.0
    if work and gap and work.repair.age_removed:
        return gap * _DECAYS / -math.log(work.repair.q)
    times = [0.0]
    for index, part in enumerate(scenario.shares):
        if part.hidden and (found := sum(rate for rate, _ in ways_to_repair(scenario, index))):
            times.append(1 / found)
    for mode in scenario.failure:
        if mode.hidden and mode.onset.constant_rate is None:
            life = law(mode.onset)
            times += [_longest_life(life), *life.kinks(0.0)]
    return max(times)
