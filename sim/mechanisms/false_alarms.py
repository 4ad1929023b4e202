"""An inspection that calls for the repair of a sound channel."""

from collections.abc import Iterator

from sim.kernels import layout
from sim.mechanisms.base import Mechanism, Total
from sim.mechanisms.wording import Wording
from sim.presenting.numbers import percent
from sim.scenario import Inspection, Scenario


def _has_false_alarms(scenario: Scenario) -> bool:
    return any(x.false_alarm for part in scenario.components.values() for x in part.inspection)


def _words(say: Wording, table: Inspection) -> Iterator[str]:
    if table.false_alarm:
        yield f"It raises a false alarm with a chance of {percent(table.false_alarm)}."


MECHANISM = Mechanism(
    keys=("inspection.false_alarm",),
    is_used=_has_false_alarms,
    passed_inspections_matter=True,
    misses_failures=False,
    leaves_faults=False,
    moves_dates=False,
    ages=False,
    predates_start=False,
    survives_renewal=False,
    survives_restoration=False,
    couples_channels=False,
    couples_components=False,
    couples_units=False,
    draws_bear_on_risk=lambda part: any(0 < table.false_alarm < 1 for table in part.inspection),
    recovers_between_dates=False,
    needs_general_path=True,
    delays=None,
    settling=None,
    totals=(
        Total(
            "false_alarms",
            "false_alarm_rate",
            layout.FALSE_ALARMS,
            price="repair",
            is_shown=_has_false_alarms,
        ),
    ),
    varies=lambda part, extents: {layout.FALSE_ALARMS: 1},
    prices={},
    words={"inspection": _words},
)
