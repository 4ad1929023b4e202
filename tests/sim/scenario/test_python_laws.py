"""Laws from Python: functions, scipy's newer objects, and models with an `sf` method."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import special, stats

import sim
import validation
from sim.kernels.pool import cumulative_hazards
from sim.scenario import Scenario, loads


def law_of(failure):
    return Scenario(horizon=1, failure=failure).failure[0].law


def model(sf):
    return SimpleNamespace(sf=sf)


def bathtub(t):
    return math.sqrt(t / 1e5) + (t / 9000) ** 4  # for one number only


def seasons(t):
    return t + np.sin(2 * np.pi * t) / (2 * np.pi)


def cured(t):
    return 0.7 + 0.3 * np.exp(-np.maximum(t, 0) / 100)


def normal_hazard(t):
    return special.log_ndtr(2.0) - special.log_ndtr((1000 - t) / 500)


@pytest.mark.parametrize(
    ("given", "exact", "first", "last"),
    [
        pytest.param(bathtub, np.vectorize(bathtub), 1e-12, 4e5, marks=pytest.mark.slow),
        (lambda t: math.expm1(t / 50), lambda t: np.expm1(t / 50), 1e-9, 700),
        pytest.param(seasons, seasons, 1e-6, 600, marks=pytest.mark.slow),
        (stats.make_distribution(stats.weibull_min)(c=3) * 100, lambda t: (t / 100) ** 3, 0.1, 800),
        (stats.Normal(mu=1000, sigma=500), normal_hazard, 0.01, 15_000),
        (model(stats.norm(1000, 500).sf), normal_hazard, 0.01, 15_000),
        (model(lambda t: np.exp(-((t / 100) ** 1.5))), lambda t: (t / 100) ** 1.5, 0.01, 7000),
        (model(cured), lambda t: -np.log(cured(t)), 1e-3, 1e30),
    ],
)
def test_the_table_follows_the_hazard(given, exact, first, last):
    times = np.geomspace(first, last, 5001)
    np.testing.assert_allclose(cumulative_hazards(law_of(given), times), exact(times), rtol=1e-6)


def test_a_step_function_that_ends_at_zero_keeps_its_steps():
    sample = stats.ecdf([100, 200, 300, 400])
    law = law_of(model(sample.sf.evaluate))
    survival = np.exp(-cumulative_hazards(law, np.array([99, 101, 250, 399, 401.0])))
    np.testing.assert_allclose(survival, [1, 0.75, 0.5, 0.25, 0], atol=1e-9)


def test_only_a_law_with_steps_is_abrupt():
    steps = model(stats.ecdf([100, 200, 300, 400]).sf.evaluate)
    laws = steps, stats.invgauss(2), lambda t: (t / 3000) ** 5
    assert [law_of(law).abrupt for law in laws] == [True, False, False]


def test_a_model_fitted_by_surpyval():
    surpyval = pytest.importorskip("surpyval")
    fitted = surpyval.Weibull.fit([310, 420, 530, 690, 880, 1010])
    times = np.linspace(1, 3000, 50)
    found = cumulative_hazards(law_of(fitted), times)
    np.testing.assert_allclose(found, (times / fitted.alpha) ** fitted.beta, rtol=1e-6)


def test_a_function_simulates_as_its_built_in_twin_and_is_saved_as_data():
    tables = {"horizon": 4000, "inspection": {"interval": 500}}
    own = Scenario(failure=lambda t: (t / 3000) ** 2, demand=lambda t: t / 2, **tables)
    twin = Scenario(
        failure={"law": "weibull", "scale": 3000, "shape": 2},
        demand={"law": "exponential", "rate": 0.5},
        **tables,
    )
    assert loads(own.to_toml()) == own == twin.with_settings(
        {"failure.law": lambda t: (t / 3000) ** 2, "demand.law": lambda t: t / 2}
    )  # fmt: skip
    found, known = (sim.simulate(each, 2000, seed=1) for each in (own, twin))
    for name in "unavailability", "failed_demands":
        assert found[name].mean == pytest.approx(known[name].mean, rel=1e-3)
    checked = validation.check(own, replications=20_000, seed=1)
    assert checked.ok and "exact" in set(checked.table["kind"])


def test_a_sweep_over_such_laws_can_be_saved(tmp_path):
    laws = [stats.expon(scale=50), lambda t: t / 80]
    unit = Scenario(horizon=100, failure=laws[0])
    sim.sweep(unit, {"failure.law": laws}, replications=50, seed=1).save(tmp_path / "sweep.json")
    assert '"tabulated"' in (tmp_path / "sweep.json").read_text()


def test_ages_past_the_table_are_refused():
    demands = model(lambda t: np.exp(-np.sqrt(np.maximum(t, 0))))
    scenario = Scenario(horizon=1e6, failure=lambda t: t / 1e6, demand=demands)
    with pytest.raises(sim.InputError, match="demand: a tabulated law is known up to a limit"):
        sim.simulate(scenario, 10)


def test_a_duration_must_have_a_mean():
    evident = {"law": stats.expon(), "hidden": False}
    assert law_of(evident | {"repair_duration": lambda t: (t / 8) ** 0.5})
    for endless in model(cured), np.log1p:
        with pytest.raises(sim.InputError, match="may never end"):
            law_of(evident | {"repair_duration": endless})


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (lambda t: np.exp(-t), "give the cumulative hazard"),
        (stats.weibull_min(2, scale=100).pdf, "never falls"),
        (lambda t: -t, "never falls"),
        (lambda t: 0 * t, "no hazard at any age"),
        (lambda t, scale: t / scale, "must take an age"),
        (lambda t: np.where(t < 50, t / 100, np.nan), "no value past the age of 50"),
        (model(lambda t: np.where(t < 0, 1, 0.9 * np.exp(-t))), "sf gives 0.9 at age 0"),
        (model(stats.expon().cdf), "sf gives 0 at age 0"),
        (stats.Binomial(n=5, p=0.5), "not a discrete one"),
        (stats.Normal, "call Normal with its parameters"),
        (stats.Normal(mu=[1, 2], sigma=1), "parameters are lists"),
        ({"law": "tabulated", "times": [0], "rates": [0.1], "until": 10}, "0.37 survives"),
    ],
)
def test_what_is_no_law_is_refused(given, message):
    with pytest.raises(sim.InputError, match=f"failure.*{message}"):
        law_of(given)
