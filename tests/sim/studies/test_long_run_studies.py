"""Decisions in the long run, over whole cycles, and near small limits."""

import math

import pandas as pd
import pytest

import sim
from dormant import examples
from tests.random_systems import SCALE

T = "inspection.interval"
LONG_RUN = {"horizon": "long-run"}
PACKAGES = "M=730,Q=2190,H=4380,Y=8760"

AGE_REPLACEMENT = sim.Scenario(
    horizon="long-run",
    failure={"law": "weibull", "scale": 1000, "shape": 2.5, "hidden": False},
    restoration={"age": 500},
    costs={"restoration": 1, "evident_failure": 5},
)
INSPECT_AND_REPLACE = sim.Scenario(
    horizon=10_000,
    failure={"law": "weibull", "scale": 4000, "shape": 3},
    inspection={"interval": 500, "repair": "perfect"},
    costs={"inspection": 30, "repair": 200, "dead_time": 1},
)
TESTED = sim.Scenario(
    horizon="cycle",
    failure={"law": "exponential", "rate": 1e-6},
    inspection={"interval": 2000},
    restoration={"after_inspections": 1},
    costs={"inspection": 100},
)
PARTLY_COVERED = sim.Scenario(
    horizon=87_600,
    failure=[
        {"name": "covered", "law": "exponential", "rate": 4e-7},
        {"name": "uncovered", "law": "exponential", "rate": 1e-7},
    ],
    inspection={"interval": 8760, "finds": ["covered"]},
    restoration={"interval": 87_600},
    costs={"inspection": 100, "restoration": 5000},
)


@pytest.mark.parametrize(
    ("scenario", "vary", "exact"),
    [
        (AGE_REPLACEMENT, {"restoration.age": "100:2000"}, 493.05),
        (INSPECT_AND_REPLACE.with_settings(LONG_RUN), {T: "100:3000"}, 510.6),
        (examples.load("relief-valve", LONG_RUN), {T: "100:2000"}, 513.5),
    ],
)
def test_long_run_optima(scenario, vary, exact):
    found = sim.optimize(scenario, vary, seed=1, replications=300_000)
    (best,) = found.best.settings.values()
    assert best == pytest.approx(exact, rel=0.04)  # the cost is then within 0.1 %
    assert found.long_run is None and not found.warnings


def test_a_limit_that_holds_only_within_the_horizon_is_owned_up_to():
    asked = {"limit": "unavailability<=0.05", "seed": 1, "replications": 100_000}
    found = sim.optimize(INSPECT_AND_REPLACE, {T: "100:3000"}, **asked)
    assert found.best.settings[T] > 400
    assert 0.97 * 376.0 < found.long_run.best.settings[T] <= 376.0
    assert "In the long run" in found.answer
    assert any("only within the horizon" in text for text in found.warnings)
    assert found.to_dict()["long_run"]["best"]["settings"] == found.long_run.best.settings


def test_compare_sets_the_long_run_beside_an_end_effect():
    valve = examples.load("relief-valve")
    found = sim.compare(valve, valve.with_settings({T: 501}), seed=1, replications=100_000)
    assert found.differences[0]["cost_rate"].high < -0.005
    assert abs(found.long_run.differences[0]["cost_rate"].mean) < 1e-4
    assert "In the long run" in found.answer and "end effect" in found.warnings[0]
    fair = sim.compare(valve, valve.with_settings({T: 250}), seed=1, replications=20_000)
    assert "long run" not in fair.answer and not fair.warnings


def test_compare_tells_of_an_end_effect_where_there_is_no_long_run():
    ageing = examples.load("ageing")
    found = sim.compare(ageing, ageing.with_settings({T: 501}), seed=1, replications=5000)
    assert found.long_run is None and "end effect" in found.warnings[0]


def test_the_time_under_test_can_make_a_limit_infeasible():
    timed = TESTED.with_settings({"clock": "calendar", "inspection.duration": 8})
    asked = {"limit": "unavailability<=0.001", "seed": 1, "replications": 20_000}
    found = sim.optimize(timed, {T: "100:10000"}, **asked)
    assert not found.ok and found.best["unavailability"].high > 0.00399


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(min(SCALE, 3)))
def test_a_small_unavailability_is_met_closely(seed):
    found = sim.optimize(TESTED, {T: "100:10000"}, limit="unavailability<=0.001", seed=seed)
    assert 0.995 * 2001.3 <= found.best.settings[T] <= 2001.3


