"""The units of a task list: those of its cells, headings and packages, and those left unsaid.

A list that states no unit is in one unit throughout. Once any is stated, a bare time is read only
where all that are stated are hours, or all flight hours. Anything else is asked for.
"""

import datetime
import math
import re
import statistics
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

from sim.errors import InputError
from sim.presenting.numbers import figure
from sim.presenting.words import listed
from sim.running.limits import RATE
from sim.running.packages import parse_packages, written_packages
from sim.scenario import parse_setting
from sim.scenario.editing.kinds import kind_of
from sim.scenario.messages import fold, shown
from sim.scenario.schema.values import is_number
from sim.tables.cells.titles import units_in_title
from sim.tables.tasks.vocabulary import CURRENT, LIMIT, NAME, SIL, TIME_UNIT, is_unit, name_and_unit
from sim.text import Percentage
from sim.units import Kind, Units, has_unit, split

Row = dict[str, Any]
"""A row's filled cells, by key."""

_FRACTION = "fraction"
_REMARK = re.compile(
    r"avg|average|mean|-|0 ?(-|–|to|\.\.) ?1|fraction|probability|β|beta|low demand|target|required"
)
_MULTIPLE = re.compile(r"\d|%|thousand|million|^[km] ?([$€£]|[a-z]{3}$)|[$€£] ?[km]$")
_BOUND = re.compile(r"[<>≤≥]=?\s*[\d.eE+/-]+(?=\s*($|[,;]))")
_COUNTS = re.compile(r"cycles?|km|miles?|starts?|landings?|operations?")
_EXAMPLES = {"time": "years", "price": "per hour", "rate": "per hour", "discount": "%/year"}
# Bare packages are taken to be in the table's one unit only if the longest lies in its range.
_USUAL = {"years": (0.0, 5.0), "months": (5.0, 120.0), "weeks": (24.0, 520.0), "days": (60.0, 3650)}
_LONG_TIMES = (
    *(CURRENT, "demand.mean", "demand.rate", "demand.scale"),
    *("restoration.interval", "restoration.age", "fleet.initial_age"),
)
_FEWEST_HOURS, _LONG_LIFE, _LIVES = 120, 1000, 100
_DAYS = {90, 91, 180, 182, 183, 365}  # a quarter, half a year and a year


@dataclass(frozen=True)
class Clock:
    """What all rows share."""

    units: Units
    """Its `time_unit` is empty if the list states none."""
    packages: dict[str, float]
    texts: dict[float, float | str]
    """Each package's interval as a scenario is given it."""
    reads_bare: bool
    """Whether a time without a unit can be taken to be in `time_unit`."""

    @property
    def on_calendar(self) -> bool:
        """Whether time passes during maintenance, as flight hours and cycles do not."""
        return Units(self.units.time_unit or "h").length("h") is not None

    def doubts(self, key: str, cell: Any) -> str | None:
        """Beside packages in hours, a small bare time is likely to be months or years."""
        if key not in _LONG_TIMES or not is_number(cell) or cell <= 0:
            return None
        time, each = (1 / cell, "per ") if key.endswith("rate") else (cell, "")
        if _like_hours(self.packages) and time < min(_FEWEST_HOURS, *self.packages.values()):
            own = f"{figure(cell)} {each}{self.units.time_unit or 'h'}"
            other = f"{figure(cell)} {each}{'year' if each else 'years'}"
            return f'looks unlike the packages\' unit; write its own, as in "{other}" or "{own}"'
        return None

    def written(self, interval: float) -> str:
        text = self.texts[interval]
        return text if isinstance(text, str) else figure(text)

    def time(self, value: float) -> float | str:
        return _time(value, self.units.time_unit)


def _time(value: float, unit: str) -> float | str:
    name = unit.removesuffix("s") if value == 1 and unit in _USUAL else unit
    return f"{repr(float(value)).removesuffix('.0')} {name}" if unit else value


@cache
def kind_of_column(key: str) -> Kind | None:
    if key == LIMIT or (key.endswith("=") and key != SIL):
        return "rate" if key.startswith(RATE) else "share"
    return "time" if key.endswith((".mu", ".phases")) else kind_of(key)


