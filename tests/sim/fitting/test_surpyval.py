"""Estimates and log-likelihoods, held against the SurPyval library."""

import numpy as np
import pandas as pd
import pytest
import surpyval
from scipy import stats

from sim.fitting import fit

# Each law there, and its parameters from ours.
LAWS = {
    "exponential": (surpyval.Exponential, lambda rate: [rate]),
    "weibull": (surpyval.Weibull, lambda scale, shape: [scale, shape]),
    "lognormal": (surpyval.LogNormal, lambda mu, sigma: [mu, sigma]),
    "loglogistic": (surpyval.LogLogistic, lambda scale, shape: [scale, shape]),
    "gamma": (surpyval.Gamma, lambda scale, shape: [shape, 1 / scale]),
    "gompertz": (surpyval.Gompertz, lambda scale, shape: [1 / scale, shape / scale]),
}
KINDS = ["exact", "right", "left", "interval", "truncated", "mixed"]


def sample(kind):
    rng = np.random.default_rng(1)
    life = stats.weibull_min(2.2, scale=50).rvs(60, random_state=rng)
    lower, upper, entry = life.copy(), life.copy(), np.zeros(60)
    if kind in ("interval", "mixed"):
        hidden = (life > 20) & (rng.random(60) < 0.7)
        lower[hidden] = life[hidden] // 10 * 10
        upper[hidden] = lower[hidden] + 10
    if kind in ("right", "mixed"):
        lower[life > 60], upper[life > 60] = 60, np.inf
    if kind in ("truncated", "mixed"):
        entry[::2] = rng.uniform(0, 20, 30)
    if kind in ("left", "mixed"):
        early = (life < 30) & (entry == 0)
        lower[early], upper[early] = 0, 30
    table = {"lower": lower, "upper": upper, "entry": entry, "count": rng.integers(1, 3, 60)}
    return pd.DataFrame(table)[life > entry]


def case(name, kind):
    """Mixed records have every kind of row, so for CI one law on each kind alone is enough."""
    is_quick = name == "weibull" or kind == "mixed"
    return pytest.param(name, kind, marks=() if is_quick else pytest.mark.thorough)


@pytest.mark.parametrize(("name", "kind"), [case(name, kind) for name in LAWS for kind in KINDS])
def test_estimates_and_log_likelihood(name, kind):
    records = sample(kind)
    lower, upper, entry, count = records.to_numpy().T
    flag = np.select([lower == upper, np.isinf(upper), lower == 0], [0, 1, -1], 2)
    times = np.c_[np.where(flag == -1, upper, lower), np.where(flag == 1, lower, upper)]
    law, convert = LAWS[name]
    theirs = law.fit(x=times, c=flag, n=count.astype(int), tl=np.where(entry > 0, entry, -np.inf))
    ours = fit(records.replace(np.inf, np.nan), law=name)
    assert convert(*ours.parameters["value"]) == pytest.approx(theirs.params, rel=1e-4)
    assert ours.log_likelihood == pytest.approx(-theirs.neg_ll(), abs=1e-6)
