"""Clocks that ring when a law's hazard has used up an exponential draw."""

from __future__ import annotations

from math import inf
from typing import TYPE_CHECKING, Any

from sim.engines.simpy_engine.timeline import DEMAND, Alarm
from sim.kernels import laws, philox
from sim.kernels.dates import just_after

if TYPE_CHECKING:
    from sim.engines.simpy_engine.unit import Unit


class Load:
    """A change of time scale: the age that is gained from `origin` to each time. Law 0 is none."""

    def __init__(self, pool: Any, law: int, origin: float = 0.0) -> None:
        self._pool, self._law, self._origin = pool, law, origin

    def gain(self, start: float, end: float) -> float:
        return self._by(end) - self._by(start) if self._law else end - start

    def time_to_gain(self, start: float, age: float) -> float:
        if not self._law:
            return start + age
        return self._origin + laws.inverse(self._pool, self._law, self._by(start) + age)

    def _by(self, time: float) -> float:
        return laws.hazard(self._pool, self._law, time - self._origin)


NO_LOAD = Load(None, 0)


class Life:
    """The age of a mode, a shock, a defect or a device, and the alarm for the end of its life."""

    def __init__(
        self, unit: Unit, law: int, stream: int, share: float, rank: float, load: Load
    ) -> None:
        self._unit, self._law, self._stream, self._share = unit, law, stream, share
        self._load = load
        self._draws = 0
        self._since = self._speed = self._base = 0.0
        self._age = unit.initial_age
        self._target: float | None = None
        self._on_dates = unit.rules.pool[law] == laws.FIXED
        self.replaced = -inf  # when it last had a perfect repair
        self.alarm = Alarm(unit.env, rank)

    def age_at(self, now: float) -> float:
        return self._age + self._speed * self._load.gain(self._since, now)

    def run(self, now: float, speed: float, can_fail: bool) -> None:
        """Age at this speed from now on, drawing a life if one is needed."""
        drawing = can_fail and self._target is None
        if speed == self._speed and not drawing:
            return
        self._age = self.age_at(now)
        self._since, self._speed, unit = now, speed, self._unit
        if drawing:
            rise = philox.exponential(unit.key, unit.owner, self._stream, self._draws)
            rise = rise / self._share if self._share else inf
            self._target = laws.failure_age(unit.rules.pool, self._law, self._age, rise)
            self._draws += 1
        if self._target is None:
            return
        due = self._load.time_to_gain(now, (self._target - self._age) / speed) if speed else inf
        self.alarm.set(max(unit.env.on_grid(due) if self._on_dates else due, just_after(now)))

    def end(self, now: float) -> None:
        """The alarm has rung."""
        assert self._target is not None
        self._age, self._since, self._target = self._target, now, None

    def cancel(self) -> None:
        if self._target is not None:
            self._target = None
            self.alarm.set(inf)

    def rework(self, now: float, work: Any) -> None:
        """Change the age as a repair does; the next life is drawn when the clock next runs."""
        self._age, self._since = self.age_at(now), now
        if work.q != 1:
            base = self._base if work.kijima == 1 and work.q else 0.0
            self._age = self._base = base + work.q * (self._age - base)
        self.cancel()

    def restart(self, now: float, age: float, load: Load) -> None:
        self._age, self._base, self._since, self._load = age, 0.0, now, load
        self.cancel()


class Exposure:
    """The demand hazard that a unit meets while demands matter, and the alarm for the next one."""

    def __init__(self, unit: Unit) -> None:
        self._unit, self._draws = unit, 0
        self._origin = 0.0  # the time at which the demand law's own time is 0
        self._left: float | None = None
        self._target: float | None = None
        self.alarm = Alarm(unit.env, unit.rank(DEMAND))

    def run(self, now: float, matters: bool) -> None:
        if matters == (self._target is not None):
            return
        unit = self._unit
        pool, law = unit.rules.pool, unit.rules.demand.law
        level = laws.hazard(pool, law, now - self._origin)
        if self._target is not None:
            self._left, self._target = self._target - level, None
            self.alarm.set(inf)
            return
        if self._left is None:
            stream = philox.stream_of(philox.FAILED_DEMAND, 0, 0, 0)
            self._left = philox.exponential(unit.key, unit.owner, stream, self._draws)
            self._draws += 1
        self._target = level + self._left
        self.alarm.set(max(self._origin + laws.inverse(pool, law, self._target), now))

    def end(self) -> None:
        """The alarm has rung."""
        self._left = self._target = None

    def restart(self, now: float) -> None:
        self._origin, self._left, self._target = now, None, None
        self.alarm.set(inf)
