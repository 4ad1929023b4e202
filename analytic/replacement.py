"""The long run of a unit that is replaced, by the renewal-reward theorem.

A cycle runs from one replacement to the next. There are three kinds: the first, one that follows a
repair, and one that follows a restoration. Discounting acts as a chance of going back to the first.
"""

import math
from dataclasses import replace
from functools import cache
from itertools import accumulate, count
from typing import Any, NamedTuple

import numpy as np

from analytic import _checks as check
from analytic._cohorts import Cohorts
from analytic._march import March, Model, inspect
from analytic._numerics import (
    ORDERS,
    TOLERANCE,
    Array,
    Rule,
    SolverError,
    converge,
    discounted_length,
    floats,
    integrate,
)
from analytic._spans import landmarks
from analytic.dates import INSTANT
from analytic.laws import Exponential, Law
from analytic.outcome import Outcome
from analytic.repairs import MINIMAL, PERFECT

_MOST_AGES = 2**16  # that are followed one by one, within one doubling of the age
_MOST_DOUBLINGS = 60
_TOGETHER = 8192  # cohorts in one march, to bound the memory
_ENDLESS = "the time to a replacement has no mean, or too long a tail"


def _fractions(exits: Array) -> Array:
    """How often each kind of cycle comes, from the chance that each is followed by each.

    The formula is that of the Markov chain tree theorem, which subtracts nothing.
    """
    fractions = floats(
        [
            exits[j, i] * exits[k, i] + exits[j, k] * exits[k, i] + exits[k, j] * exits[j, i]
            for i, j, k in ((0, 1, 2), (1, 2, 0), (2, 0, 1))
        ]
    )
    if not fractions.any():
        raise SolverError("the long run depends on how the first cycle ends")
    return fractions / fractions.sum()


def age_replacement(
    life: Law,
    restoration_age: float | None = None,
    *,
    repair_duration: float = 0.0,
    restoration_duration: float = 0.0,
    initial_age: float = 0.0,
    discount_rate: float = 0.0,
) -> Outcome:
    """The mean cycle of an evident mode that is replaced on failure, or else at an age.

    Args:
        life: The law of the time to failure.
        restoration_age: Counted from the call for the last replacement. None runs to failure.
        repair_duration: The fixed time out of service after a failure, on the calendar clock.
        restoration_duration: The same for a replacement by age.
        initial_age: It changes only discounted totals.
        discount_rate: Per unit of time, continuous.

    Returns:
        One unit's expected values over a mean cycle in the steady state.
    """
    check.laws(life=life)
    check.non_negative(
        repair_duration=repair_duration,
        restoration_duration=restoration_duration,
        initial_age=initial_age,
        discount_rate=discount_rate,
    )
    if restoration_age is not None:
        check.positive(restoration_age=restoration_age)
    limit = restoration_age or math.inf
    if max(repair_duration, restoration_duration) >= limit:
        raise SolverError("age_replacement needs durations below the restoration age")
    kinds = (initial_age, 0.0), (0.0, repair_duration), (0.0, restoration_duration)

    def rates(rate: float) -> tuple[float, dict[str, Any]]:
        """The mean length of a cycle, and each total per unit of time."""
        cycles = []
        for age, out in kinds:
            service = _service(life, age, max(limit - age - out, 0.0), rate)
            cycles.append([discounted_length(out, rate), *math.exp(-rate * out) * service])
        down, up, failed, restored = floats(cycles).T
        fractions = _fractions(np.column_stack([rate * (down + up), failed, restored]))
        totals = {
            "evident_failures": failed,
            "restorations": restored,
            "maintenance_time": failed * repair_duration + restored * restoration_duration,
            "dead_time": down,
        }
        length = float(fractions @ (down + up))
        return length, {name: float(fractions @ x) / length for name, x in totals.items()}

    length, plain = rates(0.0)
    level = rates(discount_rate)[1] if discount_rate else {}
    return Outcome(
        edges=floats([0, length]),
        interval_dead_time=floats([length * plain.pop("dead_time")]),
        failures=0.0,
        findings=0.0,
        inspections=0.0,
        discounted={name: length * x for name, x in level.items()} or None,
        **{name: length * x for name, x in plain.items()},
    )


