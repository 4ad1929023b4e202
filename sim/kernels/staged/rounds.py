"""The vector path's loop: run the program on each batch of histories, and collect their totals."""

import numpy as np

from sim.kernels import layout
from sim.kernels.dates import Pool, pool_of
from sim.kernels.jit import entry, inlined
from sim.kernels.layout import Model
from sim.kernels.staged.lanes import FINDINGS, ROW, WIDTH, Lanes, call_stage, fill
from sim.kernels.staged.tallies import table_of
from sim.kernels.totals import absorb


@entry
def simulate(
    models: np.ndarray,
    program: np.ndarray,
    works: np.ndarray,
    width: int,
    first: int,
    count: int,
    fixed: Pool,
    varying: int,
    totals: Pool,
    sums: Pool,
    kept: Pool,
) -> int:
    """Simulate `count` replications from number `first`, in `width` lanes.

    `fixed` is what every replication has of each total before anything happens, and `varying`
    has a bit for each of the lanes' `totals` that is in use.
    """
    model, lanes = models[0], works[0]
    for i in range(WIDTH):
        lanes.numbers[i] = i
    for done in range(0, count, width):
        lanes.first_replication, lanes.batch = first + done, min(width, count - done)
        side_by_side = min(width // lanes.batch, model.size)  # units, if replications are few
        fill(lanes.tallies, 4 * side_by_side * lanes.batch, 0.0)
        for column in range(totals.shape[0]):
            fill(lanes.totals[column], (varying >> column & 1) * side_by_side * lanes.batch, 0.0)
        for unit in range(0, model.size, side_by_side):
            lanes.first_unit, lanes.units = unit, min(side_by_side, model.size - unit)
            fill(lanes.first_failure, lanes.units * lanes.batch, np.inf)
            at = 0
            while at < program.size:
                step = program[at]
                at = step.jump if call_stage(step.code, model, lanes, step) else at + 1
                if lanes.ending:
                    return lanes.ending
            _book_first_failures(model, lanes)
        _collect(lanes, side_by_side, fixed, varying, totals)
        absorb(totals, lanes.batch, done, sums, kept)
    return layout.DONE


@inlined
def _book_first_failures(model: Model, lanes: Lanes) -> None:
    n, table, horizon = lanes.units * lanes.batch, table_of(lanes), model.horizon
    for i in range(n):
        lanes.totals[layout.LOST_TIME, i] += max(horizon - lanes.first_failure[i], 0.0)
    for k in range(model.chosen_times.count + 1):
        time, failed = min(pool_of(model)[model.chosen_times.start + k], horizon), 0
        for i in range(n):
            failed += lanes.first_failure[i] <= time
        table[ROW * (model.row_ends.count + k) + FINDINGS] += failed


@inlined
def _collect(lanes: Lanes, side_by_side: int, fixed: Pool, varying: int, totals: Pool) -> None:
    """Add up the places of each replication."""
    batch = lanes.batch
    failures, findings = totals[layout.FAILURES], totals[layout.FINDINGS]
    dead_time, cost = totals[layout.DEAD_TIME], totals[layout.COST]
    for column in range(totals.shape[0]):
        fill(totals[column], batch, fixed[column])
    for unit in range(side_by_side):
        tallies = lanes.tallies[4 * unit * batch :]
        for i in range(batch):
            failures[i] += tallies[4 * i]
            findings[i] += tallies[4 * i + 1]
            dead_time[i] += tallies[4 * i + 2]
            cost[i] += tallies[4 * i + 3]
        for column in range(totals.shape[0]):
            values, own = totals[column], lanes.totals[column, unit * batch :]
            if varying >> column & 1:
                for i in range(batch):
                    values[i] += own[i]
    for i in range(batch):  # dropped inspections can leave a rounding
        cost[i] = max(cost[i], 0.0)
