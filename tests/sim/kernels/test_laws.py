import math

import numpy as np
import pytest
from scipy import integrate, stats

import sim
from sim.kernels import law_tables, laws
from sim.kernels.jit import small_entry
from sim.kernels.pool import PoolBuilder
from sim.scenario.schema.law_keys import as_law

LAWS = [
    ({"law": "exponential", "mean": 40}, stats.expon(scale=40)),
    *(
        ({"law": "weibull", "scale": 40, "shape": k}, stats.weibull_min(k, scale=40))
        for k in (0.3, 8)
    ),
    *(
        ({"law": "lognormal", "mu": 2, "sigma": k}, stats.lognorm(k, scale=math.e**2))
        for k in (0.1, 3)
    ),
    ({"law": "loglogistic", "scale": 40, "shape": 3}, stats.burr12(3, 1, scale=40)),
    *(
        ({"law": "gamma", "scale": 40, "shape": k}, stats.gamma(k, scale=40))
        for k in (0.2, 1, 3.5, 400)
    ),
    *(
        ({"law": "gompertz", "scale": 40, "shape": k}, stats.gompertz(k, scale=40))
        for k in (1e-4, 9)
    ),
]
IDS = [f"{law['law']}-{law.get('shape', law.get('sigma'))}" for law, _ in LAWS]


def placed(law):
    builder = PoolBuilder()
    place = builder.law(as_law(law))
    return builder.array(), place


@pytest.mark.parametrize(("law", "reference"), LAWS, ids=IDS)
def test_hazard_and_inverse_match_scipy_far_into_both_tails(law, reference):
    pool, place = placed(law)
    for level in np.geomspace(1e-30, 600, 120):
        age = reference.ppf(-math.expm1(-level)) if level < 1 else reference.isf(math.exp(-level))
        assert laws.inverse(pool, place, level) == pytest.approx(age, rel=1e-10, abs=0)
        assert laws.hazard(pool, place, age) == pytest.approx(level, rel=1e-9, abs=0)


@pytest.mark.parametrize("law", [law for law, _ in LAWS], ids=IDS)
def test_inverse_undoes_hazard_beyond_the_reach_of_probabilities(law):
    pool, place = placed(law)
    for level in (650, 2000, 2e4, 1e7, 1e14):
        if (age := laws.inverse(pool, place, level)) < 1e300:
            assert laws.hazard(pool, place, age) == pytest.approx(level, rel=1e-10)


@small_entry
def through_tables(pool, place, levels, ages, back):
    for i in range(levels.size):
        ages[i] = law_tables.inverse(pool, place, levels[i])
        back[i] = law_tables.hazard(pool, place, ages[i])


@pytest.mark.parametrize("law", [law for law, _ in LAWS[1:]], ids=IDS[1:])
def test_tables_keep_their_stated_error_and_serve_most_levels(law):
    builder = PoolBuilder(tables=True)
    place, pool = builder.law(as_law(law)), builder.array()
    levels = np.geomspace(1e-8, 400, 30_000)
    ages, back = np.empty((2, levels.size))
    through_tables(pool, place, levels, ages, back)
    for found, arguments, inverted in (ages, levels, True), (back, ages, False):
        exact = arguments.copy()
        laws.evaluate_in_place(pool, place, exact, inverted)
        np.testing.assert_allclose(found, exact, rtol=law_tables.TOLERANCE)
        assert not inverted or (found != exact).mean() > 0.2


@pytest.mark.parametrize("shape", [1e-3, 0.02, 1e5, 1e8])
def test_gamma_holds_for_the_shapes_of_a_frailty(shape):
    pool, place = placed({"law": "gamma", "scale": 1, "shape": shape})
    for share in (1e-5, 0.003, 0.3, 0.9, 0.9999):
        expected = stats.gamma(shape).isf(share)
        assert laws.inverse(pool, place, -math.log(share)) == pytest.approx(expected, 1e-6, 1e-300)


@pytest.mark.parametrize(
    ("law", "reference"),
    [
        *LAWS,
        ({"law": "uniform", "low": 5, "high": 9}, stats.uniform(5, 4)),
        (stats.rice(2), stats.rice(2)),
    ],
)
def test_the_sampler_follows_its_law(law, reference):
    pool, place = placed(law)
    values = [laws.draw(pool, place, 7, 0, 0, k) for k in range(4000)]
    assert stats.kstest(values, reference.cdf).pvalue > 1e-4
    assert stats.kstest(np.multiply(values, 1.5), reference.cdf).pvalue < 1e-3


def test_piecewise_hazard_with_seasons_by_hand():
    pool, place = placed({"law": "piecewise", "times": [0, 2, 5], "rates": [1, 0, 3], "period": 6})
    hazards = {0: 0, 1: 1, 4: 2, 5.5: 3.5, 6: 5, 7: 6, 600 + 5.5: 503.5}
    assert {age: laws.hazard(pool, place, age) for age in hazards} == hazards
    ages = {0.5: 0.5, 2: 2, 3.5: 5.5, 5: 6, 503.5: 605.5}
    assert {level: laws.inverse(pool, place, level) for level in ages} == ages
    assert laws.failure_age(pool, place, 3.0, 1.5) == 5.5


@pytest.mark.parametrize("engine", ["compiled", "simpy"])
def test_a_hazard_that_ends_at_zero_terminates(engine):
    failure = {"law": "piecewise", "times": [0, 10], "rates": [0.1, 0], "hidden": False}
    scenario = sim.Scenario(horizon=1e9, failure=failure | {"repair": "minimal"})
    failures = sim.simulate(scenario, 3000, seed=1, engine=engine)["failures"]
    assert abs(failures.mean - 1) < 4 * failures.stderr


@pytest.mark.parametrize(("law", "reference"), LAWS, ids=IDS)
def test_a_used_unit_fails_by_the_conditional_law(law, reference):
    age, end = reference.ppf([0.4, 0.9])
    scenario = sim.Scenario(horizon=end - age, fleet={"initial_age": age}, failure=law)
    expected = integrate.quad(reference.sf, age, end)[0] / 0.6
    life = sim.simulate(scenario, 50_000, seed=1)["first_failure_time"]
    assert abs(life.mean - expected) < 4 * life.stderr
