"""How old a mode can get, how often it fails on the way, and whether floats can follow it."""

import math
from typing import Any

import numpy as np

from sim.engines.plan import Plan
from sim.errors import InputError
from sim.kernels import laws
from sim.kernels.pool import cumulative_hazards
from sim.scenario import Law, Scipy
from sim.scenario.laws import Tabulated

_LEVELS = [-math.log((k + 0.5) / 8) for k in range(8)]
_PRECISE_HAZARD = 1e13  # beyond it, adding one draw to H loses too many of the draw's digits
_OLDEST = 1e290


def typical(plan: Plan, law: int) -> float:
    """The rough mean of a law, with values capped at the horizon."""
    values = (min(laws.inverse(plan.pool, law, level), plan.horizon) for level in _LEVELS)
    return max(sum(values) / len(_LEVELS), 0.0)


class Ageing:
    """One failure mode's rough course. `cycle` is the longest time between restorations."""

    def __init__(self, plan: Plan, number: int, mode: int, cycle: float) -> None:
        self._plan, self._scenario, self._component = (
            plan,
            plan.parts[number],
            plan.components[number],
        )
        self._mode = self._component["modes"][mode]
        scenario, self._law = self._scenario, int(self._mode["law"])
        self._table = table = scenario.failure[mode]
        key = "failure" if len(scenario.failure) == 1 else f"failure.{mode + 1}"
        self.key = plan.scenario.key_of([*plan.scenario.components][number], key)
        self._repairs = [i.repair for i in scenario.inspection if mode in scenario.found_by(i)]
        if not table.hidden:
            self._repairs.append(table.repair)
        elif scenario.demand and scenario.demand.reveals:
            self._repairs.append(scenario.demand.repair)

        self._speed, self._cycles = self._mean_speed(), self._plan.horizon / cycle
        self._span = cycle * self._speed
        if load := scenario.load and scenario.load.ageing:
            mean = cumulative_hazards(load, np.array(scenario.end)).item() / scenario.end
            mean = max(mean, 1.0 if plan.model["first_load"] == 0 else 1e-50)
            self._span *= min(max(*load.rates, mean), mean * self._cycles)
            self._speed *= mean
        self._initial = initial = float(np.max(scenario.fleet.initial_age))
        self._start = initial  # the age at which the oldest cycle begins
        if work := scenario.restoration and scenario.restoration.repair:
            gained = min(work.q, 1.0) * (self._plan.horizon * self._speed - self._span)
            self._start += gained
            if work.kijima == 2 and work.q < 1:
                self._start = min(self._start, max(initial, work.q * self._span / (1 - work.q)))

    def _mean_speed(self) -> float:
        control, device = self._scenario.control, self._component["device"]
        if control is None or control.factor <= 1:
            return 1.0
        share = 1.0
        if control.policy == "repaired":
            life, delay = (typical(self._plan, device[key]) for key in ("law", "delay"))
            share = delay / (life + delay) if delay else 0.0
        return 1 + (control.factor - 1) * share

    def _hazard(self, age: float) -> float:
        return laws.hazard(self._plan.pool, self._law, age)

    def failures(self, chances: float) -> float:
        """Expected failures, or defects, in one channel, which has so many chances to clear one."""
        scenario, work = self._scenario, self._mode["repair"]
        if self._repairs and all(repair.perfect for repair in self._repairs):
            lives = 1 / max(typical(self._plan, self._law), 1e-300)
            count = self._plan.horizon * lives * self._speed
            if scenario.control and len(scenario.failure) == scenario.voting.channels == 1:
                device = max(typical(self._plan, self._component["device"]["law"]), 1e-300)
                count = min(
                    count, self._plan.horizon * (lives + 1 / device)
                )  # each life has a new one
        elif self._table.inspectable or work["q"] == 1:
            worn = self._hazard(self._start + self._span)
            worn -= self._hazard(self._start) if worn < math.inf else 0.0
            count = self._cycles * max(self._hazard(self._span), worn)
        else:
            count = self._cycles * self._kijima_failures(work)
        if self._table.defect:
            delay = max(typical(self._plan, self._mode["delay"]), 1e-300)
            count = min(count, chances + self._plan.horizon * self._speed / delay)
        if self._table.hidden:
            diagnosed = self._table.diagnostic_coverage
            return min(count, chances) + (diagnosed * count if diagnosed else 0.0)
        pause = typical(self._plan, work["duration"]) if scenario.clock == "calendar" else 0.0
        found = chances if self._table.defect else 0.0
        return min(count, found + self._plan.horizon / pause) if pause else count

    def _kijima_failures(self, work: Any) -> float:
        """Follow a unit whose every life uses up a hazard of 1, then carry its last pace on."""
        q, first_kind, steps = float(work["q"]), work["kijima"] == 1, 20_000
        age, span, base, life = self._start, self._span, 0.0, 0.0
        for count in range(steps):
            reached = laws.failure_age(self._plan.pool, self._law, age, 1.0)
            life = reached - age
            span -= life
            if not span > 0:
                return count + 1
            age = base + q * (reached - base)
            base = age if first_kind else 0.0
            if age > _OLDEST:
                break
        return steps + span / life if life > 0 else math.inf

    def check_reach(self, repairs: float, restorations: float) -> None:
        """Refuse ages at which the mode's lives could not be drawn accurately."""
        scenario, renews = self._scenario, all(repair.perfect for repair in self._repairs)
        log_age = math.log(self._start + self._span)
        jobs = [(repair, 2 * repairs + 5) for repair in self._repairs]
        if scenario.restoration:
            if scenario.restoration.repair.perfect:
                jobs = [(repair, count / self._cycles + 5) for repair, count in jobs]
            jobs.append((scenario.restoration.repair, restorations))
        for work, count in jobs:
            log_age += math.log(max(work.q, 1.0)) * (count if work.kijima == 2 else 1)
        age = math.exp(min(log_age, math.log(_OLDEST) + 1))
        # Later lives that have shrunk to nothing are right as they come out; the first is reported.
        limit = min(laws.inverse(self._plan.pool, self._law, _PRECISE_HAZARD), _OLDEST)
        if self._initial > limit or age > limit > 1e-6 * self._plan.horizon * _PRECISE_HAZARD:
            raise InputError(
                f"{self.key}",
                f"its age can pass {limit:.2g}, the limit for drawing its lives accurately",
                "lower q or the initial age, or shorten the horizon",
            )
        check_table(
            self.key, self._table.onset, self._initial if renews else age, self._plan.horizon
        )


def check_table(key: str, law: Law, age: float, horizon: float) -> None:
    """A table ends, as where a survival underflows, and its last rate is then a guess."""
    if isinstance(law, Tabulated) or (isinstance(law, Scipy) and law.distribution != "expon"):
        table = law.compiled_as()
        end = law.until if isinstance(law, Tabulated) else table.times[-1]
        if age > end and table.rates[-1] * horizon < 1e6:
            raise InputError(
                key,
                f"a {law.law} law is known up to a limit, here an age of {end:.4g}, and this one "
                f"can reach {age:.4g}",
                "use a built-in law, or shorten the horizon",
            )
