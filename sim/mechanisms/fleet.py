"""The units, how long they are followed, and how old they are at the start."""

from collections.abc import Iterator

from sim.mechanisms.base import Mechanism
from sim.mechanisms.wording import Wording
from sim.presenting.numbers import counted
from sim.scenario import Fleet
from sim.scenario.size_limits import LONG_RUN


def _words(say: Wording, fleet: Fleet) -> Iterator[str]:
    scenario = say.scenario
    cycle = ", one restoration cycle" if scenario.horizon == "cycle" else ""
    time = "the long run" if scenario.horizon == LONG_RUN else say.time(scenario.end)
    yield f"A fleet of {counted(fleet.size, 'unit')} is followed for {time}{cycle}."
    age = f"aged {say.time(fleet.initial_age)}" if fleet.initial_age else "as new"
    yield f"Units start working, {age}."
    if scenario.usage:
        yield f"Usage: {'; '.join(f'{name} {rate}' for name, rate in scenario.usage)}."


MECHANISM = Mechanism(
    keys=("format", "name", "time_unit", "usage", "horizon", "fleet.size", "fleet.initial_age"),
    is_used=lambda part: True,
    passed_inspections_matter=False,
    misses_failures=False,
    leaves_faults=False,
    moves_dates=False,
    ages=False,
    predates_start=lambda part: part.fleet.initial_age != 0,
    survives_renewal=False,
    survives_restoration=False,
    couples_channels=False,
    couples_components=False,
    couples_units=False,
    draws_bear_on_risk=False,
    recovers_between_dates=False,
    needs_general_path=False,
    delays=None,
    settling=None,
    totals=(),
    varies=None,
    prices={},
    words={"fleet": _words},
)
