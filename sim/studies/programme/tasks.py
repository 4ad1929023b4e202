"""A row of a task list as scenarios, with its faults named by column."""

import datetime
import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from sim.errors import InputError
from sim.running.goal import has_costs
from sim.running.limits import Limit, hold_in_the_long_run, parse_limits
from sim.scenario import Scenario, parse_setting
from sim.scenario.editing import settings
from sim.scenario.messages import Problem, Problems, fold, shown
from sim.scenario.schema.law_keys import fixed_value
from sim.scenario.size_limits import CYCLE, LONG_RUN
from sim.studies.core.end_effects import in_the_long_run
from sim.tables.cells.text import fix_for_error, is_error
from sim.tables.tasks.task_list import TaskList
from sim.tables.tasks.units import Clock, Row, package_in
from sim.tables.tasks.vocabulary import (
    AVAILABILITY,
    BUDGET,
    COMMON_CAUSE,
    COVERAGE,
    CURRENT,
    LIMIT,
    MOON,
    NAME,
    RRF,
    SIL,
    TIME_UNIT,
    VOTING,
)
from sim.units import has_unit, split

_NEEDS_AN_END = (
    "leaves failures that no test finds, so the answer depends on how long they stay; give a "
    "horizon or a restoration interval"
)
_INSPECTION_PRICES = ("inspection", "campaign", "downtime")
_YES_NO = {"yes": True, "y": True, "no": False, "n": False, "1": True, "0": False}
_NO_LIMIT = ("none", "no limit", "no sil")
_BARE_RATE = re.compile(r"(_rate|_frequency|_time|_repair)\s*[<>≤≥]=?\s*[\d.e+-]+\s*($|[,;])")


@dataclass(frozen=True)
class Task:
    """One hidden function: its scenario at each interval that it might have."""

    scenarios: dict[float, Scenario]
    current: float | None
    limits: tuple[Limit, ...]
    cautions: tuple[str, ...]


def read_task(cells: Row, listed: TaskList) -> Task:
    """Raises `Problems`, by the keys of the `cells`."""
    clock, shortest = listed.clock, min(listed.clock.texts)
    keys, problems = _settings(cells, listed)
    horizon = keys.pop("horizon", listed.horizon)
    try:
        least = clock.texts[shortest]
        first = _scenario({CURRENT: least, **keys, "horizon": horizon or least})
    except Problems as error:
        first = None
        problems = _with_new(problems, [(each.key, each.text) for each in error.problems])
    limits: list[Limit] = []
    given = {key: cell for key, cell in cells.items() if _is_limit(key)}
    for key, cell in given.items():
        try:
            limits += _limits(key, cell, first, clock)
        except ValueError as error:
            if first or not has_unit(cell):
                problems.append((key, _problem(error, LIMIT)))
    if not given and any(map(_is_limit, listed.headings)):
        problems.append((LIMIT, "is empty; give the limit, or write none if the task has none"))
    elif first and not (problems or limits or has_costs(first)):
        problems.append((LIMIT, "missing; without a limit or a cost there is nothing to choose by"))
    if first and not first.inspection:
        problems.append((CURRENT, "is no interval; give one, or leave it empty for a new task"))
    if first and horizon is None and not first.restoration and _never_found(first):
        problems.append((COVERAGE, _NEEDS_AN_END))
    if problems or first is None:
        raise Problems(problems)

    repair_time = keys.get("inspection.repair_duration")
    if repair_time and first.failure[0].diagnostic_coverage:  # a row has one time to repair
        keys.setdefault("failure.repair_duration", repair_time)
    cautions = list(_cautions(first, keys))
    takes_time = any(fixed_value(time) != 0 for time in first.durations.values())
    if takes_time and clock.on_calendar and "clock" not in keys:
        keys["clock"] = "calendar"  # or else they would have no effect
        first = first.with_settings({"clock": "calendar"})
    intervals = dict(clock.texts)
    current = float(first.inspection[0].interval or 0) if CURRENT in keys else None
    if current:
        current = next((x for x in intervals if math.isclose(x, current)), current)
        intervals.setdefault(current, keys[CURRENT])
    if horizon is None:
        horizon = _horizon(first, limits, clock, max(intervals), cautions)
    scenarios = {
        x: _scenario({**keys, CURRENT: intervals[x], "horizon": horizon}) for x in sorted(intervals)
    }
    scenarios = {x: case for x, case in scenarios.items() if x <= case.end or x == current}
    if not any(x <= scenarios[x].end for x in scenarios.keys() & clock.texts):
        raise Problems(
            [("horizon", "is shorter than every package; lengthen it, or give its unit")]
        )
    return Task(scenarios, current, tuple(dict.fromkeys(limits)), tuple(cautions))