def _service(life: Law, age: float, limit: float, rate: float) -> Array:
    """The time in service, and the chances that a failure or the limit ends it; all discounted."""
    marks = life.inverse(life.cumulative(age) + np.arange(1, 300)) - age
    marks = marks[np.isfinite(marks)]
    end = min(limit, marks[-1]) if marks.size and life.increment(age, marks[-1]) > 30 else limit
    if end == math.inf:
        raise SolverError(_ENDLESS)
    marks = np.concatenate([[0, end], marks, landmarks(life, age, end)])
    if rate:
        marks = np.append(marks, 2.0 ** np.arange(10) / rate)
    edges = np.unique(marks.clip(0, end))[None]
    hazard, discount = float(life.increment(age, end)), math.exp(-rate * end)
    (up,) = integrate(lambda t, _: np.exp(-life.increment(age, t) - rate * t), edges)
    if end < limit and discount * math.exp(-hazard) * end > 1e-10 * up:
        raise SolverError(_ENDLESS)
    failed = discount * -math.expm1(-hazard)
    if rate:  # by parts, since the density may be infinite at age 0
        failed += (
            rate
            * integrate(lambda t, _: life.failure_probability(age, t) * np.exp(-rate * t), edges)[0]
        )
    restored = math.exp(-life.increment(age, limit) - rate * limit) if limit < math.inf else 0.0
    return floats([up, failed, restored])


def inspect_and_replace(
    life: Law,
    interval: float,
    *,
    detection: float = 1.0,
    false_alarm: float = 0.0,
    induces_failure: float = 0.0,
    skip: float = 0.0,
    demand_rate: float = 0.0,
    reveals: bool = True,
    restoration_age: float | None = None,
    initial_age: float = 0.0,
    discount_rate: float = 0.0,
    tolerance: float = TOLERANCE,
) -> Outcome:
    """One interval, in the steady state, of a hidden mode that is replaced when it is found failed.

    Repair at demands is minimal. The mode's age at the start of an interval has a stationary law,
    which is that of the time spent at each age within a cycle.

    Args:
        life: The law of the time to failure.
        interval: The time between inspections.
        detection: The chance that an inspection finds a failure that is there.
        false_alarm: The chance that an inspection reports a failure of a working mode.
        induces_failure: The chance that an inspection leaves the mode failed.
        skip: The chance that a planned inspection is not done.
        demand_rate: The constant rate of demands.
        reveals: Whether a failed demand reveals the failure, which is then repaired.
        restoration_age: The age of a preventive replacement: a whole number of intervals, or None.
        initial_age: The age at time 0. It changes only discounted totals.
        discount_rate: Per unit of time, continuous.
        tolerance: The relative accuracy to reach, or else raise `SolverError`.

    Returns:
        One unit's expected values over one interval.
    """
    check.laws(life=life)
    check.positive(interval=interval)
    check.non_negative(
        demand_rate=demand_rate, initial_age=initial_age, discount_rate=discount_rate
    )
    check.probability(
        detection=detection, false_alarm=false_alarm, induces_failure=induces_failure, skip=skip
    )
    if restoration_age is not None:
        check.positive(restoration_age=restoration_age)
        if abs(math.remainder(restoration_age, interval)) > INSTANT * restoration_age:
            raise SolverError("restoration_age must be a whole number of intervals")
        if initial_age and discount_rate:
            raise SolverError("a discounted restoration_age needs an initial_age of 0")
    model = Model(
        life=life,
        demand=Exponential(demand_rate),
        dates=floats([interval]),
        horizon=interval,
        at_inspection=PERFECT,
        at_demand=MINIMAL if demand_rate and reveals else None,
        at_restoration=PERFECT,
        detection=detection,
        false_alarm=false_alarm,
        induces_failure=induces_failure,
        skip=skip,
        restorations=np.empty(0),
        restoration_age=restoration_age or math.inf,
        discount_rate=discount_rate,
        at=np.empty(0),
    )

    def solve(rule: Rule) -> dict[str, Any]:
        values = _one_interval(model, rule, 0.0, 0.0, tolerance)
        if discount_rate:
            worth = _one_interval(model, rule, initial_age, discount_rate, tolerance)
            scale = interval / float(discounted_length(interval, discount_rate))
            values |= {name: scale * worth[name] for name in worth if name.startswith("discounted")}
        return values

    found = converge(solve, tolerance, ORDERS[:4])
    outcome = model.outcome({name: x if np.ndim(x) else float(x) for name, x in found.items()})
    return replace(outcome, point_unavailability=None)


class _Cycle(NamedTuple):
    ages: Array
    visits: Array  # by age: the discounted count of intervals that start up, and that start down
    exits: Array  # the chance of each kind of cycle coming next


