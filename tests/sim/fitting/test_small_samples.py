"""Bounds from a handful of failures, against exact answers and by their coverage."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, special, stats

from sim.fitting import estimating, fit, remarks
from sim.fitting.intervals.modified_root import NotCorrected
from tests.random_systems import SCALE

TIMES = np.array([230, 410, 520, 800, 950.0])
# Exact tail probabilities are held to this: r* is an approximation, good to a tenth or so of 2.5 %.
TAILS = pytest.approx([0.025, 0.975], abs=0.005)


def with_survivors(times, survivors, end):
    table = {"time": [*times, end], "status": [1] * len(times) + [0]}
    return pd.DataFrame(table | {"count": [1] * len(times) + [survivors]})


def ends(result, name):
    return result.parameters.loc[name, ["low", "high"]].to_numpy(float)


def band(result, age):
    return result.curve([age]).loc[0, ["low", "high"]].to_numpy(float)


def test_lognormal_bounds_are_students_chi_squared_and_noncentral_t():
    result, logs = fit(pd.DataFrame({"time": TIMES}), law="lognormal"), np.log(TIMES)
    assert stats.t.cdf(ends(result, "mu"), 4, logs.mean(), stats.sem(logs)) == TAILS
    assert stats.chi2.sf(5 * logs.var() / ends(result, "sigma") ** 2, 4) == TAILS
    for age in (100, 500, 1500):
        statistic = (math.log(age) - logs.mean()) / stats.sem(logs)
        assert stats.nct.sf(statistic, 4, 5**0.5 * special.ndtri(band(result, age))) == TAILS


@pytest.mark.parametrize("survivors", [0, 20, 100_000])
def test_weibull_band_is_lawless_conditional_interval(survivors):
    """Given the shape, the hazard summed over all units is gamma; the shape is integrated out."""
    records = with_survivors(TIMES, survivors, TIMES[-1])
    result, times = fit(records, law="weibull"), records["time"].to_numpy() / 950
    shapes = np.linspace(1e-3, 25, 5000)
    exposure = times ** shapes[:, None] @ records["count"].to_numpy()
    density = shapes**3 * times[:5].prod() ** shapes / exposure**5
    density /= integrate.trapezoid(density, shapes)
    for age in (50, 500, 900):
        hazards = -np.log1p(-band(result, age))[:, None]
        given = special.gammainc(5, hazards * exposure / (age / 950) ** shapes)
        assert integrate.trapezoid(given * density, shapes) == TAILS


@pytest.mark.parametrize(("law", "fixed"), [("exponential", None), ("weibull", {"shape": 1})])
def test_a_rate_from_a_test_stopped_at_a_failure_is_chi_squared(law, fixed):
    result = fit(with_survivors(TIMES, 95, 950), law=law, fixed=fixed)
    rates = -np.log1p(-band(result, 1))
    assert stats.gamma.cdf(rates * (TIMES.sum() + 95 * 950), 5) == TAILS


@pytest.mark.parametrize("repair", ["minimal", "perfect"])
def test_a_rate_from_a_set_time_has_poissons_mid_p_bounds(repair):
    records = pd.DataFrame({"unit": 1, "time": [*TIMES, 1000], "event": [1] * 5 + [0]})
    means = 1000 * ends(fit(records, model="recurrent", law="exponential", repair=repair), "rate")
    assert stats.poisson.sf(5, means) + stats.poisson.pmf(5, means) / 2 == TAILS


@pytest.mark.parametrize(("end", "freedom"), [(1000, 10), (950, 8)])
def test_the_shape_of_a_power_law_has_crows_bounds(end, freedom):
    records = pd.DataFrame({"unit": 1, "time": [*TIMES, end], "event": [1] * 5 + [0]})
    shapes = ends(fit(records, model="recurrent"), "shape")
    assert stats.chi2.cdf(2 * shapes * np.log(end / TIMES).sum(), freedom) == TAILS


def test_one_inspection_of_many_units_has_binomial_mid_p_bounds():
    records = pd.DataFrame({"lower": [0, 100], "upper": [100, None], "count": [5, 35]})
    chances = band(fit(records, law="exponential"), 100)
    assert stats.binom.sf(5, 40, chances) + stats.binom.pmf(5, 40, chances) / 2 == TAILS


@pytest.mark.parametrize("law", ["weibull", "lognormal", "loglogistic", "gamma", "gompertz"])
def test_narrow_windows_give_the_bounds_of_exact_times(law):
    exact = fit(pd.DataFrame({"time": TIMES}), law=law)
    hidden = fit(pd.DataFrame({"lower": TIMES - 1, "upper": TIMES + 1}), law=law)
    assert band(hidden, 200) == pytest.approx(band(exact, 200), rel=0.01)


@pytest.mark.parametrize("end", [950, 1000])
def test_draws_have_the_bounds_for_quantiles(end):
    result, count = fit(with_survivors(TIMES, 200, end), law="weibull"), 20_000
    scale, shape = result.draws(count).select_dtypes("number").to_numpy().T
    for values, bounds in (
        (scale, ends(result, "scale")),
        (shape, ends(result, "shape")),
        (stats.weibull_min.cdf(300, shape, scale=scale), band(result, 300)),
    ):
        shares = (values[:, None] < bounds).mean(axis=0)
        assert shares == pytest.approx([0.025, 0.975], abs=4 * math.sqrt(0.025 * 0.975 / count))


def test_the_correction_has_faded_where_it_stops(monkeypatch):
    """In a long log too, whose inspections are merged for the correction and the band."""
    rng = np.random.default_rng(1)
    ages = rng.uniform(50, 150, (400, 10)).cumsum(axis=1)
    failed = rng.exponential(size=ages.shape) < np.diff((ages / 1600) ** 2, prepend=0)
    log = {"unit": np.repeat(range(400), 10), "time": ages.ravel()}
    log = pd.DataFrame(log | {"result": np.where(failed.ravel(), "failed", "passed")})
    assert 100 < failed.sum() < estimating.MANY_FAILURES
    curves = []
    for limit in (estimating.MANY_FAILURES, 0):
        monkeypatch.setattr(estimating, "MANY_FAILURES", limit)
        curves.append(fit(log, model="recurrent", repair="minimal").curve([100, 400, 1000]))
    corrected, plain = (np.log(curve[["low", "high"]].to_numpy()) for curve in curves)
    assert (np.abs(corrected - plain) > 0).all()
    assert (np.abs(corrected - plain) < 0.04 * np.diff(plain)).all()


def early_misses(survivors, trials):
    """The shares of low and high bounds on the wrong side of a failure probability of 0.1 %."""
    rng, law = np.random.default_rng(1), stats.weibull_min(2)
    bands = []
    for _ in range(trials):
        times = np.sort(law.rvs(5 + survivors, random_state=rng))[:5]
        result = fit(with_survivors(times, survivors, times[-1]), law="weibull")
        bands.append(band(result, law.ppf(0.001)))
    low, high = np.transpose(bands)
    return np.array([(low > 0.001).mean(), (high < 0.001).mean()])


def is_calibrated(misses, trials):
    return (np.abs(misses - 0.025) < 3 * math.sqrt(0.025 * 0.975 / trials)).all()


@pytest.mark.slow
@pytest.mark.parametrize("corrected", [True, False])
def test_five_failures_miss_as_often_as_claimed_only_with_the_correction(corrected, monkeypatch):
    if not corrected:
        monkeypatch.setattr(estimating, "MANY_FAILURES", 0)
    trials = 500 if SCALE > 1 else 300 if corrected else 60  # uncorrected bounds miss by far
    assert is_calibrated(early_misses(5, trials), trials) == corrected


def doubts(result):
    return [warning for warning in result.warnings if "miss more often" in warning]


@pytest.mark.parametrize(
    ("records", "law", "reason"),
    [
        ({"time": TIMES}, "gompertz", "happens to rise"),
        ({"time": TIMES[:2]}, "weibull", "rough below 3"),
        (
            {"lower": [0, 5, 0, 9], "upper": [5, None, 9, None], "count": [1, 9, 6, 4]},
            "weibull",
            "before one inspection",
        ),
    ],
)
def test_a_case_that_is_not_calibrated_says_so(records, law, reason):
    (warning,) = doubts(fit(pd.DataFrame(records), law=law))
    assert reason in warning


def test_the_band_takes_in_the_laws_that_few_failures_allow():
    records, ages = pd.DataFrame({"time": TIMES}), [min(TIMES) / 20, min(TIMES), 2 * max(TIMES)]
    chosen = fit(records)
    allowed = chosen.ranking.query("delta_aic < 4").index
    bands = [fit(records, law=law).curve(ages) for law in allowed]
    assert len(bands) > 3
    band = chosen.curve(ages)
    np.testing.assert_allclose(band["low"], np.min([x["low"] for x in bands], axis=0))
    np.testing.assert_allclose(band["high"], np.max([x["high"] for x in bands], axis=0))
    assert any("cannot be told apart" in warning for warning in chosen.warnings)


def test_a_correction_that_fails_says_so(monkeypatch):
    records = pd.DataFrame({"time": TIMES, "status": 1})
    result = fit(records, law="weibull")
    assert (result.warnings, result.notes) == ((), (remarks.SMALL_SAMPLE,))

    def fail(*_):
        raise NotCorrected

    monkeypatch.setattr(estimating, "tabulate", fail)
    result = fit(records, law="weibull")
    assert "could not be corrected" in doubts(result)[0]
    assert not result.notes


@pytest.mark.parametrize("confidence", [0.5, 0.999999])
def test_an_interval_holds_its_estimate_at_any_confidence(confidence):
    result = fit(with_survivors(TIMES[:2], 50, 410), law="weibull", confidence=confidence)
    for table in (result.parameters, result.curve([0, 100, 1e9])):
        assert ((table["low"] <= table["value"]) & (table["value"] <= table["high"])).all()
