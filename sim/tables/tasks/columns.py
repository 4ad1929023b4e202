"""What each column of a task list holds. One that could change the plan is never passed over."""

import datetime
import difflib
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import pandas as pd

from sim.errors import InputError
from sim.running.limits import RATE
from sim.scenario import Scenario
from sim.scenario.messages import closest, fold, shown
from sim.scenario.schema.law_keys import LAWS
from sim.units import Units, split

NAME, LIMIT, CURRENT, TIME_UNIT = "name", "limit", "inspection.interval", "time_unit"
VOTING, SIL, AVAILABILITY, RRF = "architecture", "sil>=", "availability>=", "risk reduction>="
SHAPE, COMMON_CAUSE, BETA = "failure.shape", "voting.common_cause", "beta"
COVERAGE, DIAGNOSED = "inspection.coverage", "failure.diagnostic_coverage"
BUDGET = "pfd<="  # a row's own part of the target of a function that has several rows
MOON = re.compile(r"(\d{1,2})[ -]*(?:oo|out[ -]of|of|v|aus)[ -]*(\d{1,2})")

# What each column sets, and its headings. The first heading is the one that messages suggest.
_HEADINGS = {
    NAME: "name, task name, task, function name, hidden function, function, safety function, sif, "
    "item, tag, description, task description",
    LIMIT: "risk limit, limit, limits",
    "peak_unavailability<=": "max peak unavailability, peak unavailability limit",
    "unavailability<=": "max unavailability, unavailability limit, max pfd, pfd limit, pfd target, "
    "unavailability target, required pfd",
    BUDGET: "pfd budget",
    AVAILABILITY: "required availability, availability target, min availability",
    SIL: "sil target, sil, required sil, min sil",
    RRF: "required rrf, rrf target, min rrf, required risk reduction, risk reduction target",
    "min_no_failed_demand>=": "min no failed demand",
    f"{RATE}<=": "max failed demand rate, failed demand rate limit",
    CURRENT: "current interval, current, interval, current package, inspection interval, "
    "test interval, current inspection interval, current test interval, proof test interval, ti",
    "horizon": "horizon, service life",
    "clock": "clock",
    TIME_UNIT: "time unit, time units",
    "failure.law": "law, failure law, life law, distribution, failure distribution",
    "failure.mean": "mtbf, mean, mttf, mean life, failure mean, mean time between failures",
    "failure.rate": "failure rate, rate, lambda, λ, lambda du, λdu, λ du, lambda d, λd, λ d",
    "failure.scale": "scale, eta, η, failure scale, weibull scale, characteristic life",
    SHAPE: "shape, failure shape, weibull shape, weibull beta",
    BETA: "beta, β",
    "failure.mu": "mu",
    "failure.sigma": "sigma",
    "demand.rate": "demand rate",
    "demand.mean": "demand interval, demand mean, mean time between demands, mtbd",
    "demand.law": "demand law",
    "demand.scale": "demand scale",
    "demand.shape": "demand shape",
    "demand.reveals": "demand reveals, reveals",
    "costs.inspection": "inspection cost, test cost, check cost",
    "costs.campaign": "campaign cost",
    "costs.repair": "repair cost",
    "costs.failed_demand": "failed demand cost, accident cost",
    "costs.restoration": "restoration cost, overhaul cost",
    "costs.downtime": "downtime cost",
    "costs.dead_time": "dead time cost",
    "fleet.size": "fleet size, fleet, units, number of units, quantity, qty",
    "fleet.initial_age": "initial age, age",
    "inspection.repair": "repair, repair type",
    "inspection.detection": "detection, detection probability",
    COVERAGE: "proof test coverage, test coverage, inspection coverage, ptc, cpt",
    DIAGNOSED: "diagnostic coverage, dc",
    "inspection.duration": "inspection duration, test duration",
    "inspection.repair_duration": "repair duration, repair time, mttr, mrt",
    "restoration.interval": "restoration interval, overhaul interval",
    VOTING: "voting, architecture, moon, koon, vote, voting architecture",
    "voting.channels": "channels",
    "voting.needed": "needed, channels needed",
    COMMON_CAUSE: "common cause, beta factor, β factor, ccf, common cause factor, ccf beta",
}
HEADINGS = [heading for names in _HEADINGS.values() for heading in names.split(", ")]
ROLES = "a heading of the template, such as mtbf or max pfd, or a dotted key"