def _one_interval(
    model: Model, rule: Rule, initial_age: float, rate: float, tolerance: float
) -> dict[str, Any]:
    """The march through one interval, from the states in which intervals start."""
    cycle = cache(lambda age, failed: _cycle(model, rule, age, failed, rate, tolerance))
    cycles = [cycle(initial_age, 0.0), cycle(0.0, model.induces_failure), cycle(0.0, 0.0)]
    fractions = _fractions(floats([each.exits for each in cycles]))
    intervals = fractions @ [each.visits.sum() for each in cycles]
    values: dict[str, Any] = {}
    for fraction, (ages, visits, _) in zip(fractions, cycles, strict=True):
        if not fraction:
            continue
        for first in range(0, ages.size, _TOGETHER):
            part = slice(first, first + _TOGETHER)
            if total := visits[part].sum():
                cohorts = Cohorts(ages[part], *visits[part].T / total)
                for name, value in March(model, rule, cohorts).run().items():
                    values[name] = values.get(name, 0.0) + fraction * total / intervals * value
    return values


def _cycle(
    model: Model, rule: Rule, age: float, failed: float, rate: float, tolerance: float
) -> _Cycle:
    """Follow a unit of this age, failed with this chance, until it has surely been replaced."""
    interval = model.horizon
    last = round(model.restoration_age / interval) if model.restoration_age < math.inf else math.inf
    state, ages, visits = floats([1 - failed, failed, 0, 0]), [], []
    intervals = failures = 0.0
    for doubling in count():
        first, stop = 2**doubling // 2, int(min(2**doubling, last))
        size = _block_size(model, rule, stop - first, age + first * interval)
        if doubling > _MOST_DOUBLINGS or (stop - first) // size > _MOST_AGES:
            raise SolverError(_ENDLESS)
        ages.append(age + interval * (np.arange(first, stop, size) + (size - 1) / 2))
        step = _moves(model, rule, ages[-1], rate)
        moves, stays = _repeated(step, size)
        *states, state = accumulate(moves, np.matmul, initial=state)
        visits.append((floats(states)[:, None] @ stays)[:, 0, :2])
        intervals += visits[-1].sum()
        failures += float(visits[-1][:, 0] @ model.life.failure_probability(ages[-1], interval))
        left = state[:2].sum()
        if stop == last or not left:
            break
        if left <= 1e-2 * tolerance * min(intervals / stop, max(failures, 1e-60)):
            # The few that are left may yet hold much of the time.
            to_come = min(_life_left(model.life, age + stop * interval) / interval, last)
            if left * to_come <= tolerance * intervals:
                break
    exits = floats([state[3], state[2], left if stop == last else 0.0])
    return _Cycle(np.concatenate(ages), np.concatenate(visits), exits)


def _life_left(life: Law, age: float) -> float:
    """About the mean life that is left at this age: the most that any one level adds to it."""
    if not life.survival(age):
        return 0.0
    levels = np.arange(1.0, 300)
    with np.errstate(all="ignore"):
        left = life.inverse(life.cumulative(age) + levels) - age
    return float(np.max(np.exp(-levels) * left))


def _block_size(model: Model, rule: Rule, intervals: int, age: float) -> int:
    """How many intervals in a row are given the hazard of their middle one: a power of 2.

    A smooth hazard changes little from one to the next at a great age. A finer rule takes smaller
    blocks, so their error is checked along with the rule's.
    """
    if model.restoration_age < math.inf:
        return 1
    if isinstance(model.life, Exponential):
        return intervals
    end = age + intervals * model.horizon
    kinks = model.life.kinks(end)
    if np.any((age < kinks) & (kinks < end)):
        return 1
    return max(intervals >> (2 * rule.nodes.size**2).bit_length(), 1)


def _moves(model: Model, rule: Rule, ages: Array, rate: float) -> Array:
    """For each age, one interval's chances among: up, down, replaced, and lost to discounting."""
    up = np.tile([1.0, 0.0], ages.size)
    cohorts = Cohorts(np.repeat(ages, 2), up, 1 - up)
    March(replace(model, dates=np.empty(0), restoration_age=math.inf), rule, cohorts).run()
    seen, alarmed, _ = inspect(model, cohorts)
    ends = np.column_stack([cohorts.up[0, : up.size], cohorts.down[0, : up.size], seen + alarmed])
    moves = np.tile(np.eye(4), (ages.size, 1, 1))
    moves[:, :2, :3] = math.exp(-rate * model.horizon) * ends.reshape(-1, 2, 3)
    moves[:, :2, 3] = -math.expm1(-rate * model.horizon)
    return moves


def _repeated(moves: Array, size: int) -> tuple[Array, Array]:
    """The matrices to the power `size`, and the sums of their lower powers."""
    stays = np.broadcast_to(np.eye(4), moves.shape)
    for _ in range(size.bit_length() - 1):
        stays, moves = stays + moves @ stays, moves @ moves
        moves /= moves.sum(axis=-1, keepdims=True)  # or rounding would swamp a tiny hazard
    return moves, stays
