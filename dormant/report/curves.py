"""The step before a report is drawn: simulating and solving the curves that its plots need."""

from contextlib import suppress
from dataclasses import dataclass, field

import pandas as pd

import sim
from dormant.plots import curve_times
from dormant.plots.policies import by_variety
from sim import InputError, Optimum, Result
from sim.presenting.presentable import Presentable
from validation import Replay, approximation_map, formula_curves

_SPLIT_POINTS = 1_000_000  # component histories × times


@dataclass(frozen=True)
class Curves:
    """What an outcome does not hold itself."""

    further_run: Result | None = None
    formulas: pd.DataFrame | None = None
    approximation_maps: dict[str, pd.DataFrame] = field(default_factory=dict)


def curves_for(outcome: Presentable) -> Curves:
    match outcome:
        case Result(policy=None):
            with suppress(InputError):  # the long run has no curve, and others may be out of reach
                return Curves(further_run=_further_run(outcome))
        case Optimum():
            search = outcome.unrestricted or outcome
            return Curves(formulas=formula_curves(search, by_variety(search)[0]))
        case Replay():
            names = ("vaurio", "midpoint", "lienhardt")
            return Curves(approximation_maps={name: approximation_map(name) for name in names})
    return Curves()


def _further_run(run: Result) -> Result:
    times = curve_times(run.scenario)
    splits = run.method == "splitting"  # histories then split at each time, which is slow
    points = len(times) * run.scenario.fleet.size * len(run.scenario.components)
    affordable = max(_SPLIT_POINTS // points, 20)
    return sim.simulate(
        run.scenario,
        affordable if splits else None,
        seed=run.seed,
        at=times,
        confidence=run.confidence,
        rare_events=splits,
    )
