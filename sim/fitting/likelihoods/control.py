"""Lives under a control device that can fail.

From Couallier, Claudio, Le Gat and Leclerc, "Repairable system reliability with hidden failure of
control devices": a Weibull life (η₀, β) ages AF times as fast for the time ΔI after the device
fails, at rate λ. Reliability is their Eq. 8 and the density is in their section 4; ΔI = ∞ gives
HNRC (Eq. 5).
"""

import math
from functools import partial

import numpy as np

from sim.fitting.likelihoods.likelihood import WEIBULL
from sim.scenario.laws.family import Array, Family, Parameter

_PARAMETERS = (
    Parameter("scale", "time", (-20.0, 20.0), vague=10),
    Parameter("shape", "positive", (-3.0, 4.5), vague=10),
    Parameter("acceleration", "above_one", (-12.0, 14.0), vague=10),
    Parameter("control_rate", "rate", (-18.0, 12.0), vague=30),
)
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(32)
_NEGLIGIBLE = 20.0  # the integrand is dropped where it is e to this power below its peak


def control_family(delay: float) -> Family:
    """The law of the life for a repair delay in reduced time; infinite if never repaired."""
    survival = partial(_log_mixture, delay, False)
    return Family(
        "weibull",
        _PARAMETERS,
        lambda *point: -np.minimum(survival(*point), 0),
        partial(_log_mixture, delay, True),
    )


def _log_mixture(
    delay: float,
    density: bool,
    x: Array,
    log_scale: Array,
    log_shape: Array,
    log_excess: Array,
    log_rate: Array,
) -> Array:
    """Log density or log reliability: the device is sound, or down, or already repaired."""
    x = np.maximum(x, -300.0)
    time, shape, excess, rate = np.exp(x), np.exp(log_shape), np.exp(log_excess), np.exp(log_rate)
    down = np.minimum(time, delay)

    def nominal(log_age: Array) -> Array:
        if density:
            return WEIBULL.log_density(log_age, log_scale, log_shape)
        return -WEIBULL.cumulative_hazard(log_age, log_scale, log_shape)

    # The integral runs over y = ln(age / time), in which the device has been down for
    # time * expm1(y) / excess. Its range is cut to where the integrand matters.
    longest = np.log1p(excess * down / time)
    z = shape * (x - log_scale)
    hazard = np.exp(z)
    top = longest
    for _ in range(2):
        allowance = _NEGLIGIBLE + rate * time * np.expm1(top) / excess
        top = np.minimum(top, np.logaddexp(0, np.log(allowance) - z) / shape)
    growth = shape if density else 1.0
    by_life = np.minimum(-z / shape, top) - _NEGLIGIBLE / growth
    allowance = _NEGLIGIBLE + np.exp(z + shape * top) - hazard
    by_device = np.log1p(np.maximum(np.expm1(top) - allowance * excess / (rate * time), 0))
    bottom = np.fmax(by_life, by_device)
    half = (top - bottom) / 2
    y = bottom[..., None] + half[..., None] * (_NODES + 1)
    exponent = np.expm1(y)
    exponent *= (rate * time / excess)[..., None]
    steep = shape[..., None] * y
    exponent += steep if density else y
    exponent -= np.exp(steep + z[..., None])
    peak = np.maximum(exponent.max(axis=-1), -1e300)
    exponent -= peak[..., None]
    failed = np.log(np.exp(exponent) @ _WEIGHTS * half) + peak + log_rate - log_excess - rate * time
    failed += np.log1p(excess) + log_shape + z if density else x
    total = np.logaddexp(nominal(x) - rate * time, failed)
    if math.isinf(delay):
        return total
    return np.logaddexp(total, nominal(x + longest) + np.log(-np.expm1(-rate * (time - down))))


def control_guesses(weibull: Array) -> tuple[Array, Array]:
    """Starting points, and points at which the model is the fitted plain Weibull law.

    The likelihood can have several peaks, and level plains where the device has no effect, or has
    failed from the start. The second set lets the intervals find those plains.
    """
    scale, shape = weibull
    starts = [
        (scale + stretch * math.log(factor), shape + 0.2, math.log(factor - 1), rate - scale)
        for factor in (2, 10)
        for rate, stretch in ((-2, 0.05), (-0.5, 0.2), (1, 0.6), (3.5, 0.3))
    ]
    (least, most), (never, at_once) = _PARAMETERS[2].limits, _PARAMETERS[3].limits
    plains = [
        (scale, shape, least, never),
        (scale, shape, least, at_once),
        (scale, shape, most, never),
        (scale + most, shape, most, at_once),
    ]
    return np.array(starts), np.array(plains)
