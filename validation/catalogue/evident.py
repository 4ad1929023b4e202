"""Evident modes on the operating clock, where each can be solved alone."""

from collections.abc import Callable
from functools import partial

import numpy as np

import analytic
from analytic.dates import instants
from sim.scenario import Failure
from validation.catalogue import features as has
from validation.catalogue.terms import Terms, Values, law, need, repair

_MOST_CYCLES = 50  # of different lengths


def _evident_mode(t: Terms, mode: Failure) -> analytic.Outcome:
    """Its failures over the horizon, from one restoration to the next."""
    life, work = law(mode.law), repair(mode.repair)
    edges = instants(t.horizon, t.restorations)
    ages = np.where(edges[:-1] == 0, t.age, 0.0)
    fractions = np.round(np.diff(edges) / t.horizon, 13)
    cycles, which = np.unique(np.column_stack([fractions, ages]), axis=0, return_inverse=True)
    need(
        len(cycles) <= _MOST_CYCLES, f"at most {_MOST_CYCLES} different times between restorations"
    )

    def count(rate: float) -> float:
        each = [
            analytic.evident_failures(
                life, fraction * t.horizon, repair=work, initial_age=age, discount_rate=rate
            )
            for fraction, age in cycles
        ]
        return float(np.exp(-rate * edges[:-1]) @ np.take(each, which.ravel()))

    return analytic.Outcome(
        edges=edges[[0, -1]],
        interval_dead_time=np.zeros(1),
        failures=0.0,
        findings=0.0,
        inspections=0.0,
        evident_failures=count(0.0),
        discounted={"evident_failures": count(t.discount_rate)} if t.discount_rate else None,
    )


def evident_modes(t: Terms) -> tuple[float, float]:
    """A unit's count and cost of evident failures."""
    count = cost = 0.0
    for mode in (mode for mode in t.scenario.failure if not mode.hidden):
        dated = not (t.restoration_age or "restoration.repair" in t.features)
        need(dated, "that evident modes are restored perfectly, and by date")
        ages = mode.law.constant_rate is None
        if has.LONG_RUN in t.features and ages and not t.scenario.restoration:
            need(mode.repair.perfect, "a restoration, or perfect repair of evident modes")
            unit = analytic.age_replacement(
                law(mode.law), initial_age=t.age, discount_rate=t.discount_rate
            )
        else:
            unit = t.solved(partial(_evident_mode, mode=mode))
        repeats = t.horizon / unit.edges[-1]
        count += repeats * unit.evident_failures
        cost += repeats * unit.cost(
            evident_failure=t.price("evident_failure", mode.repair_duration)
        )
    return count, cost


def with_evident_modes(t: Terms, hidden: Callable[[], analytic.Outcome]) -> Values:
    count, cost = evident_modes(t)  # first, since it is the quicker to refuse
    values = t.values(hidden(), cost)
    if has.EVIDENT in t.features:
        values["evident_failures"] = t.size * count
        values["failures"] += t.size * count
    return values
