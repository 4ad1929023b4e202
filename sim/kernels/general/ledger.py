"""Where a history's events are booked, each with the weight of the branch that it happens on.

Totals go straight to the replication's. Cells of the table are gathered first, since the table
takes the powers of all that a sample adds to a cell.
"""

import math
from typing import Annotated, Any

from sim.kernels import fastmath, layout
from sim.kernels.dates import Pool, first_from, pool_of
from sim.kernels.general.clocks import load_adjusted
from sim.kernels.general.state import Unit
from sim.kernels.jit import inlined, inner
from sim.kernels.layout import F, I, Model, record
from sim.kernels.memory import floats_at, integers_at, record_view

LEDGER = record(
    totals=(F, (layout.MAX_SEGMENTS * layout.SEGMENT_COLUMNS,)),
    size=I,  # three cells to a row
    cells=I,  # addresses: of their values, and of a list of those that are not 0
    touched=I,
    touched_count=I,
)
Ledger = Annotated[Any, LEDGER]
ledger_at = record_view(LEDGER)


@inlined
def book(unit: Unit, column: int, amount: float) -> None:
    floats_at(unit.totals, layout.SEGMENT_COLUMNS)[column] += unit.weight * amount


@inlined
def count(unit: Unit, column: int) -> None:
    book(unit, column, 1.0)


@inner
def _discount(model: Model, unit: Unit, time: float) -> float:
    return fastmath.exp(-model.prices.discount_rate * (time - unit.segment_start))


@inlined
def charge(model: Model, unit: Unit, price: float) -> None:
    if model.prices.discount_rate:
        price *= _discount(model, unit, unit.now)
    book(unit, layout.COST, price)


@inlined
def mark(model: Model, unit: Unit, row: int, quantity: int, amount: float) -> None:
    """Add to a cell of the table, unless the unit is still warming up."""
    amount *= unit.weight
    if amount > 0.0 and unit.segment >= model.first_counted:
        ledger, cell = ledger_at(unit.ledger), 3 * row + quantity // 3
        cells = floats_at(ledger.cells, ledger.size)
        integers_at(ledger.touched, ledger.size + 1)[ledger.touched_count] = cell
        ledger.touched_count += cells[cell] == 0.0
        cells[cell] += amount


@inlined
def row_at(model: Model, unit: Unit, time: float) -> int:
    """The number of the inspection interval, from the start of the history. Time only goes on."""
    pool = pool_of(model)
    if time > pool[model.row_ends.start + unit.row]:
        unit.row = first_from(pool, model.row_ends, time)
    return unit.row


@inlined
def table_row(model: Model, row: int) -> int:
    row -= model.first_row
    return row if row < model.rows else row % model.rows


@inlined
def pass_time(model: Model, unit: Unit, until: float) -> None:
    """Move the unit's time on, and book it if the unit is down or its cycle is being timed."""
    start, unit.now = unit.now, until
    unit.load_adjusted_time = load_adjusted(model, unit, until) if unit.load else until
    if not (unit.down | model.by_renewals) or until <= start:
        return
    time = discounted = until - start
    rate = model.prices.discount_rate
    if rate:
        discounted = -_discount(model, unit, start) * math.expm1(-rate * time) / rate
    if model.by_renewals:
        book(unit, layout.LENGTH, time)
        book(unit, layout.DISCOUNTED_LENGTH, discounted)
        book(unit, layout.INSPECTIONS, model.fixed_inspections[0] * time)
        book(unit, layout.COST, model.fixed_cost[0] * discounted)
    if not unit.down:
        return
    book(unit, layout.DEAD_TIME, time)
    book(unit, layout.COST, model.prices.dead_time * discounted)
    row, pool = row_at(model, unit, start), pool_of(model)
    while start < until:
        end = min(pool[model.row_ends.start + row], until)
        mark(model, unit, table_row(model, row), layout.DOWN, end - start)
        start, row = end, row + 1


@inner
def add_products(ledger: Ledger, whole: int, count: int) -> None:
    """Fill DECISIVE_PRODUCT in the `count` components' rows that come before the `whole`'s."""
    cells = floats_at(ledger.cells, ledger.size)
    if not cells[3 * whole]:
        return
    for row in range(whole - count, whole):
        product = math.sqrt(cells[3 * row + layout.DECISIVE // 3] * cells[3 * whole])
        if product > 0.0:
            cell = 3 * row + layout.DECISIVE_PRODUCT // 3
            integers_at(ledger.touched, ledger.size + 1)[ledger.touched_count] = cell
            cells[cell], ledger.touched_count = product, ledger.touched_count + 1


@inlined
def close_sample(ledger: Ledger, table: Pool, scale: float) -> None:
    """Add the gathered cells, times `scale`, to the flattened table as one sample."""
    cells = floats_at(ledger.cells, ledger.size)
    touched = integers_at(ledger.touched, ledger.size + 1)
    for k in range(ledger.touched_count):
        cell = touched[k]
        x, cells[cell] = scale * cells[cell], 0.0
        table[3 * cell] += x
        table[3 * cell + 1] += x * x
        table[3 * cell + 2] += x * x * x
    ledger.touched_count = 0
