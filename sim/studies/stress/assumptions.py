"""The assumptions that a stress test breaks. An amount of 0 leaves the scenario as it is."""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from sim import scenario as s
from sim.errors import InputError
from sim.kernels import laws
from sim.kernels.pool import alone, cumulative_hazards
from sim.running.arguments import one_or_several
from sim.scenario.checks.long_run import final_interval
from sim.scenario.messages import fold, shown, suggestion
from sim.scenario.size_limits import MAX_DATES, SAME_INSTANT

Settings = dict[str, Any]

_OF_THE_WHOLE = ("demand.", "fleet.")
_DEMAND_STEPS = 256
_MEAN_STEPS = 4096
_DONE = 0.995  # the chance at which a late inspection counts as done


class InapplicableError(Exception):
    """The scenario has nothing for this stress to act on. The message says why."""


class Assumption(NamedTuple):
    settings: Callable[[s.Scenario, float], Settings]
    usual: float
    """The amount for a stress test; one of 0 is tried only if it is asked for."""
    most: float
    wording: str
    """What an amount means, with {} for it as a percentage."""

    def applied(self, scenario: s.Scenario, amount: float, component: str = "") -> s.Scenario:
        """The scenario with this broken: in one component, or wherever it can be."""
        if not scenario.system:
            return scenario.with_settings(self.settings(scenario, amount))
        found: Settings = {}
        parts, reasons = scenario.components, []
        for name in [component] if component else parts:
            try:
                own = self.settings(parts[name], amount)
            except InapplicableError as reason:
                reasons.append(str(reason))
                continue
            whole = {key: own.pop(key) for key in list(own) if key.startswith(_OF_THE_WHOLE)}
            found |= _under(f"component.{name}", own) | ({} if component else whole)
        if not found:
            raise InapplicableError(", or ".join(dict.fromkeys(reasons)))
        return scenario.with_settings(found)

    def describe(self, amount: float) -> str:
        return self.wording.format(f"{100 * amount:.3g} %")


def _comes(table: s.Inspection, by: float) -> bool:
    return by == math.inf or table.count(by) > 0


def _inspections(scenario: s.Scenario) -> list[tuple[str, s.Inspection]]:
    """The inspections that have something to find and a date within the horizon."""
    tables = [
        (f"inspection.{position}", table)
        for position, table in enumerate(scenario.inspection, 1)
        if (scenario.found_by(table) or scenario.sees_control(table))
        and _comes(table, scenario.end)
    ]
    if not tables:
        raise InapplicableError("no inspection within the horizon looks for a hidden failure")
    return tables


def _missed_detections(scenario: s.Scenario, amount: float) -> Settings:
    return {f"{key}.detection": t.detection * (1 - amount) for key, t in _inspections(scenario)}


def _lower_coverage(scenario: s.Scenario, amount: float) -> Settings:
    stated = [(key, t) for key, t in _inspections(scenario) if "coverage" in t.model_fields_set]
    if not stated:
        raise InapplicableError("no inspection states its coverage")
    return {f"{key}.coverage": t.coverage * (1 - amount) for key, t in stated}


def _missed_inspections(scenario: s.Scenario, amount: float) -> Settings:
    return {f"{key}.skip": _towards_one(t.skip, amount) for key, t in _inspections(scenario)}


def _induced_failures(scenario: s.Scenario, amount: float) -> Settings:
    tables = [(key, t) for key, t in _inspections(scenario) if scenario.found_by(t)]
    if not tables:
        raise InapplicableError("no inspection looks for a hidden mode")
    return {f"{key}.induces_failure": _towards_one(t.induces_failure, amount) for key, t in tables}


def _unlike_units(scenario: s.Scenario, amount: float) -> Settings:
    return {"fleet.frailty": scenario.fleet.frailty + amount**2}


def _late_inspections(scenario: s.Scenario, amount: float) -> Settings:
    settings, tables = {}, _inspections(scenario)
    inside = scenario.end * (1 - 3 * SAME_INSTANT)
    repeats = isinstance(scenario.horizon, str)
    if not (repeats or scenario.voting.stagger or any(_comes(x, inside) for _, x in tables)):
        raise InapplicableError("the only inspection is at the horizon; give several cycles")
    for key, table in tables:
        settings[f"{key}.jitter"] = _later(table.jitter, amount * _usual_gap(table, scenario.end))
    return settings