def is_timed(key: str) -> bool:
    return kind_of_column(key) not in (None, "share")


def in_programme_words(message: str) -> str:
    """A task list has no [usage] table."""
    if needed := re.findall(r'([^\s"]+) = "\.\.\. per year"', message):
        fix = " and ".join(f'set usage to "{count}=... per year"' for count in needed)
        return re.sub(r'give \S+ = "\.\.\. per year".*? under \[usage\]', lambda _: fix, message)
    return message


def known_units(packages: Any, usage: Any, headings: Mapping[str, Any], rows: list[Row]) -> Units:
    """A reader that knows the counts of this list: those of the usage, and any other one."""
    if not isinstance(usage or {}, Mapping):
        raise InputError("usage", 'give each count by its name, as in {"FH": "3000 per year"}')
    try:
        units = Units("h", {str(name): text for name, text in (usage or {}).items()})
    except ValueError as error:
        raise InputError("usage", f"{error}") from None
    labels = [unit for _, text in written_packages(packages) for unit in _units_in(text)]
    labels += [str(row[TIME_UNIT]) for row in rows if TIME_UNIT in row]
    labels += filter(_COUNTS.fullmatch, (fold(units.heading(str(x))[1]) for x in headings.values()))
    own = (x for x in labels if not units.kind_of(x) and re.fullmatch(r"[^\W\d]{2,}", x))
    return Units(next(own, "h"), units.usage)


def column_units(headings: Mapping[str, Any], told: Mapping[str, str], units: Units) -> Row:
    """The unit of each column that has one: as its heading states it, or as the user `told`."""
    found, money, faults = {}, {}, []
    for key, heading in headings.items():
        kind, own = kind_of_column(key), name_and_unit(heading, units)[1]
        if key == NAME or (not is_timed(key) and _REMARK.fullmatch(fold(own))):
            own = ""
        elif key.startswith("costs.") and kind != "discount":
            currency, *per = re.split(r" ?(?=/|\bper\b)", own, maxsplit=1)
            money[fold(currency)] = shown(heading)
            own = per[0] if per and (kind or units.kind_of(per[0])) else ""
            own = own or (currency if units.kind_of(currency) else "")
        unit = told.get(key, own)
        if fault := _unsuited(key, heading, own, unit, units):
            faults.append(f"column {shown(heading)}: {fault}")
        elif kind and unit and fold(unit) != _FRACTION:
            found[key] = unit
    if len(money.keys() - {""}) > 1 or (len(money) > 1 and any(map(_MULTIPLE.search, money))):
        names = listed([*money.values()])
        faults.append(f"columns {names} are in different units of money; convert them to one")
    if faults:
        raise InputError("\n".join(faults))
    return found


def _unsuited(key: str, heading: object, own: str, unit: str, units: Units) -> str | None:
    """What is wrong with a column's `unit`, which is the heading's `own` unless the user told."""
    kind, is_known = kind_of_column(key), units.kind_of(own) is not None
    if fold(unit) != fold(own) and (kind is None or is_known):
        return f"{'states its' if kind else 'takes no'} unit; leave out unit"
    scales = not is_known and not is_timed(key) and _MULTIPLE.search(fold(own))
    if scales or (kind is None and own and (is_known or key == SIL)):
        return f"{shown(own)} cannot be applied; convert the values, and only then drop it"
    if not (kind and unit) or units.kind_of(unit) or (kind, fold(unit)) == ("share", _FRACTION):
        return None
    return f"{shown(unit)} is not a known unit; {_ask(key, heading)}"


def _ask(key: str, heading: object) -> str:
    kind = kind_of_column(key) or "share"
    examples = f"% or {_FRACTION}" if kind == "share" else _EXAMPLES[kind]
    others = {"time": "h, months, FH or ", "rate": "FIT, per 1e6 h, per year or "}.get(kind, "")
    return f"set unit to {shown(f'{heading}=UNIT')}, with a UNIT such as {others}{examples}"


