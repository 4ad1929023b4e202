"""An inspection that does not see what it looks for."""

from collections.abc import Iterator

from sim.mechanisms.base import Mechanism
from sim.mechanisms.wording import Wording
from sim.presenting.numbers import percent
from sim.scenario import Inspection


def _words(say: Wording, table: Inspection) -> Iterator[str]:
    parts = say.scenario.components.values()
    defects = any(mode.defect for part in parts for mode in part.failure)
    seen = "every defect or failure" if defects else "every failure"
    if table.detection < 1:
        seen = f"{percent(table.detection)} of {'defects and failures' if defects else 'failures'}"
    yield f"It sees {seen} that it {'covers' if table.coverage < 1 else 'looks for'}."


MECHANISM = Mechanism(
    keys=("inspection.detection",),
    is_used=lambda part: any(table.detection < 1 for table in part.inspection),
    passed_inspections_matter=False,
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
    draws_bear_on_risk=lambda part: any(0 < table.detection < 1 for table in part.inspection),
    recovers_between_dates=False,
    needs_general_path=False,
    delays=None,
    settling=None,
    totals=(),
    varies=None,
    prices={},
    words={"inspection": _words},
)
