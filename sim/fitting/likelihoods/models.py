"""From checked records to a maximised likelihood, or to the reason why there is none."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd

from sim.fitting.likelihoods.control import control_family, control_guesses
from sim.fitting.likelihoods.likelihood import (
    EXPONENTIAL,
    FAMILIES,
    WEIBULL,
    Likelihood,
    NoEstimate,
)
from sim.fitting.likelihoods.terms import LikelihoodTerms, Spells
from sim.scenario.laws.family import Failures, Family

PLAUSIBLE = 4  # a law whose AIC is within this of the lowest is not ruled out


def check_any_law(spells: Spells) -> None:
    """Raise NoEstimate for records that no law can be fitted to."""
    exposure = float(spells.weight @ (spells.lower - spells.entry))
    if exposure == 0 and not spells.failed.any():
        raise NoEstimate("no unit was watched for any time")
    if exposure == 0:
        raise NoEstimate(
            "every unit had failed when first inspected, so the shorter the life, the better it "
            "fits. Add units that were seen working"
        )


def _check_spread(spells: Spells) -> None:
    latest, earliest = spells.lower.max(), spells.upper.min()
    if latest > earliest * (1 + 1e-9):
        return
    failed = spells.failed
    if (spells.lower[failed] == spells.upper[failed]).any():
        reason = f"every failure can be at {earliest:g}, and no unit is known to have lived longer"
    elif (spells.upper[failed] == latest).all():
        reason = f"all failures lie in a single interval, to {earliest:g}, with nothing seen later"
    else:
        reason = f"all failures can lie in a single interval, from {latest:g} to {earliest:g}"
    raise NoEstimate(f"{reason}, so the spread of lives is unknown")


def maximise(
    family: Family, spells: Spells, terms: LikelihoodTerms, fixed: Mapping[str, float]
) -> Likelihood:
    """Fit one law."""
    if family is not EXPONENTIAL and not fixed:
        _check_spread(spells)
    likelihood = _from_starting_points(family, spells, terms, fixed)
    try:
        likelihood.check()
    except NoEstimate:
        if family.always_rises and not fixed:
            constant = _from_starting_points(EXPONENTIAL, spells, terms, {})
            if abs(likelihood.peak.log_likelihood - constant.peak.log_likelihood) < 0.01:
                reason = "the hazard does not rise, so it tends to the exponential"
                raise NoEstimate(reason) from None
        raise
    return likelihood


def _from_starting_points(
    family: Family, spells: Spells, terms: LikelihoodTerms, fixed: Mapping[str, float]
) -> Likelihood:
    failed = spells.failed
    ends = np.where(failed, (spells.lower + spells.upper) / 2, spells.lower)
    x, weight = np.log(ends[failed] / terms.reference), spells.weight[failed]
    centre = np.average(x, weights=weight)
    spread = math.sqrt(np.average((x - centre) ** 2, weights=weight))
    rate = weight.sum() * terms.reference / (spells.weight @ (ends - spells.entry))
    failures = Failures(centre, spread if spread > 1e-8 else 1.0, math.log(rate))
    guesses = np.array(family.starting_points(failures))
    rough = Likelihood(family, terms.sketch(), fixed, guesses)
    return Likelihood(family, terms, fixed, rough.peak.point[None])


def rank(spells: Spells, terms: LikelihoodTerms) -> tuple[list[Likelihood], pd.DataFrame]:
    """The laws that the records allow, from the lowest AIC up, and the table of all laws."""
    fits, rows = {}, []
    for name, family in FAMILIES.items():
        try:
            fits[name] = maximise(family, spells, terms, {})
            log_likelihood, reason = fits[name].peak.log_likelihood, ""
        except NoEstimate as error:
            log_likelihood, reason = math.nan, str(error)
        rows.append((name, log_likelihood, 2 * len(family.parameters) - 2 * log_likelihood, reason))
    table = pd.DataFrame(rows, columns=["law", "log_likelihood", "aic", "reason"]).set_index("law")
    table = table.sort_values("aic", kind="stable")
    if len(fits) < 2:  # the exponential alone would win by default, not on the evidence
        raise NoEstimate(table.loc["weibull", "reason"])
    table.insert(2, "delta_aic", table["aic"] - table["aic"].min())
    table.insert(0, "rank", pd.array([*range(1, len(fits) + 1), *[None] * (len(rows) - len(fits))]))
    return [fits[name] for name in table.index[table["delta_aic"] < PLAUSIBLE]], table


def maximise_control(
    spells: Spells, terms: LikelihoodTerms, delay: float, fixed: Mapping[str, float]
) -> Likelihood:
    """Fit the control model, on as few condensed terms as give the same likelihood."""
    if "shape" not in fixed:
        _check_spread(spells)
    family = control_family(delay / terms.reference)
    plain = {name: value for name, value in fixed.items() if name in ("scale", "shape")}
    weibull = _from_starting_points(WEIBULL, spells, terms, plain)
    starts, plains = control_guesses(weibull.peak.point)
    bins = 16
    while True:
        condensed = terms.condensed(bins, math.log(delay / terms.reference))
        likelihood = Likelihood(family, condensed, fixed, starts)
        exact = terms.log_likelihood(family, likelihood.peak.point[None])[0]
        if condensed.size == terms.size or abs(exact - likelihood.peak.log_likelihood) < 0.01:
            break
        bins *= 2
        starts = np.array([point for _, point in likelihood.inside(4)] or starts)
    likelihood.note(plains)
    return likelihood
