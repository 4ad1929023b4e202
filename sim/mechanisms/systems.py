"""A unit of unlike components. Alone among the mechanisms, it is asked about the whole."""

import textwrap
from collections.abc import Iterator

from sim.mechanisms.base import Mechanism
from sim.mechanisms.wording import Wording
from sim.presenting.numbers import counted
from sim.scenario import System

_LONGEST = 400


def _words(say: Wording, system: System) -> Iterator[str]:
    components = counted(len(say.scenario.components), "component")
    works = textwrap.shorten(system.works, _LONGEST, placeholder=" ...")
    yield f"A unit has {components}, and works while these do: {works}."


MECHANISM = Mechanism(
    keys=("system", "component"),
    is_used=lambda whole: whole.system,
    passed_inspections_matter=False,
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
    draws_bear_on_risk=False,
    recovers_between_dates=True,
    needs_general_path=True,
    delays=None,
    settling=None,
    totals=(),
    varies=None,
    prices={},
    words={"system": _words},
)
