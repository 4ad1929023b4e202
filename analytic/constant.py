"""Markov chains for one hidden mode with a constant rate."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from analytic import _checks as check
from analytic._chain import solve_chain
from analytic._numerics import Array
from analytic.dates import within
from analytic.outcome import Outcome


def failed_demand_distribution(
    rate: float,
    dates: ArrayLike,
    horizon: float,
    *,
    demand_rate: float,
    most: int,
    size: int = 1,
    reveals: bool = True,
    detection: float = 1.0,
) -> Array:
    """The chances of 0, 1, …, most − 1 failed demands in a fleet, and last of `most` or more.

    Args:
        rate: The constant failure rate.
        dates: The planned inspection dates, increasing; see `every`.
        horizon: The length of time to solve for.
        demand_rate: The constant rate of demands.
        most: The count at which the distribution is cut off.
        size: The number of units in the fleet.
        reveals: Whether a failed demand reveals the failure, which is then repaired.
        detection: The chance that an inspection finds a failure that is there.
    """
    check.non_negative(rate=rate, demand_rate=demand_rate)
    check.counting(most=most, size=size)
    check.probability(detection=detection)

    def flow(state: tuple[bool, int]) -> Iterator[tuple[Any, ...]]:
        failed, count = state
        yield (
            (demand_rate, (not reveals, min(count + 1, most))) if failed else (rate, (True, count))
        )

    def inspect(state: tuple[bool, int]) -> list[tuple[Any, ...]]:
        return [(detection, (False, state[1])), (1 - detection, state)]

    def add(first: Array, second: Array) -> Array:
        both = np.convolve(first, second)
        return np.append(both[:most], both[most:].sum())

    chain = solve_chain((False, 0), flow, horizon, dates, inspect)
    unit = np.bincount([count for _, count in chain.states], chain.final, most + 1).astype(float)
    fleet = np.eye(1, most + 1)[0]
    for bit in f"{size:b}":
        fleet = add(add(fleet, fleet), unit) if bit == "1" else add(fleet, fleet)
    return fleet


def inspected_control(
    rate: float,
    dates: ArrayLike,
    horizon: float,
    *,
    control_rate: float,
    acceleration: float,
    detection: float = 1.0,
) -> Outcome:
    """A hidden control device with a constant rate, which inspections can find failed.

    Repairs are minimal, so they do not renew the device. An inspection sees the mode and the
    device independently, each with chance `detection`.

    Args:
        rate: The mode's failure rate while the device works.
        dates: The planned inspection dates, increasing; see `every`.
        horizon: The length of time to solve for.
        control_rate: The device's failure rate.
        acceleration: The factor on the mode's rate while the device is failed.
        detection: The chance that an inspection finds a failure that is there.

    Returns:
        One unit's expected values over the horizon.
    """
    check.non_negative(rate=rate, control_rate=control_rate)
    check.positive(acceleration=acceleration)
    check.probability(detection=detection)

    def flow(state: tuple[bool, bool]) -> Iterator[tuple[Any, ...]]:
        failed, uncontrolled = state
        if not failed:
            yield rate * (acceleration if uncontrolled else 1), (True, uncontrolled), "failure"
        if not uncontrolled:
            yield control_rate, (failed, True)

    def look(failed: bool, event: str) -> list[tuple[Any, ...]]:
        return [(detection, False, event), (1 - detection, True)] if failed else [(1.0, False)]

    def inspect(state: tuple[bool, bool]) -> Iterator[tuple[Any, ...]]:
        for mode, device in product(look(state[0], "finding"), look(state[1], "control")):
            yield mode[0] * device[0], (mode[1], device[1]), *mode[2:], *device[2:]

    chain = solve_chain((False, False), flow, horizon, dates, inspect)
    return Outcome(
        edges=chain.edges,
        interval_dead_time=chain.time(lambda state: state[0]),
        interval_finding=chain.events["finding"],
        failures=chain.total("failure"),
        findings=chain.total("finding"),
        control_findings=chain.total("control"),
        inspections=float(within(dates, horizon).size),
    )
