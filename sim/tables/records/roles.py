"""Which column has which role, and whether one that has none could change the answer."""

from contextlib import suppress

import numpy as np
import pandas as pd

from sim.errors import InputError
from sim.scenario.messages import either, fold
from sim.tables import headings
from sim.tables.cells import dates
from sim.tables.cells.text import emptied, labels, quoted, some
from sim.tables.records.codes import are_outcomes
from sim.tables.records.columns import Choices, Columns
from sim.tables.records.vocabulary import AGES, OUTCOMES, ROLES, is_unit, understand, word_set
from sim.units import Units, split

_REMARKS = word_set(
    "note notes comment comments remark remarks inspector tester engineer technician "
    "mechanic by order wo index row unnamed cost price man labour labor"
)
_NAMES = word_set("id name serial ata ref reference")
_GROUPS = word_set(
    "task tasks mode cause group subset type kind class plant site base part component item model "
    "function test batch lot supplier ata manufacturer fleet position"
)
_TIMES = word_set("time age since last previous start entry installed install until end tso tsi")
_OF_EXPOSURE = word_set("operating operation running service exposure total cumulative accumulated")
_LISTS = {"failures": "F", "survivors": "S"}


def assign(columns: Columns, choices: Choices, *, histories: bool) -> tuple[list[str], list[str]]:
    """Fill `columns.heading`. Give the unused headings, and those of them that may give modes."""
    chosen, ignored = headings.choose(
        columns.frame.columns,
        lambda word: fold(word) if fold(word) in ROLES else None,
        choices.column,
        choices.ignore,
        either(ROLES),
    )
    if len(chosen.keys() & OUTCOMES) > 1:
        raise InputError("column", "status, event and result are one role", "keep one")
    columns.heading, columns.chosen = dict(chosen), set(chosen)
    if choices.by is not None:
        columns.heading["group"] = group_choice(choices.by, list(columns.frame.columns))[0]
    free = [
        heading
        for heading in columns.frame.columns
        if heading not in (*ignored, *columns.heading.values())
    ]
    candidates: dict[str, list[str]] = {}
    for heading in free:
        if role := _role(columns, heading):
            candidates.setdefault(role, []).append(heading)
    if "failures" in candidates and not {"time", "lower", "upper"} & {*candidates, *chosen}:
        _stack_lists(columns, candidates, ignored)
        free, candidates = [], {}
    rivals = candidates.pop("gap", []) + candidates.pop("time", [])
    if "upper" in chosen:  # the user's word on the end of a life outranks a heading's
        rivals = []
    if rivals and "time" not in columns:
        columns.heading["time"] = _clock(columns, rivals)
    if "failures" not in columns:
        _take_outcome(columns, candidates, free, histories)
    for role in (*AGES, "count", "unit", "time unit"):
        if role in candidates and role not in columns:
            columns.heading[role] = _only(columns, role, candidates[role])
    for role in ("installed", "entry", "until"):
        if (value := getattr(choices, role)) is not None and role in columns:
            raise InputError(f"{role}", f"the column {columns.name(role)} gives it too", "keep one")
        if value is not None and (role, fold(str(value))) != ("until", "last"):
            columns.constant[role] = value
    _settle_times(columns)
    columns.refuse_errors()
    if "unit" in columns:
        columns.values["unit"] = labels(columns.frame[columns.heading["unit"]])[0]
    _settle_counts(columns, candidates.get("failures", []) + candidates.get("failures count", []))
    unused = [heading for heading in free if heading not in columns.heading.values()]
    modes = [x for x in unused if says_mode(x) and (_has_outcome(columns) or "upper" in columns)]
    raise_doubts(columns, [x for x in unused if x not in (*rivals, *modes)])
    return [heading for heading in columns.frame if heading in (*unused, *ignored)], modes


def raise_doubts(columns: Columns, unused: list[str]) -> None:
    if doubts := [doubt for heading in unused if (doubt := _doubt(columns, heading))]:
        raise columns.error("\n  ".join(doubts[:8]))


def says_mode(heading: str) -> bool:
    words = {*understand(heading).words}
    return bool(words & {"mode", "cause", "mechanism"}) or words == {"failure", "type"}


