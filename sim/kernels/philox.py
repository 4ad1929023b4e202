"""Random numbers as a function of (seed, replication, unit, channel, purpose, draw index).

The generator is Philox4x32-10 (Salmon, Moraes, Dror and Shaw, "Parallel random numbers: as easy as
1, 2, 3"). The seed is its key. Its four counter words hold half the draw index, the stream, and the
two halves of the owner; one call gives two draws.
"""

import math

import numpy as np

from sim.kernels.jit import inlined, small_entry
from sim.scenario import size_limits

REPLICATION_BITS = 44
# Past these, two things would share a stream or an owner; see `stream_of` and `owner_of`.
assert size_limits.MAX_CHANNELS <= 1 << 4 and size_limits.MAX_INSPECTIONS <= 1 << 4
assert size_limits.MAX_SHARES <= 1 << 8 and size_limits.MAX_COMPONENTS <= 1 << 8
assert size_limits.MAX_FLEET <= 1 << 64 - REPLICATION_BITS

(
    LIFE,
    SHOCK,
    DEVICE_LIFE,
    DEVICE_DELAY,
    FAILED_DEMAND,
    MET_DEMAND,
    FRAILTY,
    DETECTION,
    DEVICE_DETECTION,
    FALSE_ALARM,
    INDUCED_FAILURE,
    SKIP,
    JITTER,
    INSPECTION_TIME,
    REPAIR_TIME,
    RESTORATION_TIME,
    LEAD_TIME,
    SPLIT,
    CALL,
    COMMON_CALL,
    DELAY,
    SHOCK_DELAY,
) = range(22)

_LOW = np.uint64(0xFFFFFFFF)
_WORD = np.uint64(32)
_MULTIPLIERS = np.uint64(0xD2511F53), np.uint64(0xCD9E8D57)
_KEY_STEPS = np.uint64(0x9E3779B9), np.uint64(0xBB67AE85)


def stream_of(purpose: int, channel: int, task: int, mode: int) -> int:
    """The stream of a purpose, told apart by channel, inspection table and mode."""
    return purpose << 24 | channel << 16 | task << 8 | mode


def component_bits(number: int) -> int:
    """What a component adds to each of its streams, in bits that `stream_of` leaves free."""
    return (number & 15) << 20 | (number >> 4) << 12


def owner_of(replication: int, unit: int) -> int:
    """One 64-bit number for a unit of a replication, signed as numba passes it."""
    return ((unit ^ 0x80000) - 0x80000) << REPLICATION_BITS | replication


stream = inlined(stream_of)
owner = inlined(owner_of)


@inlined
def channel_in(source: int) -> int:
    return source >> 16 & 15


@inlined
def component_in(source: int) -> int:
    return source >> 20 & 15 | (source >> 12 & 15) << 4


@inlined
def without_channel(source: int) -> int:
    return source & ~(15 << 16)


@inlined
def mode_in(source: int) -> int:
    return source & 255


@inlined
def philox(key: int, c0: int, c1: int, who: int) -> tuple[np.uint64, np.uint64]:
    """The 128 output bits, as two 64-bit words, for the counter (c0, c1, low and high of `who`)."""
    k0, k1 = np.uint64(key) & _LOW, np.uint64(key) >> _WORD
    x0, x1, x2, x3 = np.uint64(c0), np.uint64(c1), np.uint64(who), np.uint64(who) >> _WORD
    for _ in range(10):
        # Only a word's low half counts. Masking where it is used lets the multiply do it for free.
        p0, p1 = _MULTIPLIERS[0] * (x0 & _LOW), _MULTIPLIERS[1] * (x2 & _LOW)
        x0, x1, x2, x3 = (p1 >> _WORD) ^ x1 ^ k0, p1, (p0 >> _WORD) ^ x3 ^ k1, p0
        k0, k1 = k0 + _KEY_STEPS[0], k1 + _KEY_STEPS[1]
    return x0 << _WORD | x1 & _LOW, x2 << _WORD | x3 & _LOW


@inlined
def to_uniform(bits: np.uint64) -> float:
    """The middle of one of 2⁵² equal parts of (0, 1), so never 0 or 1."""
    one_to_two = np.uint64(bits >> np.uint64(12) | np.uint64(0x3FF0000000000000)).view(np.float64)
    return one_to_two - (1.0 - 2.0**-53)


@inlined
def uniform_inline(key: int, who: int, source: int, index: int) -> float:
    even, odd = philox(key, index >> 1, source, who)
    return to_uniform(odd if index & 1 else even)


@small_entry
def uniform(key: int, who: int, source: int, index: int) -> float:
    """Draw number `index` of stream `source`."""
    return uniform_inline(key, who, source, index)


@small_entry
def exponential(key: int, who: int, source: int, index: int) -> float:
    return -math.log(uniform(key, who, source, index))


@small_entry
def happens(chance: float, key: int, who: int, source: int, index: int) -> bool:
    return chance >= 1.0 or (chance > 0.0 and uniform(key, who, source, index) < chance)
