"""Couallier, Claudio, Le Gat and Leclerc, "Repairable system reliability with hidden failure of
control devices" (2019).

While the control device is failed, the unit ages `acceleration` times as fast (Eqs. 1 and 2).
"""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from analytic import _checks as check
from analytic._numerics import Array, Index, SolverError, cut, floats, integrate
from analytic._spans import landmarks
from analytic.laws import Exponential, Law, Piecewise

__all__ = ["ControlledLife", "LoadedLife", "step_stress_reliability"]

_MOST_OUTAGES = 300
_CERTAIN = 700.0  # a cumulative hazard that nothing survives


def step_stress_reliability(
    life: Law, t: ArrayLike, *, change: ArrayLike, acceleration: float
) -> Array:
    """Eqs. 3 and 4: reliability when the stress steps up at a known time.

    Args:
        life: The law of the unit's time to failure under normal stress.
        t: A time, or an array of times.
        change: The time at which the stress steps up.
        acceleration: How many times as fast the unit ages under stress.
    """
    check.laws(life=life)
    check.non_negative(t=t, change=change)
    check.positive(acceleration=acceleration)
    t = floats(t)
    return life.survival(t + (acceleration - 1) * np.maximum(t - floats(change), 0))


@dataclass(frozen=True)
class LoadedLife(Law):
    """Eq. 1 for any known steps of stress: the law, in time, of a unit that is never made younger.

    Attributes:
        life: The law of the unit's time to failure under normal stress.
        load: Its rates say how many times as fast the unit ages from each time on.
        initial_age: The age at time 0.
    """

    life: Law
    load: Piecewise
    initial_age: float = 0.0

    def __post_init__(self) -> None:
        check.laws(life=self.life, load=self.load)
        check.non_negative(initial_age=self.initial_age)

    def cumulative(self, t: ArrayLike) -> Array:
        return self.life.increment(self.initial_age, self.load.cumulative(t))

    def hazard(self, t: ArrayLike) -> Array:
        factor, age = self.load.hazard(t), self.initial_age + self.load.cumulative(t)
        return factor * np.where(factor > 0, self.life.hazard(age), 0.0)

    def inverse(self, h: ArrayLike) -> Array:
        return self._time_at(self.life.inverse(self.life.cumulative(self.initial_age) + floats(h)))

    def kinks(self, until: float) -> Array:
        ages = self.life.kinks(self.initial_age + float(self.load.cumulative(until)))
        own = self._time_at(ages[ages > self.initial_age])
        return np.union1d(own[np.isfinite(own)], self.load.kinks(until))

    def _time_at(self, age: Array) -> Array:
        gain = np.maximum(age - self.initial_age, 0.0)
        return np.where(np.isinf(gain), np.inf, self.load.inverse(gain))


