"""Booking what happened in a round of the vector path."""

import numpy as np

from sim.kernels import layout, philox
from sim.kernels.dates import Pool
from sim.kernels.jit import inlined, stage
from sim.kernels.layout import Record
from sim.kernels.staged.lanes import FOUND, RESTORED

_REPLICATION = (1 << philox.REPLICATION_BITS) - 1


@inlined
def slot_of(lanes: Record, i: int) -> np.uint64:
    """The place of lane i's replication among the batch's totals."""
    return np.uint64((lanes.owner[i] & _REPLICATION) - lanes.first_replication)


@stage
def book_failures(
    model: Record, pool: Pool, lanes: Record, n: int, totals: Pool, table: Pool
) -> None:
    """Each failure, its finding, and the time down from `failure` to `now`."""
    widths, shared = pool[model.row_widths :], model.rows_shared
    for i in range(n):
        dead = lanes.now[i] - lanes.failure[i]
        if dead < 0.0:  # restored before it could fail
            continue
        slot, row = slot_of(lanes, i), np.uint64(lanes.row[i])
        found = 1.0 if lanes.outcome[i] == FOUND else 0.0
        totals[layout.FAILURES, slot] += 1.0
        totals[layout.FINDINGS, slot] += found
        totals[layout.DEAD_TIME, slot] += dead
        x = dead * widths[row]
        square, cube = x * x, x * x * x
        if shared:  # the powers are those of the row's whole share, so add what they gain
            old = lanes.open_share[i] if lanes.open_row[i] == lanes.row[i] else 0.0
            lanes.open_row[i], lanes.open_share[i] = lanes.row[i], old + x
            square, cube = square + 2.0 * old * x, cube + 3.0 * old * x * (old + x)
        table[row, layout.DOWN] += x
        table[row, layout.DOWN + 1] += square
        table[row, layout.DOWN + 2] += cube
        table[row, layout.FOUND] += found


@stage
def book_chosen_times(model: Record, pool: Pool, lanes: Record, n: int, table: Pool) -> None:
    for k in range(model.chosen_times.count):
        time, down, failed = pool[model.chosen_times.start + k], 0, 0
        for i in range(n):
            before = (lanes.failure[i] <= time) & (lanes.failure[i] <= lanes.now[i])
            down += before & (time <= lanes.now[i])
            failed += before & (lanes.unfailed[i] != 0)
        table[model.row_ends.count + k, layout.DOWN] += down
        table[model.row_ends.count + k, layout.FAILED_BY_THEN] += failed


@stage
def book_first_failures(model: Record, lanes: Record, n: int, totals: Pool) -> None:
    horizon = model.horizon
    for i in range(n):
        first = lanes.unfailed[i] & (lanes.failure[i] <= lanes.now[i])
        slot = slot_of(lanes, i)
        totals[layout.FAILED_UNITS, slot] += first
        totals[layout.LOST_TIME, slot] += first * (horizon - min(lanes.failure[i], horizon))
        lanes.unfailed[i] -= first


@stage
def book_restorations(lanes: Record, n: int, totals: Pool) -> None:
    for i in range(n):
        totals[layout.RESTORATIONS, slot_of(lanes, i)] += lanes.outcome[i] == RESTORED


@stage
def price(model: Record, pool: Pool, totals: Pool, count: int) -> None:
    """Work out each replication's cost from its counts; every duration is fixed here."""
    prices, mode = model.prices, model.modes[0]
    failure = 0.0 if mode.hidden else prices.evident_failure + _charge(model, pool, mode.repair)
    finding = prices.repair + _charge(model, pool, model.tasks[0].repair)
    demand = prices.failed_demand + _charge(model, pool, model.demand.repair)
    restoration = prices.restoration + _charge(model, pool, model.restoration.work)
    dead_time, fixed, inspections = prices.dead_time, model.fixed_cost, model.fixed_inspections
    for i in range(count):
        totals[layout.COST, i] = (
            fixed
            + failure * totals[layout.FAILURES, i]
            + finding * totals[layout.FINDINGS, i]
            + demand * totals[layout.FAILED_DEMANDS, i]
            + restoration * totals[layout.RESTORATIONS, i]
            + dead_time * totals[layout.DEAD_TIME, i]
        )
    for i in range(count):
        totals[layout.INSPECTIONS, i] = inspections


@inlined
def _charge(model: Record, pool: Pool, work: Record) -> float:
    return model.prices.downtime * pool[work.duration + 1]
