"""A job: one scenario on one engine with one seed, cut into blocks that can run anywhere."""

import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass, field, fields, replace
from typing import Any, NamedTuple

import numpy as np

from sim.engines.compiled import Compiled
from sim.engines.plan import Plan, window_of
from sim.engines.simpy_engine import fleet
from sim.engines.steep_laws import steep_laws
from sim.engines.workload import Workload
from sim.errors import InputError
from sim.kernels import layout
from sim.mechanisms.shortcuts import SWITCHED_OFF
from sim.policy import Policy
from sim.results.estimator import Estimator
from sim.results.tally import Tally
from sim.scenario import Scenario
from sim.scenario.messages import suggestion
from sim.scenario.size_limits import CYCLE, LONG_RUN

ENGINES = ("auto", "simpy", "compiled")
_BLOCK_NANOSECONDS = {"compiled": 2e7, "simpy": 2e8}
_LARGEST_BLOCK = 2**18


class Block(NamedTuple):
    """What a run of replications gave."""

    tally: Tally
    events: list[fleet.Entry]
    totals: np.ndarray | None
    """If asked for, every replication's totals: a row per column of `layout`."""


@dataclass(frozen=True)
class Job:
    scenario: Scenario
    engine: str
    seed: int
    at: tuple[float, ...] = ()
    splitting: bool = False
    policy: Policy | None = None
    log: bool = False
    past: Scenario | None = None
    """The service that the units have seen, if the failures that it left are to carry over."""
    check_rounding: bool = field(default=True, compare=False)

    def __reduce__(self) -> tuple[Any, ...]:
        sent = replace(self, check_rounding=False)  # once is enough
        return Job, tuple(getattr(sent, each.name) for each in fields(self))

    @functools.cached_property
    def _prepared(self) -> tuple[Plan, Workload, Compiled]:
        plan, workload, compiled = _prepare(self.scenario, self.at, self.past, SWITCHED_OFF.get())
        if self.long_run and (self.log or self.policy):
            name = "events" if self.log else "policy"
            raise InputError(name, f'cannot go with horizon = "{LONG_RUN}"', "give a time")
        if self.policy and plan.window.segmented:
            raise InputError(
                "policy",
                f'cannot go with horizon = "{CYCLE}" where work runs over into the next cycle',
                "give a time",
            )
        workload.check_fleet(self.engine)
        if self.check_rounding:
            _check_rounding(plan.scenario, self.at, self.policy)
        return plan, workload, compiled

    @property
    def method(self) -> str:
        return "splitting" if self.splitting else "plain"

    @property
    def long_run(self) -> bool:
        return self.scenario.horizon == LONG_RUN

    @property
    def plan(self) -> Plan:
        return self._prepared[0]

    @property
    def workload(self) -> Workload:
        return self._prepared[1]

    @property
    def _compiled(self) -> Compiled:
        return self._prepared[2]

    @property
    def policy_name(self) -> str | None:
        if self.policy is None:
            return None
        return getattr(self.policy, "__name__", type(self.policy).__name__)

    @functools.cached_property
    def estimator(self) -> Estimator:
        guided = self.policy is not None
        return Estimator(
            self.plan, self.workload, weighted=self.splitting, guided=guided, rates=self.long_run
        )

    @functools.cached_property
    def seconds(self) -> float:
        """The rough time of one replication. It comes from the scenario, never from a clock."""
        if self.splitting:
            return 1e-9 * self.workload.nanoseconds_split(self._compiled.steps_when_split)
        return 1e-9 * self.workload.nanoseconds(self.engine)

    @property
    def block_size(self) -> int:
        """It depends on the job alone, so the bits of a result do not depend on the workers."""
        nanoseconds = max(_BLOCK_NANOSECONDS[self.engine], 1e3 * self.plan.table_rows)
        size = min(max(1e-9 * nanoseconds / self.seconds, 1), _LARGEST_BLOCK)
        return 2 ** math.floor(math.log2(size))

    def affordable(self, seconds: float, least: int, most: int) -> int:
        """A round number of replications that takes about this long on one core, within bounds."""
        count = int(min(max(seconds / self.seconds, least), most))
        power = 10 ** (len(str(count)) - 1)
        return max(least, count // power * power)

    def run(self, first: int, count: int, keep_totals: bool = False) -> Block:
        """Simulate `count` replications from number `first`."""
        spreads = not (self.splitting or self.long_run)
        if self.engine == "simpy":
            out, events, own = fleet.run(self.plan, self.seed, first, count, self.policy, self.log)
        else:
            kept = layout.TOTALS if keep_totals else layout.SPREADS if spreads else 0
            out = self._compiled.run(self.seed, first, count, kept, self.splitting)
            events = []
            own = None
        tally, totals = Tally.of(out, self.plan.window, spreads=spreads, unit_intervals=own)
        return Block(tally, events, totals if keep_totals else None)


@functools.lru_cache(maxsize=4)
def _prepare(
    scenario: Scenario, at: tuple[float, ...], past: Scenario | None, switched_off: object
) -> tuple[Plan, Workload, Compiled]:
    """A plan depends on the shortcuts that are `switched_off`, so the cache must know them."""
    plan = Plan(window_of(scenario, past), at)
    return plan, Workload(plan), Compiled(plan)


def _check_rounding(scenario: Scenario, at: tuple[float, ...], policy: Policy | None) -> None:
    """Refuse a steep law if moving it by a rounding changes a few histories.

    Which ages fall on dates depends on repairs, the load and the policy, so it is tried.
    """
    engine = "simpy" if policy else "compiled"
    for steep in steep_laws(scenario):
        jobs = [
            Job(scenario.with_settings(x), engine, 0, at, policy=policy, check_rounding=False)
            for x in steep.nudged
        ]
        count = jobs[0].affordable(0.05, 4, 2000)
        earlier, later = (_outcomes(job, count) for job in jobs)
        if np.allclose(earlier, later, rtol=1e-3, atol=0.0):
            continue
        step = 10.0 ** math.ceil(math.log10(max(10 * steep.blur, 1e-7 * steep.at)))
        raise InputError(
            steep.key,
            f"is so steep at {steep.at:.9g} that rounding would decide on which side of a date its "
            "events fall",
            f"move that to {steep.at + step:.12g} for just after the date, as for a rate that "
            f"starts there, or to {steep.at - step:.12g} for just before"
            + (", and its other steps likewise" if steep.several else ""),
        )


def _outcomes(job: Job, count: int) -> np.ndarray:
    """What changes when an event passes a date."""
    tally, plan = job.run(0, count).tally, job.plan
    counts = tally.totals.mean[[layout.FAILURES, layout.FINDINGS, layout.FAILED_DEMANDS]]
    chosen_times = tally.table[plan.row_ends.size : plan.component_rows.start, layout.DOWN]
    # The nudge itself changes a time down that is next to nothing many times over.
    time_down = tally.totals.mean[layout.DEAD_TIME] + 1e-3 * plan.horizon
    return np.array([*counts, *chosen_times, time_down])


def blocks(start: int, stop: int, size: int) -> Iterator[tuple[int, int]]:
    """The first replication and the count of each block."""
    return ((first, min(size, stop - first)) for first in range(start, stop, size))


def choose_engine(
    scenario: Scenario, asked: str = "auto", policy: Policy | None = None, events: bool = False
) -> tuple[str, str]:
    """The engine, and why."""
    if not isinstance(asked, str) or asked.lower() not in ENGINES:
        raise InputError(
            "engine", f"unknown engine {asked!r}", f"{suggestion(str(asked), ENGINES)}"
        )
    needs = {
        "the policy is written in Python": policy is not None,
        "an event log was asked for": events,
    }
    reason = next((reason for reason, holds in needs.items() if holds), None)
    if asked.lower() == "auto":
        return ("simpy", reason) if reason else ("compiled", "nothing needs SimPy")
    if asked.lower() == "compiled" and reason:
        raise InputError("engine", f"cannot be compiled, since {reason}", "use auto or simpy")
    return asked.lower(), "asked for"
