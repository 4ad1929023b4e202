"""Metrics and keys in words, with their units."""

import re
from collections.abc import Sequence

from sim.presenting.numbers import Interval, format_estimate
from sim.presenting.time_units import per_time, singular

_UNITS = {
    "unavailability": "fraction of time down",
    "peak_unavailability": "in the worst interval",
    "min_no_failed_demand": "in the worst interval",
    "first_failure_time": "{time}{per_unit}, capped",
    "failure_frequency": "per {one}{per_unit}",
    "control_findings": "devices found failed{total}",
    "waiting_time": "{time}{total}",
    "wait_per_repair": "{time}",
    "crew_use": "fraction of crew time",
    "repairs_waiting": "at any one time{whole}",
}
_SHORT_UNITS = {
    "unavailability": "fraction of time",
    "peak_unavailability": "worst interval",
    "min_no_failed_demand": "worst interval",
}
TIMES = ("first_failure_time", "waiting_time", "wait_per_repair")
_WORDS = {
    "min_no_failed_demand": "chance of no failed demand",
    "first_failure_time": "time to first failure",
    "stock_outs": "stock-outs",
    "restoration.after_inspections": "inspections per restoration",
    "inspection.first": "first inspection",
    "inspection.detection": "chance of detection",
    "failure.mean": "mean life",
    "costs.defect_repair": "cost of repairing a defect",
    "failure.defect.mean": "mean time to a defect",
    "failure.mtbf": "MTBF",
    "demand.mean": "mean time between demands",
    "control.rate": "failure rate of the control device",
    "control.repair_delay": "repair delay of the control device",
    "costs.discount_rate": "discount rate",
    "fleet.initial_age": "initial age",
    "resources.crews": "crews",
    "resources.spares": "spares",
    "resources.lead_time": "lead time of spares",
    "voting.channels": "channels",
    "voting.needed": "channels needed",
    "voting.common_cause": "fraction of common cause",
    "voting.common_cause_detected": "fraction of common cause in diagnosed failures",
    "voting.in_turn": "testing in turn",
    "failure.common_cause": "mode's fraction of common cause",
    "failure.diagnostic_coverage": "diagnostic coverage",
    "failure.on_demand": "chance of failure on demand",
    "inspection.offline": "testing offline",
    "system.works": "structure of the system",
}


def unit_of(metric: str, time_unit: str, *, short: bool = False, fleet: bool = True) -> str:
    """With `fleet`, it also says whether the value is one unit's or that of them all."""
    if " at " in metric:
        return "probability"
    units = _UNITS | _SHORT_UNITS if short else _UNITS
    total = "fleet total" if fleet else "in all"
    text = "per {one}{whole}" if metric.endswith("_rate") else units.get(metric, total)
    scopes = {
        "per_unit": ", per unit",
        "total": ", fleet total",
        "whole": ", fleet" if short else ", whole fleet",
    }
    if not fleet:
        scopes = dict.fromkeys(scopes, "")
    return text.format(time=time_unit, one=singular(time_unit), **scopes)


def in_words(name: str) -> str:
    """A metric or a dotted key, as a label."""
    table, _, key = name.partition(".")
    component, _, own = key.partition(".")
    if table.lower() == "component" and component:
        return f"{in_words(own)} of {component}" if own else component
    words = f"{key} cost" if table == "costs" and key != "discount_rate" else name
    return _WORDS.get(name, re.sub(r"_|\.(?!\d+$)", " ", words))


def noun(metric: str) -> str:
    """A metric as the singular subject of a sentence."""
    words = in_words(metric)
    is_count = words.endswith(("s", "waiting", "defects found")) and not metric.startswith(
        "component."
    )
    return f"the number of {words}" if is_count else f"the {words}"


def with_unit(metric: str, value: Interval | str, time_unit: str) -> str:
    """A metric's value in a sentence, such as "1.4918 ± 0.0009 per hour"."""
    text = value if isinstance(value, str) else format_estimate(value, "sentence")
    if metric.endswith(("_rate", "_frequency")):
        return f"{text} {per_time(time_unit)}"
    return f"{text} {time_unit}" if metric in TIMES else text


def listed(parts: Sequence[str]) -> str:
    """Such as "a, b and c"."""
    return f"{', '.join(parts[:-1])} and {parts[-1]}" if len(parts) > 1 else "".join(parts)


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]
