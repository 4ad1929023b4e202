"""A channel that fails when it is tested or called on."""

from collections.abc import Iterator

from sim.mechanisms.base import Mechanism
from sim.mechanisms.wording import Wording
from sim.presenting.numbers import percent
from sim.scenario import Failure


def _words(say: Wording, mode: Failure) -> Iterator[str]:
    if mode.on_demand:
        yield f"A test or a demand also meets it with a chance of {percent(mode.on_demand)}."


MECHANISM = Mechanism(
    keys=("failure.on_demand",),
    is_used=lambda part: any(mode.on_demand for mode in part.failure),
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
    draws_bear_on_risk=lambda part: any(0 < mode.on_demand < 1 for mode in part.failure),
    recovers_between_dates=False,
    needs_general_path=True,
    delays=None,
    settling=None,
    totals=(),
    varies=None,
    prices={},
    words={"failure": _words},
)
