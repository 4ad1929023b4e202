"""Each law's cumulative hazard and its inverse.

A law is a run of the pool: its kind, then its parameters. A new law needs a kind, a branch in
`hazard` and in `inverse`, and its parameters in `sim.engines.pool`.
"""

import math

from sim.kernels import philox, special
from sim.kernels.dates import Pool, first_from
from sim.kernels.jit import inner, small_entry

EXPONENTIAL, WEIBULL, LOGNORMAL, LOGLOGISTIC, GAMMA, GOMPERTZ, UNIFORM, FIXED, PIECEWISE = range(9)


@small_entry
def hazard(pool: Pool, law: int, age: float) -> float:
    """H(age)."""
    kind, a, b = pool[law], pool[law + 1], pool[law + 2]
    if kind == FIXED:
        return 0.0 if age < a else math.inf
    if age <= 0.0:
        return 0.0
    if kind == EXPONENTIAL:
        return a * age
    if kind == PIECEWISE:
        return _piecewise_hazard(pool, law, age)
    if kind == UNIFORM:
        return -math.log1p(-max(age - a, 0.0) / (b - a)) if age < b else math.inf
    if kind == LOGNORMAL:
        return special.normal_hazard((math.log(age) - a) / b)
    x = age / a
    if kind == WEIBULL:
        return x**b
    if kind == GOMPERTZ:
        return b * math.expm1(x)
    if kind == LOGLOGISTIC:
        return math.log1p(x**b) if x < 1.0 else b * math.log(x) + math.log1p(x**-b)
    return special.gamma_hazard(b, x) if 0.0 < x < math.inf else x


@small_entry
def inverse(pool: Pool, law: int, level: float) -> float:
    """The first age at which H reaches `level`; infinite if it never does."""
    kind, a, b = pool[law], pool[law + 1], pool[law + 2]
    if kind == FIXED:
        return a
    if level <= 0.0 or level == math.inf:
        return max(level, 0.0)
    if kind == EXPONENTIAL:
        return level / a
    if kind == WEIBULL:
        return a * level ** (1.0 / b)
    if kind == PIECEWISE:
        return _piecewise_inverse(pool, law, level)
    if kind == UNIFORM:
        return a - (b - a) * math.expm1(-level)
    if kind == LOGNORMAL:
        return math.exp(a + b * special.normal_inverse(level))
    if kind == GOMPERTZ:
        return a * math.log1p(level / b)
    if kind == LOGLOGISTIC:
        return a * math.exp((level - special.other_tail(level)) / b)
    return a * special.gamma_inverse(b, level)


@inner
def _pieces(pool: Pool, law: int) -> tuple[int, int, int, int]:
    """After (kind, period, H over a period, count) come the times, H at each, and the rates."""
    count = int(pool[law + 3])
    return count, law + 4, law + 4 + count, law + 4 + 2 * count


@inner
def _piecewise_hazard(pool: Pool, law: int, age: float) -> float:
    count, times, levels, rates = _pieces(pool, law)
    period, seasons = pool[law + 1], 0.0
    if period > 0.0:
        seasons = age // period
        age = min(max(age - seasons * period, 0.0), period)
    k = max(first_from(pool, times, count, age) - 1, 0)
    return seasons * pool[law + 2] + pool[levels + k] + pool[rates + k] * (age - pool[times + k])


@inner
def _piecewise_inverse(pool: Pool, law: int, level: float) -> float:
    count, times, levels, rates = _pieces(pool, law)
    period, whole, seasons = pool[law + 1], pool[law + 2], 0.0
    if period > 0.0:
        if whole == 0.0:
            return math.inf
        seasons = level // whole
        level = min(level - seasons * whole, whole)
    k = first_from(pool, levels, count, level) - 1
    within = pool[times + k] + (level - pool[levels + k]) / pool[rates + k] if k >= 0 else 0.0
    return seasons * period + within


@small_entry
def failure_age(pool: Pool, law: int, age: float, rise: float) -> float:
    """The age at which H has risen by `rise` from `age`."""
    if rise == math.inf:
        return math.inf
    level = hazard(pool, law, age)
    return max(inverse(pool, law, level + rise), age) if level < math.inf else age


@small_entry
def draw(pool: Pool, law: int, key: int, who: int, stream: int, index: int) -> float:
    """A value of the law: a duration, a delay or a frailty."""
    if pool[law] == FIXED:
        return pool[law + 1]
    return inverse(pool, law, philox.exponential(key, who, stream, index))


@small_entry
def hazards_in_place(pool: Pool, law: int, ages: Pool) -> None:
    for i in range(ages.size):
        ages[i] = hazard(pool, law, ages[i])