def _usual_gap(table: s.Inspection, end: float) -> float:
    if table.interval or end == math.inf:
        return final_interval(table) or 0.0
    return float(np.median(np.diff(table.dates(end)[: table.count(end)], prepend=0.0)))


def settled_by(late: s.Scenario) -> float | None:
    """The last time up to the horizon at which no inspection is overdue.

    Work that slips past the horizon is never charged, so only up to this time do costs compare.
    None if there is no such time in the second half of the horizon.
    """
    starts, ends = [], []
    for voting, table in ((x.voting, t) for x in late.components.values() for t in x.inspection):
        dates = table.dates(late.end)
        if voting.stagger:
            fractions = np.arange(1, voting.channels + 1) / voting.channels
            dates = dates - np.outer(1 - fractions, np.diff(dates, prepend=0.0))
        jitter = table.jitter
        delay = jitter if isinstance(jitter, float) else quantiles(jitter, np.array([_DONE]))[0]
        if delay:
            starts += (dates.ravel() * (1 - 10 * SAME_INSTANT)).tolist()
            ends += (dates.ravel() + delay).tolist()
    time = late.end
    for start, end in sorted(zip(starts, ends, strict=True), reverse=True, key=lambda x: x[1]):
        if start < time < end:
            time = start
    return time if time >= late.end / 2 else None


def _later(jitter: float | s.Law, extra: float) -> Settings:
    """A delay whose mean is extra / 2 more."""
    if isinstance(jitter, float | s.Fixed):
        low = jitter.value if isinstance(jitter, s.Fixed) else jitter
        return {"law": "uniform", "low": low, "high": low + extra}
    if isinstance(jitter, s.Uniform):
        return {"law": "uniform", "low": jitter.low, "high": jitter.high + extra}
    mean = quantiles(jitter, (np.arange(_MEAN_STEPS) + 0.5) / _MEAN_STEPS).mean()
    return jitter.stretched(1 + extra / 2 / mean)


def _towards_one(value: float, amount: float) -> float:
    return value + amount * (1 - value)


def _worse(scenario: s.Scenario, repairs: Mapping[str, s.Repair], amount: float) -> Settings:
    settings = {
        f"{key}.repair": {"kijima": repair.kijima, "q": _towards_one(repair.q, amount)}
        for key, repair in repairs.items()
        if repair.q < 1
    }
    if not settings:
        raise InapplicableError("the work is already taken to remove no age")
    counts_renewals = scenario.control or (scenario.restoration and scenario.restoration.age)
    if not (counts_renewals or scenario.ages):
        raise InapplicableError("failure rates are constant, so age does not matter")
    return settings


def _imperfect_repair(scenario: s.Scenario, amount: float) -> Settings:
    repairs = {
        f"inspection.{position}": table.repair
        for position, table in enumerate(scenario.inspection, 1)
        if scenario.found_by(table)
    }
    for position, mode in enumerate(scenario.failure, 1):
        if not mode.hidden or mode.diagnostic_coverage:
            repairs[f"failure.{position}"] = mode.repair
    if scenario.demand and any(mode.hidden for mode in scenario.failure):
        repairs["demand"] = scenario.demand.repair
    if not repairs:
        raise InapplicableError("nothing is repaired")
    return _worse(scenario, repairs, amount)


def _imperfect_restoration(scenario: s.Scenario, amount: float) -> Settings:
    work = scenario.restoration
    if work is None:
        raise InapplicableError("the scenario has no [restoration]")
    if work.age:
        first = work.age - float(np.max(scenario.fleet.initial_age))
    else:
        first = work.interval or scenario.inspection[0].date(work.after_inspections or 1) or 0.0
    if first >= scenario.end * (1 - SAME_INSTANT):
        raise InapplicableError("the horizon ends by the first restoration; give several cycles")
    return _worse(scenario, {"restoration": work.repair}, amount)


def _under(table: str, keys: Settings) -> Settings:
    return {f"{table}.{name}": value for name, value in keys.items()}


