"""Defects that come before failures, and a known load, in the terms of `analytic`."""

import numpy as np
from scipy import integrate

import analytic
from analytic import christer, couallier, laws
from sim import scenario as s
from validation.catalogue import features as has
from validation.catalogue.terms import Terms, Values, law, need, need_renewal, ways_of_finding


def _stages(t: Terms) -> tuple[laws.Law, laws.Law | float]:
    """The law of the defect, and the delay."""
    mode, *others = t.scenario.failure
    need(not others, "one failure mode")
    return law(mode.onset), mode.law.value if isinstance(mode.law, s.Fixed) else law(mode.law)


def delay_time(t: Terms) -> Values:
    (defect, delay), table = _stages(t), t.inspection
    unit = t.solved(
        lambda t: analytic.delay_time(
            defect,
            delay,
            t.dates,
            t.horizon,
            detection=table.detection,
            repair=t.named_repair(table.repair),
            initial_age=t.age,
        )
    )
    found = unit.defects_found * t.horizon / unit.edges[-1]
    values = t.values(unit, found * t.price("defect_repair", table.repair_duration))
    return values | ({"defects_found": t.size * found} if t.tables else {})


def christer_reliability(t: Terms) -> Values:
    (defect, delay), interval = _stages(t), t.interval if t.tables else t.horizon
    if has.AGEING in t.features and t.tables:
        need_renewal(t.inspection)
    return {
        "first_failure_time": christer.capped_mean(defect, delay, interval, t.horizon),
        "at.reliability": christer.reliability(defect, delay, interval, t.at),
    }


def christer_waller(t: Terms) -> Values:
    (defect, delay), table, mode = _stages(t), t.inspection, t.scenario.failure[0]
    need(t.interval and table.detection, "inspections that can see a defect")
    rate = float(defect.hazard(0.0))
    fraction = christer.breakdown_share(delay, t.interval, detection=table.detection)
    cost_rate = christer.cost_rate(
        rate,
        delay,
        t.interval,
        detection=table.detection,
        inspection=t.prices["inspection"] + t.price("campaign") / t.size,
        defect_repair=t.price("defect_repair", table.repair_duration),
        failure=t.price("evident_failure", mode.repair_duration),
    )
    defects = t.size * rate * t.horizon
    return {
        "cost_rate": t.size * cost_rate,
        "failures": defects * fraction,
        "defects_found": defects * (1 - fraction),
    }


def _load(t: Terms) -> s.Load:
    assert t.scenario.load is not None
    return t.scenario.load


def _loaded(t: Terms, life: laws.Law) -> laws.Law:
    load = _load(t)
    steps = {0.0: 1.0} | dict(zip(load.times, load.factors, strict=True))
    ageing = laws.Piecewise([*steps], [*steps.values()], period=load.period)
    return couallier.LoadedLife(life, ageing, t.age)


def known_load(t: Terms) -> Values:
    finding, life = ways_of_finding(t), _loaded(t, t.life)
    unit = t.solved(
        lambda t: analytic.hidden_mode(
            life,
            t.dates,
            t.horizon,
            demand=t.demand,
            discount_rate=t.discount_rate,
            at=t.at,
            **finding,
        )
    )
    return t.values(unit)


def first_failure_under_load(t: Terms) -> Values:
    lives, frailty = [_loaded(t, life) for life in t.modes], t.scenario.fleet.frailty
    return {
        "first_failure_time": analytic.mean_first_failure(lives, t.horizon, frailty=frailty),
        "at.reliability": analytic.reliability(lives, t.at, frailty=frailty),
    }


def known_stress(t: Terms) -> Values:
    load = _load(t)
    steps = list(zip(load.times, load.factors, strict=True))
    (change, factor), before = steps[-1], {x for _, x in steps[:-1]}
    need(before <= {1} and factor, "one step, from a load.factors of 1 to one above 0")
    need(len(t.modes) == 1, "one failure mode")
    life = t.modes[0]

    def reliability(time: float | tuple[float, ...]) -> np.ndarray:
        return couallier.step_stress_reliability(life, time, change=change, acceleration=factor)

    ages = np.append(life.inverse(np.logspace(-6, 2, 9)), life.kinks(t.horizon * max(factor, 1)))
    marks = np.append(np.where(ages > change, change + (ages - change) / factor, ages), change)
    marks = np.unique(marks[(marks > 0) & (marks < t.horizon)])
    mean, *_ = integrate.quad(
        reliability, 0, t.horizon, points=marks, limit=200 + marks.size, epsabs=0, epsrel=1e-9
    )
    return {"first_failure_time": mean, "at.reliability": reliability(t.at)}
