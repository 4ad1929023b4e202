"""The lanes' state, and the stages that draw numbers and evaluate laws for many lanes."""

import numpy as np
from numpy.typing import NDArray

from sim.kernels import fastmath, laws, philox
from sim.kernels.dates import Pool
from sim.kernels.jit import stage
from sim.kernels.layout import F, I, Record, record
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
    budget=(F, _PADDED),  # the demand hazard that it takes to meet a down unit; NaN until drawn
    demand_draws=(I, _PADDED),
    open_row=(I, _PADDED),  # the last row in which the unit was down...
    open_share=(F, _PADDED),  # ...and for what share of it
    demand_row=(I, _PADDED),  # the last row with a failed demand
    broken=(I, _PADDED),
    switch=(F, _PADDED),  # when the control device next fails or comes back; NaN until drawn
    device_draws=(I, _PADDED),
    delay_draws=(I, _PADDED),
    # Set anew in each round.
    now=(F, _PADDED),
    hazard=(F, _PADDED),
    row=(I, _PADDED),
    outcome=(I, _PADDED),
    # Scratch.
    x=(F, _PADDED),
    y=(F, _PADDED),
    z=(F, _PADDED),
    picked=(I, _PADDED),
    picked_owner=(I, _PADDED),
    picked_index=(I, _PADDED),
    # The same for all lanes.
    key=I,
    first_replication=I,
)


@stage
def draw_lives(lanes: Record, n: int, index: int) -> None:
    """Raise each lane's hazard by its exponential draw number `index`."""
    if index & 1:
        for i in range(n):
            lanes.hazard[i] -= fastmath.log(lanes.spare[i])
        return
    key, source = lanes.key, philox.stream(philox.LIFE, 0, 0, 0)
    for i in range(n):
        even, odd = philox.philox(key, index >> 1, source, lanes.owner[i])
        lanes.x[i], lanes.spare[i] = philox.to_uniform(even), philox.to_uniform(odd)
    for i in range(n):
        lanes.hazard[i] -= fastmath.log(lanes.x[i])


@stage
def draw_missing(
    lanes: Record, n: int, values: Pool, draws: NDArray[np.int64], purpose: int
) -> int:
    """Pick the lanes whose value is NaN, and put the next exponential draw of each in `z`."""
    count = 0
    for i in range(n):
        lanes.picked[np.uint64(count)] = i
        count += values[i] != values[i]
    for j in range(count):
        lane = np.uint64(lanes.picked[j])
        lanes.picked_owner[j], lanes.picked_index[j] = lanes.owner[lane], draws[lane]
        draws[lane] += 1
    key, source = lanes.key, philox.stream(purpose, 0, 0, 0)
    for j in range(count):
        lanes.z[j] = philox.uniform_inline(
            key, lanes.picked_owner[j], source, lanes.picked_index[j]
        )
    for j in range(count):
        lanes.z[j] = -fastmath.log(lanes.z[j])
    return count


@stage
def hazards(pool: Pool, law: int, values: Pool, n: int) -> None:
    """Turn ages into cumulative hazards, in place."""
    kind, a, b = pool[law], pool[law + 1], pool[law + 2]
    if kind == laws.EXPONENTIAL:
        for i in range(n):
            values[i] *= a
    elif kind == laws.WEIBULL:
        _powers(values, n, 1.0 / a, b, 1.0)
    else:
        for i in range(n):
            values[i] = laws.hazard(pool, law, values[i])


@stage
def ages(pool: Pool, law: int, values: Pool, n: int) -> None:
    """Turn cumulative hazards into ages, in place. Past the end of its law, a life is over."""
    kind, a, b = pool[law], pool[law + 1], pool[law + 2]
    if kind == laws.EXPONENTIAL:
        mean = 1.0 / a
        for i in range(n):
            values[i] *= mean
    elif kind == laws.WEIBULL:
        _powers(values, n, 1.0, 1.0 / b, a)
    else:
        for i in range(n):
            values[i] = laws.inverse(pool, law, values[i]) if values[i] < np.inf else 0.0


@stage
def _powers(values: Pool, n: int, inside: float, power: float, outside: float) -> None:
    """outside × (inside × value) ** power."""
    for i in range(n):
        values[i] = power * fastmath.log(inside * values[i]) if values[i] > 0.0 else -np.inf
    for i in range(n):
        values[i] = outside * fastmath.exp(values[i])