def _stretched(mode: s.Failure, factor: float) -> Settings:
    own = mode.law.stretched(factor)
    return own | {"defect": mode.defect.stretched(factor)} if mode.defect else own


def _reshaped(mode: s.Failure, factor: float) -> Settings:
    """Of a mode with a defect, it is the defect's law that says how the mode ages."""
    keys = mode.onset.reshaped(factor)
    return {"defect": keys} if mode.defect and keys else keys


def _delayed(mode: s.Failure, factor: float) -> Settings:
    return mode.law.stretched(factor) if mode.defect else {}


def _wrong(
    change: Callable[[s.Failure, float], Settings], sign: int, lacks: str = "has a shape"
) -> Callable[..., Settings]:
    def settings(scenario: s.Scenario, amount: float) -> Settings:
        found: Settings = {}
        for position, mode in enumerate(scenario.failure, 1):
            found |= _under(f"failure.{position}", change(mode, 1 + sign * amount))
        if not found:
            raise InapplicableError(f"no failure law {lacks}")
        return found

    return settings


def _rising_demand(scenario: s.Scenario, amount: float) -> Settings:
    """The demand rate times 1 + amount × t / horizon, in small steps."""
    if scenario.demand is None:
        raise InapplicableError("the scenario has no [demand]")
    law, end = scenario.demand.law, scenario.end
    if end == math.inf:
        raise InapplicableError("a demand rate that keeps rising has no long run")
    early = end / _DEMAND_STEPS * 0.8 ** np.arange(40)  # a power law bends most near 0
    times = np.unique(np.r_[np.linspace(0, end, _DEMAND_STEPS + 1), early, _jumps(law, end)])
    times = times[np.diff(times, append=math.inf) > SAME_INSTANT * times]
    counts = np.diff(cumulative_hazards(law, times)).clip(0)
    rates = counts / np.diff(times) * (1 + amount * (times[:-1] + times[1:]) / (2 * end))
    rates[rates < 1e-50] = 0.0
    keys = {"law": "piecewise", "times": times[:-1].tolist(), "rates": rates.tolist()}
    return _under("demand", keys | {"period": None})


def _jumps(law: s.Law, end: float) -> np.ndarray:
    """The times before `end` at which a piecewise rate changes."""
    if not isinstance(law, s.Piecewise):
        return np.empty(0)
    period = law.period or end
    if end / period * len(law.times) > MAX_DATES:
        raise InapplicableError(f"the demand rate changes more than {MAX_DATES:,} times")
    times = np.add.outer(np.arange(0, end, period), law.times).ravel()
    return times[times < end]


def quantiles(law: s.Law, fractions: np.ndarray) -> np.ndarray:
    """The values that these fractions of a law's draws stay below."""
    pool, place = alone(law)
    return np.array([laws.inverse(pool, place, level) for level in -np.log1p(-fractions)])


def _common_cause(scenario: s.Scenario, amount: float) -> Settings:
    if scenario.voting.channels == 1:
        raise InapplicableError("a unit has one channel")
    modes, voting = scenario.failure, scenario.voting
    betas = {f"failure.{k}.common_cause": mode.common_cause for k, mode in enumerate(modes, 1)}
    if None in betas.values():
        betas["voting.common_cause"] = voting.common_cause
    if any(mode.diagnostic_coverage for mode in modes):
        betas["voting.common_cause_detected"] = voting.common_cause_detected
    return {key: _towards_one(beta, amount) for key, beta in betas.items() if beta is not None}


def _control_loss(scenario: s.Scenario, amount: float) -> Settings:
    if scenario.control is None:
        raise InapplicableError("the scenario has no [control]")
    law = scenario.control.law
    if isinstance(law, s.Exponential) and law.endless:
        raise InapplicableError("the control device never fails; give it a rate above 0")
    return _under("control", law.stretched(1 - amount))