_SYNONYMS = {"maximum": "max", "minimum": "min", "pfdavg": "pfd", "avg": "", "of": "", "per": ""}
_SYNONYMS |= {"the": "", "requirement": "required", "goal": "target"}
_RATES_OF = {"failures": "failure.rate", "demands": "demand.rate"}
_NOTE = re.compile(r"\W*(notes?|comments?|remarks?)(\b|_)")
# A heading made of these words only says which task a row is, where, or who does it.
_LABELS = re.compile(
    "task|item|function|sif|tag|id|name|title|description|no|nr|number|ref|reference|code|ata|"
    "chapter|section|page|zone|area|location|site|plant|system|equipment|part|serial|p|n|pn|sn|"
    "drawing|document|card|mpd|mrb|amm|source|revision|rev|owner|skill|trade|access|panel|"
    "manufacturer|vendor|model|row"
)
_LABOUR = re.compile(r"(man|labou?r|work)[ _-]?(hours|hrs|h|\(h\))|m/?h")
_TELLING = re.compile(
    "costs?|price|limit|max|min|target|required|risk|interval|rate|demands?|mtbf|horizon|life|"
    "(un)?availability|pfd|pfh|mfdt|sil|coverage|probability|voting|redundan.*|stagger.*"
)
_CODES = re.compile(
    r"yes|no|[ynx]|true|false|hidden|evident|(high|low)( demand)?|continuous|perfect|minimal|"
    rf"series|parallel|(sim|du|tri)plex|dual|redundant|tmr|sil ?\d|{MOON.pattern}d?|"
    + "|".join(LAWS)
)
_COVERAGE = re.compile(r"\b(coverage|ptc|cpt|dc)\b")
_LAST_TEST = re.compile("last|latest|previous|next|due|overdue|since|tested|inspected|checked")
_INSTALLED = re.compile("install(ed|ation)?|commission(ed|ing)?|built|fitted|manufactured")
_NO_TIME = {"by", "result", "status", "cost", "qty", "quantity", "location", "name"}
_MONTH = "(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_YEAR = r"(19|20)\d\d"
_DATE = re.compile(
    rf"({_YEAR}[-/.年]\d\d?[-/.月]\d\d?日?|\d\d?[-/.]\d\d?[-/.]{_YEAR}|\d\d?/\d\d?/\d\d|"
    rf"{_YEAR}-(0\d|1[012])|(0?\d|1[012])/{_YEAR}|"
    rf"(\d\d?\w*[-/. ]*)?{_MONTH}[-/. ]*(\d\d?\w*,? )?({_YEAR}|\d\d))([ t]\d\d?:.*)?"
)
_UNDETECTED = re.compile(r"du(?![a-z])|undetected")
_UNITS = Units()


@dataclass(frozen=True)
class Columns:
    headings: dict[str, Any]
    """The heading that gives each key."""
    units: dict[str, Any]
    """The heading of a column that gives the unit of another, by the other's key."""
    unused: list[Any]
    unknown: list[Any]
    """Those of the unused ones that the user did not set aside."""


def words_of(heading: str) -> list[str]:
    """A heading, whatever its order of words."""
    text = fold(re.sub(r"(?<=[a-z]{2})(?<!Moo|Koo)(?=[A-Z])", " ", heading))
    return sorted({_SYNONYMS.get(word, word) for word in re.findall(r"[^\W_]+", text)} - {""})


_KEYS = {tuple(words_of(x)): key for key, names in _HEADINGS.items() for x in names.split(", ")}


def name_and_unit(heading: object, units: Units = _UNITS) -> tuple[str, str]:
    text = str(heading).strip()
    return ("failures", text) if fold(text) in ("fit", "fits", "fpmh") else units.heading(text)


def key_of(heading: object) -> str | None:
    """What a column sets: a dotted key of the scenario, a limit or the name."""
    text = str(heading).strip()
    name, unit = name_and_unit(text)
    table, dot, rest = fold(name).partition(".")
    if dot and rest and table in Scenario.model_fields and table != "usage":  # all rows share that
        return fold(name if text.endswith((")", "]")) or " " in text else text)
    if _UNITS.kind_of(unit) == "rate" and fold(name) in _RATES_OF:
        return _RATES_OF[fold(name)]
    whole = None if _UNITS.kind_of(unit) else _KEYS.get(tuple(words_of(text)))  # "PFD (target)"
    return _KEYS.get(tuple(words_of(name))) or whole


def role_of(word: str) -> str | None:
    """As `key_of`, for a role that the user names."""
    return None if (key := key_of(word)) == BETA else key


def role_name(key: str) -> str:
    return _HEADINGS.get(key, key).partition(", ")[0]


def is_blank(cell: Any) -> bool:
    if isinstance(cell, str):
        return not cell.strip().strip("-–—")
    return bool(pd.api.types.is_scalar(cell) and pd.isna(cell))


