"""The formulas of the papers, each with the features that it models."""

import math
from functools import lru_cache, partial

import numpy as np

from analytic import ahmadi, couallier, extended_life, lienhardt
from analytic.dates import INSTANT
from validation.catalogue import features as has
from validation.catalogue.solvers import (
    AFTER_THE_FIRST_FAILURE,
    DATES,
    PRICES,
    RESTORATION_DATES,
    keys,
)
from validation.catalogue.terms import (
    ApplicableAfterChange,
    Formula,
    NearMiss,
    Terms,
    Unmet,
    Values,
    fixed,
    law,
    need,
    need_renewal,
)

_NEARLY = 1e-3  # of the horizon: for an approximation, a restoration this near it ends the span


class _OffTheDates(ApplicableAfterChange, NearMiss):
    pass


@lru_cache(maxsize=1)  # two formulas share the recursion
def _lienhardt_fleet(t: Terms) -> tuple[lienhardt.Fleet, lienhardt.Intervals]:
    demand, prices = t.demand, t.prices
    if demand is None:
        raise Unmet("assumes demands that reveal a failure")
    if has.AGEING in t.features and t.dates.size:
        need_renewal(t.inspection)
    fleet = lienhardt.Fleet(
        life=t.life,
        demand=demand,
        size=t.size,
        campaign=t.price("campaign") + t.size * prices["inspection"],
        repair=prices["repair"],
        failed_demand=prices["failed_demand"],
    )
    return fleet, lienhardt.recursion(fleet.life, demand, t.dates, t.horizon)


def _lienhardt(t: Terms) -> Values:
    fleet, table = _lienhardt_fleet(t)
    return {
        "cost_rate": fleet.cost_rate_of(table),
        "unavailability": np.average(table.unavailability, weights=np.diff(table.edges)),
        "rows.no_failed_demand": table.no_failed_demand,
        "findings": t.size * table.findings,
        "failed_demands": t.size * table.failed_demands.sum(),
    }


def _closed_forms(t: Terms) -> Values:
    if has.LONG_RUN not in t.features or t.scenario.inspection:
        return _lienhardt(t)
    fleet, _ = _lienhardt_fleet(t)
    demand_rate = float(fleet.demand.hazard(0.0))
    down = lienhardt.limiting_unavailability(t.rate, demand_rate)
    return {
        "cost_rate": fleet.limiting_cost_rate(),
        "unavailability": down,
        "failed_demands": t.size * demand_rate * down * t.horizon,
    }


def _recursion(t: Terms) -> Values:
    varies = t.features.keys() & {has.AGEING, has.VARYING_DEMAND}
    need(varies, "a rate that changes; for constant ones it gives the closed forms")
    return _lienhardt(t)


def _printed_cost_rate(t: Terms) -> Values:
    fleet, table = _lienhardt_fleet(t)
    need(fleet.campaign or fleet.repair or fleet.failed_demand, "prices, under [costs]")
    return {"cost_rate": fleet.cost_rate_of(table, accounting="printed")}


def _span(t: Terms, *, old: bool, slack: float) -> float:
    """The length of the papers' one cycle, which the horizon must repeat."""
    need(t.interval and t.dates.size, "an inspection within the horizon")
    need(bool(t.age) == old, "a fleet.initial_age" if old else "new units")
    dates = t.restorations
    if not dates.size:
        return t.horizon
    ends_there = dates[-1] >= t.horizon * (1 - slack)
    if ends_there and (dates.size == 1 or not old):
        return t.horizon / dates.size
    fix = 'horizon = "cycle"'
    if "restoration.after_inspections" in t.features and dates[0] != t.dates[-1]:
        fix = f"restoration.after_inspections = {t.dates.size}, or {fix}"
    raise _OffTheDates(
        f"assumes that the {'only' if old else 'last'} restoration ends the horizon, at "
        f"{t.horizon:.12g}, but one falls at {dates[0 if old else -1]:.12g}; set {fix}",
        "the horizon's end (the first cycle stands for all)",
        {"horizon": float(dates[0])},
    )


def _costs(t: Terms) -> ahmadi.Costs:
    prices = t.prices
    accidents = prices["failed_demand"] * float(t.demand.hazard(0.0)) if t.demand else 0.0
    return ahmadi.Costs(
        inspection=prices["inspection"] + t.price("campaign") / t.size,
        repair=prices["repair"],
        dead_time=prices["dead_time"] + accidents,
        restoration=prices["restoration"] if t.restorations.size else 0.0,
    )


