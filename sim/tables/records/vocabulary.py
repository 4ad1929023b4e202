"""The headings that people and other tools give to the columns of records."""

import re
from functools import lru_cache, partial

from sim.scenario.messages import fold
from sim.tables.headings import Heading, Vocabulary, phrases, words_of
from sim.units import Units

AGES = ("time", "lower", "upper", "entry", "until", "installed")
OUTCOMES = ("status", "event", "result")
ROLES = (*AGES, *OUTCOMES, "count", "failures", "unit")


def word_set(text: str) -> set[str]:
    return set(text.split())


_UNITS = Units()
_COUNTS = word_set(
    "cycles kilocycles megacycles landings starts operations revolutions miles km kilometers "
    "kilometres"
)
_FILLER = {"of", "the", "at", "in", "to"}
_CLOCK = {"time", "times", "age", "date", "bound", "limit", "endpoint", "interval", "airframe"}

# After the words of _CLOCK and any unit are taken out. "failures" and the three after it are the
# side-by-side lists of the Python package `reliability`.
_WITH_CLOCK = {
    "lower": "lower, left, start, begin, from, tstart, time1, t1, last inspected, last inspection, "
    "previous inspection, last ok, last good, last passed",
    "upper": "upper, right, end, stop, tstop, time2, t2",
    "entry": "entry, entered, truncation, left truncation, observation start, start observation",
    "until": "until, observed until, end observation, observation end, as, last seen",
    "installed": "installed, install, installation, commissioned, commissioning",
    "gap": "tbf, gap, between failures, between failure, between events, interarrival, "
    "inter arrival, since last failure, since previous failure",
    "survivors": "right censored, suspensions, survivors",
}
_WHOLE = {
    "time": "t, ttf, tsn, csn, futime, stime, timestamp, mileage, odometer, distance, "
    "state end time, time f or s, time failed",
    "status": "status, state, state f or s, f or s, f s, censor, censored, censoring, cens, "
    "censor code, censoring code, censor flag, censoring indicator, censor indicator, failed, "
    "fail, failure, suspended, observed",
    "event": "event, event type, event observed",
    "result": "result, test result, inspection result, finding, findings, outcome, pass fail, "
    "as found",
    "count": "count, counts, n, qty, quantity, freq, frequency, number state, number events, "
    "number units",
    "unit": "unit, unit id, unit no, unit number, id, system, system id, asset, asset id, tag, "
    "tag no, tag number, tail, tail no, tail number, aircraft, registration, serial, serial no, "
    "serial number, sn, s n, equipment, equipment id, engine, engine id, vehicle, machine",
    "failures": "failures",
    "failures count": "number failures, no failures, failure count, failures count, events, "
    "no events, event count",
    "survivors count": "number right censored, number suspensions",
}
_AGE = {"time", "times", "age", "life", "lifetime"}
_OF_AGE = _AGE | word_set(
    "airframe aircraft engine total cumulative accumulated elapsed operating operation running run "
    "service survival meter failure event new"
)
_OF_DATE = word_set("date failure event test inspection check finding repair removal")


def _without(dropped: set[str], heading: str) -> tuple[str, ...]:
    return tuple(word for word in words_of(heading) if word not in dropped)


_WHOLE_ROLES = Vocabulary(phrases(_WHOLE), partial(_without, _FILLER))
_CLOCKED_ROLES = Vocabulary(phrases(_WITH_CLOCK), partial(_without, _FILLER | _CLOCK))


def is_unit(word: str) -> bool:
    return fold(word) in _COUNTS or _UNITS.kind_of(word) == "time"


@lru_cache(4096)
def understand(heading: str) -> Heading:
    """What a heading says, by its words alone."""
    # Meeker and Escobar head their bounds HoursL and HoursU.
    if (bound := re.fullmatch(r"(?i)([a-z]{3,}s)[ _.]?([lu])", heading)) and is_unit(bound[1]):
        role = "lower" if bound[2] in "lL" else "upper"
        return Heading(role, bound[1], (role,))
    name, unit = _UNITS.heading(heading.strip(" #:*"))
    if fold(heading) in ("min", "second"):
        name, unit = heading, ""
    words = words_of(name.replace("since new", "new").replace("Since New", "new"))
    stated = [
        word for word in words if word not in ("min", "second") and word[1:] and is_unit(word)
    ]
    if not unit and len(stated) == 1:
        unit = stated[0]
        words.remove(unit)
    inner = [word for word in words_of(unit) if word not in _OF_AGE]
    if re.fullmatch(r"(?i)h+:mm(:ss)?", unit):
        unit = "h"
    elif len(inner) == 1 and not is_unit(unit) and inner[0][1:] and is_unit(inner[0]):
        unit = inner[0] if unit.replace(" ", "").isalpha() else unit  # as in "operating hours"
    if unit and any(re.fullmatch(r"k|x?10+|(hundred|thousand|million)s?", x) for x in words):
        unit = heading  # a label, which converts to nothing
    is_line = re.search(r"[,;|\t]", name)  # of a file whose separator is still being sought
    return Heading(None if is_line else _role(words, unit), unit, tuple(words))


def _role(words: list[str], unit: str) -> str | None:
    if sorted(words) == ["date", "in", "service"]:
        return "installed"
    if role := _WHOLE_ROLES.role(" ".join(words)):
        if role in ("time", "failures") or not unit:
            return role
        if role != "count" and not is_unit(unit):  # a key to the codes, or a remark
            return role
    if role := _CLOCKED_ROLES.role(" ".join(words)):
        return role
    if words == ["to"]:
        return "upper"
    kept = set(words) - _FILLER
    is_age = kept <= _OF_AGE and (_AGE & kept or is_unit(unit))
    return "time" if is_age or ("date" in kept and kept <= _OF_DATE | {"time"}) else None
