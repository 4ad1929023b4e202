"""Which part of a history is measured, and how that part stands for the scenario's horizon.

A fixed horizon is measured whole. Otherwise a history has up to three segments, which the engines
total separately: a warm-up, and two more whose difference shows how far the warm-up fell short.
docs/background/methods.md gives the argument.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sim.kernels import layout
from sim.mechanisms import shortcuts
from sim.scenario import Scenario


@dataclass(frozen=True, kw_only=True)
class Window:
    scenario: Scenario
    """What the engines simulate. Its horizon is a time."""
    length: float
    """The time that a replication's totals stand for."""
    cost_length: float
    """What the cost is divided by to give the cost rate."""
    earlier: tuple[Scenario, ...] = ()
    """Simulated first. After each, ages and dates start again. The first segment takes the rest
    once each later segment has had one."""
    segment_ends: tuple[float, ...] = (math.inf,)
    """Times, or counts of renewals. With `earlier`, the scenarios' horizons say it instead."""
    by_renewals: bool = False
    shares: tuple[float, ...] = (1.0,)
    """How much of each segment counts in the totals."""
    cost_shares: tuple[float, ...] = (1.0,)
    """The same for the cost, which the engines discount to the start of its segment."""
    drift_scale: float = 0.0
    """The drift is this many times the last segment's totals less those of the one before."""
    start: float = 0.0
    """Where in `scenario` the interval table starts."""
    periods: int = 1
    """How many equal periods the interval table averages."""
    tolerance: float = 0.0
    """A bound on the relative error of standing in for the scenario that was asked."""
    unseen: Callable[[int, float, float], float] | None = None
    """The relative error from rare states that last, which a sample may not have met."""

    @property
    def segmented(self) -> bool:
        return self.by_renewals or len(self.shares) > 1

    @property
    def first_counted(self) -> int:
        return self.shares.index(1.0)

    def combine(self, segments: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each replication's totals and their drifts, from its segments' totals."""
        segments = segments.reshape(len(self.shares), layout.SEGMENT_COLUMNS, -1)
        totals = segments[self.first_counted :].sum(axis=0)
        totals[layout.UNFINISHED] = segments[:, layout.UNFINISHED].sum(axis=0)
        totals[layout.COST] = (segments[:, layout.COST].T * self.cost_shares).sum(axis=1)
        drift = self.drift_scale * (segments[-1] - segments[max(len(segments) - 2, 0)])
        drift[layout.COST] *= self.cost_shares[-1]
        return totals, drift


def discounted_length(length: float, rate: float) -> float:
    """The present value of paying 1 per unit of time for this long."""
    return -math.expm1(-rate * length) / rate if rate else length


def whole_horizon(scenario: Scenario) -> Window:
    return Window(scenario=scenario, length=scenario.end, cost_length=scenario.end)


def after_service(scenario: Scenario, past: Scenario) -> Window:
    """The scenario's horizon, for units that carry the failures which `past` left in them."""
    return Window(
        scenario=scenario,
        length=scenario.end,
        cost_length=scenario.end,
        earlier=(past,),
        shares=(0.0, 1.0),
        cost_shares=(0.0, 1.0),
    )


def one_cycle(scenario: Scenario, warm_up: int) -> Window:
    """One cycle of a policy that repeats.

    If work runs over from one cycle into the next, two more follow `warm_up` cycles, and the last
    is measured. It then opens with the restoration and the late inspections of the one before.
    """
    length, rate = scenario.end, scenario.costs.discount_rate
    cost_length = discounted_length(length, rate)
    if shortcuts.cycle_stands_alone(scenario):
        return Window(scenario=scenario, length=length, cost_length=cost_length)
    discount, to_start = math.exp(-rate * length), math.exp(-rate * length * warm_up)
    return Window(
        scenario=scenario,
        length=length,
        cost_length=cost_length,
        earlier=(scenario,) * (warm_up + 1),
        shares=(0.0, 0.0, 1.0),
        # The last cycle stands for all later ones too.
        cost_shares=(1 - discount, to_start * (1 - discount), to_start * discount),
        drift_scale=1.0,
    )
