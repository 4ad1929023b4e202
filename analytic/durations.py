"""One channel on the calendar clock: during work it is down, and neither ages nor fails.

An inspection that falls in earlier work, or at its very end, is dropped. Work is booked when it is
called for.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from analytic import _checks as check
from analytic._chain import solve_chain
from analytic._numerics import Array, SolverError, discounted_length, floats
from analytic._spans import dead_time
from analytic.dates import INSTANT, by_interval, instants, positions, refuse_many, within
from analytic.laws import Exponential, Law
from analytic.outcome import Outcome

_MOST_DATES = 500


def fixed_durations(
    life: Law,
    dates: ArrayLike,
    horizon: float,
    *,
    duration: float = 0.0,
    repair_duration: float = 0.0,
    repair: Literal["minimal", "perfect"] = "minimal",
    initial_age: float = 0.0,
    restorations: ArrayLike = (),
    restoration_duration: float = 0.0,
    discount_rate: float = 0.0,
) -> Outcome:
    """A hidden mode of any law, with perfect detection and no revealing demands.

    `restorations` are the dates of perfect ones, which wait for any earlier work. Histories are
    grouped by their age and by the time at which their work ends.

    Args:
        life: The law of the time to failure.
        dates: The planned inspection dates, increasing; see `every`.
        horizon: The length of time to solve for.
        duration: The time that an inspection takes.
        repair_duration: The further time that the repair of a finding takes.
        repair: "minimal" leaves the age as it was; "perfect" makes the mode new.
        initial_age: The age at time 0.
        restorations: The dates of perfect restorations.
        restoration_duration: The time that a restoration takes.
        discount_rate: Per unit of time, continuous.

    Returns:
        One unit's expected values over the horizon.
    """
    check.laws(life=life)
    check.non_negative(
        duration=duration,
        repair_duration=repair_duration,
        initial_age=initial_age,
        restoration_duration=restoration_duration,
        discount_rate=discount_rate,
    )
    check.one_of(("minimal", "perfect"), repair=repair)
    dates, restorations = within(dates, horizon), within(restorations, horizon, "restorations")
    edges, timeline = instants(horizon, dates), instants(horizon, dates, restorations)
    refuse_many(np.union1d(dates, restorations).size, _MOST_DATES)
    tested, restored = (
        np.isin(np.arange(1, timeline.size), positions(timeline, x)) for x in (dates, restorations)
    )
    dead, dead_worth, failures, inspections = np.zeros((4, timeline.size - 1))
    chance, age, free = floats([1]), floats([initial_age]), floats([0])
    for step, (start, end) in enumerate(pairwise(timeline)):
        working = np.clip(free, start, end) - start
        served = np.maximum(end - start - working, 0)
        hazard = life.increment(age, served)
        failed, sound = chance * -np.expm1(-hazard), chance * np.exp(-hazard)
        dead[step] = chance @ (working + dead_time(life, age, served))
        if discount_rate:
            hidden = dead_time(life, age, served, discount_rate=discount_rate)
            down = discounted_length(working, discount_rate)
            down += np.exp(-discount_rate * working) * hidden
            dead_worth[step] = np.exp(-discount_rate * start) * chance @ down
        failures[step], age = failed.sum(), age + served
        if tested[step]:
            inspected = free < end * (1 - INSTANT)
            inspections[step] = chance @ inspected
            repaired_age = age if repair == "minimal" else np.zeros_like(age)
            chance, age = np.append(sound, failed), np.append(age, repaired_age)
            repaired = np.full(free.size, end + duration + repair_duration)
            free = np.append(np.where(inspected, end + duration, free), repaired)
        if restored[step]:
            free = np.maximum(free, end) + restoration_duration
        if restored[step] or isinstance(life, Exponential):
            age = np.zeros_like(age)
        chance, age, free = _merged(chance, age, np.maximum(free, end), horizon + initial_age)
    findings = np.where(tested, failures, 0.0)
    work = inspections * duration + findings * repair_duration + restored * restoration_duration
    booked = {
        "findings": findings,
        "inspections": inspections,
        "restorations": restored,
        "maintenance_time": work,
    }
    discounted = {
        name: float(np.exp(-discount_rate * timeline[1:]) @ x) for name, x in booked.items()
    }
    totals: dict[str, Any] = {name: float(x.sum()) for name, x in booked.items()}
    return Outcome(
        edges=edges,
        interval_dead_time=by_interval(timeline, edges, dead),
        interval_finding=by_interval(timeline, edges, findings),
        failures=float(failures.sum()),
        discounted=discounted | {"dead_time": float(dead_worth.sum())} if discount_rate else None,
        **totals,
    )


def _merged(chance: Array, age: Array, free: Array, scale: float) -> tuple[Array, Array, Array]:
    """The groups that can occur, with those that differ only by rounding made one."""
    keys = np.round(np.array([age, free]) / scale, 12)
    _, first, group = np.unique(keys, axis=1, return_index=True, return_inverse=True)
    chance = floats(np.bincount(group.ravel(), chance))
    possible = chance > 1e-60
    if possible.sum() > 5000:
        raise SolverError("these dates and durations give too many different ages")
    return chance[possible], age[first[possible]], free[first[possible]]


def exponential_durations(
    rate: float,
    dates: ArrayLike,
    horizon: float,
    *,
    mean_duration: float = 0.0,
    mean_repair: float = 0.0,
    detection: float = 1.0,
    evident_rate: float = 0.0,
    mean_evident_repair: float = 0.0,
) -> Outcome:
    """A hidden mode, and optionally an evident one, with constant rates and exponential durations.

    No demand reveals. The evident mode can fail while the hidden one is failed, and its repair
    leaves that failure in place.

    Args:
        rate: The hidden mode's failure rate.
        dates: The planned inspection dates, increasing; see `every`.
        horizon: The length of time to solve for.
        mean_duration: The mean time that an inspection takes.
        mean_repair: The mean further time that the repair of a finding takes.
        detection: The chance that an inspection finds a failure that is there.
        evident_rate: The evident mode's failure rate.
        mean_evident_repair: The mean time that its repair takes.

    Returns:
        One unit's expected values over the horizon.
    """
    means = {"inspection": mean_duration, "finding": mean_repair, "evident": mean_evident_repair}
    check.non_negative(
        rate=rate,
        evident_rate=evident_rate,
        mean_duration=mean_duration,
        mean_repair=mean_repair,
        mean_evident_repair=mean_evident_repair,
    )
    check.probability(detection=detection)

    # A state is (whether the hidden mode is failed, the jobs still to do).
    def call(failed: bool, *jobs: str) -> tuple[Any, ...]:
        return (failed, tuple(job for job in jobs if means[job])), *jobs

    def flow(state: tuple[bool, tuple[str, ...]]) -> Iterator[tuple[Any, ...]]:
        failed, jobs = state
        if jobs:
            yield 1 / means[jobs[0]], (failed, jobs[1:])
            return
        yield evident_rate, *call(failed, "evident")
        if not failed:
            yield rate, (True, ()), "failure"

    def inspect(state: tuple[bool, tuple[str, ...]]) -> Iterator[tuple[Any, ...]]:
        failed, jobs = state
        if jobs:
            yield 1.0, state
            return
        found = detection if failed else 0.0
        yield found, *call(False, "inspection", "finding")
        yield 1 - found, *call(failed, "inspection")

    chain = solve_chain((False, ()), flow, horizon, dates, inspect)
    return Outcome(
        edges=chain.edges,
        interval_dead_time=chain.time(any),
        interval_finding=chain.events["finding"],
        failures=chain.total("failure"),
        findings=chain.total("finding"),
        inspections=chain.total("inspection"),
        evident_failures=chain.total("evident"),
        maintenance_time=sum(mean * chain.total(job) for job, mean in means.items()),
    )
