"""A part of a mode's hazard that a test can never find."""

from collections.abc import Iterator

from sim.mechanisms.base import Mechanism
from sim.mechanisms.wording import Wording
from sim.presenting.numbers import percent
from sim.scenario import Inspection


def _words(say: Wording, table: Inspection) -> Iterator[str]:
    if table.coverage < 1:
        yield f"It covers {percent(table.coverage)} of each hidden hazard, and no more."


MECHANISM = Mechanism(
    keys=("inspection.coverage",),
    is_used=lambda part: any(x.coverage < 1 and part.found_by(x) for x in part.inspection),
    passed_inspections_matter=False,
    misses_failures=False,  # it does not look for that part; see `Scenario.shares`
    leaves_faults=False,
    moves_dates=False,
    ages=False,
    predates_start=False,
    survives_renewal=True,
    survives_restoration=False,
    couples_channels=False,
    couples_components=False,
    couples_units=False,
    draws_bear_on_risk=False,
    recovers_between_dates=False,
    needs_general_path=True,
    delays=None,
    settling=None,
    totals=(),
    varies=None,
    prices={},
    words={"inspection": _words},
)
