"""The few figures of a life or a duration that size a long run.

A value counts by the time that it holds, and not only by its chance: one life in a million may
hold most of the time.
"""

import math
from functools import cache, lru_cache

import numpy as np

from sim.kernels import laws
from sim.kernels.pool import alone
from sim.scenario import Duration, Failure

DECAYS = 7
"""A warm-up shrinks the trace of the start by about exp(-7)."""

_NO_TIME = 1e-4  # a fraction of the time that is not worth waiting for
_ORDINARY_TAIL = 3  # times that of an exponential law


class Span:
    """A law, with its values capped and its hazard scaled by `fraction`."""

    def __init__(self, law: Duration, cap: float = math.inf, fraction: float = 1.0) -> None:
        self._pool, self._place = alone(law)
        self._cap = cap
        self._fraction = fraction
        levels, self._chances = _grid()
        values = levels / fraction
        laws.evaluate_in_place(self._pool, self._place, values, True)
        self._values = np.minimum(values, cap)
        self.mean = float(self._chances @ self._values)
        self.variation = 0.0
        """The variance over the square of the mean."""
        if 0 < self.mean < math.inf:
            self.variation = float(self._chances @ (self._values / self.mean - 1) ** 2)

    def tail(self, level: float) -> float:
        """The value that is passed with chance exp(-level)."""
        return min(laws.inverse(self._pool, self._place, level / self._fraction), self._cap)

    def lasting(self, level: float) -> float:
        """A value beyond which lie only exp(-level) of the draws, and of the time they hold."""
        if not 0 < self.mean < math.inf:
            return self.mean
        passing = np.cumsum(self._chances[::-1])[::-1]
        time_beyond = np.cumsum((passing[1:] * np.diff(self._values))[::-1])[::-1]
        first = np.count_nonzero(time_beyond > max(math.exp(-level), _NO_TIME) * self.mean)
        return max(self.tail(level), float(self._values[first]))

    def unseen(self, chance: float, wait: float = 0.0) -> float:
        """The time in draws rarer than `chance`, over that in all others, each with its `wait`.

        Only what is past an ordinary tail counts, since a confidence interval allows for that.
        """
        if not 0 < self.mean < math.inf:
            return 0.0
        seen = float(self._chances @ np.minimum(self._values, self.tail(-math.log(chance))))
        return max(self.mean - seen * (1 + _ORDINARY_TAIL * chance), 0.0) / (seen + wait or 1.0)

    def chance_within(self, time: float) -> float:
        return -math.expm1(-laws.hazard(self._pool, self._place, time))

    def steepness(self, time: float) -> float:
        """The power of the time as which the chance of having ended grows, up to about `time`."""
        chances = [self.chance_within(x) for x in time * np.linspace(1 / 64, 1.01, 32)]
        return chances[-1] / float(np.mean(chances)) - 1 if chances[-1] else 0.0

    @property
    def longest(self) -> float:
        """The value beyond which lies a negligible fraction of the time."""
        if not 0 < self.mean < math.inf:
            return self.mean
        likely = self.tail(DECAYS + math.log(max(self.tail(DECAYS) / self.mean, 1.0)))
        return max(likely, self.lasting(DECAYS))

    @property
    def renewal_settling(self) -> float:
        """When the waves of a renewal process have died down, and its longest lives have ended."""
        if self.variation < 1e-12:
            return math.inf
        waves = DECAYS * self.mean / (2 * math.pi**2 * self.variation)
        return self.mean + max(waves, self.longest)


span = lru_cache(maxsize=64)(Span)


class Life(Span):
    """The time to a mode's failure if nothing intervenes: its onset, and then any delay."""

    def __init__(self, mode: Failure, fraction: float = 1.0) -> None:
        self._parts = [span(mode.onset, fraction=fraction)]
        if mode.defect:
            self._parts.append(span(mode.law))
        self.mean = sum(x.mean for x in self._parts)
        self.variation = 0.0
        if 0 < self.mean < math.inf:
            self.variation = sum(x.variation * (x.mean / self.mean) ** 2 for x in self._parts)

    def tail(self, level: float) -> float:
        return sum(x.tail(level) for x in self._parts)

    def lasting(self, level: float) -> float:
        return sum(x.lasting(level) for x in self._parts)


@cache
def _grid() -> tuple[np.ndarray, np.ndarray]:
    """Levels of the cumulative hazard, and the chance that each stands for.

    They are close together, since a law may jump at any level. They go on until no time that a
    scenario can hold would make up for the chance.
    """
    edges = np.r_[0, np.geomspace(1e-6, 1, 160)[:-1], np.arange(1, 30, 0.05), 30:250:0.5]
    chances = -np.diff(np.exp(-edges))
    return (edges[:-1] + edges[1:]) / 2, chances / chances.sum()