@pytest.mark.slow
@pytest.mark.thorough
def test_a_rare_peak_is_met_closely():
    pair = examples.load("rare-pair")
    found = sim.optimize(pair, {T: "100:9000"}, limit="peak_unavailability<=1e-9", seed=1)
    assert 0.98 * 548 <= found.best.settings[T] <= 548


def test_discounting_does_not_favour_long_cycles():
    scenario = sim.Scenario(
        horizon="cycle",
        failure={"law": "weibull", "scale": 20, "shape": 2.5},
        inspection={"interval": 1},
        restoration={"after_inspections": 10},
        costs={"inspection": 1, "repair": 50, "dead_time": 400, "restoration": 100}
        | {"discount_rate": 0.077},
    )
    found = sim.optimize(scenario, "restoration.after_inspections=1:60", seed=1, replications=4e5)
    assert found.best.settings == {"restoration.after_inspections": 14}


def test_a_programme_counts_the_overhaul():
    task = {"failure rate": 1e-6, "clock": "calendar", "restoration interval": 8760}
    task |= {"restoration.duration": 72, "inspection cost": 100, "max unavailability": 0.002}
    (row,) = sim.programme(pd.DataFrame([task]), "Q=2190", seed=1).table.itertuples()
    assert (row.status, row.horizon) == ("infeasible", "long-run")
    assert abs(row.risk - 0.0093) < 4 * row.risk_stderr + 1e-5


def test_a_programme_lets_missed_failures_build_up():
    tasks = pd.DataFrame({"detection": [0.2, 0.3, 0.5], "max pfd": [0.0085, 0.0059, 0.0032]})
    tasks = tasks.assign(**{"failure rate": 1e-6, "inspection cost": 100})
    assert list(sim.programme(tasks, PACKAGES, seed=1).table["package"]) == ["M"] * 3


def test_a_postponed_unit_carries_what_no_test_has_found():
    asked = {"age": 87_600, "intervals": [8760], "seed": 1}
    found = sim.postpone(PARTLY_COVERED, limit="peak_unavailability<=0.011", **asked)
    peak = found.best["peak_unavailability"]
    exact = 1 + math.exp(-1e-7 * 87_600) * math.expm1(-5e-7 * 8760) / (5e-7 * 8760)
    assert found.best.postponement == 8760
    assert abs(peak.mean - exact) < 4 * peak.stderr


def test_a_postponed_unit_carries_what_tests_have_missed():
    scenario = TESTED.with_settings({"inspection.detection": 0.5, "failure.rate": 1e-5})
    asked = {"age": 50_000, "by": 2000, "intervals": [2000], "seed": 1, "replications": 100_000}
    found = sim.postpone(scenario, limit="unavailability<=0.1", **asked).best["unavailability"]
    fails = -math.expm1(-0.02)
    left = fails / (1 + fails)
    assert abs(found.mean - (left + (1 - left) * (1 - fails / 0.02))) < 4 * found.stderr


def test_a_postponement_without_a_restoration_says_so():
    bare = PARTLY_COVERED.with_settings({"restoration": None})
    asked = {"age": 8760, "by": 8760, "intervals": [8760], "seed": 1, "replications": 2000}
    found = sim.postpone(bare, limit="unavailability<=0.1", **asked)
    assert "has no restoration" in found.answer and "with the restoration" not in found.answer
    assert found.best["cost_rate"].mean == pytest.approx(100 / 8760)


@pytest.mark.slow
def test_every_study_takes_the_long_run():
    valve, options = examples.load("relief-valve", LONG_RUN), {"seed": 1, "replications": 3000}
    rate, inputs = "failed_demand_rate", "failure.mean={law=lognormal, mu=8.5, sigma=0.2}"
    stressed = sim.stress(valve, limit="unavailability<=0.06", **options)
    assert "no long run" in stressed.skipped["rising_demand"]
    assert (stressed.table["unavailability_change"].dropna().iloc[0]) > 0
    assert sim.sweep(valve, {T: [400, 800]}, **options).table[rate].is_monotonic_increasing
    assert rate in set(sim.propagate(valve, inputs, draws=20, **options).table["metric"])
    assert sim.hedge(valve, inputs, {T: [100, 500]}, draws=20, **options).best.settings == {T: 500}
    assert sim.postpone(valve, age=1000, limit="unavailability<=0.06", **options).ok
    with pytest.raises(sim.InputError, match="no failed_demands; limit failed_demand_rate"):
        sim.optimize(valve, {T: [400, 800]}, limit="failed_demands<=3")
