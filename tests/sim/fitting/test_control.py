import itertools
import math

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

from sim.errors import InputError
from sim.fitting import fit
from sim.fitting.likelihoods.control import control_family
from sim.scenario import Scenario

TRUTH = {"scale": 3000, "shape": 2, "acceleration": 3, "control_rate": 1 / 2000}


def lives(n, delay, seed):
    rng = np.random.default_rng(seed)
    life, loss, delay = 3000 * rng.weibull(2, n), rng.exponential(2000, n), delay or math.inf
    life -= 2 * np.clip((life - loss) / 3, 0, delay)
    return pd.DataFrame({"time": np.minimum(life, 4000), "status": life < 4000})


def by_quadrature(time, delay, scale, shape, factor, rate, density):
    """The mean, over the device's life, of the reliability or density given that life."""

    def given(loss):
        age = (time + (factor - 1) * min(max(time - loss, 0), delay)) / scale
        speed = factor if loss < time < loss + delay else 1
        hazard = speed * shape / scale * age ** (shape - 1)
        return math.exp(-(age**shape)) * (hazard if density else 1)

    near = np.geomspace(1e-5, 1, 8) * time
    edges = np.unique(np.r_[near, time - near, max(time - delay, 0)])
    return given(time) * math.exp(-rate * time) + sum(
        integrate.quad(lambda e: given(e) * rate * math.exp(-rate * e), a, b, epsabs=1e-14)[0]
        for a, b in itertools.pairwise(edges)
    )


@pytest.mark.parametrize("delay", [0.1, math.inf])
@pytest.mark.parametrize("density", [False, True])
def test_law_agrees_with_adaptive_quadrature(delay, density):
    family = control_family(delay)
    function = family.log_density if density else lambda *at: -family.cumulative_hazard(*at)
    times = np.array([0.003, 0.3, 1.2])
    for shape, factor, rate in itertools.product([0.6, 2, 9], [1.01, 3, 300], [0.05, 2, 200]):
        with np.errstate(all="ignore"):
            point = np.log([1, shape, factor - 1, rate])[:, None, None]
            ours = np.exp(function(np.log(times), *point))[0]
        exact = [by_quadrature(t, delay, 1, shape, factor, rate, density) for t in times]
        assert ours == pytest.approx(exact, rel=2e-4, abs=1e-9)


@pytest.mark.parametrize("delay", [None, 300])
@pytest.mark.slow
def test_a_large_sample_gives_back_the_truth(delay):
    result = fit(lives(100_000, delay, 1), model="control", repair_delay=delay, confidence=0.999)
    table, truth = result.parameters, list(TRUTH.values())
    assert ((table["low"] < truth) & (truth < table["high"])).all()
    assert table["high"]["shape"] - table["low"]["shape"] < 0.2


def test_fixed_parameters_likelihood_and_fragment():
    records = lives(60, 300, 2)
    known = {"acceleration": 3, "control_rate": 5e-4}
    result = fit(records, model="control", policy="ORDC", repair_delay=300, fixed=known)
    values = result.parameters["value"]
    exact = sum(math.log(by_quadrature(t, 300, *values, s)) for t, s in records.to_numpy())
    assert result.log_likelihood == pytest.approx(exact, abs=1e-4)
    assert 'rate = 0.0005 # fixed\npolicy = "repaired"\nrepair_delay = 300.0' in result.to_toml()


def test_draws_are_named_by_scenario_key():
    known = {"shape": 2, "acceleration": 3, "control_rate": 5e-4}
    draws = fit(lives(5000, 300, 2), model="control", repair_delay=300, fixed=known).draws(10)
    assert draws.iloc[0][["failure.law", "control.law"]].tolist() == ["weibull", "exponential"]
    keys = ["failure.scale", "failure.shape", "control.acceleration", "control.rate"]
    assert list(draws.select_dtypes("number")) == keys
    assert (draws["control.rate"] == 5e-4).all()


