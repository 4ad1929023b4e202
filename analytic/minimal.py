"""One hidden mode under minimal repair and perfect detection, with one assumption changed."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from analytic import _checks as check
from analytic._numerics import TOLERANCE, Array, Rule, SolverError, converge
from analytic._spans import dead_time
from analytic.dates import INSTANT, by_interval, every, instants, refuse_many, within
from analytic.laws import Law
from analytic.outcome import Outcome

_MOST_DATES = 400  # work grows with the square of this


def frail_unit(
    life: Law, dates: ArrayLike, horizon: float, *, frailty: float, initial_age: float = 0.0
) -> Outcome:
    """The hazard is multiplied by a gamma draw with mean 1 and variance `frailty`.

    A hazard ΔH since the last inspection leaves the unit working with chance
    (1 + frailty · ΔH) ** (−1 / frailty).

    Args:
        life: The law of the time to failure.
        dates: The planned inspection dates, increasing; see `every`.
        horizon: The length of time to solve for.
        frailty: The variance of a gamma factor, with mean 1, on the hazard.
        initial_age: The age at time 0.

    Returns:
        One unit's expected values over the horizon.
    """
    check.laws(life=life)
    check.non_negative(frailty=frailty, initial_age=initial_age)
    dates = within(dates, horizon)
    edges = instants(horizon, dates)
    ages, lengths = initial_age + edges[:-1], np.diff(edges)

    def failed(hazard: Array) -> Array:
        return -np.expm1(-np.log1p(frailty * hazard) / frailty if frailty else -hazard)

    failures = failed(life.increment(ages, lengths))
    return _inspected(edges, dates.size, failures, dead_time(life, ages, lengths, failed))


def _inspected(edges: Array, inspections: int, failures: Array, dead: Array) -> Outcome:
    finding = np.where(np.arange(failures.size) < inspections, failures, 0.0)
    return Outcome(
        edges=edges,
        interval_dead_time=dead,
        interval_finding=finding,
        failures=float(failures.sum()),
        findings=float(finding.sum()),
        inspections=float(inspections),
    )


def late_inspections(
    life: Law,
    dates: ArrayLike,
    horizon: float,
    *,
    jitter: Law,
    initial_age: float = 0.0,
    tolerance: float = TOLERANCE,
) -> Outcome:
    """Each inspection is late by a draw from `jitter`, but never overtakes the one before it.

    The unit is down at t if the last event of the hazard's Poisson process came after inspection
    k, and inspection k + 1 is still to come.

    Args:
        life: The law of the time to failure.
        dates: The planned inspection dates, increasing; see `every`.
        horizon: The length of time to solve for.
        jitter: The law of each inspection's delay.
        initial_age: The age at time 0.
        tolerance: The relative accuracy to reach, or else raise `SolverError`.

    Returns:
        One unit's expected values over the horizon.
    """
    check.laws(life=life, jitter=jitter)
    check.non_negative(initial_age=initial_age)
    dates = within(dates, horizon)
    refuse_many(dates.size, _MOST_DATES)
    edges = instants(horizon, dates)
    life_kinks = life.kinks(initial_age + horizon) - initial_age
    timeline = instants(horizon, dates, dates[:, None] + jitter.kinks(horizon), life_kinks)

    def waiting_and_done(t: Array) -> tuple[Array, Array]:
        """For each k from 0: draw k + 1 is yet to end, and inspection k is done."""
        hazard = jitter.cumulative(np.maximum(t - dates[:, None], 0))
        sure = np.ones((1, t.size))
        done = np.cumprod(-np.expm1(-hazard), axis=0)
        return np.vstack([np.exp(-hazard), sure]), np.vstack([sure, done])

    def solve(rule: Rule) -> dict[str, Any]:
        since = np.zeros(dates.size + 1)  # the last event came after inspection k
        dead, findings = [], 0.0
        for start, length in zip(timeline[:-1], np.diff(timeline), strict=True):
            t = start + length * rule.nodes
            waiting, done = waiting_and_done(t)
            rate = length * life.hazard(initial_age + t)
            values, since = rule.relax(since, rate * done, rate)
            values[0] = life.failure_probability(initial_age, t)  # exact where h is singular
            dead.append(length * (values * waiting).sum(axis=0) @ rule.weights)
            late = start - dates[:, None] + length * rule.nodes
            arrival = np.where(late > 0, jitter.density(np.abs(late)), 0.0)
            findings += length * (values[:-1] * arrival).sum(axis=0) @ rule.weights
        since[0] = life.failure_probability(initial_age, horizon)
        waiting, done = waiting_and_done(timeline[-1:])
        return {
            "interval_dead_time": by_interval(timeline, edges, dead),
            "findings": float(findings),
            "failures": float(findings + since @ waiting[:, 0]),
            "inspections": float(done[1:].sum()),
            # Each draw's density must integrate to its chance, or the nodes have missed its peak.
            "missed": 1 + _missed_mass(rule, timeline, dates, jitter),
        }

    values = converge(solve, tolerance)
    if values.pop("missed") - 1 > tolerance:
        raise SolverError("jitter is too short beside the interval to resolve")
    return Outcome(edges=edges, **values)


def _missed_mass(rule: Rule, timeline: Array, dates: Array, jitter: Law) -> float:
    worst, lengths = 0.0, np.diff(timeline)
    for date in dates:
        late = timeline[:-1, None] - date + np.outer(lengths, rule.nodes)
        mass = lengths @ np.where(late > 0, jitter.density(np.abs(late)), 0.0) @ rule.weights
        worst = max(worst, abs(float(mass - jitter.failure_probability(0, timeline[-1] - date))))
    return worst


def paused_ageing(
    life: Law,
    interval: float,
    horizon: float,
    *,
    initial_age: float = 0.0,
    tolerance: float = TOLERANCE,
) -> Outcome:
    """Age stands still while the mode is failed (`ages_while_failed = false`).

    Inspections are periodic. The age just after one has an atom, for units that never failed, and
    a density that is smooth within each cell between multiples of the interval.

    Args:
        life: The law of the time to failure.
        interval: The time between inspections.
        horizon: The length of time to solve for.
        initial_age: The age at time 0.
        tolerance: The relative accuracy to reach, or else raise `SolverError`.

    Returns:
        One unit's expected values over the horizon.
    """
    check.laws(life=life)
    dates = every(interval, horizon)
    check.non_negative(initial_age=initial_age)
    refuse_many(dates.size, _MOST_DATES)
    edges = instants(horizon, dates)
    lengths = np.diff(edges)
    lengths[lengths > interval * (1 - INSTANT)] = interval
    cells = initial_age + edges[:-1, None]
    kinks = life.kinks(initial_age + horizon)
    if np.any((kinks > initial_age) & (kinks < initial_age + horizon)):
        raise SolverError("paused_ageing needs a hazard without jumps")

    def solve(rule: Rule) -> dict[str, Any]:
        offsets, weights = interval * rule.nodes, interval * rule.weights
        ages = cells + offsets
        hazard, through = life.hazard(ages), life.increment(cells, interval)
        lived = life.increment(cells, offsets)
        # Both kernels go from an age u, on the last axis, to a failure at a later age: one in the
        # same cell, and one in the next cell that is within an interval of u.
        same = interval * rule.running * np.exp(lived[:, None, :] - lived[:, :, None])
        onward = np.exp((lived - through)[:-1, None, :] - lived[1:, :, None])
        onward *= weights - interval * rule.running
        survives = np.exp(-life.increment(ages, interval))
        starts = np.hstack([cells, ages])
        risks = {
            length: (
                life.failure_probability(starts, length),
                life.failure_probability(starts[..., None], length * rule.nodes) @ rule.weights,
            )
            for length in set(lengths)
        }
        density, atom = np.zeros_like(ages), 1.0
        failures, dead = np.zeros((2, lengths.size))
        for k, length in enumerate(lengths):
            mass = np.hstack([np.zeros_like(cells), density * weights])
            mass[k, 0] = atom
            failures[k], dead[k] = ((mass * risk).sum() for risk in risks[length])
            reach = (same @ density[..., None])[..., 0]
            reach[1:] += (onward @ density[:-1, :, None])[..., 0]
            reach[k] += atom * np.exp(-lived[k])
            moved = (density * survives)[:-1]
            density = hazard * reach
            density[1:] += moved
            atom *= np.exp(-through[k, 0])
        return {"failures": failures, "dead": dead * lengths}

    if life.increment(cells, interval).max() > 15:
        raise SolverError("paused_ageing needs a cumulative hazard of at most 15 per interval")
    return _inspected(edges, dates.size, **converge(solve, tolerance))
