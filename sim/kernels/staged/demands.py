"""Demands on the vector path."""

import numpy as np

from sim.kernels import fastmath, layout, philox
from sim.kernels.dates import first_from, pool_of
from sim.kernels.layout import Model
from sim.kernels.staged.lanes import (
    FAILED_DEMANDS,
    REVEALED,
    ROW,
    Lanes,
    Step,
    ages,
    draw_marked,
    hazards,
    pick,
    stage,
    whole,
)
from sim.kernels.staged.tallies import table_of


@stage("budget", "demand_draws", "demand_row")
def meet_demands(model: Model, lanes: Lanes, step: Step) -> int:
    """Spend each lane's budget on its time down; a demand fails whenever the budget runs out."""
    pool, table, n, demand = pool_of(model), table_of(lanes), lanes.count, model.demand
    source, rate = philox.stream(philox.FAILED_DEMAND, 0, 0, 0), model.prices.discount_rate
    for i in range(whole(n)):
        lanes.y[i] = min(lanes.now[i], model.horizon)
        lanes.x[i] = min(lanes.failure[i], lanes.y[i])
    hazards(model, lanes, demand.law, lanes.x, n)
    hazards(model, lanes, demand.law, lanes.y, n)
    for i in range(whole(n)):
        lanes.x[i] = lanes.y[i] - lanes.x[i]  # the demand hazard still to be spent

    while True:
        for i in range(whole(n)):
            lanes.marked[i] = (lanes.budget[i] <= 0.0) & (lanes.x[i] > 0.0)
        for j in range(draw_marked(lanes, n, lanes.demand_draws, source)):
            lanes.budget[np.uint64(lanes.picked[j])] = lanes.z[j]
        for i in range(whole(n)):
            left = lanes.budget[i] - max(lanes.x[i], 0.0)
            lanes.marked[i] = (left <= 0.0) & (lanes.x[i] > 0.0)
            lanes.budget[i], lanes.x[i] = max(left, 0.0), -left
        count = pick(lanes, n)
        for j in range(count):
            lane = np.uint64(lanes.picked[j])
            lanes.z[j] = lanes.y[lane] - lanes.x[lane]
        ages(model, lanes, demand.law, lanes.z, count)
        for j in range(count):
            lane = np.uint64(lanes.picked[j])
            time = min(max(lanes.z[j], lanes.failure[lane]), lanes.now[lane], model.horizon)
            row, place = lanes.row[lane], np.uint64(lanes.place[lane])
            if time > lanes.row_end[lane]:
                row = first_from(pool, model.row_ends, time)
            table[ROW * row + FAILED_DEMANDS] += lanes.demand_row[lane] != row + 1
            lanes.demand_row[lane] = row + 1
            lanes.totals[layout.FAILED_DEMANDS, place] += 1.0
            discount = fastmath.exp(-rate * time) if rate else 1.0
            lanes.totals[layout.COST, place] += model.prices.failed_demand * discount
            if demand.reveals:
                lanes.now[lane], lanes.outcome[lane] = time, REVEALED
        if demand.reveals or count == 0:
            return 0