def group_choice(by: str, among: list[str]) -> tuple[str, str | None]:
    """The heading in HEADING or HEADING=VALUE, and the value."""
    heading, _, value = str(by).partition("=")
    with suppress(InputError):
        return headings.find("by", by, among), None
    return headings.find("by", heading.strip(), among), value.strip() or None


def _is_dated(columns: Columns, heading: str) -> bool:
    return dates.hold_dates(emptied(columns.frame[heading]), understand(heading).words)


def _role(columns: Columns, heading: str) -> str | None:
    said = understand(heading)
    if said.words in (("unit",), ("units",), ("time", "unit"), ("uom",)):
        names = labels(columns.frame[heading])[1]
        if names and all(is_unit(name) for name in names) and {*map(fold, names)} - {*"adswy"}:
            return "time unit"
    if said.role in (*OUTCOMES, "failures") and _is_dated(columns, heading):
        return "time" if {"failed", "failure", "failures"} & {*said.words} else None
    if said.role == "count" and "count" not in said.words and len(columns) > 3:
        cells = emptied(columns.frame[heading])  # an N may number the rows, a Qty be per aircraft
        if _numbers_rows(cells) or (cells.nunique() == 1 and cells.iloc[0] != 1):
            return None
    if said.role in ("unit", "entry", "installed", "until") and columns.frame[heading].isna().all():
        return None
    return said.role


def _stack_lists(columns: Columns, candidates: dict[str, list[str]], ignored: list[str]) -> None:
    """Failures beside survivors, each perhaps with counts, as one time and status."""
    parts, used = [], []
    for role, status in _LISTS.items():
        for heading in candidates.pop(role, []):
            count = candidates.pop(f"{role} count", [])[:1]
            part = columns.frame[[heading, *count]].apply(emptied).dropna(how="all")
            rows = {
                "time": part[heading],
                "status": status,
                "count": part[count[0]] if count else 1,
            }
            parts.append(pd.DataFrame(rows).assign(**{"time unit": understand(heading).unit}))
            used += [heading, *count]
    if others := [x for x in columns.frame if x not in used + ignored and columns.frame[x].count()]:
        raise columns.error(
            f"has {quoted(used[0])}, and {some(others)} beside it. If it counts the failures in an "
            "operating time, set column to time=HEADING; if it lists ages at failure, set ignore "
            "to each of the others that has no bearing on them"
        )
    columns.restart(pd.concat(parts), used)
    columns.heading = {role: role for role in columns.frame}


def _clock(columns: Columns, rivals: list[str]) -> str:
    """An age rather than a date, and hours rather than another count: each gives a right answer."""
    ages = [x for x in rivals if columns.frame[x].count() and not _is_dated(columns, x)]
    units = [understand(heading).unit for heading in ages]
    if len(ages) > 1 and all(units):
        hours = [Units().time_unit_in(unit) in ("h", "FH") for unit in units]
        ages = [ages[hours.index(True)]] if sum(hours) == 1 else ages
    if len(ages) == 1 < len(rivals):
        cells = columns.frame[ages[0]].dropna().astype(str)
        if cells.str.fullmatch(r"(0 days )?[012]?\d:\d\d(:\d\d)?( ?[AaPp][Mm])?").all():
            ages = rivals  # it may be the time of day
    return _only(columns, "time", ages or rivals)


def _only(columns: Columns, role: str, rivals: list[str]) -> str:
    if role == "unit":  # a name that never repeats is a row's, and two may name the same units
        groups = {tuple(labels(columns.frame[x])[0]): x for x in reversed(rivals)}
        rivals = [x for codes, x in groups.items() if len({*codes}) < len(codes)] or rivals[:1]
    if len(rivals) > 1:
        raise columns.error(
            f"{either(map(quoted, rivals))} could be the {role}; set column to {role}=HEADING"
        )
    return rivals[0]


def _take_outcome(
    columns: Columns, candidates: dict[str, list[str]], free: list[str], histories: bool
) -> None:
    if _has_outcome(columns):
        return
    found = {heading: role for role in OUTCOMES for heading in candidates.get(role, [])}
    for heading in () if found else free:
        said, cells = understand(heading), columns.frame[heading]
        is_cost = histories and said.words in (("cost",), ("value",))  # as in JMP and SAS
        if is_cost or (said.role is None and are_outcomes(labels(cells)[1], surely=True)):
            found[heading] = "event" if is_cost else "status"
    if found:
        heading = _only(columns, "status", list(found))
        columns.heading[found[heading]] = heading