def _by_interval(t: Terms, *, old: bool, method: ahmadi.Method) -> Values:
    span = _span(t, old=old, slack=INSTANT)
    count = max(round(span / t.interval), 1)
    if not math.isclose(count * t.interval, span, rel_tol=INSTANT):
        raise _OffTheDates(
            f"assumes a whole number of intervals in {span:g}, not {span / t.interval:.7g}; "
            f"set inspection.interval = {span / count:.12g}",
            "the odd last interval (the count is rounded)",
            {"inspection.interval": span / count},
        )
    life, costs, n = t.life, _costs(t), np.arange(1, count + 1)
    if old:
        rate = extended_life.cost_rate(life, costs, count, age=t.age, extension=span)
    else:
        rate = ahmadi.cost_rate(life, costs, t.interval, count, method=method)
    mfdt = ahmadi.mfdt(life, t.interval, n, age=t.age, method=method)
    values = {
        "cost_rate": t.size * rate,
        "unavailability": mfdt.mean(),
        "peak_unavailability": mfdt.max(),
    }
    if method == "exact":
        findings = ahmadi.failure_probability(life, t.interval, n, age=t.age).sum()
        values["findings"] = t.size * findings * t.horizon / span
    return values


def _vaurio(t: Terms, *, old: bool) -> Values:
    span, life = _span(t, old=old, slack=_NEARLY), t.life
    return {
        "cost_rate": t.size * ahmadi.vaurio_cost_rate(life, _costs(t), t.interval, span, age=t.age),
        "unavailability": ahmadi.vaurio_mfdt(life, t.interval, span, age=t.age),
        "findings": t.size * ahmadi.vaurio_failures(life, span, age=t.age) * t.horizon / span,
    }


def _controlled_life(t: Terms) -> couallier.ControlledLife:
    device = t.scenario.control
    if device is None or len(t.scenario.failure) > 1:
        raise Unmet("assumes a [control] device, and one failure mode")
    repaired = device.policy == "repaired"
    return couallier.ControlledLife(
        t.modes[0],
        law(device.law),
        acceleration=device.factor,
        repair_delay=fixed(device.repair_delay, "control.repair_delay") if repaired else None,
        recurs=repaired and device.recurs,
    )


def _couallier(t: Terms) -> Values:
    life = _controlled_life(t)
    values: Values = {"first_failure_time": life.capped_mean(t.horizon)}
    return values | ({"at.reliability": life.reliability(t.at)} if t.at else {})


def _couallier_bound(t: Terms) -> Values:
    life = _controlled_life(t)
    once = life.repair_delay is not None and not life.recurs
    need(once, 'control.policy = "repaired", with recurs = false')
    need(t.at, "chosen times, since it gives only the reliability at them")
    return {"at.reliability": life.reliability_bound(t.at)}


_CLOSED_FORMS = (DATES | PRICES | {has.HIDDEN, has.REVEALING}) - {"costs.dead_time"}
_RECURSION = _CLOSED_FORMS | {has.AGEING, has.VARYING_DEMAND, "inspection.repair"}
_PERIODIC = PRICES | {has.HIDDEN, has.SILENT, "inspection.interval"}
_RESTORED = _PERIODIC | RESTORATION_DATES | {has.AGEING}
_AHMADI = _RESTORED | {has.LONG_RUN}
_EXTENDED = _RESTORED | {"fleet.initial_age"}
_COUALLIER = AFTER_THE_FIRST_FAILURE | {has.AGEING}
_COUALLIER |= keys("control", "law acceleration policy repair_delay recurs")

PUBLISHED = (
    Formula(
        name="Lienhardt closed forms",
        source="Lienhardt et al., Eqs. 20–35",
        solve=_closed_forms,
        models=_CLOSED_FORMS | {has.LONG_RUN},
    ),
    Formula(
        name="Lienhardt recursion",
        source="Lienhardt et al., Eqs. 1–15",
        solve=_recursion,
        models=_RECURSION,
        approximate_with=has.AGEING,
    ),
    Formula(
        name="Lienhardt as printed",
        source="Lienhardt et al., Eq. 19",
        solve=_printed_cost_rate,
        models=_RECURSION,
        exact=False,
    ),
    Formula(
        name="Ahmadi integral",
        source="Ahmadi and Kumar, Eqs. 2, 5, 7, 8",
        solve=partial(_by_interval, old=False, method="exact"),
        models=_AHMADI,
    ),
    Formula(
        name="Ahmadi midpoint",
        source="Ahmadi and Kumar, Eqs. 6–8",
        solve=partial(_by_interval, old=False, method="midpoint"),
        models=_AHMADI,
        exact=False,
    ),
    Formula(
        name="Vaurio",
        source="Ahmadi and Kumar, Eqs. 10–12, 14",
        solve=partial(_vaurio, old=False),
        models=_AHMADI,
        exact=False,
    ),
    Formula(
        name="Extended life",
        source="Ahmadi et al., Eqs. 6–9",
        solve=partial(_by_interval, old=True, method="exact"),
        models=_EXTENDED,
    ),
    Formula(
        name="Vaurio, extended life",
        source="Ahmadi et al., Eqs. 13–15",
        solve=partial(_vaurio, old=True),
        models=_EXTENDED,
        exact=False,
    ),
    Formula(
        name="Couallier",
        source="Couallier et al., Eqs. 5, 6, 8",
        solve=_couallier,
        models=_COUALLIER,
    ),
    Formula(
        name="Couallier bound",
        source="Couallier et al., Eq. 9",
        solve=_couallier_bound,
        models=_COUALLIER,
        exact=False,
    ),
)
