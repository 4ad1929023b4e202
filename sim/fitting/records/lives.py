"""Checked records as spells, and the layouts in which a row is a life."""

from dataclasses import dataclass, field

import numpy as np

from sim.fitting.likelihoods.terms import Spells
from sim.scenario.laws.family import Array
from sim.tables.cells.text import quoted
from sim.tables.records.codes import FAILED, INTERVAL, LEFT, START, WORKING, Codes
from sim.tables.records.columns import Columns


@dataclass(frozen=True)
class Records:
    """Checked records. `unit` gives each spell's unit where ages run on through repairs."""

    spells: Spells
    unit: Array | None = None
    seen_until: Array | None = None  # the end of each spell's observation
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    renewed: bool = False  # whether the spells are successive lives of repaired units
    remarks: list[str] = field(default_factory=list)  # on how the rows were read
    units: int = 0
    survivors: int = 0  # the units that never failed
    is_log: bool = False
    mid_life: bool = False  # whether the log began long after the units were new
    timed: bool = True  # False if failures were only counted, so that their times are stand-ins


def read_lives(columns: Columns, codes: Codes) -> Records:
    """Read two bounds, or a time and a status, each with an optional count and entry."""
    if columns.repeats():
        name = columns.name("unit")
        fixes = []
        if "upper" not in columns or codes.role:
            fixes.append("fit it with the model recurrent")
        if not (codes.inspected and fixes):
            fixes.append(f"set ignore to {name} if each row is a separate life from age 0")
        raise columns.error(
            f"units in {name} have several rows, so this looks like their histories; "
            f"{', or '.join(fixes)}"
        )
    remarks: list[str] = []
    entry = columns.get("entry", 0.0)
    if "lower" in columns:
        entry, lower, upper = _from_bounds(columns, codes, entry, remarks)
    else:
        lower, upper = _from_times(columns, codes, entry, remarks)
    first = "lower" if "lower" in columns else "time"
    last = "upper" if "upper" in columns else "time"
    columns.reject(upper <= entry, last, "is a failure, so must be after the entry and after 0")
    columns.reject(
        upper < lower, last, f"is below {columns.name(first)[1:-1]}; swap or correct them"
    )
    columns.reject(lower < entry, first, "is before the entry; give both as ages since new")
    count = columns.counts()
    columns.raise_faults()
    upper = np.where(columns.values.get("other mode", False), np.inf, upper)
    spells = Spells(*(part[count > 0] for part in (entry, lower, upper, count)))
    survivors = int(spells.weight[~spells.failed].sum())
    return Records(spells, remarks=remarks, units=int(count.sum()), survivors=survivors)


def _from_times(
    columns: Columns, codes: Codes, entry: Array, remarks: list[str]
) -> tuple[Array, Array]:
    time, until = columns.get("time"), columns.get("until")
    running = np.isnan(time)
    kind = columns.values.get("kind", np.where(running, WORKING, FAILED))
    if codes.role is None:
        remarks.append("There is no status column, so every time is taken as a failure.")
    if codes.inspected and "entry" in columns:
        kind = np.where(kind == FAILED, LEFT, kind)
        remarks.append("A failure lies between the entry and the inspection.")
    elif codes.inspected and (codes.role == "result" or codes.role not in columns.chosen):
        assert codes.role is not None
        raise columns.error(
            f"{columns.name(codes.role)} looks like the results of inspections. If units were "
            "inspected again and again, set column to unit=HEADING; if each only once since new, "
            "set entry to 0; if a failure happened at its row's time, set "
            f"{columns.choice('status', columns.heading[codes.role])}"
        )
    if "until" in columns.constant and not running.any():
        raise columns.error("every row has its own time, so until has no effect; leave out until")
    fix = "needs a time; for units that are still working, set until to the end of observation"
    columns.reject(running & (kind == WORKING) & np.isnan(until), "time", fix)
    columns.reject(running & (kind != WORKING), "time", "needs a time")
    columns.reject(time > until, "time", "is after the end of observation")
    if codes.role is not None:
        problem = "needs two bounds; set column to lower=HEADING for the earlier one"
        columns.reject(kind == INTERVAL, codes.role, problem)
        columns.reject(kind == START, codes.role, "belongs in a history, for the model recurrent")
    time = np.where(running, until, time)
    return np.where(kind == LEFT, entry, time), np.where(kind == WORKING, np.inf, time)


