"""Functions that the laws' compiled code may call; `sim.kernels.laws` compiles them all.

scipy's normal and gamma functions cannot be called from a cached kernel. These work on logarithms,
so both tails keep their relative accuracy.
"""

import math

import numpy as np
from numpy.typing import NDArray

_LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)


def first_from(pool: NDArray[np.float64], start: int, count: int, time: float) -> int:
    """The index of the first of `count` sorted values that is at least `time`, or `count`."""
    low = start
    while count > 1:  # no unpredictable branch: the choice compiles to a conditional move
        half = count >> 1
        low = low + half if pool[np.uint64(low + half - 1)] < time else low
        count -= half
    return low - start + (count == 1 and pool[np.uint64(low)] < time)


def guided_from(pool: NDArray[np.float64], start: int, guide: int, time: float) -> int:
    """`first_from`, searching only the cell that the leading bits of `time` give in the guide."""
    cell = int(np.float64(time).view(np.int64) >> int(pool[guide])) - int(pool[guide + 1])
    at = guide + 3 + min(max(cell, 0), int(pool[guide + 2]) - 1)
    first = int(pool[at])
    return first + first_from(pool, start + first, int(pool[at + 1]) - first, time)


def other_tail(hazard: float) -> float:
    """−ln(1 − exp(−hazard)): from one tail's minus-log probability to the other's."""
    if hazard < 0.7:
        return -math.log(-math.expm1(-hazard))
    return -math.log1p(-math.exp(-hazard))


def normal_hazard(z: float) -> float:
    if z < 0.0:
        return -math.log1p(-0.5 * math.erfc(-z * math.sqrt(0.5)))
    if z < 35.0:
        return -math.log(0.5 * math.erfc(z * math.sqrt(0.5)))
    y = 1.0 / (z * z)  # erfc underflows here: Mills' ratio by its asymptotic series
    series = y * (-1.0 + y * (3.0 + y * (-15.0 + y * (105.0 - 945.0 * y))))
    return 0.5 * z * z + math.log(z) + _LOG_ROOT_TWO_PI - math.log1p(series)


def normal_inverse(hazard: float) -> float:
    side = 1.0
    if hazard < math.log(2.0):
        side, hazard = -1.0, other_tail(hazard)
    t = math.sqrt(2.0 * hazard)
    if t > 1e6:
        return side * (t - (math.log(t) + _LOG_ROOT_TWO_PI) / t)
    # Start from Abramowitz and Stegun 26.2.22; Newton's steps then double the digits.
    z = t - (2.30753 + 0.27061 * t) / (1.0 + t * (0.99229 + 0.04481 * t))
    for _ in range(8):
        reached = normal_hazard(z)
        step = (reached - hazard) * math.exp(0.5 * z * z + _LOG_ROOT_TWO_PI - reached)
        z -= step
        if abs(step) < 1e-8:
            break
    return side * z


def _gamma_tail(shape: float, x: float) -> tuple[float, float]:
    """−ln of the tail nearer to x (the lower if x < shape + 1), and ln(x × density)."""
    front = shape * math.log(x) - x - math.lgamma(shape)
    if x < shape + 1.0:
        term = total = 1.0 / shape
        n = shape
        while term > 1e-17 * total:
            n += 1.0
            term *= x / n
            total += term
        return -front - math.log(total), front
    b = x + 1.0 - shape  # Legendre's continued fraction, by Lentz's method
    c, d = 1e300, 1.0 / b
    fraction = d
    for i in range(1, 1_000_000):
        a = -i * (i - shape)
        b += 2.0
        d = 1.0 / (a * d + b)
        c = b + a / c
        fraction *= c * d
        if abs(c * d - 1.0) < 1e-15:
            break
    return -front - math.log(fraction), front


def gamma_hazard(shape: float, x: float) -> float:
    tail, _ = _gamma_tail(shape, x)
    return other_tail(tail) if x < shape + 1.0 else tail


def gamma_inverse(shape: float, hazard: float) -> float:
    """Newton's method in ln x, on the log of the smaller tail, which is concave there."""
    if hazard > 1e13 * max(shape, 1.0):
        return hazard + (shape - 1.0) * math.log(hazard) - math.lgamma(shape)
    below = other_tail(hazard)
    lower = below > hazard
    least = math.exp((math.lgamma(shape + 1.0) - below) / shape)  # exact as x tends to 0
    if least < 1e-16:
        return least
    root = 1.0 - 1.0 / (9.0 * shape) + normal_inverse(hazard) / math.sqrt(9.0 * shape)
    x = max(least, shape * root * root * root)  # Wilson and Hilferty
    for _ in range(200):
        tail, front = _gamma_tail(shape, x)
        if lower != (x < shape + 1.0):
            tail = other_tail(tail)
        slope = math.exp(front + tail) if tail < 1e9 else x
        step = (tail - below if lower else hazard - tail) / slope
        x *= math.exp(min(step, 2.0))
        if abs(step) < 1e-9:
            break
    return x