def _settle_times(columns: Columns) -> None:
    """Roles that depend on which other columns there are."""
    has_outcome = _has_outcome(columns)
    if "time" not in columns and "lower" not in columns:
        ends = [role for role in ("upper", "until") if role in columns.heading]
        if ends and (has_outcome or "failures" in columns):
            columns.move(ends[0], "time")
    is_start = bool({"start", "begin", "from", "tstart"} & {*columns.said("lower").words})
    if is_start and "lower" not in columns.chosen:
        heading = columns.heading["lower"]
        if _is_dated(columns, heading) and "installed" not in columns and has_outcome:
            columns.move("lower", "installed")
            if "time" not in columns and "upper" in columns:
                columns.move("upper", "time")
        elif "time" in columns and "upper" not in columns:
            raise columns.error(
                f"column {quoted(heading)} could be when observation began, when the unit was new, "
                "or when it was last seen working; set column to entry=HEADING, installed=HEADING "
                "or lower=HEADING"
            )
    if "time" in columns and "upper" in columns:
        if "lower" not in columns and columns.said("upper").words == ("time2",):
            columns.move("time", "lower")
        elif "lower" in columns and _is_dated(columns, columns.heading["time"]):
            del columns.heading["time"]
        else:
            time = columns.heading["time"]
            raise columns.error(
                f"{columns.name('time')} or {columns.name('upper')} could be the end of a life; "
                f"set ignore to the other one, or set {columns.choice('lower', time)} if a life "
                "ended between them"
            )
    end = next((role for role in ("time", "upper") if role in columns), None)
    if end is None or (end == "upper" and "lower" not in columns):
        lacking = "lower" if end else "upper=HEADING or time" if "lower" in columns else "time"
        raise columns.missing("lower and upper, or time and status", lacking)
    if "installed" in columns.heading and "installed" not in columns.chosen:
        _settle_installed(columns, end)


def _settle_counts(columns: Columns, of_failures: list[str]) -> None:
    """A count may be of the lives that ended at a time, or of the failures in that time."""
    others = [x for x in (*OUTCOMES, "lower", "until", "count") if x in columns]
    if "failures" in columns and others:
        raise columns.error(
            f"{columns.name(others[0])} has no place beside counts of failures; give each row's "
            f"whole operating time, and {columns.dropping(others[0])}"
        )
    heading = columns.heading.get("count", next(iter(of_failures), None))
    if heading is None or "lower" in columns or {"count", "failures"} & columns.chosen:
        return
    counts = emptied(columns.frame[heading])
    if counts.dtype.kind not in "fiu" or (counts.dropna() == 1).all():
        return
    counts_events = heading in of_failures or "events" in understand(heading).words
    one_unit_a_row = "unit" in columns and not columns.repeats()
    is_exposure = counts_events and one_unit_a_row
    sounds_so = (counts == 0).any() or _OF_EXPOSURE & {*columns.said("time").words}
    stands_alone = others in ([], ["count"])
    if is_exposure and stands_alone:
        columns.heading.pop("count", None)
        columns.heading["failures"] = heading
    elif is_exposure or (stands_alone and (counts_events or one_unit_a_row or sounds_so)):
        raise columns.error(
            f"if {quoted(heading)} counts the failures during {columns.name('time')}, set "
            f"{columns.choice('failures', heading)}; if so many failed at just that age, set "
            f"{columns.choice('count', heading)}"
        )


def _settle_installed(columns: Columns, end: str) -> None:
    heading = columns.heading["installed"]
    if _is_dated(columns, columns.heading[end]) or not columns.cells(end).count():
        return
    is_age = columns.said(end).unit or not dates.could_be_serial(columns.cells(end))
    if not (is_age and _is_dated(columns, heading)):
        raise columns.error(
            f"{columns.name(end)} could be an age already, or a reading from which "
            f"{quoted(heading)} is to be subtracted; set {columns.choice('installed', heading)} to "
            f"subtract it, or set ignore to {quoted(heading)}"
        )
    del columns.heading["installed"]


