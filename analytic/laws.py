"""Laws, each given by its cumulative hazard H. Methods take numbers or arrays of times ≥ 0."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from analytic import _checks as check
from analytic._numerics import Array, SolverError, floats

__all__ = [
    "Exponential",
    "Frozen",
    "Gamma",
    "Gompertz",
    "Law",
    "LogLogistic",
    "LogNormal",
    "Piecewise",
    "Tabulated",
    "Uniform",
    "Weibull",
]

_quiet = np.errstate(all="ignore")  # 0 and infinity are proper values of a hazard


class Law(ABC):
    """A life, a delay or a Poisson process of demands.

    A new law defines `cumulative`, `hazard` and `inverse`, and `kinks` if its hazard jumps.
    """

    @abstractmethod
    def cumulative(self, t: ArrayLike) -> Array:
        """The cumulative hazard H(t).

        Args:
            t: A time, or an array of times.
        """

    @abstractmethod
    def hazard(self, t: ArrayLike) -> Array:
        """The hazard rate: the slope of H, from the right.

        Args:
            t: A time, or an array of times.
        """

    @abstractmethod
    def inverse(self, h: ArrayLike) -> Array:
        """The time at which H reaches h; infinite if it never does.

        Args:
            h: A cumulative hazard, or an array of them.
        """

    def kinks(self, until: float) -> Array:
        """The times at which the hazard jumps, increasing: at least all those up to `until`.

        Args:
            until: The latest time of interest.
        """
        return np.empty(0)

    @_quiet
    def increment(self, age: ArrayLike, time: ArrayLike) -> Array:
        """H(age + time) − H(age), accurate even if the time is tiny beside the age.

        Args:
            age: The age at the start.
            time: The time from that age on.
        """
        age, time = floats(age), floats(time)
        before = self.cumulative(age)
        gain = np.where(np.isinf(before), np.inf, self.cumulative(age + time) - before)
        short = time < 1e-6 * age
        if short.any():
            gain[short] = self.hazard((age + time / 2)[short]) * (time + 0 * age)[short]
        return np.where(time == 0, 0.0, gain)

    def survival(self, t: ArrayLike) -> Array:
        """The survival function, exp(−H).

        Args:
            t: A time, or an array of times.
        """
        return np.exp(-self.cumulative(t))

    @_quiet
    def density(self, t: ArrayLike) -> Array:
        """The probability density function.

        Args:
            t: A time, or an array of times.
        """
        survival = self.survival(t)
        return np.where(survival > 0, self.hazard(t) * survival, 0.0)

    def failure_probability(self, age: ArrayLike, time: ArrayLike) -> Array:
        """The chance that a working item of this age fails within the time.

        Args:
            age: The age at the start.
            time: The time from that age on.
        """
        return -np.expm1(-self.increment(age, time))


@dataclass(frozen=True)
class Exponential(Law):
    """H = rate · t.

    Attributes:
        rate: The constant hazard, 1 / mean.
    """

    rate: float

    def __post_init__(self) -> None:
        check.non_negative(rate=self.rate)

    def cumulative(self, t: ArrayLike) -> Array:
        return self.rate * floats(t)

    def hazard(self, t: ArrayLike) -> Array:
        return np.full_like(floats(t), self.rate)

    @_quiet
    def inverse(self, h: ArrayLike) -> Array:
        return np.where(floats(h) > 0, floats(h) / self.rate, 0.0)

    def increment(self, age: ArrayLike, time: ArrayLike) -> Array:
        return self.cumulative(time) + np.zeros_like(floats(age))


@dataclass(frozen=True)
class _ScaleShape(Law):
    scale: float
    shape: float

    def __post_init__(self) -> None:
        check.positive(scale=self.scale, shape=self.shape)


class Weibull(_ScaleShape):
    """H = (t / scale) ** shape, also called the power law.

    Attributes:
        scale: The characteristic life, by which 63.2 % have failed.
        shape: Above 1 the hazard rises; below 1 it falls.
    """

    @_quiet
    def cumulative(self, t: ArrayLike) -> Array:
        return (floats(t) / self.scale) ** self.shape

    @_quiet
    def hazard(self, t: ArrayLike) -> Array:
        return self.shape / self.scale * (floats(t) / self.scale) ** (self.shape - 1)

    @_quiet
    def inverse(self, h: ArrayLike) -> Array:
        return self.scale * floats(h) ** (1 / self.shape)


class LogLogistic(_ScaleShape):
    """H = log(1 + (t / scale) ** shape).

    Attributes:
        scale: The median.
        shape: Above 1 the hazard rises and then falls; otherwise it only falls.
    """

    @_quiet
    def cumulative(self, t: ArrayLike) -> Array:
        return np.logaddexp(0, self.shape * np.log(floats(t) / self.scale))

    @_quiet
    def hazard(self, t: ArrayLike) -> Array:
        x = floats(t) / self.scale
        return self.shape / self.scale / (x + x ** (1 - self.shape))

    @_quiet
    def inverse(self, h: ArrayLike) -> Array:
        h = floats(h)
        return self.scale * np.exp((h + np.log(-np.expm1(-h))) / self.shape)


class Gompertz(_ScaleShape):
    """H = shape · (exp(t / scale) − 1), as in scipy.stats.

    Attributes:
        scale: The time in which the hazard grows by a factor of e.
        shape: The hazard at time 0, times the scale.
    """

    @_quiet
    def cumulative(self, t: ArrayLike) -> Array:
        return self.shape * np.expm1(floats(t) / self.scale)

    @_quiet
    def hazard(self, t: ArrayLike) -> Array:
        return self.shape / self.scale * np.exp(floats(t) / self.scale)

    def inverse(self, h: ArrayLike) -> Array:
        return self.scale * np.log1p(floats(h) / self.shape)


class Gamma(_ScaleShape):
    """The gamma distribution, with mean scale · shape.

    Attributes:
        scale: The mean divided by the shape.
        shape: Above 1 the hazard rises; below 1 it falls.
    """

    _FAR = 600.0  # beyond this H, the incomplete gamma function nears underflow

    def _log_density(self, x: Array) -> Array:
        return special.xlogy(self.shape - 1, x) - x - special.gammaln(self.shape)

    @_quiet
    def cumulative(self, t: ArrayLike) -> Array:
        x = floats(t) / self.scale
        failed = special.gammainc(self.shape, x)
        h = np.array(-np.log1p(-failed))
        late = failed > 0.5
        h[late] = -np.log(special.gammaincc(self.shape, x[late]))
        far = (h > self._FAR) & np.isfinite(x)
        if far.any():
            x = fraction = x[far]
            for k in range(30, 0, -1):  # Legendre's continued fraction
                fraction = x + 2 * k - 1 - self.shape - k * (k - self.shape) / fraction
            h[far] = np.log(fraction / x) - self._log_density(x)
        return h

    @_quiet
    def hazard(self, t: ArrayLike) -> Array:
        return np.exp(self._log_density(floats(t) / self.scale) + self.cumulative(t)) / self.scale

    @_quiet
    def inverse(self, h: ArrayLike) -> Array:
        h = floats(h)
        early = special.gammaincinv(self.shape, -np.expm1(-h))
        late = special.gammainccinv(self.shape, np.exp(-np.minimum(h, self._FAR)))
        t = np.where(np.isinf(h), np.inf, self.scale * np.where(h < 0.5, early, late))
        far = (h > self._FAR) & np.isfinite(h)
        if far.any():
            for _ in range(20):
                t[far] -= (self.cumulative(t[far]) - h[far]) / self.hazard(t[far])
        return t


@dataclass(frozen=True)
class LogNormal(Law):
    """The logarithm of the time is normal, with mean mu and standard deviation sigma.

    Attributes:
        mu: The logarithm of the median.
        sigma: The standard deviation of the time's logarithm.
    """

    mu: float
    sigma: float

    def __post_init__(self) -> None:
        check.finite(mu=self.mu)
        check.positive(sigma=self.sigma)

    @_quiet
    def cumulative(self, t: ArrayLike) -> Array:
        return -special.log_ndtr((self.mu - np.log(floats(t))) / self.sigma)

    @_quiet
    def hazard(self, t: ArrayLike) -> Array:
        t = floats(t)
        mills = special.erfcx((np.log(t) - self.mu) / self.sigma / np.sqrt(2)) * np.sqrt(np.pi / 2)
        return np.where(t > 0, 1 / (mills * self.sigma * t), 0.0)

    @_quiet
    def inverse(self, h: ArrayLike) -> Array:
        return np.exp(self.mu - self.sigma * special.ndtri_exp(-floats(h)))


@dataclass(frozen=True)
class Uniform(Law):
    """Uniform from low to high.

    Attributes:
        low: The earliest time.
        high: The latest time.
    """

    low: float
    high: float

    def __post_init__(self) -> None:
        check.non_negative(low=self.low)
        check.positive(**{"high - low": self.high - self.low})

    @_quiet
    def cumulative(self, t: ArrayLike) -> Array:
        return -np.log1p(-np.clip((floats(t) - self.low) / (self.high - self.low), 0, 1))

    @_quiet
    def hazard(self, t: ArrayLike) -> Array:
        t = floats(t)
        return np.where(t < self.low, 0.0, 1 / np.maximum(self.high - t, 0))

    def inverse(self, h: ArrayLike) -> Array:
        return self.low - (self.high - self.low) * np.expm1(-floats(h))

    def kinks(self, until: float) -> Array:
        return floats([self.low, self.high])


class Piecewise(Law):
    """Each rate holds from its time on, and is 0 before the first. A period repeats the pattern.

    Args:
        times: The time at which each rate begins, increasing.
        rates: The hazard from each time on.
        period: The time after which the pattern repeats; None keeps the last rate for ever.
    """

    def __init__(
        self, times: Sequence[float], rates: Sequence[float], *, period: float | None = None
    ) -> None:
        check.non_negative(times=times, rates=rates)
        if not 0 < len(times) == len(rates) or np.any(np.diff(times) <= 0):
            raise ValueError("times must increase, with one rate for each")
        if period is not None:
            check.positive(**{"period - the last time": period - times[-1]})
        self.period = period
        self.times, self.rates = floats(times), floats(rates)
        if times[0] > 0:
            self.times, self.rates = np.append(0, self.times), np.append(0, self.rates)
        self._levels = np.append(0, np.cumsum(self.rates[:-1] * np.diff(self.times)))
        last = self.rates[-1] * (period - self.times[-1]) if period else 0
        self._per_period = self._levels[-1] + last

    def __repr__(self) -> str:
        return f"Piecewise({self.times.tolist()}, {self.rates.tolist()}, period={self.period})"

    def _locate(self, t: ArrayLike) -> tuple[Any, Any, Array]:
        """Whole periods, the piece, and the time spent in it."""
        periods, t = np.divmod(floats(t), self.period) if self.period else (0, floats(t))
        piece = np.searchsorted(self.times, t, side="right") - 1
        return periods, piece, t - self.times[piece]

    def cumulative(self, t: ArrayLike) -> Array:
        return self.increment(0.0, t)

    def increment(self, age: ArrayLike, time: ArrayLike) -> Array:
        periods, first, before = self._locate(age)
        later, last, after = self._locate(floats(age) + floats(time))
        pieces = (later - periods) * self._per_period + (self._levels[last] - self._levels[first])
        across = pieces + self.rates[last] * after - self.rates[first] * before
        within = (later == periods) & (last == first)
        return np.where(within, self.rates[first] * floats(time), np.maximum(across, 0))

    def hazard(self, t: ArrayLike) -> Array:
        return self.rates[self._locate(t)[1]]

    @_quiet
    def inverse(self, h: ArrayLike) -> Array:
        h, skipped = floats(h), 0.0
        if self.period and self._per_period > 0:
            periods = np.maximum(np.ceil(h / self._per_period) - 1, 0)
            h = np.clip(h - periods * self._per_period, 0, self._per_period)
            skipped = periods * self.period
        piece = np.maximum(np.searchsorted(self._levels, h) - 1, 0)
        spent = np.where(h > 0, (h - self._levels[piece]) / self.rates[piece], 0.0)
        return skipped + self.times[piece] + spent

    def kinks(self, until: float) -> Array:
        if not self.period:
            return self.times[1:]
        if until / self.period * self.times.size > 100_000:
            raise SolverError("a piecewise law has over 100,000 pieces within the horizon")
        return (np.arange(until // self.period + 1)[:, None] * self.period + self.times).ravel()[1:]


class Tabulated(Piecewise):
    """A fine table that stands for a curve, so that only large steps of its rate are kinks.

    Args:
        times: The time at which each rate begins, increasing.
        rates: The hazard from each time on.
    """

    def __init__(self, times: Sequence[float], rates: Sequence[float]) -> None:
        super().__init__(times, rates)

    def kinks(self, until: float) -> Array:
        steps = np.abs(np.diff(self.rates)) > 0.05 * np.maximum(self.rates[1:], self.rates[:-1])
        matters = np.append(self._levels[2:], np.inf) > 1e-10
        return self.times[1:][steps & matters[: steps.size]]


@dataclass(frozen=True)
class Frozen(Law):
    """A frozen continuous scipy.stats distribution of times that are not negative.

    Attributes:
        distribution: The distribution, with its parameters set.
    """

    distribution: Any

    def __post_init__(self) -> None:
        if not hasattr(self.distribution, "logpdf") or not self.distribution.support()[0] >= 0:
            raise ValueError("the distribution must be continuous, with no negative values")

    @_quiet
    def cumulative(self, t: ArrayLike) -> Array:
        failed = self.distribution.cdf(t)
        return np.where(failed < 0.5, -np.log1p(-failed), -self.distribution.logsf(t))

    @_quiet
    def hazard(self, t: ArrayLike) -> Array:
        h = self.cumulative(t)
        return np.where(np.isinf(h), np.inf, np.exp(self.distribution.logpdf(t) + h))

    def inverse(self, h: ArrayLike) -> Array:
        h = floats(h)
        with warnings.catch_warnings():  # scipy warns of far tails, which only place landmarks
            warnings.simplefilter("ignore", RuntimeWarning)
            early, late = self.distribution.ppf(-np.expm1(-h)), self.distribution.isf(np.exp(-h))
        return np.where(h < 0.5, early, late)

    def kinks(self, until: float) -> Array:
        ends = floats(self.distribution.support())
        return ends[(ends > 0) & np.isfinite(ends)]