ASSUMPTIONS = {
    "missed_detections": Assumption(_missed_detections, 0.1, 1, "{} of detections missed"),
    "missed_inspections": Assumption(_missed_inspections, 0.1, 1, "{} of inspections missed"),
    "lower_coverage": Assumption(_lower_coverage, 0.1, 0.99, "test coverage {} lower"),
    "late_inspections": Assumption(
        _late_inspections, 0.25, 1, "inspections up to {} of an interval late"
    ),
    "imperfect_repair": Assumption(_imperfect_repair, 0.25, 1, "repairs that remove {} less age"),
    "imperfect_restoration": Assumption(
        _imperfect_restoration, 0.25, 1, "restorations that remove {} less age"
    ),
    "scale_down": Assumption(_wrong(_stretched, -1), 0.2, 0.95, "lives {} shorter"),
    "scale_up": Assumption(_wrong(_stretched, 1), 0.2, 4, "lives {} longer"),
    "shape_down": Assumption(_wrong(_reshaped, -1), 0.2, 0.8, "shape {} lower"),
    "shape_up": Assumption(_wrong(_reshaped, 1), 0.2, 4, "shape {} higher"),
    "shorter_delay": Assumption(
        _wrong(_delayed, -1, "follows a defect"), 0.2, 0.95, "defects that fail {} sooner"
    ),
    "rising_demand": Assumption(_rising_demand, 0.5, 10, "demand rate up {} by the horizon"),
    "common_cause": Assumption(_common_cause, 0.05, 1, "{} of independent failures made common"),
    "control_loss": Assumption(_control_loss, 0.5, 0.999, "control device lost {} sooner"),
    "induced_failures": Assumption(
        _induced_failures, 0, 0.5, "{} of inspections causing a failure"
    ),
    "unlike_units": Assumption(_unlike_units, 0, 2, "units whose hazards spread by {}"),
}
_BOTH_WAYS = {name: (f"{name}_down", f"{name}_up") for name in ("scale", "shape")}


def labels(name: str, amount: float) -> dict[str, Any]:
    return {"assumption": name, "amount": amount, "stress": ASSUMPTIONS[name].describe(amount)}


def _word(argument: str, label: Any) -> str:
    word = fold(str(label)).replace("-", "_").replace(" ", "_")
    if word not in ASSUMPTIONS and word not in _BOTH_WAYS:
        fix = suggestion(word, [*ASSUMPTIONS, *_BOTH_WAYS])
        raise InputError(argument, f"unknown assumption {shown(label)}", fix)
    return word


def parse_names(given: Any) -> list[str]:
    """Assumptions from a list, or from text with commas; all of them if none is named."""
    parts = (part for text in one_or_several(given) for part in str(text).split(","))
    words = [_word("assumptions", part) for part in parts]
    names = dict.fromkeys(name for word in words for name in _BOTH_WAYS.get(word, (word,)))
    return list(names or ASSUMPTIONS)


def parse_amounts(given: Any) -> dict[str, float]:
    """Every assumption's amount, from a mapping or text such as "missed_detections=0.2,shape=30%".

    Those not named keep their usual amount. One that is set to 0 is left out.
    """
    named: dict[str, float] = {}
    for label, value in _pairs(given):
        word = _word("amounts", label)
        text = str(value).strip()
        try:
            amount = float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
        except ValueError:
            amount = math.nan
        for name in _BOTH_WAYS.get(word, (word,)):
            most = ASSUMPTIONS[name].most
            if not 0 <= amount <= most:
                raise InputError(
                    "amounts", f"{word} must be from 0 to {most:g}, not {shown(value)}"
                )
            if name in named:
                raise InputError("amounts", f"{name} is given twice", "keep one")
            named[name] = amount
    amounts = {name: assumption.usual for name, assumption in ASSUMPTIONS.items()} | named
    if not any(amounts.values()):
        raise InputError("amounts", "all are 0, so nothing would be stressed")
    return {name: amount for name, amount in amounts.items() if amount}


def _pairs(given: Any) -> Iterator[tuple[Any, Any]]:
    if isinstance(given, Mapping):
        yield from given.items()
    elif isinstance(given, str):
        yield from (part.partition("=")[::2] for part in given.split(",") if part.strip())
    elif isinstance(given, list | tuple):
        for item in given:
            yield from _pairs(item)
    elif given is not None:
        raise InputError("amounts", "give names with amounts, as in missed_detections=0.2")
