"""An inspection that leaves the channel failed."""

from collections.abc import Iterator

from sim.mechanisms.base import Mechanism
from sim.mechanisms.wording import Wording
from sim.presenting.numbers import percent
from sim.scenario import Inspection


def _words(say: Wording, table: Inspection) -> Iterator[str]:
    if table.induces_failure:
        yield f"It leaves a failure behind with a chance of {percent(table.induces_failure)}."


MECHANISM = Mechanism(
    keys=("inspection.induces_failure",),
    is_used=lambda part: any(table.induces_failure for table in part.inspection),
    passed_inspections_matter=True,
    misses_failures=False,
    leaves_faults=True,
    moves_dates=False,
    ages=False,
    predates_start=False,
    survives_renewal=False,
    survives_restoration=False,
    couples_channels=False,
    couples_components=False,
    couples_units=False,
    draws_bear_on_risk=lambda part: any(0 < table.induces_failure < 1 for table in part.inspection),
    recovers_between_dates=False,
    needs_general_path=True,
    delays=None,
    settling=None,
    totals=(),
    varies=None,
    prices={},
    words={"inspection": _words},
)
