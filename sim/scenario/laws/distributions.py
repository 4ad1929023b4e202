"""Distributions of scipy.stats as laws: naming them, rebuilding them and tabulating their H.

scipy is slow to import, so it is imported only when a scenario holds such a law.
"""

import sys
from typing import Any

import numpy as np

from sim.errors import InputError
from sim.scenario.laws import tabulating
from sim.scenario.messages import closest, fold, shown, suggestion


def is_distribution(value: Any) -> bool:
    stats = sys.modules.get("scipy.stats")
    family = getattr(value, "dist", value)
    return stats is not None and isinstance(family, stats.rv_continuous | stats.rv_discrete)


def _families() -> dict[str, Any]:
    from scipy import stats

    return {
        name: item for name, item in vars(stats).items() if isinstance(item, stats.rv_continuous)
    }


def _parameter_names(family: Any) -> list[str]:
    return [*(family.shapes or "").replace(",", " ").split(), "loc", "scale"]


def checked_name(value: Any) -> str:
    if isinstance(value, str) and fold(value) in _families():
        return fold(value)
    match = closest(str(value), _families())
    hint = f"did you mean {match}?" if match else ""
    raise InputError("", f"{shown(value)} is not a continuous distribution of scipy.stats", hint)


def describe(distribution: Any) -> dict[str, Any] | None:
    """The keys of a "scipy" law, or None if scipy.stats has no name for the distribution."""
    family = getattr(distribution, "dist", distribution)
    if not hasattr(family, "pdf"):
        raise ValueError("must be a continuous distribution, not a discrete one")
    if family is distribution and family.shapes:
        raise ValueError(f"must be frozen: call the distribution with {family.shapes}")
    name = family.name
    if type(family) is not type(_families().get(name)):
        return None
    frozen = family() if family is distribution else distribution
    parameters = dict(zip(_parameter_names(family), frozen.args, strict=False)) | frozen.kwds
    return {"distribution": name, "parameters": parameters}


def freeze(name: str, parameters: dict[str, float]) -> Any:
    family = _families()[name]
    names = {fold(key): key for key in _parameter_names(family)}
    for key in parameters:
        if key not in names:
            raise InputError("", f"{name} has no parameter {shown(key)}", suggestion(key, names))
    if missing := [key for key in list(names)[:-2] if key not in parameters]:
        raise ValueError(f"{name} needs {', '.join(missing)}")
    return family(**{names[key]: value for key, value in parameters.items()})


def tabulate(distribution: Any) -> dict[str, Any]:
    """`times` and `rates` of the distribution's H(t) − H(0). The last rate holds for ever."""
    times, rates = tabulating.steps(*tabulating.knots(curve_of(distribution)))
    if not len(rates := np.trim_zeros(rates, "b")):
        raise ValueError("the distribution is too narrow, or too far out, to tabulate")
    return {"times": times[: len(rates)].tolist(), "rates": rates.tolist()}


def curve_of(distribution: Any) -> tabulating.Curve:
    """Of a frozen distribution, or of one of scipy's newer objects, which have `ccdf` for `sf`."""
    survival = "ccdf" if hasattr(distribution, "ccdf") else "sf"

    def hazards(times: np.ndarray) -> np.ndarray:
        """From whichever tail is the smaller and so has all its digits."""
        failed = np.asarray(distribution.cdf(times), dtype=float)
        found = -np.log1p(-failed)
        if (right := ~(failed < 0.5)).any():
            found[right] = -np.log(getattr(distribution, survival)(times[right]))
        # scipy's generic logsf solves for the median at every point, so it is kept for underflow.
        if (far := found > tabulating.UNDERFLOW).any():
            found[far] = -getattr(distribution, f"log{survival}")(times[far])
        return found

    with np.errstate(all="ignore"):
        start, end = distribution.support()
    if np.ndim(start) or np.ndim(end):
        raise ValueError("must be one distribution, but its parameters are lists")
    if not start < end:
        raise ValueError("these parameters are outside the distribution's range")
    return tabulating.Curve(hazards, float(start), float(end))
