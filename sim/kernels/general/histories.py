"""The general path's loop over replications, and its plain way through one."""

from typing import Annotated, Any

import numba
import numpy as np

from sim.kernels import layout, philox
from sim.kernels.dates import Pool
from sim.kernels.general.ledger import LEDGER, add_products, close_sample
from sim.kernels.general.state import Unit, unit_at
from sim.kernels.general.steps import ENDED, call_advance
from sim.kernels.jit import entry, inlined
from sim.kernels.layout import DONE, RUNAWAY, I, Model, record
from sim.kernels.memory import Signature, address_of, check_index, copy_bytes, floats_at
from sim.kernels.totals import BATCH, absorb

WORK = record(
    key=I,
    replication=I,
    steps=I,  # of all split histories
    places=I,  # for units
    # Addresses.
    follow=I,  # the routine that simulates a replication
    advance=I,
    blank_unit=I,
    units=I,
    scratch=I,  # whatever else `follow` needs
    table=I,
    ledger=LEDGER,
)
Work = Annotated[Any, WORK]
FOLLOW = Signature(numba.int64, layout.MODEL, WORK)
_call_follow = FOLLOW.call


@entry
def simulate(
    models: np.ndarray,
    works: np.ndarray,
    first: int,
    count: int,
    totals: Pool,
    sums: Pool,
    kept: Pool,
) -> int:
    """Simulate `count` replications from number `first`, a batch of `totals` at a time."""
    model, work, columns = models[0], works[0], totals.shape[0]
    booked = work.ledger.totals
    for done in range(0, count, BATCH):
        batch = min(BATCH, count - done)
        for slot in range(batch):
            for column in range(columns):
                booked[column] = 0.0
            if not model.by_renewals:
                for segment in range(model.segment_count):
                    offset = segment * layout.SEGMENT_COLUMNS
                    booked[offset + layout.COST] = model.fixed_cost[segment]
                    booked[offset + layout.INSPECTIONS] = model.fixed_inspections[segment]
            work.replication = first + done + slot
            ending = _call_follow(work.follow, model, work)
            if ending != DONE:
                return ending
            for segment in range(model.segment_count):  # dropped inspections can leave a rounding
                cost = segment * layout.SEGMENT_COLUMNS + layout.COST
                if abs(booked[cost]) < 1e-12 * model.fixed_cost[segment]:
                    booked[cost] = 0.0
            for column in range(columns):
                totals[column, slot] = booked[column]
        absorb(totals, batch, done, sums, kept)
    return DONE


@inlined
def unit_in(model: Model, work: Work, place: int) -> Unit:
    check_index(place, work.places)
    return unit_at(work.units + place * model.unit_bytes)


@inlined
def new_unit(model: Model, work: Work, place: int, number: int) -> Unit:
    """Make the unit at this place the replication's unit `number`, about to start."""
    unit = unit_in(model, work, place)
    copy_bytes(unit, work.blank_unit, model.shared_at)
    unit.key, unit.owner, unit.number = work.key, philox.owner(work.replication, number), number
    unit.ledger = unit.totals = address_of(work.ledger)
    return unit


@inlined
def close(model: Model, work: Work, scale: float) -> None:
    """Add what has been gathered to the table, as one sample."""
    if model.is_system:
        add_products(work.ledger, model.last_row - 1, model.component_count)
    close_sample(work.ledger, floats_at(work.table, 3 * work.ledger.size), scale)


@FOLLOW.routine
def follow(model: Model, work: Work) -> int:
    for number in range(model.size):
        unit = new_unit(model, work, 0, number)
        if call_advance(work.advance, model, unit, layout.MAX_EVENTS) != ENDED:
            return RUNAWAY
        close(model, work, 1.0)
    return DONE