@pytest.mark.slow
def test_time_unit_changes_nothing():
    records, known = lives(5000, 600, 3), {"acceleration": 3}
    hours = fit(records, model="control", repair_delay=600, fixed=known).parameters
    records["time"] *= 3600
    seconds = fit(records, model="control", repair_delay=600 * 3600, fixed=known).parameters
    assert (seconds["value"] / hours["value"]).tolist() == pytest.approx(
        [3600, 1, 1, 1 / 3600], 1e-4
    )


@pytest.mark.slow
def test_contour_refits_the_other_parameters_unless_told_not_to():
    records = lives(400, None, 4)
    result = fit(records, model="control", fixed={"acceleration": 3})
    profile = result.contour("scale", "control_rate", points=5)
    sliced = result.contour("scale", "control_rate", points=5, profile=False)
    assert (profile["log_likelihood"] >= sliced["log_likelihood"] - 1e-6).all()
    point = profile.iloc[7]
    held = fit(records, model="control", fixed={"acceleration": 3, **point[:2]})
    assert point["log_likelihood"] == pytest.approx(held.log_likelihood, abs=0.01)
    drop = result.log_likelihood - point["log_likelihood"]
    assert point["confidence"] == pytest.approx(stats.chi2.cdf(2 * drop, 2))


@pytest.mark.parametrize("seed", range(4))
def test_a_device_that_leaves_no_trace_gets_no_bounded_rate(seed):
    records = pd.DataFrame({"time": 3000 * np.random.default_rng(seed).weibull(2, 200)})
    try:
        result = fit(records, model="control", fixed={"acceleration": 3}, confidence=0.999)
    except InputError as error:
        assert "no finite estimate" in str(error)
    else:
        assert result.parameters.loc["control_rate", "note"] == "no bounds"
        assert any("barely identify control_rate" in warning for warning in result.warnings)


def test_a_runaway_is_not_reported_as_a_fit():
    """Failures from new, on top of wear, are best explained by a device whose loss is fatal."""
    rng = np.random.default_rng(1)
    lower = np.minimum(rng.weibull(4, 500), 3 * rng.weibull(0.6, 500)) // 0.125 * 0.125
    records = pd.DataFrame({"lower": lower, "upper": lower + 0.125})
    with pytest.raises(InputError, match="acceleration grows without limit"):
        fit(records, model="control")


@pytest.mark.thorough  # test_simulated.py has a shorter one
def test_intervals_cover_the_truth_as_often_as_they_claim():
    """The acceleration is known, since some samples give no finite estimate of all four."""
    truth, trials, known = pd.Series(TRUTH).drop("acceleration"), 60, {"acceleration": 3}
    fits = (fit(lives(2000, None, seed), model="control", fixed=known) for seed in range(trials))
    tables = [result.parameters.drop("acceleration") for result in fits]
    coverage = np.mean([(table["low"] < truth) & (truth < table["high"]) for table in tables], 0)
    assert coverage == pytest.approx([0.95] * 3, abs=3 * math.sqrt(0.95 * 0.05 / trials))


@pytest.mark.slow
def test_a_device_that_wears_out_misleads_and_the_warning_says_so():
    rng = np.random.default_rng(1)
    life, loss = 3000 * rng.weibull(2, 4000), 2000 * rng.weibull(4, 4000)
    result = fit(
        pd.DataFrame({"time": np.minimum(life, loss + (life - loss) / 3)}), model="control"
    )
    assert result.parameters.loc["shape", "low"] > 3  # it is 2
    assert "wears out, every parameter is biased" in result.warnings[0]
    assert not any("Add failures" in warning for warning in result.warnings)


def test_settings_replace_the_devices_law_and_policy():
    known = {"shape": 2, "acceleration": 3, "control_rate": 5e-4}
    device = {"law": "weibull", "scale": 9, "shape": 4, "acceleration": 2}
    scenario = Scenario(horizon=1, failure={"law": "exponential", "mean": 1}, control=device)
    for delay, policy in (300, "repaired"), (None, "hidden"):
        result = fit(lives(60, delay, 2), model="control", repair_delay=delay, fixed=known)
        scenario = scenario.with_settings(result.settings)
        found = [scenario.get(f"control.{key}") for key in ("rate", "policy", "repair_delay")]
        assert found == [5e-4, policy, delay] and scenario.control.recurs == (delay is None)