def with_unit(cell: Any, unit: str | None) -> Any:
    """A cell as a number, or as text with its own unit or else that of its column."""
    if isinstance(cell, datetime.timedelta):
        return f"{cell / datetime.timedelta(hours=1)!r} h"
    if isinstance(cell, Percentage):
        return f"{100 * cell:.15g} %"
    value = cell
    if isinstance(cell, str) and unit and _BOUND.search(cell):
        return _BOUND.sub(lambda bound: f"{bound[0]} {unit}", cell)
    if isinstance(cell, str) and split(cell):
        value = parse_setting(f"cell={cell}")[1]
    if not is_number(value):
        return cell
    if not unit or not math.isfinite(value):
        return value
    return f"{value:.15g} {'x ' if unit[0].isdigit() else ''}{unit}"


def units_row(row: Row) -> dict[str, str]:
    """The units in a second line of headings; none if the row is a task."""
    cells = {key: cell for key, cell in row.items() if kind_of_column(key)}
    has_figures = any(not is_unit(cell) and split(str(cell)) for cell in cells.values())
    if has_figures or not any(is_unit(cell) for key, cell in cells.items() if key != CURRENT):
        return {}
    texts = {key: str(cell).strip("()[] ") for key, cell in cells.items()}
    return {key: text for key, text in texts.items() if not _REMARK.fullmatch(fold(text))}


def settle(packages: Any, horizon: Any, rows: list[Row], known: Units) -> Clock:
    """The unit of the plan and the packages in it. The `rows` have their columns' units."""
    pairs = written_packages(packages)
    own = [_times_in(text, known) for _, text in pairs if has_unit(text)]
    if 0 < len(own) < len(pairs):
        raise InputError("packages", "some have a unit and some have none", "give each its own")
    cells = _timed_cells(rows, [name for name, _ in pairs])
    stated: dict[str, set[str]] = {}
    for key, cell in {(k, x) for k, x in (*cells, ("horizon", horizon)) if isinstance(x, str)}:
        stated.setdefault(key, set()).update(_times_in(cell, known))
    everywhere = set().union(*stated.values(), *own)
    if own:
        unit = next((x for each in own for x in each), known.time_unit)
    else:
        unit = _unit_of_bare(parse_packages(packages), stated, cells)
        everywhere |= {unit} - {""}
    if known.usage and not unit:
        raise InputError(
            "usage", "has no effect, since no time has a unit", "give the packages theirs"
        )
    units = Units(unit, known.usage)
    try:
        intervals = parse_packages(packages, units)
    except InputError as error:
        raise InputError(in_programme_words(str(error))) from None
    reads_bare = not unit or everywhere in ({"h"}, {"FH"})
    if is_number(horizon) and not reads_bare:
        raise InputError("horizon", f'needs its unit, as in "{horizon:g} years" or "{horizon:g} h"')
    written = {str(name).strip(): text for name, text in pairs}
    texts = {x: written[name].strip() if own else _time(x, unit) for name, x in intervals.items()}
    return Clock(units, intervals, texts, reads_bare)


def refuse_titled(title: str, clock: Clock, rows: list[Row], headings: Mapping[str, Any]) -> None:
    """Refuse bare numbers that a unit in the title may be meant for, if it would change them."""
    units = clock.units
    faults = []
    titled = units_in_title(title, lambda unit: units.kind_of(unit) in ("time", "rate"))
    for key in dict.fromkeys(k for k, x in _timed_cells(rows, clock.packages) if _is_bare(x)):
        kind = kind_of_column(key) or "time"
        for unit in titled:
            suits = units.kind_of(unit) == kind
            same_time = units.time_unit_in(unit) == units.time_unit
            if not same_time or (suits and units.factor(unit, kind) != 1):
                fix = _ask(key, headings[key])
                if suits:
                    fix = f"set unit to {shown(f'{headings[key]}={unit}')}, or to its own"
                faults.append(
                    f"column {shown(headings[key])} has numbers without a unit, and the title says "
                    f"{shown(unit)}; {fix}"
                )
                break
    if faults:
        raise InputError("\n".join(faults))


