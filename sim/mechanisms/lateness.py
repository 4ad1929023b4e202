"""An inspection that comes after its date."""

from collections.abc import Iterator

from sim.kernels import layout
from sim.mechanisms.base import Mechanism
from sim.mechanisms.wording import Wording
from sim.scenario import Inspection, Scenario
from sim.scenario.schema.law_keys import fixed_value


def _randomly_late(part: Scenario) -> list[Inspection]:
    return [table for table in part.inspection if fixed_value(table.jitter) is None]


def _two_race_for_a_mode(part: Scenario) -> bool:
    modes = [mode for table in _randomly_late(part) for mode in part.found_by(table)]
    return len(set(modes)) < len(modes)


def _words(say: Wording, table: Inspection) -> Iterator[str]:
    if table.jitter:
        yield f"It is late by {say.time(table.jitter)}."


MECHANISM = Mechanism(
    keys=("inspection.jitter",),
    is_used=lambda part: any(fixed_value(table.jitter) != 0 for table in part.inspection),
    passed_inspections_matter=True,
    misses_failures=False,
    leaves_faults=False,
    moves_dates=False,
    ages=False,
    predates_start=False,
    survives_renewal=True,
    survives_restoration=False,
    couples_channels=False,
    couples_components=False,
    couples_units=False,
    draws_bear_on_risk=_randomly_late,
    recovers_between_dates=True,
    needs_general_path=_two_race_for_a_mode,
    delays=lambda part: [table.jitter for table in part.inspection],
    settling=None,
    totals=(),
    varies=lambda part, extents: {layout.INSPECTIONS: 1},
    prices={},
    words={"inspection": _words},
)
