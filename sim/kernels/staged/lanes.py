"""The lanes' state, and the stages that draw numbers and evaluate laws for many lanes."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sim.kernels import fastmath, laws, philox
from sim.kernels.dates import Pool
from sim.kernels.jit import inlined, stage
from sim.kernels.layout import F, I, Record, record
from sim.kernels.simd import GROUP, pack
from sim.kernels.totals import BATCH

WIDTH = BATCH
_PADDED = (WIDTH + 8,)  # so that a lane's fields do not all compete for one set of the CPU's cache

# What ends a lane's round.
NOTHING, FOUND, REVEALED, EVIDENT, RESTORED = range(5)

LANES = record(
    # Carried from round to round.
    owner=(I, _PADDED),
    origin=(F, _PADDED),  # time minus age
    failure=(F, _PADDED),
    spare=(F, _PADDED),  # the second uniform of a Philox call
    restoration=(F, _PADDED),  # the next one, or infinity
    unfailed=(I, _PADDED),
    budget=(F, _PADDED),  # the demand hazard that it takes to meet a down unit; 0 until drawn
    demand_draws=(I, _PADDED),
    open_row=(I, _PADDED),  # the last row in which the unit was down...
    open_time=(F, _PADDED),  # ...and for how long
    demand_row=(I, _PADDED),  # the last row with a failed demand
    broken=(I, _PADDED),
    switch=(F, _PADDED),  # when the control device next fails or comes back; NaN for a new one
    device_draws=(I, _PADDED),
    delay_draws=(I, _PADDED),
    # Set anew in each round.
    now=(F, _PADDED),
    hazard=(F, _PADDED),
    row=(I, _PADDED),
    outcome=(I, _PADDED),
    # Scratch.
    marked=(np.uint8, (WIDTH + 64,)),
    tallies=(F, (4 * BATCH + 8,)),  # failures, findings, dead time and lost time by replication
    numbers=(I, _PADDED),  # 0, 1, 2, ...
    w=(F, _PADDED),
    x=(F, _PADDED),
    y=(F, _PADDED),
    z=(F, _PADDED),
    walking=(I, _PADDED),
    picked=(I, _PADDED),
    picked_owner=(I, _PADDED),
    picked_index=(I, _PADDED),
    # The same for all lanes.
    key=I,
    first_replication=I,
)


@inlined
def whole(n: int) -> int:
    """n, rounded up to whole vectors: working on a few idle lanes is cheaper than a scalar tail."""
    return (n + 15) & -16


@stage
def fill(values: NDArray[Any], n: int, value: float) -> None:
    for i in range(n):
        values[i] = value


@stage
def keep_marked(lanes: Record, n: int, source: NDArray[Any], target: NDArray[Any]) -> int:
    """Move the marked lanes' values to the front of `target`, and count them."""
    count = 0
    for start in range(0, n, GROUP):
        count += pack(target, count, source, lanes.marked, start)
    return count


@inlined
def unmark_from(lanes: Record, n: int) -> None:
    """Clear the idle lanes that share a group with the last one."""
    for i in range(GROUP):
        lanes.marked[np.uint64(n + i)] = False


@stage
def pick(lanes: Record, n: int) -> int:
    """List the marked lanes among the first n in `picked`, and count them."""
    unmark_from(lanes, n)
    return keep_marked(lanes, n, lanes.numbers, lanes.picked)


@stage
def draw_lives(lanes: Record, n: int, index: int) -> None:
    """Raise each lane's hazard by its exponential draw number `index`."""
    uniforms = lanes.spare
    if not index & 1:
        key, source, uniforms = lanes.key, philox.stream(philox.LIFE, 0, 0, 0), lanes.x
        for i in range(whole(n)):
            even, odd = philox.philox(key, index >> 1, source, lanes.owner[i])
            lanes.x[i], lanes.spare[i] = philox.to_uniform(even), philox.to_uniform(odd)
    _subtract_logs(lanes.hazard, uniforms, n)


@stage
def draw_marked(lanes: Record, n: int, draws: NDArray[np.int64], purpose: int) -> int:
    """Pick the marked lanes, and put the next exponential draw of each in `z`."""
    count = pick(lanes, n)
    if count:
        keep_marked(lanes, n, lanes.owner, lanes.picked_owner)
        keep_marked(lanes, n, draws, lanes.picked_index)
        for i in range(whole(n)):
            draws[i] += lanes.marked[i]
        key, source = lanes.key, philox.stream(purpose, 0, 0, 0)
        for j in range(whole(count)):
            who, index = lanes.picked_owner[j], lanes.picked_index[j]
            lanes.w[j], lanes.z[j] = philox.uniform_inline(key, who, source, index), 0.0
        _subtract_logs(lanes.z, lanes.w, count)
    return count


@stage
def _subtract_logs(values: Pool, uniforms: Pool, n: int) -> None:
    for i in range(whole(n)):
        values[i] -= fastmath.log(uniforms[i])


@stage
def hazards(pool: Pool, law: int, values: Pool, n: int) -> None:
    """Turn ages into cumulative hazards, in place."""
    kind, a, b = pool[law], pool[law + 1], pool[law + 2]
    if kind == laws.EXPONENTIAL:
        for i in range(whole(n)):
            values[i] *= a
    elif kind == laws.WEIBULL:
        _powers(values, n, b, -b * np.log(a))
    else:
        for i in range(n):
            values[i] = laws.hazard(pool, law, values[i])


@stage
def ages(pool: Pool, law: int, values: Pool, n: int) -> None:
    """Turn cumulative hazards into ages, in place. Past the end of its law, a life is over."""
    kind, a, b = pool[law], pool[law + 1], pool[law + 2]
    if kind == laws.EXPONENTIAL:
        mean = 1.0 / a
        for i in range(whole(n)):
            values[i] *= mean
    elif kind == laws.WEIBULL:
        _powers(values, n, 1.0 / b, np.log(a))
    else:
        for i in range(n):
            values[i] = laws.inverse(pool, law, values[i]) if values[i] < np.inf else 0.0


@stage
def _powers(values: Pool, n: int, power: float, log_factor: float) -> None:
    """factor × value ** power."""
    for i in range(whole(n)):
        logarithm = power * fastmath.log(values[i]) + log_factor
        values[i] = logarithm if values[i] > 0.0 else -np.inf
    for i in range(whole(n)):
        values[i] = fastmath.exp(values[i])
