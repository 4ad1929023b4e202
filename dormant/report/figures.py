"""Which plots the report of each kind of outcome has."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial, singledispatch
from itertools import islice

from matplotlib.axes import Axes

from dormant import plots
from dormant.plots.blocks import diagram_height
from dormant.plots.policies import by_variety
from dormant.plots.runs import MOST_BARS
from dormant.report.curves import Curves
from sim import (
    Comparison,
    Fit,
    Optimum,
    Postponement,
    Programme,
    Propagation,
    Result,
    Sobol,
    Stress,
    Sweep,
)
from sim.errors import InputError
from sim.fitting.groups import Fits
from sim.fitting.result import free_parameters
from sim.presenting.numbers import percent
from sim.presenting.presentable import Presentable
from sim.presenting.words import in_words
from sim.results.display import can_happen
from sim.results.run_data import safety_of
from sim.running.limits import Limit
from sim.scenario.size_limits import LONG_RUN
from sim.studies.core.tables import takes_numbers
from validation import Check, FormulaSweep, Replay, Validation
from validation.studies.sweep_errors import main_metric, ranked_formulas

_MOST_FORMULAS = 3  # whose errors are drawn, for each estimate
_MAPS = {
    "vaurio": ("unavailability", "Vaurio's mean unavailability"),
    "midpoint": ("unavailability", "the midpoint MFDT"),
    "lienhardt": ("failed_demands", "the failed demands of Lienhardt's Eq. 5"),
}


@dataclass(frozen=True)
class Plot:
    caption: str
    draw: Callable[[Axes], object]
    height: float = 3.6
    """In inches, for a width of 7.6."""


@singledispatch
def plots_of(outcome: Presentable, curves: Curves) -> Iterator[Plot]:
    return iter(())


@plots_of.register
def _run(run: Result, curves: Curves) -> Iterator[Plot]:
    level, can_be_down = percent(run.confidence), can_happen(run["unavailability"])
    if run.scenario.system:
        yield from _system(run)
    function = safety_of(run)
    sil = bool(function and function.low_demand and not function.withheld)
    # The picture is of intervals, so it has no place for a limit on their mean.
    limit = min((x.value for x in run.limits if x.metric == "peak_unavailability"), default=None)
    sawtooth = partial(plots.unavailability, run, sil=sil, limit=limit)
    bands = " The SIL bands apply to the average, PFDavg." if sil else ""
    if run.scenario.horizon == LONG_RUN:
        if len(run.intervals) > 1 and can_be_down:
            caption = (
                f"The fraction of time down over one period of the dates, with its {level} band."
            )
            yield Plot(caption + bands, sawtooth)
        return
    timed, source = run, ""
    if curves.further_run is not None:
        timed = curves.further_run
        source = f" The curve is from a further run of {timed.replications:,} replications."
    if can_be_down and _is_noise(timed):
        caption = f"The fraction of time down in each interval, with its {level} band.{bands}"
        caption += " Time down is too rare for a curve within the intervals."
        yield Plot(caption, sawtooth)
    elif can_be_down:
        caption = f"The chance that a unit is down, with its {level} band.{bands}{source}"
        yield Plot(caption, partial(sawtooth, curve=timed))
    if len(timed.at) > 1 and timed.at["reliability"].min() < 0.999:
        caption = f"The chance that a unit has not yet failed, with its {level} band.{source}"
        yield Plot(caption, partial(plots.reliability, timed), 3.0)
    if run["cost"].stderr > 0 and len(run.distribution):
        whose = " of one fleet" if run.scenario.fleet.size > 1 else ""
        caption = f"The cost{whose} over the horizon, with its {level} band."
        yield Plot(caption, partial(plots.cost_distribution, run), 3.0)
    with suppress(InputError):
        if len(run.events):
            yield Plot("The first few histories of the log.", partial(plots.timeline, run))


def _is_noise(timed: Result) -> bool:
    """Whether most of the sawtooth's highest points are uncertain by over a factor of 2."""
    points = timed.at.nlargest(len(timed.at) // 4, "unavailability")
    return bool((points["unavailability_high"] > 2 * points["unavailability"]).mean() > 0.5)


def _system(run: Result) -> Iterator[Plot]:
    caption = "The system works while a path of working blocks leads from end to end."
    caption += " A circle or kooN says how many branches or channels must work."
    went_down, count = run["unavailability"].mean > 0, len(run.components)
    shading = " A darker block has a larger share of the time down." if went_down else ""
    yield Plot(caption + shading, partial(plots.block_diagram, run), diagram_height(run))
    if went_down and count > 1:
        caption = "The part of the system's time down in which it would work if this component did."
        if count > MOST_BARS:
            caption += f" These are the largest {MOST_BARS} of {count}."
        yield Plot(caption, partial(plots.shares, run), 1.1 + 0.25 * min(count, MOST_BARS))


@plots_of.register
def _comparison(study: Comparison, curves: Curves) -> Iterator[Plot]:
    for metric in study.metrics[:2]:
        caption = f"Paired differences in {in_words(metric)}. An interval across 0 decides nothing."
        height = 1.1 + 0.3 * len(study.names)
        yield Plot(caption, partial(plots.differences, study, metric=metric), height)


@plots_of.register
def _sweep(study: Sweep, curves: Curves) -> Iterator[Plot]:
    return _over_settings(study, (), "at each setting, on common random numbers", curves)


@plots_of.register
def _formula_sweep(study: FormulaSweep, curves: Curves) -> Iterator[Plot]:
    yield from _sweep(study, curves)
    if study.errors.empty or len(study.table) < 2:
        return
    for metric in dict.fromkeys([main_metric(study, study.errors), *study.metrics[:2]]):
        for name in ranked_formulas(study.errors, metric)[:_MOST_FORMULAS]:
            caption = f"The error of {name} in the {in_words(metric)}, whether it applies or not."
            yield Plot(caption, partial(plots.error_map, study, formula=name, metric=metric), 4.0)


@plots_of.register
def _optimum(study: Optimum, curves: Curves) -> Iterator[Plot]:
    how = "as the search saw it"
    if study.unrestricted:
        yield Plot("The cheapest choices among the packages.", partial(plots.candidates, study))
        how = "as the search without the packages saw it"
    if len(study.vary) > 1:
        how += ", with the other keys at their best"
    yield from _over_settings(study.unrestricted or study, study.limits, how, curves)


def _main_metrics(metrics: Sequence[str], limits: Sequence[Limit]) -> list[str]:
    """The first metric, and then those that are limited, or else the second."""
    others = [limit.metric for limit in limits] or metrics[1:2]
    return list(dict.fromkeys([metrics[0], *others]))


def _over_settings(
    study: Sweep | Optimum, limits: Sequence[Limit], how: str, curves: Curves
) -> Iterator[Plot]:
    varied = [key for key in by_variety(study) if study.table[key].map(repr).nunique() > 1]
    if not varied:
        return
    for metric in _main_metrics(study.metrics, limits):
        draw = partial(plots.curve, study, metric=metric, formulas=curves.formulas)
        yield Plot(f"The {in_words(metric)} {how}.", draw)
    if sum(takes_numbers(study.table[key]) for key in varied) > 1:
        caption = f"The {in_words(study.metrics[0])}, interpolated between the settings tried."
        yield Plot(caption, partial(plots.policy_map, study), 4.4)


@plots_of.register
def _postponement(study: Postponement, curves: Curves) -> Iterator[Plot]:
    caption = "The longest postponement that is shown to meet the limits."
    yield Plot(caption, partial(plots.postponement, study), 1.4 + 0.35 * len(study.table))


@plots_of.register
def _programme(study: Programme, curves: Curves) -> Iterator[Plot]:
    if count := study.table["risk_limit"].count():
        caption = f"Each task's risk, with its {percent(study.confidence)} interval, and its limit."
        if count > 40:
            caption += " These are the 40 tasks that come nearest to their limits, or break them."
        yield Plot(caption, partial(plots.risks, study), 1.2 + 0.25 * min(count, 40))
    if count := study.table["saving"].fillna(0).astype(bool).sum():
        caption = "The largest changes in cost. A package that lowers risk can cost more."
        yield Plot(caption, partial(plots.savings, study), 1.2 + 0.25 * min(count, 20))


@plots_of.register
def _stress(study: Stress, curves: Curves) -> Iterator[Plot]:
    for metric in study.risk, "cost_rate":
        if study.baseline[metric].high > 0 and f"{metric}_change" in study.table:
            caption = f"The change in {in_words(metric)} when one assumption is broken."
            height = 1.2 + 0.3 * len(study.table)
            yield Plot(caption, partial(plots.tornado, study, metric=metric), height)


@plots_of.register
def _propagation(study: Propagation, curves: Curves) -> Iterator[Plot]:
    for metric in _main_metrics(list(study.table["metric"]), study.limits):
        caption = f"How the {in_words(metric)} varies over the draws of the inputs."
        yield Plot(caption, partial(plots.uncertainty, study, metric=metric), 3.0)


@plots_of.register
def _sobol(study: Sobol, curves: Curves) -> Iterator[Plot]:
    for metric, rows in study.table.groupby("metric", sort=False):
        caption = f"Each input's part in the variance of the {in_words(str(metric))}."
        yield Plot(
            caption, partial(plots.sobol_indices, study, metric=metric), 1.2 + 0.45 * len(rows)
        )


@plots_of.register
def _check(study: Check, curves: Curves) -> Iterator[Plot]:
    if count := study.table["error"].count():
        caption = "The error of each formula, relative to the simulation."
        yield Plot(caption, partial(plots.formula_errors, study), 1.3 + 0.2 * min(count, 40))


@plots_of.register
def _validation(study: Validation, curves: Curves) -> Iterator[Plot]:
    caption = (
        "Where each exact value lies in its simulated interval. Outside it a check fails, unless "
        "it is of intervals that cover more often than they promise. Far points are drawn at ±2."
    )
    yield Plot(caption, partial(plots.agreement, study))


@plots_of.register
def _replay(study: Replay, curves: Curves) -> Iterator[Plot]:
    for name, errors in curves.approximation_maps.items():
        quantity, words = _MAPS[name]
        caption = f"The error of {words} against the exact value, over ten intervals."
        yield Plot(caption, partial(plots.approximation_error, errors, quantity=quantity), 3.4)


@plots_of.register
def fit_plots(fitted: Fit, curves: Curves, contour: Sequence[str] = ()) -> Iterator[Plot]:
    """`contour` names the two parameters of the confidence regions, if not the usual ones."""
    level = percent(fitted.confidence)
    caption = f"The fitted law against an estimate that assumes none, with pointwise {level} bands."
    if not fitted.failures:
        caption = f"The {level} upper bound, from records with no failure."
    yield Plot(caption, partial(plots.fit, fitted))
    if fitted.failures:
        caption = "A probability plot. Points that bend away from the line speak against the law."
        yield Plot(caption, partial(plots.probability, fitted), 4.2)
    free = free_parameters(fitted)
    axes = contour or (free[-2:] if fitted.model == "control" else free)
    if len(axes) == 2:
        caption = "Joint confidence regions, from the likelihood with any other parameter refitted."
        yield Plot(caption, partial(plots.likelihood, fitted, x=axes[0], y=axes[1]))


@plots_of.register
def _groups(fits: Fits, curves: Curves) -> Iterator[Plot]:
    for name, fitted in fits.items():
        *_, plot = islice(fit_plots(fitted, curves), 2)
        yield replace(plot, caption=f"{name}. {plot.caption}")
