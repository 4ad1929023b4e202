"""How far three published approximations stray, over Weibull shape and interval / scale.

Times are in units of the Weibull scale. Costs are in units of the loss that inspections guard
against: one scale of dead time, or for Lienhardt's model one failed demand.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import analytic
from analytic import ahmadi, lienhardt
from analytic.laws import Exponential, Weibull
from sim.errors import InputError
from sim.running.arguments import checked, whole
from sim.running.batch import Progress
from sim.scenario.messages import fold, suggestion
from sim.scenario.schema.values import bounded, non_negative, positive

SHAPES = (0.5, 1.0, 1.5, 2.0, 3.0, 4.0)
RATIOS = (0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5)
_MOST_CELLS, _MOST_INTERVALS, _MOST_SEARCHED = 10_000, 200, 400
_SOLVER_ERROR = 1e-6
_CHECKS = {
    "repair_cost": non_negative,
    "age": bounded("from 0 to 100", lambda x: 0 <= x <= 100),
    "demand_rate": positive,
}


@dataclass(frozen=True)
class _Unit:
    life: Weibull
    span: float
    age: float
    demand_rate: float


_Values = dict[str, float]
_Model = Callable[[_Unit, int], _Values]
"""Expected values over the span, with this many equal intervals."""


def _minimal_repair(unit: _Unit, count: int, method: ahmadi.Method = "exact") -> _Values:
    intervals = (unit.life, unit.span / count, np.arange(1, count + 1))
    mfdt = ahmadi.mfdt(*intervals, age=unit.age, method=method)
    return {
        "findings": ahmadi.failure_probability(*intervals, age=unit.age).sum(),
        "unavailability": mfdt.mean(),
        "peak_unavailability": mfdt.max(),
        "loss": mfdt.mean() * unit.span,
    }


def _vaurio(unit: _Unit, count: int) -> _Values:
    mfdt = float(ahmadi.vaurio_mfdt(unit.life, unit.span / count, unit.span, age=unit.age))
    findings = float(ahmadi.vaurio_failures(unit.life, unit.span, age=unit.age))
    return {"findings": findings, "unavailability": mfdt, "loss": mfdt * unit.span}


def _renewing(findings: float, failed_demands: float) -> _Values:
    return {"findings": findings, "failed_demands": failed_demands, "loss": failed_demands}


def _perfect_repair(unit: _Unit, count: int) -> _Values:
    dates, demand = analytic.every(unit.span / count, unit.span), Exponential(unit.demand_rate)
    found = analytic.hidden_mode(unit.life, dates, unit.span, repair="perfect", demand=demand)
    return _renewing(found.findings, found.failed_demands)


def _averaged_hazard(unit: _Unit, count: int) -> _Values:
    dates, demand = analytic.every(unit.span / count, unit.span), Exponential(unit.demand_rate)
    found = lienhardt.recursion(unit.life, demand, dates, unit.span)
    return _renewing(found.findings, found.failed_demands.sum())


class _Approximation(NamedTuple):
    model: _Model
    exact: _Model
    quantities: tuple[str, ...]
    inputs: dict[str, float]  # the keywords that it takes, with their defaults


_AHMADI = {"repair_cost": 0.017, "age": 0.0}
_APPROXIMATIONS = {
    "vaurio": _Approximation(_vaurio, _minimal_repair, ("findings", "unavailability"), _AHMADI),
    "midpoint": _Approximation(
        partial(_minimal_repair, method="midpoint"),
        _minimal_repair,
        ("unavailability", "peak_unavailability"),
        _AHMADI,
    ),
    "lienhardt": _Approximation(
        _averaged_hazard,
        _perfect_repair,
        ("findings", "failed_demands"),
        {"repair_cost": 0.4, "demand_rate": 50 / 9},
    ),
}


def approximation_map(
    name: str,
    *,
    shapes: Iterable[float] = SHAPES,
    ratios: Iterable[float] = RATIOS,
    intervals: int = 10,
    inspection_cost: float | None = None,
    repair_cost: float | None = None,
    age: float | None = None,
    demand_rate: float | None = None,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """The error of an approximation: a row per shape, ratio and quantity.

    `error` is approximate / exact − 1, and `safe` says that the quantity is not understated.
    `extra_cost` is the fraction by which the exact cost of the approximation's best interval
    exceeds the lowest exact cost, over the same span.
    docs/background/approximations.md has every column.

    Args:
        name: "vaurio", "midpoint" or "lienhardt".
        shapes: Weibull shapes, from 0.2 to 20.
        ratios: Inspection intervals divided by the Weibull scale, from 1e-6 to 10.
        intervals: How many intervals the span holds, from 2 to 200.
        inspection_cost: By default, at each point, the cost at which the approximation favours
            that point's interval over its neighbours.
        repair_cost: Per finding. By default the paper's: 0.017, or 0.4 for "lienhardt".
        age: At the start, in scales, up to 100; 0 by default. Not for "lienhardt".
        demand_rate: Demands per scale; by default the paper's 50 / 9. Only for "lienhardt".
        progress: Called with the number of points done, and their total.

    Returns:
        A DataFrame with the `approximate` and `exact` values of each `quantity`, its `error`
        and `safe`, each model's best ratio, `extra_cost`, and the inputs.

    Example:
        >>> import dormant
        >>> errors = dormant.approximation_map("vaurio", shapes=[1], ratios=[0.2])
        >>> print(errors.set_index("quantity")["error"]["unavailability"].round(2))
        0.07
    """
    if not isinstance(name, str) or fold(name) not in _APPROXIMATIONS:
        fix = suggestion(str(name), _APPROXIMATIONS)
        raise InputError("name", f"unknown approximation {name!r}", fix)
    name = fold(name)
    approximation = _APPROXIMATIONS[name]
    shapes, ratios = _axis("shapes", shapes, 0.2, 20), _axis("ratios", ratios, 1e-6, 10)
    if (cells := len(shapes) * len(ratios)) > _MOST_CELLS:
        raise InputError("shapes, ratios", f"make {cells:,} points; the limit is {_MOST_CELLS:,}")
    intervals = whole("intervals", intervals, 2, _MOST_INTERVALS)
    if inspection_cost is not None:
        inspection_cost = checked("inspection_cost", positive, inspection_cost)
    inputs = dict(approximation.inputs)
    for key, value in {"repair_cost": repair_cost, "age": age, "demand_rate": demand_rate}.items():
        if value is not None:
            if key not in inputs:
                raise InputError(key, f"has no part in the {name} approximation", "leave it out")
            inputs[key] = checked(key, _CHECKS[key], value)

    rows = []
    for done, (shape, ratio) in enumerate(((s, r) for s in shapes for r in ratios), 1):
        life = Weibull(scale=1, shape=shape)
        unit = _Unit(life, intervals * ratio, inputs.get("age", 0), inputs.get("demand_rate", 0))
        try:
            found = _point(approximation, unit, intervals, inspection_cost, inputs["repair_cost"])
        except analytic.SolverError as error:
            where = f"no exact value at shape {shape:g} and ratio {ratio:g}"
            raise InputError("shapes, ratios", where, "leave that point out") from error
        point = {"approximation": name, "shape": shape, "ratio": ratio}
        rows += [point | row | {"intervals": intervals} | inputs for row in found]
        if progress:
            progress(done, cells)
    return pd.DataFrame(rows)


def _axis(key: str, values: Any, low: float, high: float) -> list[float]:
    given = list(values) if np.iterable(values) and not isinstance(values, str) else [values]
    if not given:
        raise InputError(key, "must not be empty")
    check = bounded(f"from {low:g} to {high:g}", lambda x: low <= x <= high)
    return sorted({checked(key, check, value) for value in given})


def _point(
    approximation: _Approximation, unit: _Unit, count: int, price: float | None, repair: float
) -> list[dict[str, Any]]:
    approximate = cache(partial(approximation.model, unit))
    exact = cache(partial(approximation.exact, unit))

    def cost(model: Callable[[int], _Values], each: float, count: int) -> float:
        return each * count + repair * model(count)["findings"] + model(count)["loss"]

    if price is None:
        price = max((cost(approximate, 0, count - 1) - cost(approximate, 0, count + 1)) / 2, 0.0)
    believed, true = partial(cost, approximate, price), partial(cost, exact, price)
    chosen = best = extra = math.nan
    if price and (followed := _cheapest(believed, count)) and (least := _cheapest(true, count)):
        least = min(least, followed, key=true)
        chosen, best = unit.span / followed, unit.span / least
        extra = true(followed) / true(least) - 1

    pairs = {key: (approximate(count)[key], exact(count)[key]) for key in approximation.quantities}
    pairs["cost_rate"] = believed(count) / unit.span, true(count) / unit.span
    return [
        {
            "quantity": quantity,
            "approximate": value,
            "exact": truth,
            "error": value / truth - 1,
            "safe": value >= truth * (1 - _SOLVER_ERROR),
            "approximate_best_ratio": chosen,
            "exact_best_ratio": best,
            "extra_cost": extra,
            "inspection_cost": price,
        }
        for quantity, (value, truth) in pairs.items()
    ]


def _cheapest(cost: Callable[[int], float], start: int) -> int | None:
    """The best number of inspections, or None if the search or a solver cannot reach it.

    Besides the valley near `start`, there may be one where the unit is all but left to fail.
    """
    try:
        best = _descend(cost, min(_descend(cost, start), 1, 2, key=cost))
    except analytic.SolverError:
        return None
    return best if best < _MOST_SEARCHED else None


def _descend(cost: Callable[[int], float], count: int) -> int:
    step = 1
    while step:
        best = min(count, max(count - step, 1), min(count + step, _MOST_SEARCHED), key=cost)
        count, step = best, step // 2 if best == count else 2 * step
    return count