def is_unit(cell: Any) -> bool:
    """Whether a cell holds a unit alone. "A" is more often a package or a plant's unit."""
    return isinstance(cell, str) and cell != "A" and _UNITS.kind_of(cell.strip("()[] ")) is not None


def read_headings(tasks: pd.DataFrame, chosen: Mapping[str, Any], ignored: list[Any]) -> Columns:
    """`chosen` and `ignored` are the user's own word on some of the columns."""
    if tasks.columns.has_duplicates:
        twice = tasks.columns[tasks.columns.duplicated()][0]
        raise InputError(f"two columns are headed {shown(twice)}; rename one")
    filled = {
        heading: [cell for cell in tasks[heading] if not is_blank(cell)]
        for heading in tasks.columns
        if heading not in ignored and heading not in chosen.values()
    }
    unit_columns = [heading for heading, cells in filled.items() if _holds_units(heading, cells)]
    headings, faults, unknown = dict(chosen), [], []
    for heading in sorted(filled, key=_rank):
        if heading in unit_columns:
            continue
        if (key := key_of(heading)) == BETA:
            key = _meaning_of_beta(heading, headings)
        if key is None:
            unknown.append(heading)
        elif key not in headings:
            headings[key] = heading
        elif key not in (NAME, *chosen):
            both = f"{shown(headings[key])} and {shown(heading)}"
            faults.append(f"columns {both} say the same; set ignore to the one that does not count")
    units: dict[str, Any] = {}
    for heading in unit_columns:
        if (key := _described(heading, list(tasks.columns), headings)) and key not in units:
            units[key] = heading
        else:
            unknown.append(heading)
    faults += filter(None, (_doubt(str(heading), filled[heading], headings) for heading in unknown))
    if DIAGNOSED in headings and _UNDETECTED.search(fold(str(headings.get("failure.rate", "")))):
        rate, share = shown(headings["failure.rate"]), shown(headings[DIAGNOSED])
        faults.append(
            f"column {rate} already leaves out the failures that {share} would take off; give the "
            f"whole dangerous rate as lambda d, or set ignore to {share}"
        )
    if not faults and not any(key.startswith("failure.") for key in headings.keys() - {DIAGNOSED}):
        faults.append(
            "no column gives a failure law; add mtbf, or law, scale and shape, or set column to "
            '"mtbf=HEADING"'
        )
    if faults:
        raise InputError("\n".join(faults))
    order = {heading: place for place, heading in enumerate(tasks.columns)}
    unused = [x for x in tasks.columns if x not in (*headings.values(), *units.values())]
    return Columns(
        dict(sorted(headings.items(), key=lambda pair: order[pair[1]])),
        units,
        unused,
        [x for x in unused if x not in ignored and not _NOTE.match(fold(str(x)))],
    )


def _rank(heading: object) -> int:
    """The best name comes first, and beta last, since its meaning depends on the others."""
    names, words = [words_of(x) for x in _HEADINGS[NAME].split(", ")], words_of(str(heading))
    return names.index(words) if words in names else len(names) + (key_of(heading) == BETA)


def _meaning_of_beta(heading: object, headings: Mapping[str, Any]) -> str:
    """Weibull's shape beside a scale, and the share of common cause beside voting."""
    possible = {
        SHAPE: "failure.scale" in headings and "%" not in str(heading),
        COMMON_CAUSE: VOTING in headings or "voting.channels" in headings,
    }
    keys = [key for key, fits in possible.items() if fits and key not in headings]
    if len(keys) != 1:
        shape, cause = (shown(f"{role_name(key)}={heading}") for key in possible)
        raise InputError(
            f"column {shown(heading)} could be a Weibull shape, which goes with a scale, or a "
            f"common cause, which goes with voting; set column to {shape}, or set column to {cause}"
        )
    return keys[0]


def _holds_units(heading: object, cells: list[Any]) -> bool:
    says_so = {"unit", "units", "uom"} & set(words_of(str(heading))) and key_of(
        heading
    ) != TIME_UNIT
    return bool(says_so and cells and all(map(is_unit, cells)))


def _described(heading: object, order: list[Any], headings: Mapping[str, Any]) -> str | None:
    """The key whose unit a column gives: the one that it names, or else the one on its left."""
    words = [word for word in words_of(str(heading)) if word not in ("unit", "units", "uom")]
    if words:
        return key if (key := _KEYS.get(tuple(words))) in headings else None
    left = order[: order.index(heading)][-1:]
    return next((key for key, other in headings.items() if other in left), None)


