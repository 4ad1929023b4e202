"""The layouts in which a unit has a row for each event or inspection."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from sim.fitting.likelihoods.terms import Spells
from sim.fitting.records.lives import Records
from sim.presenting.numbers import counted
from sim.scenario.laws.family import Array
from sim.tables.records.ages import Clock
from sim.tables.records.codes import FAILED, INTERVAL, LEFT, START, WORKING, Codes
from sim.tables.records.columns import Columns

_MOST_EVENTS = 5_000_000


class _Rows(NamedTuple):
    """In order of unit and age."""

    place: Array  # in the table; −1 for an end of observation that has no row
    unit: Array
    time: Array
    failed: Array

    @property
    def first(self) -> Array:
        return np.r_[True, self.unit[1:] != self.unit[:-1]]

    @property
    def last(self) -> Array:
        return np.roll(self.first, -1)


def read_histories(
    columns: Columns, codes: Codes, clock: Clock, repair: str | None, gaps: bool | None, ends: bool
) -> Records:
    """Read events, or an inspection log. `ends` says that observation ended at the last events."""
    is_log, remarks, warnings = codes.inspected, [], []
    columns.reject(columns.values["unit"] < 0, "unit", "needs a name or a number")
    unit = pd.factorize(columns.values["unit"])[0]
    time, until = columns.get("time"), _per_unit(columns, unit, "until")
    _per_unit(columns, unit, "installed")
    kind = columns.values.get("kind", np.where(np.isnan(time), WORKING, FAILED))
    if codes.role is not None:
        problem = "has no place in a history; for inspections, write passed or failed"
        columns.reject(np.isin(kind, (LEFT, INTERVAL)), codes.role, problem)
    if is_log and "until" in columns:
        raise columns.error(
            f"a log ends at each unit's last inspection; {columns.dropping('until')}"
        )
    time = np.where(np.isnan(time) & (kind == WORKING), until[unit], time)
    fix = "needs a time; for a unit with no event, set until to the end of observation"
    columns.reject(np.isnan(time), "time", "needs a time" if is_log else fix)
    count = _counts(columns, kind, is_log)
    columns.raise_faults()
    if _are_gaps(columns, unit, time, kind, gaps, clock, is_log):
        time = pd.Series(time).groupby(unit).cumsum().to_numpy()
        remarks.append("Each time is counted from the unit's row before.")
    columns.reject(time > until[unit], "time", "is after the end of observation")

    given = np.where(kind == START, time, columns.get("entry"))
    owner = np.arange(unit.max() + 1)  # from here on, `unit` numbers the windows of observation
    if not is_log:
        unit, owner = _windows(unit, time, kind, given)
        until = until[owner]
    if repair == "perfect" and len(owner) > owner.max() + 1:
        raise columns.error(
            "units were not watched for a time, so their ages since a repair are unknown; leave "
            "out repair, and set law to exponential"
        )
    entries = np.full(unit.max() + 1, np.nan)
    np.fmin.at(entries, unit, given)
    is_told, entries = ~np.isnan(entries), np.nan_to_num(entries)
    columns.reject(time < entries[unit], "time", "is before the entry; give both as ages since new")
    rows = _in_order(unit, time, kind, count, until)

    def reject(bad: Array, role: str, problem: str) -> None:
        columns.reject(np.isin(np.arange(len(columns)), rows.place[bad]), role, problem)

    if (
        "until" in columns.constant
        and (rows.place >= 0).all()
        and columns.cells("time").notna().all()
    ):
        raise columns.error("every unit has its own end, so until has no effect; leave out until")
    if not len(rows.time):
        raise columns.error("there are no rows to fit")
    previous = np.where(rows.first, entries[rows.unit], np.roll(rows.time, 1))
    chained = (rows.place >= 0) & (given[rows.place] == previous)  # as R's start and stop are
    problem = "differs from another entry of the same unit"
    stray = (given > entries[unit]) & ~np.isin(np.arange(len(unit)), rows.place[chained])
    columns.reject(stray, "entry" if "entry" in columns else "time", problem)
    tied = ~rows.first & (rows.time == previous)
    late = np.zeros(len(previous), bool)
    if is_log:
        problem = "repeats an inspection of this unit; keep one, or set by if tasks differ"
        reject(tied, "time", problem)
        if not is_told.all():
            late = _late_starts(columns, rows, previous, clock) & ~is_told[rows.unit]
    else:
        if codes.role is not None:
            heading = columns.heading[codes.role]
            fix = f"if the rows are inspections, set {columns.choice('result', heading)}"
            if (kind == START).any():
                fix = "add a row for the start of the next observation"
            problem = f"ends the observation of a unit that has later rows; {fix}"
            reject(~rows.failed & ~rows.last & ~np.roll(chained, -1), codes.role, problem)
        if repair == "perfect":
            reject(tied & rows.failed, "time", "repeats, which is a life of length 0")
    at_entry = rows.failed & ~late & (rows.time == entries[rows.unit])
    reject(at_entry, "time", "must be after the entry, and after 0")
    columns.raise_faults()
    if not is_log:
        warnings += _unended(columns, rows, clock, ends)
        if not is_told.any():
            _refuse_late_events(columns, rows)

    failed = rows.failed & ~columns.values.get("other mode", np.zeros(len(unit), bool))[rows.place]
    mid_life = bool(late.any()) and bool(
        not clock.from_new or (rows.time[late] > 3 * _usual_gap(rows, previous)).any()
    )
    if repair == "perfect" and not mid_life:  # a missed inspection or two; the ages still hold
        late[:] = False
    if late.any():
        who = "Each unit counts" if late.sum() == len(entries) else f"{late.sum():,} units count"
        lost = int((late & failed).sum())
        but = f", which leaves out {counted(lost, 'finding')} in a first row" if lost else ""
        remarks.append(f"The log begins in mid-life. {who} from the first row on{but}.")
    units = int(owner.max()) + 1
    rows, previous, failed = _Rows(*(x[~late] for x in rows)), previous[~late], failed[~late]
    lower = np.where(failed & is_log, previous, rows.time)
    spells = Spells(previous, lower, np.where(failed, rows.time, np.inf), np.ones(len(lower)))
    renewed = repair == "perfect"
    return Records(
        _renewed(spells, rows.first, rows.last) if renewed else spells,
        None if renewed else pd.factorize(rows.unit)[0],
        None if renewed else rows.time,
        [
            "Perfect repair: a unit is as new from the time of each repair."
            if renewed
            else "Minimal repair: a unit keeps its age, and ages while a failure is hidden."
        ],
        warnings,
        renewed,
        remarks,
        units,
        units - len(np.unique(owner[rows.unit[failed]])),
        is_log,
        mid_life,
    )


def _per_unit(columns: Columns, unit: Array, role: str) -> Array:
    given, shared = columns.get(role), np.full(unit.max() + 1, np.nan)
    np.fmax.at(shared, unit, given)
    columns.reject(given < shared[unit], role, "differs from that in another row of the same unit")
    return shared


def _windows(unit: Array, time: Array, kind: Array, entry: Array) -> tuple[Array, Array]:
    """Each row's window of observation, and each window's unit. One opens at an entry after an end.

    Under minimal repair, a window is like a unit of its own that enters at that age.
    """
    order = np.lexsort((kind == WORKING, kind == START, time, unit))
    unit, time, kind, entry = (values[order] for values in (unit, time, kind, entry))
    is_later = (entry > np.roll(time, 1)) | (kind == START)
    opens = np.r_[True, unit[1:] != unit[:-1]] | (np.roll(kind == WORKING, 1) & is_later)
    return (np.cumsum(opens) - 1)[np.argsort(order)], unit[opens]


def _counts(columns: Columns, kind: Array, is_log: bool) -> Array:
    """How often each row happened."""
    count = columns.counts()
    problem = "cannot be a count here; give each unit rows of its own"
    columns.reject((count > 1) & ((kind != FAILED) | is_log), "count", problem)
    columns.reject((count == 0) & is_log, "count", problem)
    columns.reject(np.cumsum(count) > _MOST_EVENTS, "count", f"makes over {_MOST_EVENTS:,} events")
    return np.where(kind == FAILED, count, kind == WORKING)


def _are_gaps(
    columns: Columns,
    unit: Array,
    time: Array,
    kind: Array,
    gaps: bool | None,
    clock: Clock,
    is_log: bool,
) -> bool:
    """Whether each time runs from the row before. Ages come in order, or end at their largest."""
    if gaps is None and columns.said("time").role == "gap":
        gaps = True
    if gaps and (clock.dated or "entry" in columns or "installed" in columns):
        raise columns.error("times between rows cannot be dates, nor have an entry; give ages")
    if gaps is not None or clock.dated:
        return bool(gaps)
    by_unit = pd.Series(time).groupby(unit)
    steps = by_unit.diff()
    if is_log:  # the newest may come first
        doubtful = (steps < 0).any() and (steps > 0).any()
    else:
        is_end = (kind == WORKING) & (time == by_unit.transform("max"))
        doubtful = ((steps < 0) & ~np.isin(unit, unit[is_end])).any()
    all_equal = steps.count() > 1 and not steps.any()
    if doubtful or all_equal:
        raise columns.error(
            f"{columns.name('time')} does not rise from row to row of a unit; set times to gaps if "
            "each runs from the row before, or set times to ages if they are ages since new, or "
            "set column to time=HEADING if another column holds the ages or dates"
        )
    return False


def _in_order(unit: Array, time: Array, kind: Array, count: Array, until: Array) -> _Rows:
    place = np.repeat(np.arange(len(unit)), count.astype(int))
    ended = np.isin(np.arange(len(until)), unit[kind == WORKING])
    added = np.flatnonzero(~np.isnan(until) & ~ended)
    rows = _Rows(
        np.r_[place, np.full(len(added), -1)],
        np.r_[unit[place], added],
        np.r_[time[place], until[added]],
        np.r_[kind[place] == FAILED, np.zeros(len(added), bool)],
    )
    order = np.lexsort((~rows.failed, rows.time, rows.unit))
    return _Rows(*(part[order] for part in rows))


def _usual_gap(rows: _Rows, previous: Array) -> float:
    return float(np.quantile((rows.time - previous)[~rows.first], 0.95))


def _late_starts(columns: Columns, rows: _Rows, previous: Array, clock: Clock) -> Array:
    """The first rows that only start the count, lest the time before pass for one with no failure.

    Starting at a row loses a little, and biases nothing.
    """
    if not rows.first.all():
        return rows.first & ((rows.time > 1.5 * _usual_gap(rows, previous)) | (not clock.from_new))
    if np.ptp(rows.time) > 0 or not clock.from_new:
        raise columns.error(
            "each unit has one row, so nothing shows when it was last seen working; set column to "
            "entry=HEADING, or set entry to 0 if this was its first inspection since new"
        )
    return ~rows.first


def _unended(columns: Columns, rows: _Rows, clock: Clock, ends: bool) -> list[str]:
    unended, units = int((rows.failed & rows.last).sum()), int(rows.last.sum())
    if ends or not unended:
        return []
    if clock.dated or unended < units:
        raise columns.error(
            f"nothing says when the observation of {unended} of {units} units ended; set until to "
            "that date or age, or set until to last if it ended at each one's last event"
        )
    return [
        "No row ends a unit's observation, so it ends at the last event. If it went on, the rate "
        "is overstated: set until to its end."
    ]


def _refuse_late_events(columns: Columns, rows: _Rows) -> None:
    """Repeated events that crowd at the end, beyond what a power law of shape 4 would give."""
    counted_rows = rows.failed & ~rows.last
    if counted_rows.sum() < 4 or not (rows.failed & ~rows.first).any():
        return
    ends = rows.time[rows.last][np.cumsum(rows.first) - 1]
    total = np.log(ends / rows.time)[counted_rows].sum()
    if special.gammainc(counted_rows.sum(), 4 * total) < 0.001 and rows.time.min() > ends.min() / 2:
        raise columns.error(
            f"every event in {columns.name('time')} comes late, as if the records began in "
            "mid-life; set entry to the age or date when they began, which is 0 for units watched "
            "from new. If these numbers are Excel's dates, set installed to the date of age zero"
        )


def _renewed(spells: Spells, first: Array, last: Array) -> Spells:
    """One spell for each life, with ages counted from the repair that began it."""
    ends = spells.failed | last
    begins = np.roll(ends, 1)
    birth = np.where(first, 0, spells.entry)[begins]
    return Spells(
        spells.entry[begins] - birth,
        spells.lower[ends] - birth,
        spells.upper[ends] - birth,
        spells.weight[ends],
    )
