"""Where a history's events are booked, each with the weight of the branch that it happens on.

The ledger is one array: the replication's totals, the number of table cells that the unit has
touched, their values (three per row), and a list of those cells.
"""

import math

from sim.kernels import layout
from sim.kernels.dates import Pool, first_from
from sim.kernels.jit import inlined, inner
from sim.kernels.layout import Record

_TOUCHED = layout.TOTALS
_CELLS = layout.TOTALS + 1


def ledger_size(rows: int) -> int:
    return _CELLS + 6 * rows


@inlined
def count(unit: Record, ledger: Pool, column: int) -> None:
    ledger[column] += unit.weight


@inner
def charge(model: Record, unit: Record, ledger: Pool, price: float) -> None:
    rate = model.prices.discount_rate
    ledger[layout.COST] += unit.weight * price * (math.exp(-rate * unit.now) if rate else 1.0)


@inner
def mark(ledger: Pool, row: int, quantity: int, amount: float) -> None:
    if amount > 0.0:
        cell = 3 * row + quantity // 3
        if ledger[_CELLS + cell] == 0.0:
            ledger[ledger.size - 1 - int(ledger[_TOUCHED])] = cell
            ledger[_TOUCHED] += 1.0
        ledger[_CELLS + cell] += amount


@inner
def row_at(model: Record, pool: Pool, time: float) -> int:
    return first_from(pool, model.row_ends.start, model.row_ends.count - 1, time)


@inner
def pass_time(model: Record, pool: Pool, unit: Record, ledger: Pool, until: float) -> None:
    """Move the unit's time on, and book it if the unit is down."""
    start, unit.now = unit.now, until
    if not unit.down or until <= start:
        return
    dead, rate = unit.weight * (until - start), model.prices.discount_rate
    ledger[layout.DEAD_TIME] += dead
    if rate:
        dead = -unit.weight * math.exp(-rate * start) * math.expm1(-rate * (until - start)) / rate
    ledger[layout.COST] += model.prices.dead_time * dead
    row = row_at(model, pool, start)
    while start < until:
        end = min(pool[model.row_ends.start + row], until)
        mark(ledger, row, layout.DOWN, unit.weight * (end - start))
        start, row = end, row + 1


@inner
def close_unit(ledger: Pool, table: Pool) -> None:
    """Add the unit's cells to the table as one sample."""
    for k in range(int(ledger[_TOUCHED])):
        cell = int(ledger[ledger.size - 1 - k])
        x, ledger[_CELLS + cell] = ledger[_CELLS + cell], 0.0
        row, column = cell // 3, 3 * (cell % 3)
        table[row, column] += x
        table[row, column + 1] += x * x
        table[row, column + 2] += x * x * x
    ledger[_TOUCHED] = 0.0
