"""A device, such as a cooler, whose failure makes the unit age faster."""

import math
from collections.abc import Iterator

from sim.kernels import layout
from sim.mechanisms.base import Extents, Mechanism, Settling, Total
from sim.mechanisms.spans import DECAYS, span
from sim.mechanisms.wording import Wording
from sim.presenting.numbers import figure
from sim.scenario import Control, Fixed, Scenario
from sim.scenario.checks.long_run import chance_of_finding, final_interval, restoration_gap
from sim.scenario.schema.law_keys import fixed_value


def _is_inspected(scenario: Scenario) -> bool:
    return any(part.control and part.control.inspected for part in scenario.components.values())


def _has_random_delay(part: Scenario) -> bool:
    return part.control is not None and fixed_value(part.control.repair_delay or 0.0) is None


def _needs_general_path(part: Scenario) -> bool:
    return _is_inspected(part) or (part.control is not None and isinstance(part.control.law, Fixed))


def _settling(part: Scenario, whole: Scenario) -> Settling:
    device = part.control
    if device is None or device.law.constant_rate == 0:
        return Settling(0.0)
    outage = math.inf
    if device.repair_delay is not None:
        outage = span(device.repair_delay).lasting(DECAYS)
    for table in filter(part.sees_control, part.inspection):
        if found := chance_of_finding(table):
            outage = min(outage, DECAYS / found * (final_interval(table) or math.inf))
    if outage == math.inf or not device.recurs:  # it fails once in each of the unit's lives
        life = span(device.law).tail(DECAYS)
    else:
        life = 0.0 if device.law.constant_rate else span(device.law).renewal_settling
    time = life + (outage if outage < math.inf else 0.0)
    return Settling(min(time, restoration_gap(part) or math.inf))


def _varies(part: Scenario, extents: Extents) -> dict[int, float]:
    return {layout.CONTROL_FINDINGS: any(map(part.sees_control, part.inspection))}


def _words(say: Wording, control: Control | None) -> Iterator[str]:
    if control is None:
        return
    yield f"A control device fails by {say.law(control.law)}."
    yield f"While it is failed, the unit ages {figure(control.factor, 4)} times as fast."
    if control.policy == "repaired":
        yield f"It is back after {say.time(control.repair_delay)} (ORDC)."
    else:
        found = " or an inspection finds it" if control.inspected else ""
        yield f"It stays failed until the unit is renewed{found} (HNRC)."
    if not control.recurs:
        yield "Once repaired, it does not fail again until the unit is renewed."


MECHANISM = Mechanism(
    keys=("control",),
    is_used=lambda part: part.control,
    passed_inspections_matter=False,
    misses_failures=True,  # its own
    leaves_faults=False,
    moves_dates=False,
    ages=True,
    predates_start=False,
    survives_renewal=False,
    survives_restoration=False,
    couples_channels=True,
    couples_components=False,
    couples_units=False,
    draws_bear_on_risk=_has_random_delay,
    recovers_between_dates=False,
    needs_general_path=_needs_general_path,
    delays=None,
    settling=_settling,
    totals=(
        Total(
            "control_findings",
            "control_finding_rate",
            layout.CONTROL_FINDINGS,
            price="repair",
            takes_work=False,
            is_shown=_is_inspected,
        ),
    ),
    varies=_varies,
    prices={},
    words={"control": _words},
)