@dataclass(frozen=True)
class ControlledLife:
    """The time to the first failure of a new unit whose control device can fail.

    Without a `repair_delay` the device stays failed (HNRC). With one it is repaired (ORDC, Eq. 7),
    and fails only once, as in the paper, unless it `recurs`; that needs an exponential device.

    Attributes:
        life: The law of the unit's time to failure under normal stress.
        device: The law of the control device's time to failure.
        acceleration: How many times as fast the unit ages under stress.
        repair_delay: The time from the device's failure to its repair; None for no repair.
        recurs: Whether a repaired device can fail again.
    """

    life: Law
    device: Law
    _: KW_ONLY
    acceleration: float
    repair_delay: float | None = None
    recurs: bool = False

    def __post_init__(self) -> None:
        check.laws(life=self.life, device=self.device)
        check.positive(acceleration=self.acceleration)
        check.non_negative(repair_delay=self.repair_delay or 0)
        if self.recurs and self.repair_delay is None:
            raise ValueError("recurs needs a repair_delay")
        if self.recurs and not isinstance(self.device, Exponential):
            raise SolverError("a device that recurs must have an exponential law")

    def reliability(self, t: ArrayLike) -> Array:
        """The chance of no failure by each time: Eq. 5 for HNRC, Eq. 8 for ORDC.

        Args:
            t: A time, or an array of times.
        """
        return self._expect(self.life.survival, t, 1.0)

    def density(self, t: ArrayLike) -> Array:
        """The density, as it stands in the log-likelihood of section 4.

        Args:
            t: A time, or an array of times.
        """
        return self._expect(self.life.density, t, self.acceleration)

    def reliability_bound(self, t: ArrayLike) -> Array:
        """Eq. 9, printed as a lower bound on `reliability`. It is an upper one if acceleration ≥ 1.

        Args:
            t: A time, or an array of times.
        """
        if self.repair_delay is None:
            raise ValueError("Eq. 9 needs a repair_delay")
        check.non_negative(t=t)
        t = floats(t)
        before = self.device.cumulative(np.maximum(t - self.repair_delay, 0))
        aged = np.maximum(t + (self.acceleration - 1) * self.repair_delay, 0)
        return np.exp(-before) * self.life.survival(t) - np.expm1(-before) * self.life.survival(
            aged
        )

    def mttf(self) -> float:
        """Eq. 6 for HNRC and its counterpart for ORDC, with the order of integration swapped.

        Each unit of age takes 1 / acceleration of time if the device is failed at that age.

        Returns:
            The mean time to the first failure.
        """
        ends = self.life.inverse(np.arange(4, _CERTAIN, 4))
        ends = ends[ends < 1e300]
        with np.errstate(all="ignore"):
            tails = ends * self.life.survival(ends)
        beyond = np.maximum.accumulate(tails[::-1])[::-1]
        enough = np.flatnonzero(beyond < 1e-14 * tails.max(initial=0))
        if not enough.size:
            raise SolverError("the life's tail is too heavy for a mean; use capped_mean")
        end = ends[enough[0]]
        outage = self.acceleration * self._delay
        marks = [self._marks(end, outage), ends[: enough[0]]]

        def time_per_age(age: Array, _: Index) -> Array:
            up = sum(chance for _, chance in self._working(age, outage))
            return self.life.survival(age) * (up + (1 - up) / self.acceleration)

        return float(integrate(time_per_age, np.unique(np.concatenate(marks))[None])[0])

    def capped_mean(self, horizon: float) -> float:
        """The mean of the failure time, capped at the horizon.

        Args:
            horizon: The cap.
        """
        check.positive(horizon=horizon)
        end = min(horizon, float(self.life.inverse(_CERTAIN)) / min(self.acceleration, 1))
        marks = self._marks(end, self._delay)
        return float(integrate(lambda t, _: self.reliability(t), marks[None])[0])

    @property
    def _delay(self) -> float:
        return np.inf if self.repair_delay is None else self.repair_delay

    def _marks(self, end: float, outage: float) -> Array:
        device = np.append(0, landmarks(self.device, 0.0, end))
        repeats = outage * np.arange(1, 10 if self.recurs else 2)
        marks = np.concatenate([landmarks(self.life, 0.0, end), device, device + outage, repeats])
        return np.append(np.unique(marks[marks < end]), end)

    def _outages(self, end: float, outage: float) -> range:
        """The numbers of finished outages that matter for a device that recurs."""
        mean = float(self.device.cumulative(end))
        most = min(end / outage, mean + 10 * np.sqrt(mean) + 15)
        if most > _MOST_OUTAGES:
            raise SolverError(f"the device fails more than {_MOST_OUTAGES} times in a life")
        return range(int(most) + 1)

    def _poisson(self, count: int | Array, uptime: Array) -> Array:
        mean = self.device.cumulative(np.maximum(uptime, 0))
        chance = np.exp(special.xlogy(count, mean) - mean - special.gammaln(count + 1))
        return np.where(uptime >= 0, chance, 0.0)

    def _working(self, t: Array, outage: float) -> list[tuple[float, Array]]:
        """Each possible time lost to finished outages, with its chance and the device up at t."""
        if self.recurs and outage:
            counts = self._outages(t.max(initial=0), outage)
            return [(k * outage, self._poisson(k, t - k * outage)) for k in counts]
        ways = [(0.0, self.device.survival(t))]
        if np.isfinite(outage):
            ways.append((outage, self.device.failure_probability(0, np.maximum(t - outage, 0))))
        return ways

    def _expect(self, function: Callable[[Array], Array], time: ArrayLike, weight: float) -> Array:
        """The mean of a function of the age at each time, weighted while the device is failed."""
        check.non_negative(t=time)
        t, extra, delay = floats(time).ravel(), self.acceleration - 1, self._delay
        total = np.zeros_like(t)
        for lost, chance in self._working(t, delay):
            possible = chance > 0
            total[possible] += chance[possible] * function(t[possible] + extra * lost)
        if delay:
            end = t.max(initial=0)
            marks = landmarks(self.life, 0.0, end * max(self.acceleration, 1))
            # The times spent under stress that take the unit's age to those marks.
            stressed = (marks - t[:, None]) / extra if extra else np.empty((t.size, 0))
            during = self._during_any if self.recurs else self._during_first
            total += weight * during(lambda row, s: function(t[row] + extra * s), t, stressed)
        return total.reshape(np.shape(time))

    def _during_first(
        self, value: Callable[[Index, Array], Array], t: Array, stressed: Array
    ) -> Array:
        """Integrate over the device's cumulative hazard at failure, which has no singularity."""
        device = self.device
        own = landmarks(device, 0.0, t.max(initial=0))
        times = np.hstack([t[:, None] - stressed, np.broadcast_to(own, (t.size, own.size))])
        edges = device.cumulative(cut(np.maximum(t - self._delay, 0), t, times))

        def integrand(h: Array, row: Index) -> Array:
            return np.exp(-h) * value(row, np.maximum(t[row] - device.inverse(h), 0))

        return integrate(integrand, np.minimum(edges, _CERTAIN))

    def _during_any(
        self, value: Callable[[Index, Array], Array], t: Array, stressed: Array
    ) -> Array:
        """Integrate over the time under stress, which fixes the number of finished outages."""
        delay, rate = self._delay, float(self.device.hazard(0.0))
        ends = delay * np.arange(1, len(self._outages(t.max(initial=0), delay)) + 1)
        times = np.hstack([stressed, np.broadcast_to(ends, (t.size, ends.size))])

        def integrand(s: Array, row: Index) -> Array:
            finished = np.floor(s.mean(axis=1, keepdims=True) / delay)  # the same within a piece
            return rate * self._poisson(finished, t[row] - s) * value(row, s)

        return integrate(integrand, cut(np.zeros_like(t), np.minimum(t, ends[-1]), times))
