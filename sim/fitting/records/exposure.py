"""The layout in which a row gives an operating time, and how many failures there were in it."""

import math

import numpy as np

from sim.fitting.likelihoods.terms import Spells
from sim.fitting.records.lives import Records
from sim.tables.records.columns import Columns

# Under a constant rate it makes no difference when in a row's time its failures came. At this
# fraction of it, none meets the end of another row, which would count as ended by a failure.
_PLACE = 1 / math.e


def read_exposure(columns: Columns) -> Records:
    """Each row as a history: a spell without a failure, all its failures at once, and the rest."""
    entry = columns.get("entry", 0.0)
    end = columns.get("time")
    failures = columns.counts("failures")
    columns.reject(np.isnan(end), "time", "needs a time")
    columns.reject(end < entry, "time", "is before the entry; give both as ages since new")
    columns.reject((end == entry) & (failures > 0), "time", "leaves no time for its failures")
    columns.raise_faults()
    middle = entry + _PLACE * (end - entry)
    never = np.full(len(end), np.inf)
    once = np.ones(len(end))
    spells = Spells(
        np.c_[entry, middle, middle].ravel(),
        np.c_[middle, middle, end].ravel(),
        np.c_[never, middle, never].ravel(),
        np.c_[once, failures, once].ravel(),
    )
    kept = (spells.weight > 0) & np.repeat(end > entry, 3)
    row = np.arange(len(end))
    unit = columns.values.get("unit", row)
    unit = np.where(unit < 0, -1 - row, unit)
    units = len(np.unique(unit))
    return Records(
        Spells(*(part[kept] for part in spells)),
        np.unique(np.repeat(row, 3)[kept], return_inverse=True)[1],
        spells.lower[kept],
        remarks=["The times in a unit's rows are added up."] if columns.repeats() else [],
        units=units,
        survivors=units - len(np.unique(unit[failures > 0])),
        timed=False,
    )