def _from_bounds(
    columns: Columns, codes: Codes, entry: Array, remarks: list[str]
) -> tuple[Array, Array, Array]:
    last = "upper" if "upper" in columns else "time"
    lower, upper = columns.get("lower"), columns.get(last)
    if "until" in columns:
        raise columns.error(
            f"a survivor is known to work only at {columns.name('lower')}, so "
            f"{columns.name('until')} has no place beside it; {columns.dropping('until')}"
        )
    columns.reject(np.isnan(lower) & np.isnan(upper), "lower", f"needs a number, as {last} does")
    kind = columns.values.get("kind", np.where(np.isnan(upper), WORKING, FAILED))
    working, has_gap = kind == WORKING, upper > lower
    if codes.role is None:
        _starts_at_lower(columns, codes, kind, has_gap)
    else:
        if columns.said("upper").words == ("time2",) and (kind == INTERVAL).any():
            upper = np.where(kind == INTERVAL, upper, np.nan)  # R reads time2 for code 3 alone
            has_gap = upper > lower
        elif last == "upper" and (bounded := _bounded_survivors(columns, working)).any():
            raise columns.error(
                f"row {columns.frame.index[bounded][0]} has failed by its bounds, but not by "
                f"{columns.name(codes.role)}; {columns.codes_beside_bounds(codes.role)}"
            )
        elif _starts_at_lower(columns, codes, kind, has_gap):
            remarks.append(f"Each row is watched from {columns.name('lower')} on.")
            entry = np.fmax(entry, lower)
            lower = entry if codes.inspected else upper
        problem = "needs two bounds"
        columns.reject((kind == INTERVAL) & np.isnan(upper), codes.role, problem)
        columns.reject(kind == START, codes.role, "belongs in a history, for the model recurrent")
        problem = "contradicts the two bounds; write interval, or correct them"
        columns.reject((kind == LEFT) & has_gap & (lower > entry), codes.role, problem)
        if last == "time":
            problem = "needs a number: 0 if the unit was never seen working, or else its age then"
            columns.reject((kind == FAILED) & np.isnan(lower), "lower", problem)
            columns.reject(np.isnan(upper), "time", "needs a time")
    columns.reject(
        upper < lower, last, f"is below {columns.name('lower')[1:-1]}; swap or correct them"
    )
    latest = np.fmax(lower, upper)
    before = ~working & ((kind == LEFT) | np.isnan(lower) | (lower == 0))
    lower = np.where(before, entry, np.where(working, latest, lower))
    return entry, lower, np.where(working, np.inf, latest)


def _bounded_survivors(columns: Columns, working: Array) -> Array:
    """The rows that are said to be working, but whose bounds are written as those of a failure."""
    lower, upper = columns.get("lower"), columns.get("upper")
    if np.isnan(upper).any():  # which is how this table shows a survivor
        return working & (upper > np.nan_to_num(lower))
    has_both = (working & ~np.isnan(lower)).any()  # if none has, one time may stand in either
    return working & np.isnan(lower) & has_both


def _starts_at_lower(columns: Columns, codes: Codes, kind: Array, has_gap: Array) -> bool:
    """Whether a row is a stretch of observation, as in R's start and stop, and not two bounds."""
    stretches = (has_gap & (kind == WORKING)).any()
    if codes.inspected:
        return bool(stretches)
    if "time" in columns:  # Weibull++: a survivor's last inspection does not matter
        return False
    words = {*columns.said("lower").words, *columns.said("upper").words}
    is_plain = has_gap.all() and np.isin(kind, (WORKING, FAILED)).all()
    is_open = is_plain and not {"lower", "upper"} & columns.chosen
    if is_open and codes.role and words & {"stop", "tstop", "time2"}:
        return True
    if is_open and not stretches and "start" in words and columns.get("lower").all():
        start = columns.heading["lower"]
        raise columns.error(
            f"every row has a {columns.name('lower')} and a later {columns.name('upper')}. If a "
            f"failure lies somewhere between them, set {columns.choice('lower', start)}; otherwise "
            "set column to time=HEADING for the end, and to entry=HEADING or installed=HEADING"
        )
    if stretches:
        start, end = columns.heading["lower"], columns.heading["upper"]
        raise columns.error(
            f"units that are still working have both {columns.name('lower')} and a later "
            f"{columns.name('upper')}. If the first is when observation began, set "
            f"{columns.choice('entry', start)} and {quoted(f'time={end}')}; if it is the last "
            f"inspection that a unit passed, set {columns.choice('lower', start)} and "
            f"{quoted(f'time={end}')}; if they failed between the two, set failed to their code too"
        )
    return False
