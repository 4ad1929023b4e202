"""A law that was given as Python code, kept as a table so that the scenario stays data."""

import functools
import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from sim.errors import InputError
from sim.scenario.laws import distributions, tabulating
from sim.scenario.laws.base import Law
from sim.scenario.laws.piecewise import Piecewise
from sim.scenario.laws.tabulating import Curve, TooRoughError
from sim.scenario.messages import Problem, shown
from sim.scenario.schema.quantities import Rates, Time, TimesOrZero
from sim.scenario.size_limits import LARGEST

_SPENT = 20.0  # an H that only two lives in a billion outlast
_FOR_EVER = 1e39  # where tabulating stops
_REACHES = (1e7, 1e4)  # of a function's H; a wavy one is too rough for more
_ROUNDING = 1e-9


class Tabulated(Law):
    """Each of `rates` holds from its time on. Past the age `until`, nothing is known."""

    law: Literal["tabulated"] = "tabulated"
    times: TimesOrZero
    rates: Rates
    until: Time

    def _problems(self) -> Iterator[Problem]:
        yield from (faults := list(self._steps()._problems()))
        if faults:
            return
        if self.until <= self.times[-1]:
            yield "until", f"must be above the last time, {shown(self.times[-1])}"
        elif self.until < _FOR_EVER and self._last_hazard() < _SPENT:
            left = f"{math.exp(-self._last_hazard()):.2g}"
            yield "until", f"is {self.until:.6g}, when a share of {left} survives", "extend the law"

    def _steps(self) -> Piecewise:
        return Piecewise.model_construct(times=self.times, rates=self.rates)

    def _last_hazard(self) -> float:
        return float(np.diff(self.times, append=self.until) @ self.rates)

    def compiled_as(self) -> Piecewise:
        """The table, with its last rate carried on."""
        return _compiled(self)

    def stretched(self, factor: float) -> dict[str, Any]:
        keys = super().stretched(factor)
        rates = np.clip(keys["rates"], None, LARGEST).tolist()
        return keys | {"rates": rates, "until": min(keys["until"], LARGEST)}

    @property
    def endless(self) -> bool:
        """Also if the tail is so long that ages past its end would count in the mean."""
        ends = np.append(self.times[1:], self.until)
        hazards = np.cumsum(np.diff(self.times, append=self.until) * self.rates)
        typical = np.interp(1.0, np.append(0.0, hazards), np.append(self.times[0], ends))
        return bool(self.until * math.exp(-hazards[-1]) > 1e-4 * typical)

    @property
    def constant_rate(self) -> float | None:
        return self.rates[0] if self.times == (0,) else None


@functools.lru_cache(maxsize=32)
def _compiled(law: Tabulated) -> Piecewise:
    return Piecewise(times=law.times, rates=law.rates)


def is_code(value: Any) -> bool:
    """Whether it is a function, or an object with a survival function."""
    return callable(value) or any(callable(getattr(value, x, None)) for x in ("sf", "ccdf"))


def from_code(given: Any) -> Tabulated:
    """The law of a scipy distribution, of a model with an `sf` method, or of a function H(t)."""
    if isinstance(given, type):
        raise ValueError(f"must be made first: call {given.__name__} with its parameters")
    if any("Discrete" in kind.__name__ for kind in type(given).__mro__):
        raise ValueError("must be a continuous distribution, not a discrete one")
    if distributions.is_distribution(given) or hasattr(given, "logccdf"):
        return _tabulated(distributions.curve_of(given))
    if hasattr(given, "sf"):
        return _tabulated(_survival_curve(_on_arrays(given.sf, "sf")), "sf must never rise")
    hazards = _on_arrays(given, "the function")
    if (at_zero := hazards(np.zeros(1))[0]) != 0 and not np.isnan(at_zero):
        fix = "give the cumulative hazard, −ln(survival), which starts at 0"
        raise InputError("", f"the function gives {at_zero:g} at age 0", fix)
    curve = Curve(lambda times: np.where(times > 0, hazards(times), 0.0), may_wave=True)
    rule = "a cumulative hazard never falls"
    for highest in _REACHES:
        with suppress(TooRoughError):
            return _tabulated(replace(curve, highest=highest), rule)
    return _tabulated(curve, rule)


def _survival_curve(survival: Callable[[np.ndarray], np.ndarray]) -> Curve:
    """As with scipy's distributions, one that reaches below 0 is conditioned on positive times."""
    long_ago, just_before, at_zero = survival(np.array([-_FOR_EVER, -1e-30, 0.0]))
    spread = long_ago > at_zero and abs(just_before - at_zero) < _ROUNDING
    if at_zero > 1 + _ROUNDING or (at_zero < 1 - _ROUNDING and not spread):
        fix = "for units that are failed from the start, set on_demand"
        raise InputError("", f"sf gives {at_zero:g} at age 0, and must start at 1", fix)
    first = 1.0 if np.isnan(at_zero) else at_zero
    return Curve(
        lambda times: -np.log(np.where(times > 0, survival(times), first)),
        lowest=1e-9,  # 1 − sf has few digits left
        may_wave=True,
    )


def _on_arrays(function: Callable[..., Any], name: str) -> Callable[[np.ndarray], np.ndarray]:
    """The function for an array of any shape, also if it was written for one number."""

    def one(time: float) -> float:
        try:
            return float(np.reshape(function(time), ()))
        except OverflowError:
            return math.inf
        except (ArithmeticError, ValueError):  # as for log(0), or past an interpolation's range
            return math.nan
        except TypeError as error:
            raise ValueError(f"{name} must take an age and give a number ({error})") from None

    def many(times: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            try:
                return np.asarray(function(times.flatten()), float).reshape(times.shape)
            except (ArithmeticError, TypeError, ValueError):
                return np.reshape([one(time) for time in times.ravel().tolist()], times.shape)

    return many


def _tabulated(curve: Curve, rule: str = "") -> Tabulated:
    times, hazards = tabulating.knots(curve)
    peaks = np.maximum.accumulate(hazards)
    falls = np.flatnonzero(peaks - hazards > 1e-6 * peaks + _ROUNDING)
    if rule and falls.size and peaks[falls[0]] < _SPENT:
        raise ValueError(f"{rule}, but this one does by the age of {times[falls[0]]:.6g}")
    if times.size < 2 or not peaks[-1] > 0:
        raise InputError(
            "", "gives no hazard at any age", "check that it takes an age in time_unit"
        )
    until, rate = float(times[-1]), peaks[-1] / times[-1]
    starts, rates = tabulating.steps(times, hazards)
    if np.allclose(hazards, rate * times, rtol=1e-9, atol=1e-6 * curve.lowest):
        starts, rates = np.zeros(1), np.array([rate])
    if until < _FOR_EVER and peaks[-1] < _SPENT:
        with np.errstate(all="ignore"):
            after = curve.hazards(np.array([until * (1 + 1e-12)]))[0]
        if after != math.inf:
            left = f"{math.exp(-peaks[-1]):.2g}"
            problem = f"has no value past the age of {until:.6g}, when a share of {left} survives"
            raise InputError("", problem, "extend it to every age")
        starts, rates = np.append(starts, until), np.append(rates, LARGEST)  # all the rest fail
        until *= 1 + 1e-12
    return Tabulated(times=starts.tolist(), rates=rates.tolist(), until=until)
