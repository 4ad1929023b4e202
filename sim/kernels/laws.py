"""Every law's cumulative hazard and its inverse, to full precision.

In the pool, a law is its kind, the places of its two tables (see `law_tables`), the addresses of
its two functions (see `sim.scenario.laws`), and then its numbers.
"""

import inspect
import math

import numba

from sim.kernels import philox
from sim.kernels.dates import Pool
from sim.kernels.jit import callable_from_kernels, inlined, small_entry
from sim.kernels.memory import Signature, address_of
from sim.scenario.laws import ALL_LAWS, Exponential, Fixed, Law, Piecewise, Weibull, special

KINDS = [law for law in ALL_LAWS if law.compiled_as is Law.compiled_as]
EXPONENTIAL, WEIBULL, FIXED = KINDS.index(Exponential), KINDS.index(Weibull), KINDS.index(Fixed)
PIECEWISE = KINDS.index(Piecewise)
HAZARD_TABLE, INVERSE_TABLE, _HAZARD_CODE, _INVERSE_CODE, NUMBERS = range(1, 6)

for _, _function in inspect.getmembers(special, inspect.isfunction):
    callable_from_kernels(_function)

FUNCTION = Signature(numba.float64, numba.types.CPointer(numba.float64), numba.int64, numba.float64)
CODE = {law: [FUNCTION.routine(law.hazard), FUNCTION.routine(law.inverse)] for law in KINDS}
_call = FUNCTION.call


@inlined
def exact_hazard(pool: Pool, law: int, age: float) -> float:
    if age <= 0.0 and pool[law] != FIXED:
        return 0.0
    return _call(int(pool[law + _HAZARD_CODE]), address_of(pool), law + NUMBERS, age)


@inlined
def exact_inverse(pool: Pool, law: int, level: float) -> float:
    if (level <= 0.0 or level == math.inf) and pool[law] != FIXED:
        return max(level, 0.0)
    return _call(int(pool[law + _INVERSE_CODE]), address_of(pool), law + NUMBERS, level)


@small_entry
def hazard(pool: Pool, law: int, age: float) -> float:
    """H(age)."""
    return exact_hazard(pool, law, float(age))


@small_entry
def inverse(pool: Pool, law: int, level: float) -> float:
    """The first age at which H reaches `level`; infinite if it never does."""
    return exact_inverse(pool, law, float(level))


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
        return pool[law + NUMBERS]
    return inverse(pool, law, philox.exponential(key, who, stream, index))


@small_entry
def evaluate_in_place(pool: Pool, law: int, values: Pool, inverted: bool) -> None:
    """Turn ages into hazards or, if `inverted`, hazards into ages."""
    for i in range(values.size):
        x = values[i]
        values[i] = exact_inverse(pool, law, x) if inverted else exact_hazard(pool, law, x)
