"""Redundant channels with several hidden modes, common cause and staggered tests."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from analytic import _checks as check
from analytic._numerics import TOLERANCE, Array, Rule, SolverError, converge
from analytic.dates import by_interval, chosen_times, instants, positions, within
from analytic.laws import Exponential, Law
from analytic.outcome import Outcome

MOST_CHANNELS = 8


@dataclass(frozen=True, eq=False)
class Inspection:
    """One kind of inspection in a `voted_group`.

    Attributes:
        dates: The planned dates. With stagger, include the first date past the horizon: early
            channels may be due before it.
        finds: The modes that it can find, by position from 0; all of them by default.
        detection: The chance that an inspection finds a failure that is there.
    """

    dates: ArrayLike
    _: KW_ONLY
    finds: Sequence[int] | None = None
    detection: float = 1.0

    def __post_init__(self) -> None:
        check.probability(detection=self.detection)


def voted_group(
    modes: Sequence[Law],
    inspections: Sequence[Inspection],
    horizon: float,
    *,
    channels: int = 1,
    needed: int = 1,
    common_cause: float = 0.0,
    stagger: bool = False,
    initial_age: float = 0.0,
    restorations: ArrayLike = (),
    demand: Law | None = None,
    at: ArrayLike = (),
    tolerance: float = TOLERANCE,
) -> Outcome:
    """A unit that is down while fewer than `needed` of its `channels` work.

    Repairs are minimal, or of any kind if the rates are constant. Restorations are perfect, and
    demands do not reveal. Each mode is then a Markov chain on the set of channels that it has
    failed. No probability is found by subtraction, so tiny ones keep their relative accuracy.
    The counts add over channels and modes. With one channel, this is proof-test coverage.

    Args:
        modes: The law of each hidden mode of a channel.
        inspections: The kinds of inspection.
        horizon: The length of time to solve for.
        channels: The number of identical channels, at most 8.
        needed: How many of them must work.
        common_cause: β, the fraction of each mode's hazard that fails all channels at once.
        stagger: Spread the channels' inspections evenly over each interval.
        initial_age: The age at time 0.
        restorations: The dates of perfect restorations.
        demand: The law whose hazard is the rate of demands; None for no demands.
        at: Times at which to give the point unavailability.
        tolerance: The relative accuracy to reach, or else raise `SolverError`.

    Returns:
        One unit's expected values over the horizon.

    Example:
        >>> import analytic
        >>> from analytic.laws import Exponential
        >>> yearly = analytic.Inspection([8760])
        >>> group = analytic.voted_group([Exponential(1e-5)], [yearly], 8760, channels=3, needed=2)
        >>> round(group.unavailability, 5)
        0.00689
    """
    check.laws(demand=demand)
    check.counting(channels=channels, needed=needed, **{"the number of modes": len(modes)})
    check.non_negative(initial_age=initial_age, **{"channels - needed": channels - needed})
    check.probability(common_cause=common_cause)
    if channels > MOST_CHANNELS:
        raise SolverError(f"at most {MOST_CHANNELS} channels can be solved")
    at, demand = chosen_times(at, horizon), demand or Exponential(0.0)
    restorations = within(restorations, horizon, "restorations")
    tests = []
    for inspection in inspections:
        finds = range(len(modes)) if inspection.finds is None else inspection.finds
        for mode in finds:
            check.one_of(range(len(modes)), finds=mode)
        for channel, own in enumerate(channel_dates(inspection.dates, horizon, channels, stagger)):
            tests.append((own, channel, finds, inspection.detection))
    edges = instants(horizon, *(within(inspection.dates, horizon) for inspection in inspections))
    kinks = [demand.kinks(horizon)]
    for law in modes:
        origins = np.append(-initial_age, restorations)
        kinks.append(origins[:, None] + law.kinks(initial_age + horizon))
    timeline = instants(horizon, restorations, at, *kinks, *(test[0] for test in tests))
    if timeline.size * (channels * 2**channels + (len(modes) - 1) * 3 ** (channels + 1)) > 2e6:
        raise SolverError("too many dates for this many channels and modes")
    due: dict[int, list[Any]] = defaultdict(list)
    for dates, *test in tests:
        for index in positions(timeline, dates):
            due[index].append(test)
    restored = set(positions(timeline, restorations))
    is_failed = (np.arange(2**channels)[:, None] >> np.arange(channels)) & 1
    is_down = channels - is_failed.sum(axis=1) < needed

    def solve(rule: Rule) -> dict[str, Any]:
        new = np.eye(1, 2**channels).repeat(len(modes), axis=0)
        state, origin = new.copy(), -initial_age
        dead, down = np.zeros(timeline.size - 1), np.zeros(timeline.size)
        failures = findings = failed_demands = 0.0
        for step, length in enumerate(np.diff(timeline)):
            start, times = timeline[step], length * np.append(rule.nodes, 1)
            worn = []
            for mode, law in enumerate(modes):
                hazard = law.increment(start - origin, times)
                failures += (state[mode] @ (1 - is_failed)).sum() * -np.expm1(-hazard[-1])
                worn.append(wear(state[mode], hazard, common_cause, channels))
                state[mode] = worn[-1][-1]
            curve = reduce(either, worn) @ is_down
            weights = length * rule.weights
            dead[step], down[step + 1] = weights @ curve[:-1], curve[-1]
            failed_demands += weights * demand.hazard(start + times[:-1]) @ curve[:-1]
            for channel, finds, detection in due[step + 1]:
                for mode in finds:
                    halves = state[mode].reshape(-1, 2, 2**channel)
                    seen = detection * halves[:, 1]
                    halves[:, 0] += seen
                    halves[:, 1] -= seen
                    findings += seen.sum()
            if step + 1 in restored:
                state, origin = new.copy(), timeline[step + 1]
        return {
            "interval_dead_time": by_interval(timeline, edges, dead),
            "point_unavailability": down[positions(timeline, at)],
            "failures": float(failures),
            "findings": float(findings),
            "failed_demands": float(failed_demands),
        }

    return Outcome(
        edges=edges,
        inspections=float(sum(test[0].size for test in tests)),
        restorations=float(restorations.size),
        **converge(solve, tolerance),
    )


def channel_dates(dates: ArrayLike, horizon: float, channels: int, stagger: bool) -> list[Array]:
    """When each channel is tested."""
    planned = within(dates, np.finfo(float).max)
    early = 1 - np.arange(1, channels + 1) / channels if stagger else np.zeros(channels)
    return [within(planned - fraction * np.diff(planned, prepend=0), horizon) for fraction in early]


def wear(state: Array, hazard: Array, common_cause: float, channels: int) -> Array:
    """The chance of each failed set, coded in bits, after each cumulative hazard."""
    hazard = np.minimum(hazard, 1e300)  # so that a fraction of 0 gives 0
    own, shock = (1 - common_cause) * hazard[:, None, None], common_cause * hazard
    worn = np.exp(-shock)[:, None] * state
    fails, survives = -np.expm1(-own), np.exp(-own)
    for channel in range(channels):
        halves = worn.reshape(hazard.size, -1, 2, 2**channel)
        halves[:, :, 1] += fails * halves[:, :, 0]
        halves[:, :, 0] *= survives
    worn[:, -1] -= np.expm1(-shock)
    return worn


def either(first: Array, second: Array) -> Array:
    """The law of the union of two independent sets, by recursion on the highest bit."""
    if first.shape[-1] == 1:
        return first * second
    (a0, a1), (b0, b1) = np.split(first, 2, axis=-1), np.split(second, 2, axis=-1)
    parts = either(np.array([a0, a0, a1]), np.array([b0, b1, b0 + b1]))
    return np.concatenate([parts[0], parts[1] + parts[2]], axis=-1)
