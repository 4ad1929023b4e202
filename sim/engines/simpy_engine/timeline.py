"""SimPy's environment with exact dates, a stated order at each instant, and movable events."""

from heapq import heappush
from math import inf

import simpy

from sim.engines.plan import Plan
from sim.kernels import dates

# The order at one instant; see `Unit.rank`. SimPy's own events, such as a crew changing hands,
# rank 0 and 1. HAND_BACK ends a repair that had to queue, but takes no time.
HAND_BACK, FAILURE, DEMAND, LOOK, INSPECTION, REPAIR, DELIVERY, RETURN = range(2, 10)
DEVICE_BACK, RESTORATION, SEGMENT, NEXT_CALL, END = range(10, 15)


class Timeline(simpy.Environment):
    def __init__(self, plan: Plan) -> None:
        super().__init__(0.0)
        self.horizon = plan.horizon
        self.discount_rate = plan.scenario.costs.discount_rate
        self._grid = plan.schedule.grid

    def at(self, time: float, rank: float) -> simpy.Event:
        """An event at exactly `time`, which a timeout's now + delay can miss by a rounding."""
        event = simpy.Event(self)
        if time <= self.horizon:
            event._ok, event._value = True, None
            heappush(self._queue, (time, rank, next(self._eid), event))  # type: ignore[misc]
        return event

    def on_grid(self, time: float) -> float:
        """`time`, or the planned date that is the same instant; never in the past."""
        return dates.snap(self._grid, self.now, time)

    def same_instant(self, time: float) -> float:
        """`on_grid`, for a time that may be past."""
        return dates.snap(self._grid, 0.0, time)


class Alarm:
    """An event that one process waits for, again and again, and whose time others can move."""

    __slots__ = ("_env", "_event", "_rank")

    def __init__(self, env: Timeline, rank: float) -> None:
        self._env, self._rank, self._event = env, rank, simpy.Event(env)

    def set(self, time: float) -> None:
        old, self._event = self._event, self._env.at(time, self._rank)
        if old.callbacks:  # hand the waiting process over; the old event will wake nobody
            self._event.callbacks, old.callbacks = old.callbacks, []

    def ring(self) -> simpy.Event:
        if self._event.callbacks is None:
            self.set(inf)
        return self._event
