"""What a fit assumes, and the reasons to doubt it, in words."""

import math

import numpy as np
import pandas as pd

from sim.fitting.likelihoods.likelihood import Likelihood
from sim.fitting.nonparametric.recurrence import Histories
from sim.fitting.state import FitState
from sim.scenario.laws.family import SCALE, Array
from sim.scenario.messages import either
from sim.scenario.schema.law_keys import law_name
from sim.tables.cells.text import quoted

FEW_FAILURES = 50  # below this, a fit says which of its bounds are not calibrated
SMALL_SAMPLE = (
    "Intervals, the fitted band and draws are corrected for the small sample. Contours, the "
    "nonparametric band and any trend test are not."
)
NO_FAILURES = (
    "With no failures there is no estimate, only a one-sided bound, which holds if the law's shape "
    "is right. The fragment has the law at that bound, and draws spread on both sides of it."
)
MID_LIFE = (
    "The rate is taken as constant, since the records begin in mid-life and show nothing against "
    "that. If the item is known to wear out, name its law."
)
UNTIMED = "The rate is taken as constant, since counts of failures cannot show a trend."
MINIMAL = (
    "Repairs are taken as minimal (the age is kept). If a unit found failed is replaced, set "
    "repair to perfect."
)
CONSTANT_RATE = (
    "This model takes the control device to fail at a constant rate, and does not test that. If "
    "the device wears out, every parameter is biased, the intervals can miss the truth, and more "
    "failures will not help. Check it by fitting the device's own lives."
)


def modes_together(heading: str) -> str:
    name = quoted(heading)
    return f"This is the law of failure by any mode. For a fit of each, set by to {name}."


def control_note(delay: float) -> str:
    if math.isinf(delay):
        return "A failed control device stays failed (HNRC)."
    return f"The control device fails at most once in a life, and is back after {delay:g} (ORDC)."


def rivals(ranking: pd.DataFrame) -> list[str]:
    _, *close = ranking.index[ranking["delta_aic"] < 2]
    if not close:
        return []
    return [
        f"The records fit the {either(map(law_name, close))} law nearly as well (AIC within 2). "
        "Intervals and draws take the chosen law as true; see whether a rival changes your "
        "decision."
    ]


def vague(likelihood: Likelihood, bounds: Array, model: str) -> list[str]:
    fix = "Add failures, or fix a parameter that is known."
    if model == "control":
        fix = "Lives say little about the device; fix a parameter that is known."
    warnings = []
    for parameter, ends in zip(likelihood.family.parameters, bounds.T, strict=True):
        low, high = parameter.value(ends, likelihood.terms.reference)
        sides = [side for side, end in zip(("lower", "upper"), ends, strict=True) if np.isinf(end)]
        if sides:
            why = f"values with no {' or '.join(sides)} limit fit them nearly as well"
        elif parameter.kind == "log_time" and high - low > math.log(SCALE.vague):
            why = f"median lives from e^{low:.3g} to e^{high:.3g} fit them nearly as well"
        elif parameter.kind != "log_time" and high > parameter.vague * low:
            why = f"anything from {low:.3g} to {high:.3g} fits them nearly as well"
        else:
            continue
        warnings.append(f"The records barely identify {parameter.name}: {why}. {fix}")
    return warnings


def few_failures(state: FitState, failures: int) -> list[str]:
    """A warning for each kind of small sample whose bounds are not calibrated."""
    if failures >= FEW_FAILURES:
        return []
    likelihood, spells = state.likelihood, state.spells
    both_free = len(likelihood.free) == 2
    seen_once = state.histories is None and (spells.lower == spells.entry)[spells.failed].all()
    count = "1 failure" if failures == 1 else f"{failures} failures"
    if state.ranking is not None:
        return [
            f"With {count}, the laws cannot be told apart. The band of the fitted curve takes in "
            "every law that the records allow, but the parameters and their draws hold only if "
            "this law is right. Name the law that the failure mode is known to follow."
        ]
    if state.distribution is None:
        why = "they could not be corrected for so small a sample"
    elif both_free and failures < 3:
        why = "the correction for small samples is rough below 3"
    elif both_free and likelihood.family.always_rises:
        why = (
            f"a {law_name(likelihood.family.name)} law is fitted only if the hazard happens to rise"
        )
    elif both_free and seen_once:
        why = "each failure is known only to lie before one inspection"
    else:
        return []
    return [
        f"With {count}, the bounds can miss more often than stated: {why}. Fix a parameter "
        "that is known."
    ]


def approximations(state: FitState, failures: int) -> list[str]:
    if len(state.likelihood.family.parameters) > 2:
        return ["Intervals are those of the profile likelihood, and can be too narrow."]
    if state.distribution is None or failures >= FEW_FAILURES:
        return []
    return [SMALL_SAMPLE]


def unlike_units(histories: Histories, likelihood: Likelihood) -> list[str]:
    entry, until = (
        likelihood.hazard(ages, likelihood.peak.point[None])[0]
        for ages in (histories.spells.entry, histories.until)
    )
    mean = variance = until - entry
    if histories.is_log:
        mean = -np.expm1(-mean)
        variance = mean * (1 - mean)
    if not histories.unlike_units(mean, variance):
        return []
    return [
        "Some units have far more events than others, beyond chance. The law is their average, "
        "and its intervals are too narrow. Fit unlike groups apart."
    ]
