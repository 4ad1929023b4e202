"""A fleet that shares crews and spares."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from analytic import _checks as check
from analytic._chain import solve_chain, stationary_chain


@dataclass(frozen=True, kw_only=True)
class FleetOutcome:
    """Expected values for a fleet within the horizon.

    Attributes:
        unavailability: The fraction of time that a unit is down.
        repairs: Counted when called for, so equal to the failures.
        waiting_time: The total time that repairs wait for a spare or a crew.
        stock_outs: Failures that find no spare on the shelf.
        crew_use: The fraction of the crews' time spent working; None without a limit on crews.
        wait_per_repair: The waiting time divided by the repairs.
    """

    unavailability: float
    repairs: float
    waiting_time: float
    stock_outs: float
    crew_use: float | None

    @property
    def wait_per_repair(self) -> float:
        return self.waiting_time / self.repairs


def shared_resources(
    rate: float,
    horizon: float,
    *,
    size: int,
    mean_repair: float,
    crews: int | None = None,
    spares: int | None = None,
    mean_lead_time: float = 0.0,
    stationary: bool = False,
) -> FleetOutcome:
    """Evident failures at a constant rate, with exponential repair and lead times.

    A failure orders a spare at once, takes one from the shelf or waits for one, and then takes a
    crew. All units start working, and the shelf full.

    Args:
        rate: Each unit's failure rate.
        horizon: The length of time to solve for.
        size: The number of units in the fleet.
        mean_repair: The mean time that a crew spends on a repair.
        crews: How many repairs can go on at once; None for no limit.
        spares: The stock at the start; None for no limit.
        mean_lead_time: The mean time from ordering a spare to its arrival. It goes with `spares`.
        stationary: Take the horizon as a stretch of the long run, and not from the start.

    Returns:
        The fleet's expected values.
    """
    check.positive(rate=rate, horizon=horizon)
    check.non_negative(mean_repair=mean_repair, mean_lead_time=mean_lead_time)
    check.counting(size=size, crews=1 if crews is None else crews)
    check.whole(spares=spares or 0)
    if (spares is None) != (mean_lead_time == 0):
        raise ValueError("spares and a mean_lead_time above 0 go together")
    stock, hands = 1 if spares is None else spares, crews or size

    # A state is (units that hold a spare and are not yet repaired, spares on order).
    def short(state: tuple[int, int]) -> int:
        return max(state[1] - stock, 0)

    def busy(state: tuple[int, int]) -> int:
        return min(state[0], hands)

    def flow(state: tuple[int, int]) -> Iterator[tuple[Any, ...]]:
        supplied, ordered = state
        failing = rate * (size - supplied - short(state))
        one_more = supplied + 1 if mean_repair else supplied  # an instant repair is over at once
        if ordered < stock:
            yield failing, (one_more, ordered if spares is None else ordered + 1), "repair"
        else:
            yield failing, (supplied, ordered + 1), "repair", "stock-out"
        if supplied:
            yield busy(state) / mean_repair, (supplied - 1, ordered)
        if ordered:
            yield ordered / mean_lead_time, (one_more if short(state) else supplied, ordered - 1)

    chain = (stationary_chain if stationary else solve_chain)((0, 0), flow, horizon)
    waiting = float(chain.time(lambda state: state[0] - busy(state) + short(state)).sum())
    working = float(chain.time(busy).sum())
    return FleetOutcome(
        unavailability=(waiting + working) / (size * horizon),
        repairs=chain.total("repair"),
        waiting_time=waiting,
        stock_outs=chain.total("stock-out"),
        crew_use=None if crews is None else working / (crews * horizon),
    )
