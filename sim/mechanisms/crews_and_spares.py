"""Repairs that wait for the crews and spares which a fleet shares."""

import functools
import math
from collections.abc import Iterator

from sim.kernels import layout
from sim.mechanisms.base import Extents, Mechanism, Settling, Total
from sim.mechanisms.spans import DECAYS, span
from sim.mechanisms.wording import Wording
from sim.presenting.numbers import counted
from sim.scenario import (
    Resources,
    Scenario,
)
from sim.scenario.checks.long_run import (
    final_load,
)


def _shared(scenario: Scenario) -> Resources | None:
    return scenario.resources


def _crews(scenario: Scenario) -> int | None:
    return scenario.resources.crews if scenario.resources else None


def _has_spares(scenario: Scenario) -> bool:
    return scenario.resources is not None and scenario.resources.spares is not None


@functools.lru_cache(maxsize=1)
def _queue_settling(whole: Scenario) -> float:
    """The relaxation time of the queue for crews, which the size of the fleet bounds."""
    if not (crews := _crews(whole)):
        return 0.0
    repairs = [time for key, time in whole.durations.items() if key.endswith("repair_duration")]
    service = max(span(time).mean for time in repairs) / crews
    parts = whole.components.values()
    channels = whole.fleet.size * sum(part.voting.channels for part in parts)
    rate = sum(x.voting.channels / span(m.onset).mean for x in parts for m in x.failure)
    load = whole.fleet.size * service * rate * final_load(whole)
    # One long repair builds up a queue, which then takes several times as long to clear.
    service *= max((1 + max(span(time).variation for time in repairs)) / 2, 1.0)
    return DECAYS * service * min(1 / max(1 - math.sqrt(load), 1e-9) ** 2, 2 * channels)


def _varies(part: Scenario, extents: Extents) -> dict[int, float]:
    counts = dict.fromkeys((layout.REPAIRS, layout.STOCK_OUTS, layout.INSPECTIONS), 1.0)
    wait = extents.longest_job + extents.lead_time
    return counts | {layout.WAITING_TIME: wait, layout.CREW_TIME: wait}


def _words(say: Wording, shared: Resources | None) -> Iterator[str]:
    if shared is None:
        yield "No repair waits for a crew or a spare."
        return
    if shared.crews:
        yield f"Repairs share {counted(shared.crews, 'crew')}, first come first served."
    if shared.spares is not None:
        yield f"Stock starts at {counted(shared.spares, 'spare')}; each repair orders one,"
        yield f"which arrives after {say.time(shared.lead_time)}."


MECHANISM = Mechanism(
    keys=("resources",),
    is_used=_shared,
    passed_inspections_matter=False,
    misses_failures=False,
    leaves_faults=False,
    moves_dates=False,
    ages=False,
    predates_start=False,
    survives_renewal=True,
    survives_restoration=True,
    couples_channels=True,
    couples_components=False,
    couples_units=True,
    draws_bear_on_risk=True,
    recovers_between_dates=True,
    needs_general_path=True,
    delays=lambda part: [(part.resources and part.resources.lead_time) or 0.0],
    settling=lambda part, whole: Settling(_queue_settling(whole)),
    totals=(
        Total("repairs", "repair_rate", layout.REPAIRS, is_shown=_shared),
        Total("waiting_time", "repairs_waiting", layout.WAITING_TIME, is_shown=_shared),
        Total("crew_use", None, layout.CREW_TIME, is_shown=_crews, capacity=_crews),
        Total("stock_outs", "stock_out_rate", layout.STOCK_OUTS, is_shown=_has_spares),
    ),
    varies=_varies,
    prices={
        "crew": "per {time} for each crew",
        "spare": "per {time} for each spare in the stock level",
    },
    words={"resources": _words},
)