def _never_found(scenario: Scenario) -> bool:
    partial = any(table.coverage < 1 for table in scenario.inspection)
    return partial and any(share.hidden and not share.finders for share in scenario.shares)


def _is_limit(key: str) -> bool:
    return key == LIMIT or key.endswith("=")


def _with_new(problems: list[Problem], more: list[Problem]) -> list[Problem]:
    """A cell that could not be read is not reported as missing too."""
    tables = {"voting" if key == VOTING else key.partition(".")[0] for key, *_ in problems}
    return problems + [x for x in more if x[0].partition(".")[0] not in tables]


def _scenario(keys: Mapping[str, Any]) -> Scenario:
    return Scenario(**settings.apply({}, keys))


def _settings(cells: Row, listed: TaskList) -> tuple[dict[str, Any], list[Problem]]:
    """The scenario's keys that a row gives, and the faults of its cells."""
    units = listed.clock.units
    problems: list[Problem] = []
    keys = {name: x for name, x in ((TIME_UNIT, units.time_unit), ("usage", units.usage)) if x}
    for key, cell in cells.items():
        if key in (NAME, TIME_UNIT) or _is_limit(key):
            continue
        try:
            for name, value in _setting(key, cell, listed.clock).items():
                if keys.setdefault(name, value) != value:
                    raise ValueError(f"another column gives other {name}; keep one")
        except ValueError as error:
            problems.append((key, _problem(error, key)))
    if VOTING in listed.headings and VOTING not in cells and "voting.channels" not in cells:
        problems.append((VOTING, "is empty; write 1oo1 for a single channel"))
    if keys.get("voting.channels") == 1:  # a column is often filled all the way down
        keys.pop(COMMON_CAUSE, None)
    return _with_laws(keys), problems


def _refuse_error(cell: Any) -> None:
    if is_error(cell):
        raise ValueError(f"holds the spreadsheet error {shown(cell)}; {fix_for_error(cell)}")


def _problem(error: ValueError, key: str) -> str:
    """What is wrong, without the `key` that the error may start with."""
    if isinstance(error, InputError) and error.key == key:
        return str(InputError("", error.problem, error.fix))
    return str(error)


def _setting(key: str, cell: Any, clock: Clock) -> dict[str, Any]:
    if isinstance(cell, datetime.date | datetime.time):
        raise ValueError(f"is the date {cell}; give a number, and format the cell as one")
    if not key.endswith("name"):
        _refuse_error(cell)
    if key == VOTING or (key == "voting.channels" and MOON.fullmatch(fold(str(cell)))):
        if not (voting := MOON.fullmatch(fold(str(cell)))):
            raise ValueError(f"must be like 2oo3, for 2 needed of 3 channels, not {shown(cell)}")
        return {"voting.needed": int(voting[1]), "voting.channels": int(voting[2])}
    names = {fold(name): x for name, x in clock.packages.items()}
    if key == CURRENT and (named := package_in(cell, names)):
        return {key: clock.time(named[0] * names[named[1]])}
    if (
        key == CURRENT
        and re.fullmatch(r"\d* ?[A-Z]\d*", str(cell))
        and str(cell)[-1] not in "HDWYM"
    ):
        raise ValueError(f"{shown(cell)} is none of the packages; name one, or give a time")
    if doubt := clock.doubts(key, cell):
        raise ValueError(doubt)
    if key.endswith(".mu") and has_unit(cell):  # the logarithm of a time in that unit
        digits, unit = split(cell) or ("", "")
        return {f"{key[:-2]}median": f"{math.exp(min(float(digits), 200))!r} {unit}"}
    if key.endswith(("reveals", "stagger")):
        cell = _YES_NO.get(fold(str(cell)).removesuffix(".0"), cell)
    return {key: parse_setting(f"{key}={cell}")[1] if isinstance(cell, str) else cell}


