"""Calls on a unit, which fail while it is down and may reveal that it is."""

from collections.abc import Iterator

from sim.kernels import layout
from sim.mechanisms.base import Extents, Mechanism, Total
from sim.mechanisms.wording import Wording
from sim.scenario import Demand, Scenario


def _reveals(part: Scenario) -> bool:
    return part.demand is not None and part.demand.reveals


def _varies(part: Scenario, extents: Extents) -> dict[int, float]:
    if not extents.longest_down:
        return {}
    if _reveals(part) and part.clock == "operating":
        return {layout.FAILED_DEMANDS: 1}
    return {layout.FAILED_DEMANDS: 1 + extents.demands * extents.longest_down / extents.horizon}


def _words(say: Wording, demand: Demand | None) -> Iterator[str]:
    if demand is None:
        yield "There are no demands."
        return
    yield f"Demands on each unit are a Poisson process with {say.law(demand.law)}."
    if demand.reveals:
        yield "One that meets a down unit reveals the failure."
        yield say.work("The repair", demand.repair, demand.repair_duration)
    else:
        yield "One that meets a down unit leaves it down."


MECHANISM = Mechanism(
    keys=("demand.law", "demand.reveals", "demand.repair"),
    is_used=lambda part: part.demand,
    passed_inspections_matter=False,
    misses_failures=False,
    leaves_faults=False,
    moves_dates=False,
    ages=False,
    predates_start=False,
    survives_renewal=lambda part: part.demand and part.demand.law.constant_rate is None,
    survives_restoration=False,
    couples_channels=_reveals,
    couples_components=False,
    couples_units=False,
    draws_bear_on_risk=False,
    recovers_between_dates=_reveals,
    needs_general_path=False,
    delays=None,
    settling=None,
    totals=(
        Total("failed_demands", "failed_demand_rate", layout.FAILED_DEMANDS, price="failed_demand"),
    ),
    varies=_varies,
    prices={"failed_demand": "per failed demand"},
    words={"demand": _words},
)
