"""Demands on the vector path."""

import numpy as np

from sim.kernels import layout, philox
from sim.kernels.dates import Pool
from sim.kernels.jit import stage
from sim.kernels.layout import Record
from sim.kernels.staged.lanes import REVEALED, ages, draw_missing, hazards
from sim.kernels.staged.tallies import slot_of


@stage
def meet_demands(
    model: Record, pool: Pool, lanes: Record, n: int, totals: Pool, table: Pool
) -> None:
    """Spend each lane's budget on its time down; a demand fails whenever the budget runs out."""
    demand = model.demand
    for i in range(n):
        lanes.x[i], lanes.y[i] = min(lanes.failure[i], lanes.now[i]), lanes.now[i]
    hazards(pool, demand.law, lanes.x, n)
    hazards(pool, demand.law, lanes.y, n)
    for i in range(n):
        lanes.x[i] = lanes.y[i] - lanes.x[i]  # the demand hazard still to be spent

    while True:
        count = draw_missing(lanes, n, lanes.budget, lanes.demand_draws, philox.FAILED_DEMAND)
        for j in range(count):
            lanes.budget[np.uint64(lanes.picked[j])] = lanes.z[j]
        count = 0
        for i in range(n):
            left = lanes.budget[i] - lanes.x[i]
            lanes.budget[i] = left if left > 0.0 else np.nan
            lanes.x[i] = max(-left, 0.0)
        for i in range(n):
            lanes.picked[np.uint64(count)] = i
            count += lanes.budget[i] != lanes.budget[i]
        for j in range(count):
            lane = np.uint64(lanes.picked[j])
            row = lanes.row[lane]
            totals[layout.FAILED_DEMANDS, slot_of(lanes, lanes.picked[j])] += 1.0
            table[row, layout.FAILED_DEMAND] += lanes.demand_row[lane] != row
            lanes.demand_row[lane] = row
            lanes.z[j] = lanes.y[lane] - lanes.x[lane]
        if demand.reveals or count == 0:
            break

    ages(pool, demand.law, lanes.z, count)
    for j in range(count):
        lane = np.uint64(lanes.picked[j])
        lanes.now[lane] = min(max(lanes.z[j], lanes.failure[lane]), lanes.now[lane])
        lanes.outcome[lane] = REVEALED