def _doubt(heading: str, cells: list[Any], headings: Mapping[str, Any]) -> str | None:
    """The question about an unknown column, unless it is plainly a label or a remark."""
    name = _UNITS.heading(heading)[0]
    text, words, codes = fold(name).replace("_", " "), words_of(name), {fold(str(x)) for x in cells}
    if not cells or _NOTE.match(fold(heading)):
        return None
    if _COVERAGE.search(text):
        test, own = (shown(f"{role_name(key)}={heading}") for key in (COVERAGE, DIAGNOSED))
        return (
            f"column {shown(heading)} could be the coverage of the test or of diagnostics; set "
            f"column to {test}, or set column to {own}"
        )
    if question := _about_dates(heading, cells):
        return question
    coded = any(map(_CODES.fullmatch, codes))
    if not coded and _is_label(heading, cells):
        return None
    guess = _likely_role(heading, text, codes, headings)
    two_codes = len(codes) == 2 and len(cells) > 3 and max(map(len, codes)) <= 12
    telling = any(map(_TELLING.fullmatch, words))
    if not (coded or guess or two_codes or telling or any(map(_is_figure, cells))):
        return None
    role = f"did you mean {guess}? Then" if guess else "to use it,"
    choice = shown(f"{guess or 'ROLE'}={heading}")
    return (
        f"column {shown(heading)} is not known, and could change the plan; {role} set column to "
        f"{choice}. If it has no bearing, set ignore to {shown(heading)}"
    )


def _about_dates(heading: str, cells: list[Any]) -> str | None:
    """The question about a column that says when the units were tested or installed."""
    words = words_of(heading)
    if _NO_TIME.intersection(words):
        words = []
    test_first = "test every unit before its new interval starts"
    give_ages = 'give each unit\'s age today under "initial age"'
    if any(map(_INSTALLED.fullmatch, words)):
        fix = f"a row without an age is planned as new. First {give_ages}"
    elif any(map(_LAST_TEST.fullmatch, words)):
        fix = f"a plan holds only for units that have just been tested. So {test_first}"
    elif "date" in words or any(map(_is_date, cells)):
        fix = f"if they are dates of tests, {test_first}; if of installation, {give_ages}"
    else:
        return None
    return (
        f"column {shown(heading)} could change the plan, but dates are not read: {fix}, and then "
        f"set ignore to {shown(heading)}"
    )


def _is_date(cell: Any) -> bool:
    return isinstance(cell, datetime.date) or bool(_DATE.fullmatch(fold(str(cell))))


def _is_label(heading: str, cells: list[Any]) -> bool:
    """Whether a column only says which task a row is, where it is, or how much work."""
    name, unit = _UNITS.heading(heading)
    words, texts = words_of(name), [str(cell).removesuffix(".0") for cell in cells]
    if _LABOUR.fullmatch(fold(heading)):
        return True
    if set(words) <= {"no", "nr", "number", "n", "unnamed", "0"}:  # a running number, or a count
        runs = len(texts) > 2 and texts[:3] in (["0", "1", "2"], ["1", "2", "3"])
        return len(set(texts)) == len(texts) and (runs or "no" in words or "#" in name)
    counts = re.search(r"\b(no|nr|number)\W+of\b", fold(name))
    return all(map(_LABELS.fullmatch, words)) and not (counts or _UNITS.kind_of(unit))


def _is_figure(cell: Any) -> bool:
    if not isinstance(cell, str):
        return isinstance(cell, Real) or hasattr(cell, "total_seconds")
    digits, unit = split(cell.lstrip("<>=≤≥~$€£ ")) or ("", "")
    if re.fullmatch(r"(days?, \d+)?:\d\d(:\d\d)?", unit):  # a duration
        return True
    if unit.strip("$€£"):
        return _UNITS.kind_of(re.split(" or ", unit)[0]) is not None
    return (bool(digits) and digits.count(".") < 2) or is_unit(cell)


def _likely_role(
    heading: str, text: str, codes: Iterable[str], headings: Mapping[str, Any]
) -> str | None:
    if "." in text.rstrip(".") and (table := closest(text.split(".")[0], Scenario.model_fields)):
        return key_of(f"{table}.{heading.partition('.')[2]}")
    if "failure.law" not in headings and any(code in LAWS for code in codes):
        return "law"
    if VOTING not in headings and any(map(MOON.fullmatch, codes)):
        return "voting"
    # Only a slip of the pen: a near word, such as "MTTR" for "MTTF", is another quantity.
    free = [x for x in HEADINGS if key_of(x) not in (*headings, NAME, BETA)]
    swapped = [name for name in free if sorted(name) == sorted(text)]
    return next(iter(swapped or difflib.get_close_matches(text, free, 1, 0.85)), None)