def _limits(key: str, cell: Any, scenario: Scenario | None, clock: Clock) -> tuple[Limit, ...]:
    """A bare number under "risk limit" bounds the worst interval's unavailability."""
    text = str(cell).strip().removesuffix(".0")
    if fold(text) in _NO_LIMIT:
        return ()
    _refuse_error(text)
    if key == LIMIT and not split(text.lstrip("<=≤ ")):
        if not clock.reads_bare and _BARE_RATE.search(fold(text)):
            raise ValueError(f'{shown(text)} needs its unit, as in "0.1 per year"')
        if "pfh" in fold(text) and not clock.units.time_unit:
            raise ValueError(f"{shown(text)} is per hour, so the list must state its unit of time")
        return parse_limits(text, scenario)
    key = {LIMIT: "peak_unavailability<=", BUDGET: "unavailability<="}.get(key, key)
    text = text.lstrip("<=≤ " if key.endswith("<=") else ">=≥ ")
    if key == SIL:
        if not (level := re.fullmatch(r"(?:sil)?[ -]*([1-4])", fold(text))):
            raise ValueError(f"must be from SIL 1 to SIL 4, or none, not {shown(cell)}")
        return parse_limits(f"sil>={level[1]}")
    if not split(text):
        raise ValueError(f"must be a number or none, not {shown(cell)}")
    if key == AVAILABILITY:
        share = Decimal(repr(clock.units.share(text)))
        share /= 100 if share > 1 and not has_unit(text) else 1
        if not 0.5 < share < 1:
            raise ValueError(f'must be like 0.999 or "99.9 %", and below 100 %, not {shown(cell)}')
        return (Limit("unavailability", float(1 - share)),)
    if key == RRF:
        if has_unit(text) or not 1 < (factor := clock.units.share(text)) < math.inf:
            raise ValueError(f"must be a number above 1, not {shown(cell)}")
        return (Limit("unavailability", 1 / factor),)
    limits = parse_limits(f"{key}{text}", scenario)
    if key.endswith("unavailability<=") and limits[0].value == 1:
        raise ValueError('1 is no limit; write "1 %" if that is meant, or else none')
    return limits


def _with_laws(keys: dict[str, Any]) -> dict[str, Any]:
    """Put each law before its parameters, and name it where they leave no doubt."""
    laws = {}
    for table in ("failure", "demand"):
        given = {key.partition(".")[2] for key in keys if key.startswith(f"{table}.")}
        if given & {"scale", "shape"}:
            laws[f"{table}.law"] = "weibull"
        elif given & {"mu", "median", "sigma"}:
            laws[f"{table}.law"] = "lognormal"
        elif given & {"mean", "mtbf", "rate"}:
            laws[f"{table}.law"] = "exponential"
    return laws | keys


def _cautions(scenario: Scenario, keys: Mapping[str, Any]) -> Iterator[str]:
    if has_costs(scenario) and not any(f"costs.{x}" in keys for x in _INSPECTION_PRICES):
        yield "no inspection cost is given, so inspections are free"
    if scenario.costs.failed_demand and not scenario.demand:
        yield "failed demands have a cost but no demand is given, so none is charged"
    if scenario.failure[0].diagnostic_coverage and "failure.repair_duration" not in keys:
        yield "no repair duration is given, so diagnosed failures are repaired at once"
    if scenario.voting.channels > 2 and "voting.needed" not in keys:
        yield f"no voting is given, so it is 1oo{scenario.voting.channels}"
    if scenario.voting.channels > scenario.voting.needed and COMMON_CAUSE not in keys:
        yield "no common cause is given, so channels fail independently"


def _horizon(
    scenario: Scenario, limits: list[Limit], clock: Clock, longest: float, cautions: list[str]
) -> Any:
    """For a row that gives none. It adds a caution if the horizon is only a guess."""
    if hold_in_the_long_run(limits) and in_the_long_run(scenario):
        return LONG_RUN
    work = scenario.restoration
    if work and not work.age and work.repair.perfect and not scenario.fleet.initial_age:
        return CYCLE
    end = 2 * max(*clock.texts, (work and (work.age or work.interval)) or 0.0)
    end = max(end, longest)  # the current interval may be longer still
    until = f"{end:g} {scenario.time_unit}"
    cautions.append(f"no horizon is given, so the answer holds only up to {until}")
    return clock.time(end)
