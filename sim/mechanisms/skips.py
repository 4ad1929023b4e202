"""A planned inspection that is not done."""

from collections.abc import Iterator

from sim.kernels import layout
from sim.mechanisms.base import Mechanism
from sim.mechanisms.wording import Wording
from sim.presenting.numbers import percent
from sim.scenario import Inspection


def _words(say: Wording, table: Inspection) -> Iterator[str]:
    if table.skip:
        yield f"It is missed with a chance of {percent(table.skip)}."


MECHANISM = Mechanism(
    keys=("inspection.skip",),
    is_used=lambda part: any(table.skip for table in part.inspection),
    passed_inspections_matter=True,
    misses_failures=True,
    leaves_faults=False,
    moves_dates=False,
    ages=False,
    predates_start=False,
    survives_renewal=False,
    survives_restoration=False,
    couples_channels=False,
    couples_components=False,
    couples_units=False,
    draws_bear_on_risk=lambda part: any(0 < table.skip < 1 for table in part.inspection),
    recovers_between_dates=False,
    needs_general_path=False,
    delays=None,
    settling=None,
    totals=(),
    varies=lambda part, extents: {layout.INSPECTIONS: 1},
    prices={},
    words={"inspection": _words},
)