def refuse_unreadable(
    clock: Clock, rows: list[Row], headings: Mapping[str, Any], units: Row
) -> None:
    """Refuse a column whose unit does not suit it, or which needs one and has none."""
    faults = []
    for key, unit in units.items():
        try:
            clock.units.read(with_unit(1.0, unit), kind_of_column(key) or "share")
        except ValueError as error:
            faults.append(f"column {shown(headings[key])}: {in_programme_words(str(error))}")
    for key in dict.fromkeys(k for k, x in _timed_cells(rows, clock.packages) if _is_bare(x)):
        if not clock.reads_bare:
            faults.append(
                f"column {shown(headings[key])} has numbers without a unit, and other times have "
                f"one; {_ask(key, headings[key])}"
            )
    if faults:
        raise InputError("\n".join(faults))


def unit_for(key: str, time_unit: Any) -> str | None:
    """The unit of a time or a rate that is in `time_unit`."""
    if not (time_unit and is_timed(key)):
        return None
    return f"{'' if kind_of_column(key) == 'time' else 'per '}{time_unit}"


def _timed_cells(rows: list[Row], packages: Iterable[Any]) -> list[tuple[str, Any]]:
    names = {fold(str(name)) for name in packages}
    cells = [(key, cell) for row in rows for key, cell in row.items() if is_timed(key)]
    return [(key, cell) for key, cell in cells if key != CURRENT or not package_in(cell, names)]


def package_in(cell: Any, names: Any) -> tuple[int, str] | None:
    """How many of which package a cell names, as "A" or "2A" does. `names` are folded."""
    text = str(cell).strip().removesuffix(".0")
    if fold(text) in names:
        return 1, fold(text)
    match = re.fullmatch(r"([1-9]\d?)([A-Z]\w*)", text)
    return (int(match[1]), fold(match[2])) if match and fold(match[2]) in names else None


def _units_in(text: Any) -> Iterator[str]:
    """What follows each number of a quantity such as "600 FH or 4 months", or of a list."""
    for part in re.split(r"(?i) or |[,=\[\]{}\"]|\(?whichever", str(text)):
        if unit := (split(part) or ("", ""))[1]:
            yield unit


def _times_in(text: Any, units: Units) -> list[str]:
    return [time for unit in _units_in(text) if (time := units.time_unit_in(unit))]


def _is_bare(cell: Any) -> bool:
    if isinstance(cell, list | tuple | Mapping) or str(cell).startswith(("[", "{")):
        return not any(_units_in(str(cell).replace("'", '"')))
    return is_number(cell) and 0 < abs(cell) < math.inf


def _like_hours(packages: Mapping[str, float]) -> bool:
    return max(packages.values()) > _FEWEST_HOURS and _DAYS.isdisjoint(packages.values())


def _unit_of_bare(
    packages: Mapping[str, float], stated: Mapping[str, set[str]], cells: list[tuple[str, Any]]
) -> str:
    """That of the current intervals, or else the table's only one; "" if nothing has a unit."""
    longest, found = max(packages.values()), stated.get(CURRENT) or set().union(*stated.values())
    like_hours = _like_hours(packages)
    fix = f'give each its unit, as in "{max(packages, key=packages.__getitem__)}={longest:g} UNIT"'
    fix += ", with a UNIT such as h, days, months, years or FH"
    if not found:
        lives = [
            1 / cell if key == "failure.rate" else cell
            for key, cell in cells
            if key in ("failure.rate", "failure.mean", "failure.scale")
            and is_number(cell)
            and cell > 0
        ]
        life = statistics.median(lives or [0])
        if not like_hours and life > max(_LONG_LIFE, _LIVES * longest):
            raise InputError(
                "packages",
                f"the longest is {longest:g} and a typical life {figure(life, 2)}, which look "
                "like different units",
                fix,
            )
        return ""
    unit = min(found)
    low, high = _USUAL.get(unit, (0.0, math.inf if like_hours else 0.0))
    if len(found) > 1 or not low < longest <= high:
        others = listed(sorted(set().union(*stated.values())))
        raise InputError("packages", f"have no unit, and the tasks have times in {others}", fix)
    return unit
