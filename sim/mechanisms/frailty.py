"""Units that differ by a factor on all their hazards, which each keeps for good."""

from collections.abc import Iterator

from sim.mechanisms.base import Mechanism
from sim.mechanisms.wording import Wording
from sim.presenting.numbers import figure
from sim.scenario import Fleet


def _words(say: Wording, fleet: Fleet) -> Iterator[str]:
    if fleet.frailty:
        yield f"Units differ: a gamma factor of variance {figure(fleet.frailty)} scales each"
        yield "one's hazards."


MECHANISM = Mechanism(
    keys=("fleet.frailty",),
    is_used=lambda part: part.fleet.frailty,
    passed_inspections_matter=False,
    misses_failures=False,
    leaves_faults=False,
    moves_dates=False,
    ages=False,
    predates_start=False,
    survives_renewal=True,
    survives_restoration=True,
    couples_channels=False,
    couples_components=False,
    couples_units=False,
    draws_bear_on_risk=True,
    recovers_between_dates=False,
    needs_general_path=False,
    delays=None,
    settling=None,
    totals=(),
    varies=None,
    prices={},
    words={"fleet": _words},
)
