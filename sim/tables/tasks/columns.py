"""What each column of a task list holds. One that could change the plan is never passed over."""

import difflib
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import pandas as pd

from sim.errors import InputError
from sim.scenario import Scenario
from sim.scenario.messages import closest, fold, shown
from sim.scenario.schema.law_keys import LAWS
from sim.tables.cells.dates import is_dated
from sim.tables.cells.text import is_blank
from sim.tables.tasks.vocabulary import (
    BETA,
    COMMON_CAUSE,
    COVERAGE,
    DIAGNOSED,
    HEADINGS,
    MOON,
    NAME,
    SHAPE,
    TIME_UNIT,
    VOCABULARY,
    VOTING,
    distinct_words,
    is_unit,
    key_of,
    role_name,
)
from sim.units import Units, split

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
_UNDETECTED = re.compile(r"du(?![a-z])|undetected")
_UNIT_WORDS = {"unit", "units", "uom"}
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
    names = [distinct_words(name) for name, key in HEADINGS.items() if key == NAME]
    words = distinct_words(heading)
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
    says_so = _UNIT_WORDS.intersection(distinct_words(heading)) and key_of(heading) != TIME_UNIT
    return bool(says_so and cells and all(map(is_unit, cells)))


def _described(heading: object, order: list[Any], headings: Mapping[str, Any]) -> str | None:
    """The key whose unit a column gives: the one that it names, or else the one on its left."""
    words = [word for word in distinct_words(heading) if word not in _UNIT_WORDS]
    if words:
        return key if (key := VOCABULARY.role(" ".join(words))) in headings else None
    left = order[: order.index(heading)][-1:]
    return next((key for key, other in headings.items() if other in left), None)


def _doubt(heading: str, cells: list[Any], headings: Mapping[str, Any]) -> str | None:
    """The question about an unknown column, unless it is plainly a label or a remark."""
    name = _UNITS.heading(heading)[0]
    text = fold(name).replace("_", " ")
    codes = {fold(str(cell)) for cell in cells}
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
    telling = any(map(_TELLING.fullmatch, distinct_words(name)))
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
    words = distinct_words(heading)
    if _NO_TIME.intersection(words):
        words = ()
    test_first = "test every unit before its new interval starts"
    give_ages = 'give each unit\'s age today under "initial age"'
    if any(map(_INSTALLED.fullmatch, words)):
        fix = f"a row without an age is planned as new. First {give_ages}"
    elif any(map(_LAST_TEST.fullmatch, words)):
        fix = f"a plan holds only for units that have just been tested. So {test_first}"
    elif "date" in words or any(map(is_dated, cells)):
        fix = f"if they are dates of tests, {test_first}; if of installation, {give_ages}"
    else:
        return None
    return (
        f"column {shown(heading)} could change the plan, but dates are not read: {fix}, and then "
        f"set ignore to {shown(heading)}"
    )


def _is_label(heading: str, cells: list[Any]) -> bool:
    """Whether a column only says which task a row is, where it is, or how much work."""
    name, unit = _UNITS.heading(heading)
    words = distinct_words(name)
    texts = [str(cell).removesuffix(".0") for cell in cells]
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
    free = [x for x, key in HEADINGS.items() if key not in (*headings, NAME, BETA)]
    swapped = [name for name in free if sorted(name) == sorted(text)]
    return next(iter(swapped or difflib.get_close_matches(text, free, 1, 0.85)), None)
