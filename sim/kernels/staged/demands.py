"""Demands on the vector path."""

import numpy as np

from sim.kernels import layout, philox
from sim.kernels.dates import Pool
from sim.kernels.jit import stage
from sim.kernels.layout import Record
from sim.kernels.staged.lanes import REVEALED, ages, draw_marked, hazards, pick, whole
from sim.kernels.staged.tallies import slot_of


@stage
def meet_demands(
    model: Record, pool: Pool, lanes: Record, n: int, totals: Pool, table: Pool
) -> None:
    """Spend each lane's budget on its time down; a demand fails whenever the budget runs out."""
    demand, failed_demands = model.demand, totals[layout.FAILED_DEMANDS]
    for i in range(whole(n)):
        lanes.x[i], lanes.y[i] = min(lanes.failure[i], lanes.now[i]), lanes.now[i]
    hazards(pool, demand.law, lanes.x, n)
    hazards(pool, demand.law, lanes.y, n)
    for i in range(whole(n)):
        lanes.x[i] = lanes.y[i] - lanes.x[i]  # the demand hazard still to be spent

    while True:
        for i in range(whole(n)):
            lanes.marked[i] = (lanes.budget[i] <= 0.0) & (lanes.x[i] > 0.0)
        for j in range(draw_marked(lanes, n, lanes.demand_draws, philox.FAILED_DEMAND)):
            lanes.budget[np.uint64(lanes.picked[j])] = lanes.z[j]
        for i in range(whole(n)):
            left = lanes.budget[i] - max(lanes.x[i], 0.0)
            lanes.marked[i] = (left <= 0.0) & (lanes.x[i] > 0.0)
            lanes.budget[i], lanes.x[i] = max(left, 0.0), -left
        count = pick(lanes, n)
        for j in range(count):
            lane = np.uint64(lanes.picked[j])
            row = lanes.row[lane]
            failed_demands[slot_of(lanes, lane)] += 1.0
            table[np.uint64(row), layout.FAILED_DEMAND] += lanes.demand_row[lane] != row
            lanes.demand_row[lane] = row
            lanes.z[j] = lanes.y[lane] - lanes.x[lane]
        if demand.reveals or count == 0:
            break

    ages(pool, demand.law, lanes.z, count)
    for j in range(count):
        lane = np.uint64(lanes.picked[j])
        lanes.now[lane] = min(max(lanes.z[j], lanes.failure[lane]), lanes.now[lane])
        lanes.outcome[lane] = REVEALED
