"""How many events a scenario implies: enough to refuse the absurd and to size blocks of work.

The counts are rough and lean high. They never touch an estimate.
"""

import math
from typing import Any

import numpy as np

from sim.engines.plan import Plan
from sim.errors import InputError
from sim.kernels import laws
from sim.scenario.limits import MAX_EVENTS

MAX_DEMANDS = 1e12  # beyond it, a float no longer holds H(t) plus one draw accurately
MAX_FLEET_EVENTS = {"compiled": 10**10, "simpy": 2 * 10**7}
MAX_SIMPY_FLEET = 100_000

_LEVELS = [-math.log((k + 0.5) / 8) for k in range(8)]
_SLOW_LAWS = {laws.LOGNORMAL: 150, laws.GAMMA: 600}  # nanoseconds more per draw


class Workload:
    """Expected events of one unit."""

    def __init__(self, plan: Plan) -> None:
        self._plan, self._pool, self._horizon = plan, plan.pool, plan.scenario.end
        scenario, model, schedule = plan.scenario, plan.model, plan.schedule
        self.inspections = sum(dates.size for task in schedule.inspections for dates in task)
        age = float(model["restoration"]["age"])
        self.restorations = schedule.restorations.size + self._horizon / age
        self._cycle = self._horizon
        if scenario.restoration and scenario.restoration.repair.perfect:
            self._cycle = min(age, _longest_gap(schedule.restorations, self._horizon))
        self.longest_down = self._longest_down()

        self.demands = self._hazard(model["demand"]["law"], self._horizon) if scenario.demand else 0
        _check("demand", self.demands, "demands", "lower its rate", MAX_DEMANDS)
        self.failures = 0.0
        for m in range(len(scenario.failure)):
            key = "failure" if len(scenario.failure) == 1 else f"failure.{m + 1}"
            self.failures += self._failures(model["modes"][m]) * scenario.voting.channels
            _check(key, self.failures, "failures", "check its law and repair")
        self.switches = self._device_failures(model["device"]) if scenario.control else 0.0
        _check("control", self.switches, "failures of the device", "check its law and repair_delay")
        self.failed_demands = 0.0
        if scenario.demand and not (scenario.demand.reveals and scenario.clock == "operating"):
            down = max(self.failures, 1.0) * self.longest_down / self._horizon
            self.failed_demands = self.demands * min(down, 1.0)
        _check("demand", self.failed_demands, "failed demands", "lower its rate")

    @property
    def events(self) -> float:
        """All but inspections and the demands that are met."""
        return self.failures + self.restorations + self.switches + self.failed_demands

    def nanoseconds(self, engine: str, *, splitting: bool = False) -> float:
        """The rough time that one replication takes."""
        plan, size = self._plan, self._plan.scenario.fleet.size
        channels = plan.scenario.voting.channels
        parts = channels * len(plan.scenario.failure)
        if engine == "simpy":
            return size * (20e3 * (parts + self.events) + 500 * self.inspections)
        law = int(self._pool[plan.model["modes"][0]["law"]])
        draw = 0 if law <= laws.WEIBULL else _SLOW_LAWS.get(law, 40)
        if plan.staged and not splitting:
            pace = 25 if plan.scenario.demand or plan.scenario.control else 7
            return size * (pace + draw) * (2 + self.events)
        visits = self.inspections if plan.visits_all else 0
        plain = (100 + draw) * (parts + 2 * self.events) + 50 * visits
        return size * plain * (10 * channels if splitting else 1)

    def check_fleet(self, engine: str) -> None:
        size = self._plan.scenario.fleet.size
        if engine == "simpy" and size > MAX_SIMPY_FLEET:
            raise InputError(f"fleet.size: the simpy engine takes up to {MAX_SIMPY_FLEET:,} units")
        visits = self.inspections if engine == "simpy" or self._plan.visits_all else 0
        if (events := size * (self.events + visits)) > MAX_FLEET_EVENTS[engine]:
            raise InputError(
                f"fleet.size: one replication would have about {events:.2g} events, and the limit "
                f"on the {engine} engine is {MAX_FLEET_EVENTS[engine]:,}; simulate a smaller fleet"
            )

    def typical(self, law: int) -> float:
        """The rough mean of a law, with values capped at the horizon."""
        values = (min(laws.inverse(self._pool, law, level), self._horizon) for level in _LEVELS)
        return sum(values) / len(_LEVELS)

    def _hazard(self, law: int, age: float) -> float:
        return laws.hazard(self._pool, law, float(age))

    def _longest_down(self) -> float:
        """About how long one failure can keep a unit down."""
        scenario, schedule, horizon = self._plan.scenario, self._plan.schedule, self._horizon
        if scenario.resources:
            return horizon
        hidden = {m: self._cycle for m, mode in enumerate(scenario.failure) if mode.hidden}
        for t, table in enumerate(scenario.inspection):
            gap = _longest_gap(schedule.inspections[t][-1], horizon)
            gap += self.typical(self._plan.model["tasks"][t]["jitter"])
            chance = table.detection * (1 - table.skip)
            for m in scenario.found_by(table) if chance else ():
                hidden[m] = min(hidden[m], gap / chance)
        longest = max(hidden.values(), default=0.0)
        if scenario.clock == "calendar":
            longest += self.longest_job()
        return min(longest, horizon)

    def longest_job(self) -> float:
        model = self._plan.model
        jobs = [model["demand"]["repair"], model["restoration"]["work"], *model["tasks"]]
        jobs += [*model["modes"]["repair"], *model["tasks"]["repair"]]
        return max(map(self.typical, {int(job["duration"]) for job in jobs}))

    def _failures(self, mode: Any) -> float:
        scenario, law = self._plan.scenario, int(mode["law"])
        speed = max(scenario.control.factor, 1.0) if scenario.control else 1.0
        span, cycles = self._cycle * speed, self._horizon / self._cycle
        oldest = float(np.max(scenario.fleet.initial_age))
        worn = self._hazard(law, oldest + span)
        worn -= self._hazard(law, oldest) if worn < math.inf else 0.0
        unrepaired = cycles * max(self._hazard(law, span), worn)
        renewed = self._horizon * speed / max(self.typical(law), 1e-300)
        if mode["hidden"]:
            repairs = [table.repair for table in scenario.inspection]
            chances = 1 + self.restorations + self.inspections / scenario.voting.channels
            if scenario.demand and scenario.demand.reveals:
                repairs.append(scenario.demand.repair)
                chances += self.demands
            return min(chances, renewed if all(r.perfect for r in repairs) else unrepaired)
        work = mode["repair"]
        pause = self.typical(work["duration"]) if scenario.clock == "calendar" else 0.0
        if work["q"] in (0, 1):
            count = unrepaired if work["q"] else renewed
        else:
            count = cycles * self._kijima_failures(law, work, oldest, span)
        return min(count, self._horizon / pause) if pause else count

    def _kijima_failures(self, law: int, work: Any, age: float, span: float) -> float:
        """Follow a unit whose every life uses up a hazard of 1, then carry its last pace on."""
        q, first_kind, base, life, steps = float(work["q"]), work["kijima"] == 1, 0.0, 0.0, 20_000
        for count in range(steps):
            reached = laws.failure_age(self._pool, law, age, 1.0)
            life = reached - age
            span -= life
            if not span > 0:
                return count + 1
            age = base + q * (reached - base)
            base = age if first_kind else 0.0
            if age > 1e250:
                break
        return steps + span / life if life > 0 else math.inf

    def _device_failures(self, device: Any) -> float:
        if not (device["repaired"] and device["recurs"]):
            return 1.0
        cycle = self.typical(device["law"]) + self.typical(device["delay"])
        return self._horizon / max(cycle, 1e-300)


def _longest_gap(dates: np.ndarray, horizon: float) -> float:
    return float(np.diff(dates, prepend=0.0, append=horizon).max())


def _check(key: str, count: float, what: str, mend: str, limit: float = MAX_EVENTS) -> None:
    if not count <= limit:
        size = f"about {count:.2g}" if count < 1e100 else "endless"
        raise InputError(
            f"{key}: implies {size} {what} per unit within the horizon, and the limit is "
            f"{limit:,.0f}; {mend}, or shorten the horizon"
        )


def runaway() -> InputError:
    """For a history that outgrew the estimate."""
    return InputError(
        f"failure: a unit went far past the limit of {MAX_EVENTS:,} events within the horizon; "
        "check the laws and repairs, or shorten the horizon"
    )
