"""The headings of a task list, and the key that each one sets."""

import re
from typing import Any

from sim.running.limits import RATE
from sim.scenario import Scenario
from sim.scenario.messages import fold
from sim.tables.headings import Vocabulary, phrases, words_of
from sim.units import Units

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
HEADINGS = phrases(_HEADINGS)
ROLES = "a heading of the template, such as mtbf or max pfd, or a dotted key"

_SYNONYMS = {"maximum": "max", "minimum": "min", "pfdavg": "pfd", "avg": "", "of": "", "per": ""}
_SYNONYMS |= {"the": "", "requirement": "required", "goal": "target"}
_RATES_OF = {"failures": "failure.rate", "demands": "demand.rate"}
_UNITS = Units()


def distinct_words(heading: object) -> tuple[str, ...]:
    """A heading, whatever its order of words."""
    return tuple(sorted({_SYNONYMS.get(word, word) for word in words_of(str(heading))} - {""}))


VOCABULARY = Vocabulary(HEADINGS, distinct_words)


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
    whole = None if _UNITS.kind_of(unit) else VOCABULARY.role(text)  # "PFD (target)"
    return VOCABULARY.role(name) or whole


def role_of(word: str) -> str | None:
    """As `key_of`, for a role that the user names."""
    return None if (key := key_of(word)) == BETA else key


def role_name(key: str) -> str:
    return _HEADINGS.get(key, key).partition(", ")[0]


def is_unit(cell: Any) -> bool:
    """Whether a cell holds a unit alone. "A" is more often a package or a plant's unit."""
    return isinstance(cell, str) and cell != "A" and _UNITS.kind_of(cell.strip("()[] ")) is not None
