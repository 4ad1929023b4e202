"""Exact values, found by numerical integration, and the limits on work."""

import json
from pathlib import Path

import pytest
from scipy import stats

import sim
from sim.running.job import Job

EXPECTED = json.loads((Path(__file__).parents[2] / "cases/expected.json").read_text())
STEEP = {"law": "weibull", "scale": 1, "shape": 9}


@pytest.mark.parametrize("name", EXPECTED)
def test_cases_match_their_exact_values(case, name):
    result = sim.simulate(case(name), 500_000, seed=2026, rare_events=name == "rare-pair")
    for metric, exact in EXPECTED[name].items():
        estimate = result[metric]
        assert abs(estimate.mean - exact) <= 4 * estimate.stderr + 5e-6 * exact, metric
        assert estimate.stderr < 0.02 * exact


@pytest.mark.parametrize("engine", ["compiled", "simpy"])
@pytest.mark.parametrize(
    ("keys", "named"),
    [
        ({"failure": STEEP | {"hidden": False, "repair": "minimal"}}, "failure"),
        ({"failure": STEEP | {"hidden": False, "repair": {"kijima": 2, "q": 1.01}}}, "failure"),
        ({"failure": STEEP | {"hidden": False, "repair": {"kijima": 1, "q": 0.5}}}, "failure"),
        (
            {"failure": {"law": "fixed", "value": 5, "hidden": False, "repair": "minimal"}},
            "failure",
        ),
        ({"failure": {"law": "exponential", "rate": 1e6, "hidden": False}}, "failure"),
        ({"failure": STEEP, "demand": {"law": "exponential", "rate": 1e5}}, "failure"),
        ({"failure": STEEP, "demand": STEEP}, "demand"),
        (
            {"failure": STEEP, "demand": {"law": "exponential", "rate": 1e5, "reveals": False}},
            "demand",
        ),
        (
            {
                "failure": STEEP,
                "control": {"law": "exponential", "rate": 1e9, "acceleration": 2}
                | {"policy": "repaired", "repair_delay": 0},
            },
            "control",
        ),
        (
            {"failure": STEEP, "fleet": {"size": 10**6}, "inspection": {"interval": 0.01}},
            "fleet.size",
        ),
    ],
)
def test_an_absurd_number_of_events_is_refused(keys, named, engine):
    with pytest.raises(sim.InputError, match=rf"^{named}: .*(limit|up to)"):
        sim.simulate(sim.Scenario(horizon=1000, **keys), engine=engine)


def test_a_history_that_outgrows_its_estimate_is_stopped():
    failure = STEEP | {"scale": 100, "hidden": False, "repair": "minimal"}
    worse = {"interval": 100, "repair": {"kijima": 2, "q": 30}}
    with pytest.raises(sim.InputError, match="went far past the limit"):
        sim.simulate(sim.Scenario(horizon=300, failure=failure, restoration=worse), 10)


def test_an_exploding_hidden_hazard_is_bounded_by_the_inspections():
    failure = {"law": "gompertz", "scale": 1, "shape": 1}
    scenario = sim.Scenario(horizon=2000, failure=failure, inspection={"interval": 100})
    for engine in ("compiled", "simpy"):
        assert sim.simulate(scenario, 10, seed=1, engine=engine)["findings"].mean == 20


@pytest.mark.parametrize("engine", ["compiled", "simpy"])
def test_a_life_too_short_for_the_clock_still_ends_after_its_repair(engine):
    failure = {"law": "weibull", "scale": 1e-30, "shape": 1}
    scenario = sim.Scenario(
        horizon=30, failure=failure, inspection={"interval": 0.1, "repair": "perfect"}
    )
    result = sim.simulate(scenario, 3, seed=1, engine=engine)
    assert result["failures"].mean == result["findings"].mean == 300


@pytest.mark.parametrize(
    ("keys", "named"),
    [
        (
            {
                "failure": {"law": "exponential", "mean": 100},
                "restoration": {"interval": 5, "repair": {"kijima": 2, "q": 1.5}},
            },
            "failure",
        ),
        (
            {"failure": {"law": "exponential", "mean": 100}, "fleet": {"initial_age": 1e20}},
            "failure",
        ),
        (
            {
                "failure": {
                    "law": stats.weibull_min(2, scale=10),
                    "hidden": False,
                    "repair": "minimal",
                }
            },
            "failure",
        ),
        ({"failure": STEEP, "fleet": {"initial_age": 100}}, "failure"),
        ({"failure": STEEP, "demand": stats.weibull_min(2, scale=10)}, "demand"),
    ],
)
def test_ages_beyond_the_reach_of_a_law_are_refused(keys, named):
    with pytest.raises(sim.InputError, match=rf"^{named}: .*limit"):
        sim.simulate(sim.Scenario(horizon=1000, **keys))


COOLER = {"law": "exponential", "rate": 1e-4}


@pytest.mark.parametrize(
    ("repair", "keys"),
    [
        (
            "minimal",
            {"horizon": 1e5, "restoration": {"interval": 1000, "repair": {"kijima": 2, "q": 0.1}}},
        ),
        (
            "minimal",
            {"control": COOLER | {"acceleration": 20, "policy": "repaired", "repair_delay": 10}},
        ),
        ("perfect", {"control": COOLER | {"acceleration": 1e7}}),
    ],
)
def test_a_scenario_with_few_failures_is_not_taken_for_an_absurd_one(repair, keys):
    failure = {"law": "weibull", "scale": 2000, "shape": 4, "hidden": False, "repair": repair}
    scenario = sim.Scenario(**{"horizon": 5000, "failure": failure, **keys})
    failures = sim.simulate(scenario, 1000, seed=1)["failures"].mean
    assert failures / 3 < Job(scenario, "compiled", 0).workload.failures < 3 * failures
