"""The equations of IEC 61508-6: for one voted group, or added over the subsystems of a system."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from analytic import iec61508, systems
from sim import scenario as s
from sim.scenario.checks.long_run import restoration_gap
from validation.catalogue import features as has
from validation.catalogue.solvers import PRICES, RESTORATION_DATES, keys
from validation.catalogue.systems import gate
from validation.catalogue.terms import Formula, Terms, Unmet, Values, mean, need

_SUBSYSTEMS = "subsystems in series, each a vote among alike channels"


class _Tests(NamedTuple):
    interval: float = 1.0  # any will do for a channel with no hidden failures
    repair_time: float = 0.0
    coverage: float = 1.0
    full_interval: float | None = None


class _Channel(NamedTuple):
    """The standard's figures, in terms that add over modes and over parts in series."""

    rate: float
    common_rate: float
    detected_rate: float
    detected_common_rate: float
    under_repair: float  # detected_rate × MTTR
    tests: _Tests | None


class _Subsystem(NamedTuple):
    needed: int
    channels: int
    channel: _Channel


def _time_out(view: s.Scenario, duration: s.Duration) -> float:
    return mean(duration) if view.clock == "calendar" else 0.0


def _tests(view: s.Scenario, mode: int) -> _Tests:
    """A failure that no test finds waits for a restoration, or else for the horizon."""
    tables = [table for table in view.inspection if mode in view.found_by(table)]
    need(all(x.interval for x in tables), "inspections at a constant inspection.interval")
    gap = restoration_gap(view)
    life = min(gap or math.inf, view.end)
    tests = sorted((min(x.interval or life, life), x.coverage) for x in tables)
    if not any(coverage == 1 for _, coverage in tests):
        tests.append((life, 1.0))
    (interval, coverage), (full, whole) = tests[0], tests[-1]
    need(full < math.inf, "a full proof test or a restoration")
    partial = len(tests) == 2 and coverage < whole == 1
    need(len(tests) == 1 or partial, "one proof test of a mode, or a partial one and a full one")
    for short, long in (interval, full), (full, life):
        fits = long == view.end or math.isclose(long, round(long / short) * short)
        need(fits, "that full tests and restorations fall on the dates of proof tests")
    repairs = {_time_out(view, table.repair_duration) for table in tables} or {0.0}
    need(len(repairs) == 1, "one repair_duration for every kind of inspection")
    return _Tests(interval, repairs.pop(), coverage, full if partial else None)


def _in_series(parts: Sequence[_Channel]) -> _Channel:
    tests = {part.tests for part in parts if part.tests}
    need(len(tests) <= 1, "the same proof tests for all of a redundant channel")
    totals = (sum(figures) for figures in zip(*(part[:-1] for part in parts), strict=True))
    return _Channel._make([*totals, next(iter(tests), None)])


def _modes(view: s.Scenario) -> Iterator[_Channel]:
    voting = view.voting
    for index, mode in enumerate(view.failure):
        total = mode.law.constant_rate or 0.0
        detected = total * mode.diagnostic_coverage if mode.hidden else total
        beta = voting.common_cause if mode.common_cause is None else mode.common_cause
        beta_d = voting.common_cause_detected
        if beta_d is None or not mode.hidden:
            beta_d = beta
        hidden = total - detected
        out = detected and detected * _time_out(view, mode.repair_duration)
        tests = _tests(view, index) if hidden else None
        yield _Channel(hidden, beta * hidden, detected, beta_d * detected, out, tests)


def _subsystems(part: systems.Gate | str, scenario: s.Scenario) -> list[_Subsystem]:
    if isinstance(part, str):
        view = scenario.components[part]
        needed, channels, modes = view.voting.needed, view.voting.channels, list(_modes(view))
        if channels == 1:
            return [_Subsystem(1, 1, mode) for mode in modes]
        return [_Subsystem(needed, channels, _in_series(modes))]
    inputs = [_subsystems(x, scenario) for x in part.inputs]
    if part.needed == len(inputs):
        return [each for found in inputs for each in found]
    need(all(each.channels == 1 for found in inputs for each in found), _SUBSYSTEMS)
    first, *others = (_in_series([each.channel for each in found]) for found in inputs)
    for other in others:
        alike = all(map(math.isclose, first[:-1:2], other[:-1:2])) and first.tests == other.tests
        need(alike, _SUBSYSTEMS)
    independent = first._replace(common_rate=0.0, detected_common_rate=0.0)
    return [_Subsystem(part.needed, len(inputs), independent)]


def _figures(subsystem: _Subsystem) -> tuple[float, float]:
    """PFDavg and PFH."""
    architecture, x = f"{subsystem.needed}oo{subsystem.channels}", subsystem.channel
    known = ", ".join(iec61508.ARCHITECTURES)
    need(architecture in iec61508.ARCHITECTURES, f"one of {known}, not {architecture}")
    interval, repair_time, coverage, full = x.tests or _Tests()
    options = {
        "common_cause": x.rate and x.common_rate / x.rate,
        "repair_time": repair_time,
        "detected_rate": x.detected_rate,
        "detected_common_cause": x.detected_rate and x.detected_common_rate / x.detected_rate,
        "restoration_time": x.detected_rate and x.under_repair / x.detected_rate,
    }
    pfd = iec61508.pfd_avg(
        architecture, x.rate, interval, coverage=coverage, full_interval=full, **options
    )
    return float(pfd), float(iec61508.pfh(architecture, x.rate, interval, **options))


def _names(part: systems.Gate | str) -> list[str]:
    return [part] if isinstance(part, str) else [x for each in part.inputs for x in _names(each)]


def _iec(t: Terms) -> Values:
    structure = gate(t.scenario.structure)
    name, count = Counter(_names(structure)).most_common(1)[0]
    need(count == 1, f"that no component recurs in system.works, as {name} does")
    if not t.scenario.system:
        need(t.interval and t.dates.size, "a proof test within the horizon")
    subsystems = _subsystems(structure, t.scenario)
    pfd, pfh = (sum(column) for column in zip(*map(_figures, subsystems), strict=True))
    values: Values = {"unavailability": pfd}
    if any(x.channel.detected_rate for x in subsystems):
        values["failure_frequency"] = Unmet(
            "assumes that a detected failure of the last channel shuts the plant down safely"
        )
    elif any(
        x.channels > 1 and x.channel.tests and x.channel.tests.full_interval for x in subsystems
    ):
        values["failure_frequency"] = Unmet("assumes proof tests that find every failure")
    else:
        values["failure_frequency"] = pfh
    return values


_GROUP = (
    PRICES
    | RESTORATION_DATES
    | {has.HIDDEN, has.HIDDEN_MODES, has.EVIDENT, has.TABLES, has.SILENT, has.VARYING_DEMAND}
    | {has.LONG_RUN, has.RUNS_OVER, "costs.discount_rate"}
    | keys("failure", "diagnostic_coverage repair_duration common_cause")
    | keys("inspection", "interval repair_duration coverage finds")
    | keys("voting", "channels needed common_cause common_cause_detected")
)
_SOURCE = "IEC 61508-6, Annex B.3.2 and B.3.3"

IEC = (
    Formula(name="IEC 61508-6", source=_SOURCE, solve=_iec, models=_GROUP, exact=False),
    Formula(
        name="IEC 61508-6, summed",
        source=_SOURCE,
        solve=_iec,
        models=_GROUP | {has.SYSTEM},
        exact=False,
        only_with=frozenset({has.SYSTEM}),
    ),
)