def _doubt(columns: Columns, heading: str) -> str | None:
    """Why a column without a role may matter, and how to settle it."""
    if not (roles := _possible_roles(columns, heading)):
        return None
    name, fixes = quoted(heading), []
    taken = {"by", *columns.heading, *(OUTCOMES if _has_outcome(columns) else ())}
    if "count" in roles and "time" in columns and not taken & {*OUTCOMES, "lower", "failures"}:
        fixes.append(
            f"set {columns.choice('failures', heading)} if it counts the failures in each time"
        )
        if "count" not in taken:
            fixes.append("set column to count=HEADING if so many failed at just that age")
        taken.add("count")
    if "failures" in columns:
        taken |= {*OUTCOMES, "lower", "upper", "until", "count"}
    if free := [f"{role}=HEADING" for role in roles if role not in taken]:
        fixes.append(f"set column to {either(free)} if it is that")
    if "by" in roles:
        fixes.append(f"set by to {name} for a fit of each group")
    fixes.append(f"set ignore to {name} if it has no bearing on the failures")
    cells = some(labels(columns.frame[heading])[1], 3)
    return f"column {name} ({cells}) could change the answer; {', or '.join(fixes)}"


def _possible_roles(columns: Columns, heading: str) -> list[str]:
    said, cells = understand(heading), emptied(columns.frame[heading])
    words, (codes, names) = set(said.words), labels(cells)
    filled, end = int((codes >= 0).sum()), "time" if "time" in columns else "upper"
    varies = len(names) + (filled < len(codes)) > 1
    if not filled or (said.role == "unit" and filled == len(names)):
        return []
    if _is_dated(columns, heading):
        matters = _is_dated(columns, columns.heading[end]) and not words & _REMARKS
        return ["installed", "until"] if matters else []
    all_fail = not any(role in columns for role in (*OUTCOMES, "upper", "failures"))
    is_coded = varies and (len(names) <= 2 or cells.dtype.kind not in "fiu")
    if all_fail and not words & _NAMES and (is_coded or are_outcomes(names)):
        return [
            "status",
            "by",
            *(["count"] if cells.dtype.kind in "fiu" and cells.max() > 1 else []),
        ]
    if words & _REMARKS and not words & _GROUPS:
        return []
    roles = ["by"] if words & _GROUPS and varies and (len(names) < filled or filled < 5) else []
    timed = bool(is_unit(said.unit) or words & _TIMES)
    if said.role == "count":
        return ["count"]
    if cells.dtype.kind in "fiu":
        more = _numeric_roles(columns, cells.dropna(), end, timed)
        more = [role for role in more if role in ("by", "unit") or not words & _NAMES]
        return list(dict.fromkeys(more + roles))
    if timed or all(is_unit((split(name) or "--")[1]) for name in names[:50]):
        return ["entry", "lower", "upper"]
    if roles or not varies:
        return roles
    if len(names) <= 2 < len(codes) or (are_outcomes(names) and len(names) < filled):
        return ["status", "by", "unit"]
    if len(names) <= filled / 2 and not ("unit" in columns and "name" in words):
        return ["by", "unit"]
    return []


def _numbers_rows(cells: pd.Series) -> bool:
    is_long = cells.dtype.kind in "fiu" and len(cells) > 3
    return bool(is_long and cells.iloc[0] <= 2 and (np.diff(cells) == 1).all())


def _has_outcome(columns: Columns) -> bool:
    return any(role in columns for role in OUTCOMES)


def _numeric_roles(columns: Columns, values: pd.Series, end: str, timed: bool) -> list[str]:
    distinct = values.nunique()
    is_whole = bool((values % 1 == 0).all() and values.min() >= -1)
    if values.isin([0, 1]).all() and distinct == 1 and len(values) == len(columns):
        return []
    if _numbers_rows(values):
        return []
    roles = []
    if is_whole and (values.min() <= 10 or values.median() <= 100):
        roles += ["count", "status"] if distinct <= 4 else ["count"]
    times = pd.to_numeric(columns.cells(end).astype(object), errors="coerce")
    largest = values[np.isfinite(values)].max()
    if timed or times.median() / 10 <= largest <= 10 * times.max():
        roles += ["entry", "lower", "upper", "installed"]
    elif np.isinf(values).any():
        roles += ["upper"]
    if 1 < distinct <= max(len(values) / 2, 2):
        roles += ["by", "unit"]
    return roles
