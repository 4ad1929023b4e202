"""Evident failures, repaired at once."""

from typing import Any

import numpy as np

from analytic import _checks as check
from analytic._numerics import ORDERS, TOLERANCE, Rule, SolverError, converge
from analytic._spans import dead_time
from analytic.laws import Exponential, Law
from analytic.repairs import MINIMAL, Repair, as_kijima

_CERTAIN = 40.0  # a cumulative hazard that nothing survives, to rounding


def evident_failures(
    life: Law,
    horizon: float,
    *,
    repair: Repair = "perfect",
    initial_age: float = 0.0,
    discount_rate: float = 0.0,
    tolerance: float = TOLERANCE,
) -> float:
    """The expected number of failures: the renewal function, or Kijima's generalisation of it.

    Solves M(t, v) = E[1 + M(t + X, v')] over next failures within the horizon, by collocation.
    Kijima II needs q ≤ 1: above it, a rising hazard gives infinitely many failures. On the
    operating clock the count does not depend on the channel's other modes. With a
    `discount_rate`, each failure counts by its present value.

    Args:
        life: The law of the time to failure.
        horizon: The length of time to solve for.
        repair: "minimal", "perfect" or a `Kijima` repair.
        initial_age: The age at time 0.
        discount_rate: Per unit of time, continuous.
        tolerance: The relative accuracy to reach, or else raise `SolverError`.
    """
    check.laws(life=life)
    check.positive(horizon=horizon)
    check.non_negative(initial_age=initial_age, discount_rate=discount_rate)
    kijima = as_kijima(repair)
    if kijima == MINIMAL or isinstance(life, Exponential):
        count = np.exp(-discount_rate * horizon) * life.increment(initial_age, horizon)
        if discount_rate:  # by parts, since the hazard may be infinite at age 0
            area = dead_time(life, initial_age, horizon, lambda hazard: hazard, discount_rate)
            count = count + discount_rate * area
        return float(count)
    compounds = kijima.kind == 2 and kijima.q > 0
    if compounds and kijima.q > 1:
        raise SolverError("evident_failures needs q ≤ 1 for Kijima II")

    def solve(rule: Rule) -> dict[str, Any]:
        # A state is a repair at time t that leaves the age fraction · q · (initial_age + t). Only
        # under Kijima II can the fraction be below 1. The last state is the start.
        fractions = rule.nodes if compounds else np.ones(1)
        t = np.repeat(horizon * rule.nodes, fractions.size)
        age = np.tile(fractions, rule.nodes.size) * kijima.q * (initial_age + t)
        t, age = np.append(t, 0)[:, None], np.append(age, initial_age)[:, None]
        reach = np.minimum(life.increment(age, horizon - t), _CERTAIN)
        draws = reach * rule.nodes
        lived = np.clip(life.inverse(life.cumulative(age) + draws) - age, 0, horizon - t)
        chances = reach * rule.weights * np.exp(-draws - discount_rate * lived)
        moves = chances[..., None] * rule.interpolation((t + lived) / horizon)
        if compounds:
            fraction = (age + lived) / np.maximum(initial_age + t + lived, np.finfo(float).tiny)
            moves = moves.transpose(0, 2, 1) @ rule.interpolation(fraction)
        else:
            moves = moves.sum(axis=1)
        moves = moves.reshape(t.size, -1)
        fails = chances.sum(axis=1) if discount_rate else -np.expm1(-reach[:, 0])
        further = np.linalg.solve(np.eye(t.size - 1) - moves[:-1], fails[:-1])
        return {"failures": fails[-1] + moves[-1] @ further}

    orders = (16, 23, 32, 43) if compounds else ORDERS
    return float(converge(solve, tolerance, orders)["failures"])
