"""How many events a scenario implies: enough to refuse the absurd and to size blocks of work.

The counts are rough and lean high. They never touch a mean, but they size the room that an interval
leaves for events never seen.
"""

import functools
from typing import Any

import numpy as np

from sim.engines.ageing import Ageing, check_table, typical
from sim.engines.plan import Plan
from sim.errors import InputError
from sim.kernels import laws
from sim.mechanisms.base import Extents
from sim.scenario.checks.long_run import chance_of_finding
from sim.scenario.size_limits import MAX_EVENTS

MAX_DEMANDS = 1e12  # beyond it, a float no longer holds H(t) plus one draw accurately
MAX_FLEET_EVENTS = {"compiled": 10**10, "simpy": 2 * 10**7}
MAX_SIMPY_FLEET = 100_000


class Workload:
    """Expected events of one unit."""

    def __init__(self, plan: Plan) -> None:
        self._plan, self._pool, self._horizon = plan, plan.pool, plan.horizon
        scenario, model = plan.scenario, plan.model
        self.demands = self.inspections = self.visits = self.restorations = 0.0
        self.failures = self.defects = self.switches = 0.0
        self.longest_down = self.failed_demands = 0.0
        if scenario.demand:
            self.demands = laws.hazard(self._pool, model["demand"]["law"], self._horizon)
            limit = MAX_EVENTS if model["has_calls"] else MAX_DEMANDS
            _check("demand", self.demands, "demands", "lower its rate", limit)
            check_table("demand", scenario.demand.law, self._horizon, 0.0)
        self._revealing = bool(scenario.demand and scenario.demand.reveals)
        self._parts = int((plan.components["channels"] * plan.components["mode_count"]).sum())
        for number, name in enumerate(scenario.components):
            self._add_component(number, name)
        if scenario.demand and not (scenario.demand.reveals and scenario.clock == "operating"):
            down = max(self.failures, 1.0) * self.longest_down / self._horizon
            self.failed_demands = self.demands * min(down, 1.0)
        _check("demand", self.failed_demands, "failed demands", "lower its rate")

    def _add_component(self, number: int, name: str) -> None:
        plan, part = self._plan, self._plan.parts[number]
        component, dates = plan.components[number], plan.schedule.components[number]
        inspections = sum(each.size for task in dates.inspections for each in task)
        age = float(component["restoration"]["age"])
        restorations = dates.restorations.size + self._horizon / age
        cycle = min(age, _longest_gap(dates.restorations, self._horizon))
        self.inspections += inspections
        self.visits += inspections if component["visits_all"] else 0
        self.restorations += restorations
        self.longest_down = max(self.longest_down, self._longest_down(number, cycle))

        channels = part.voting.channels
        visits = inspections / channels
        alarms = visits * max(
            (t.false_alarm + t.induces_failure for t in part.inspection), default=0
        )
        chances = 1 + restorations + visits + (self.demands if self._revealing else 0)
        if component["on_demand_modes"]:  # each call is followed by a draw for each channel
            self.visits += (channels + 1) * (1 + restorations + visits + self.demands)
        for m in range(len(part.failure)):
            ageing = Ageing(plan, number, m, cycle)
            count = ageing.failures(chances)
            self.failures += count * channels
            self.defects += count * channels if part.failure[m].defect else 0.0
            _check(ageing.key, self.failures, "failures", "check its law and repair")
            ageing.check_reach(count + alarms, restorations)
        self.switches += self._device_failures(component["device"]) if part.control else 0.0
        key = plan.scenario.key_of(name, "control")
        _check(key, self.switches, "failures of the device", "check its law and repair_delay")

    @property
    def events(self) -> float:
        """All but inspections and the demands that are met."""
        return (
            self.failures + self.restorations + self.switches + self.failed_demands + self.defects
        )

    @property
    def extents(self) -> Extents:
        return Extents(
            horizon=self._horizon,
            inspections=self.inspections,
            demands=self.demands,
            longest_down=self.longest_down,
            longest_job=self.longest_job(),
            lead_time=self.lead_time,
            shortest_gap=np.diff(self._plan.schedule.grid).min(initial=np.inf),
        )

    def nanoseconds(self, engine: str) -> float:
        """The rough time that one replication takes without splitting."""
        whole, window = self._nanoseconds_to_horizon(engine), self._plan.window
        if not window.by_renewals:
            return whole
        used = window.length * len(window.shares) / sum(window.shares) / self._horizon
        used *= 3 if engine == "simpy" else 1  # units on one timeline wait for the slowest
        once = self._plan.scenario.fleet.size * (5e4 if engine == "simpy" else 300)
        return whole * min(used, 1.0) + once

    def _nanoseconds_to_horizon(self, engine: str) -> float:
        plan, size = self._plan, self._plan.scenario.fleet.size
        looks, visits = plan.looks.size, self.visits
        if engine == "simpy":
            timed = 3 if plan.scenario.clock == "calendar" else 1  # jobs are processes of their own
            visit = 8e3 * timed if plan.visits_all else 500
            return size * (
                20e3 * (self._parts + timed * self.events) + visit * self.inspections + 500 * looks
            )
        if plan.staged:
            return size * self._vector_pace() * (1 + self._parts + self.events) + size * visits
        steps = looks + visits + 4 * (plan.segment_ends.size - 1)
        steps *= 2 if plan.model["calendar"] else 1
        whole = 40 * (2 + self._parts + steps) + (110 + self._slow_draw) * self.events
        return size * whole * (2.5 if plan.scenario.resources else 1)

    def _vector_pace(self) -> float:
        """For each life of a mode."""
        scenario, plan = self._plan.scenario, self._plan
        misses = max((1 / max(chance_of_finding(x), 0.01) for x in scenario.inspection), default=1)
        broken = plan.visits_all or misses > 1 or self._parts > 1 or plan.model["calendar"]
        pace = (
            7
            + (15 if scenario.demand or scenario.control or scenario.load else 0)
            + (5 + 5 * misses if broken else 0)
        )
        return pace + self._slow_draw + plan.looks.size / 4

    def nanoseconds_split(self, steps: float) -> float:
        """The rough time of a replication whose histories, when split, take this many steps."""
        return self._plan.scenario.fleet.size * steps * (50 + (20 + self._slow_draw) * self._parts)

    @property
    def _slow_draw(self) -> int:
        law = self._plan.parts[0].failure[0].onset
        return 0 if law.smooth or law.constant_rate is not None else 20

    def check_fleet(self, engine: str) -> None:
        size = self._plan.scenario.fleet.size
        if engine == "simpy" and size > MAX_SIMPY_FLEET:
            raise InputError(
                "fleet.size", f"the simpy engine takes up to {MAX_SIMPY_FLEET:,} units"
            )
        visits = max(self.inspections, self.visits) if engine == "simpy" else self.visits
        if (events := size * (self.events + visits)) > MAX_FLEET_EVENTS[engine]:
            raise InputError(
                "fleet.size",
                f"one replication would have about {events:.2g} events, and the limit on the "
                f"{engine} engine is {MAX_FLEET_EVENTS[engine]:,}",
                "simulate a smaller fleet",
            )

    def typical(self, law: int) -> float:
        return typical(self._plan, law)

    def _longest_down(self, number: int, cycle: float) -> float:
        """About how long one failure can keep a component down."""
        scenario, horizon = self._plan.parts[number], self._horizon
        gaps = []
        for t, table in enumerate(scenario.inspection):
            gap = _longest_gap(self._plan.schedule.components[number].inspections[t][-1], horizon)
            gap += self.typical(self._plan.components[number]["tasks"][t]["jitter"])
            chance = chance_of_finding(table)
            gaps.append(gap / chance if chance else horizon)
        hidden = [min([cycle, *(gaps[t] for t in x.finders)]) for x in scenario.shares if x.hidden]
        longest = max(hidden, default=0.0)
        if self._revealing:  # wherever three demands are expected, one all but surely comes
            law = self._plan.model["demand"]["law"]
            starts = np.linspace(0, horizon, 64, endpoint=False).tolist()
            longest = min(
                longest, max(laws.failure_age(self._pool, law, t, 3.0) - t for t in starts)
            )
        if scenario.clock == "calendar":
            longest += self.longest_job() + self.lead_time
        return min(longest, horizon)

    @property
    def lead_time(self) -> float:
        return self.typical(self._plan.model["resources"]["lead_time"])

    def longest_job(self) -> float:
        return self._longest_job

    @functools.cached_property
    def _longest_job(self) -> float:
        components = self._plan.components
        jobs = [self._plan.model["demand"]["repair"], components["restoration"]["work"]]
        jobs += [components["tasks"], components["modes"]["repair"], components["tasks"]["repair"]]
        return max(
            map(self.typical, np.unique([x for job in jobs for x in np.ravel(job["duration"])]))
        )

    def _device_failures(self, device: Any) -> float:
        if not (device["repaired"] and device["recurs"]):
            return 1.0
        cycle = self.typical(device["law"]) + self.typical(device["delay"])
        return self._horizon / max(cycle, 1e-300)


def _longest_gap(dates: np.ndarray, horizon: float) -> float:
    return float(np.diff(dates, prepend=0.0, append=horizon).max())


def _check(key: str, count: float, what: str, fix: str, limit: float = MAX_EVENTS) -> None:
    if not count <= limit:
        size = f"about {count:.2g}" if count < 1e100 else "endless"
        raise InputError(
            key,
            f"implies {size} {what} per unit within the horizon, and the limit is {limit:,.0f}",
            f"{fix}, or shorten the horizon",
        )


def runaway() -> InputError:
    """For a history that outgrew the estimate."""
    return InputError(
        "failure",
        f"a unit went far past the limit of {MAX_EVENTS:,} events within the horizon",
        "check the laws and repairs, or shorten the horizon",
    )
