import math

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from sim.errors import InputError
from sim.fitting import fit
from tests.random_systems import SCALE

LAWS = {
    "exponential": (lambda rate: stats.expon(scale=1 / rate), [0.002]),
    "weibull": (lambda scale, shape: stats.weibull_min(shape, scale=scale), [500, 2.2]),
    "lognormal": (lambda mu, sigma: stats.lognorm(sigma, scale=math.exp(mu)), [6, 0.6]),
    "loglogistic": (lambda scale, shape: stats.fisk(shape, scale=scale), [500, 3]),
    "gamma": (lambda scale, shape: stats.gamma(shape, scale=scale), [150, 3]),
    "gompertz": (lambda scale, shape: stats.gompertz(shape, scale=scale), [250, 0.15]),
}


def mixed_records(law, n, seed=1):
    """Exact, left-, right- and interval-censored lives, some with late entry."""
    rng = np.random.default_rng(seed)
    life, entry = law.rvs(n, random_state=rng), rng.choice([0, 100.0], n)
    watched = rng.random(n) < 0.4
    lower = np.minimum(np.where(watched, life, life // 100 * 100), 700)
    upper = np.where(life > 700, np.nan, np.where(watched, life, lower + 100))
    return pd.DataFrame({"lower": lower, "upper": upper, "entry": entry})[life > entry]


def scipy_likelihood(law, records):
    lower, upper = records["lower"].to_numpy(), records["upper"].fillna(np.inf).to_numpy()
    chance = np.where(lower == upper, law.pdf(lower), law.sf(lower) - law.sf(upper))
    return np.log(chance / law.sf(records["entry"])).sum()


@pytest.mark.parametrize("name", LAWS)
def test_peak_and_profile_bounds_agree_with_scipy_distributions(name):
    make, truth = LAWS[name]
    records = mixed_records(make(*truth), 300)
    result = fit(records, law=name)
    table = result.parameters

    def loss(values):
        return -scipy_likelihood(make(*values), records)

    assert result.log_likelihood == pytest.approx(-loss(table["value"]), abs=1e-8)
    best = optimize.minimize(lambda p: loss(p * truth), np.ones(len(truth)), method="Nelder-Mead")
    assert table["value"].to_numpy() == pytest.approx(best.x * truth, rel=1e-3)
    for bound in table.iloc[0][["low", "high"]]:
        if len(truth) == 1:
            least = loss([bound])
        else:
            ends = table.iloc[1][["low", "high"]].tolist()
            least = optimize.minimize_scalar(lambda v, b=bound: loss([b, v]), bounds=ends).fun
        assert 2 * (least + result.log_likelihood) == pytest.approx(3.8415, abs=0.005)
    assert not result.warnings


@pytest.mark.parametrize("name", LAWS)
def test_time_unit_changes_nothing(name):
    records = mixed_records(stats.weibull_min(2.2, scale=500), 60)
    plain = fit(records, law=name).parameters.drop(columns="note")
    for unit in 1e-9, 3.6e12:
        expected = plain.copy()
        for parameter, row in plain.iterrows():
            change = {"scale": row * unit, "rate": row / unit, "mu": row + math.log(unit)}
            expected.loc[parameter] = change.get(parameter, row)
        scaled = fit(records * unit, law=name).parameters.drop(columns="note")
        assert scaled.to_numpy() == pytest.approx(expected.to_numpy(), rel=1e-5, abs=0)


@pytest.mark.parametrize("shape", [0.08, 0.5, 40, 5000])
def test_lives_that_span_decades_or_hardly_differ(shape):
    lives = 1000 * np.random.default_rng(2).weibull(shape, 80)
    records, logs = pd.DataFrame({"time": lives}), np.log(lives)
    assert fit(records, law="lognormal").parameters["value"].tolist() == pytest.approx(
        [logs.mean(), logs.std()], rel=1e-4
    )
    x = logs - logs.max()
    exact = optimize.brentq(
        lambda k: np.average(x, weights=np.exp(k * x)) - 1 / k - x.mean(), 1e-3, 1e5
    )
    assert fit(records, law="weibull").parameters["value"]["shape"] == pytest.approx(
        exact, rel=1e-4
    )
    gamma = fit(records, law="gamma").parameters["value"]
    assert gamma["shape"] == pytest.approx(stats.gamma.fit(lives, floc=0)[0], rel=1e-2)


def test_layouts_counts_and_zero_entries_are_the_same_records():
    bounds = pd.DataFrame({"lower": [3, 5, 9, 12], "upper": [3, 5, 9, None], "count": [2, 1, 1, 3]})
    status = pd.DataFrame({" Time": [3, 3, 5, 9, 12, 12, 12], "STATUS": list("FFfＦSSS")})
    expected = fit(bounds, law="weibull").parameters
    for records in (status, bounds.assign(entry=0)):
        pd.testing.assert_frame_equal(fit(records, law="weibull").parameters, expected)


def test_ranking_picks_the_true_law_and_explains_a_law_left_out():
    result = fit(pd.DataFrame({"time": np.random.default_rng(3).lognormal(5, 1.5, 2000)}))
    assert result.law == result.ranking.index[0] == "lognormal"
    assert result.ranking["aic"].iloc[0] == pytest.approx(4 - 2 * result.log_likelihood)
    assert pd.isna(result.ranking.loc["gompertz", "rank"])
    assert "exponential" in result.ranking.loc["gompertz", "reason"]


@pytest.mark.parametrize("law", [None, "weibull", "lognormal", "loglogistic", "gamma", "gompertz"])
@pytest.mark.parametrize(
    ("lower", "upper", "reason"),
    [
        ([5, 7, 9], [None, None, 9], "no unit is known to have lived longer"),
        ([5, 5], [9, 9], "single interval"),
        ([0, 9, 9], [9, None, None], "single interval"),
        ([0, 0], [4, 9], "failed when first inspected"),
        ([0, 0, 5, 0, 9, 9], [5, 5, None, 9, None, None], "highest as|does not rise"),
    ],
)
def test_no_finite_estimate_is_refused_with_the_reason(lower, upper, reason, law):
    with pytest.raises(InputError, match=f"no finite estimate: .*({reason})"):
        fit(pd.DataFrame({"lower": lower, "upper": upper}), law=law)


def test_a_known_shape_rescues_a_single_failure():
    records = pd.DataFrame({"time": [5, 7, 9], "status": [0, 0, 1]})
    table = fit(records, law="weibull", fixed={"shape": 2}).parameters
    assert table["value"].tolist() == pytest.approx([math.sqrt(25 + 49 + 81), 2], rel=1e-5)
    assert table["note"].tolist() == ["", "fixed"]


def test_an_unbounded_side_is_said_so_and_cannot_be_drawn_from():
    records = pd.DataFrame(
        {"lower": [0, 5, 0, 9], "upper": [5, None, 9, None], "count": [1, 9, 2, 8]}
    )
    result = fit(records, law="weibull")
    assert result.parameters.loc["scale", ["high", "note"]].tolist() == [math.inf, "no upper bound"]
    assert result.to_dict()["parameters"]["scale"]["high"] is None
    assert result.to_dict()["parameters"]["shape"]["low"] is None
    assert "barely identify scale" in result.warnings[0]
    with pytest.raises(InputError, match="do not bound scale or shape"):
        result.draws(10)


@pytest.mark.slow
def test_intervals_cover_the_truth_as_often_as_they_claim():
    make, truth = LAWS["weibull"]
    law = make(*truth)
    trials = 150 if SCALE > 1 else 60
    tables = [fit(mixed_records(law, 50, seed), law="weibull").parameters for seed in range(trials)]
    coverage = np.mean([(table["low"] < truth) & (truth < table["high"]) for table in tables], 0)
    assert coverage == pytest.approx([0.95, 0.95], abs=3 * math.sqrt(0.95 * 0.05 / trials))


@pytest.mark.slow
def test_a_hundred_thousand_rows():
    make, truth = LAWS["gamma"]
    result = fit(mixed_records(make(*truth), 100_000), confidence=0.999)
    assert result.law == "gamma"
    assert ((result.parameters["low"] < truth) & (truth < result.parameters["high"])).all()
    steps = result.nonparametric
    assert steps["value"].to_numpy() == pytest.approx(make(*truth).cdf(steps["time"]), abs=0.01)


def test_nonparametric_is_kaplan_meier_with_greenwoods_band():
    rng = np.random.default_rng(4)
    time, failed = rng.integers(1, 30, 80), rng.random(80) < 0.6
    failed[time == time.max()], failed[time.argmin()] = False, True
    steps = fit(pd.DataFrame({"time": time, "status": failed}), law="weibull").nonparametric
    exact = stats.ecdf(stats.CensoredData.right_censored(time, ~failed)).sf
    band = exact.confidence_interval(method="log-log")
    assert steps["value"].to_numpy() == pytest.approx(1 - exact.evaluate(steps["time"]))
    assert steps["low"].to_numpy() == pytest.approx(1 - band.high.evaluate(steps["time"]))


def test_nonparametric_of_single_inspections_is_the_isotonic_regression():
    rng = np.random.default_rng(5)
    seen = np.sort(rng.uniform(0, 2, 300))
    failed = rng.weibull(2, 300) < seen
    records = pd.DataFrame({"lower": seen * ~failed, "upper": np.where(failed, seen, np.nan)})
    steps = fit(records, law="weibull").nonparametric
    value = np.r_[0, steps["value"]][np.searchsorted(steps["time"], seen, "right")]
    assert value == pytest.approx(optimize.isotonic_regression(failed.astype(float)).x, abs=1e-4)


def test_nonparametric_counts_a_late_unit_only_from_its_entry():
    records = pd.DataFrame({"time": [2, 4, 6, 7, 8], "status": [1, 1, 1, 0, 0]})
    steps = fit(records.assign(entry=[0, 0, 2, 0, 5]), law="weibull").nonparametric
    assert (1 - steps["value"]).tolist() == pytest.approx([2 / 3, 4 / 9, 8 / 27])


def test_gompertz_follows_a_thin_curved_ridge():
    law = stats.gompertz(math.exp(-35), scale=3)
    time = law.ppf((np.arange(10) + 0.5) / 10)
    scale = optimize.brentq(
        lambda s: np.average(time, weights=np.exp(time / s)) - s - time.mean(), 1, 10
    )
    values = fit(pd.DataFrame({"time": time}), law="gompertz").parameters["value"]
    assert values["scale"] == pytest.approx(scale, rel=1e-3)


@pytest.mark.parametrize(("n", "shape"), [(20, 0.3), (20, 0.4), (150, 0.5)])
def test_early_failures_are_ranked_though_gompertz_starts_are_hopeless(n, shape):
    time = stats.weibull_min(shape, scale=1000).ppf((np.arange(n) + 0.5) / n)
    result = fit(pd.DataFrame({"time": time}))
    assert result.law == "weibull"
    assert result.parameters["value"].tolist() == pytest.approx([1000, shape], rel=0.05)
    assert "exponential" in result.ranking.loc["gompertz", "reason"]
