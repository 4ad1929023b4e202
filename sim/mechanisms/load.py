"""A step-stress that is known in advance."""

from collections.abc import Iterator

from sim.mechanisms.base import Mechanism
from sim.mechanisms.wording import Wording
from sim.presenting.numbers import figure
from sim.scenario import Load


def _words(say: Wording, load: Load | None) -> Iterator[str]:
    if load is None:
        return
    steps = [
        f"{figure(factor)} from {say.time(time) if time else 'the start'}"
        for time, factor in zip(load.times, load.factors, strict=True)
    ]
    first = "1 at first, then " if load.times[0] else ""
    yield f"A known load multiplies every mode's speed of ageing by {first}{say.value(steps)}."
    if load.period:
        yield f"That pattern repeats every {say.time(load.period)}."


MECHANISM = Mechanism(
    keys=("load",),
    is_used=lambda part: part.load,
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
    recovers_between_dates=False,
    needs_general_path=False,
    delays=None,
    settling=None,
    totals=(),
    varies=None,
    prices={},
    words={"load": _words},
)
