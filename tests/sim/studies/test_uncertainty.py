import json

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import sim

VALVE = sim.Scenario(
    horizon=500,
    failure={"law": "exponential", "mean": 5000},
    inspection={"interval": 500},
    costs={"inspection": 10, "dead_time": 1},
)
CYCLE = VALVE.with_settings({"restoration.after_inspections": 1, "horizon": "cycle"})
MEAN = stats.lognorm(0.3, scale=5000)
TEXT = f'failure.mean={{law="lognormal", mu={np.log(5000)}, sigma=0.3}}'
TRUTH = MEAN.ppf((np.arange(20_000) + 0.5) / 20_000)


def down(mean, interval=500):
    x = interval / mean
    return 1 + np.expm1(-x) / x


def row_of(study, metric):
    return study.table.set_index("metric").loc[metric]


def test_the_spread_the_chance_and_what_matters():
    inputs = [TEXT, {"costs.repair": {"law": "normal", "mean": 1, "sd": 1, "low": 0}}]
    study = sim.propagate(
        VALVE, inputs, draws=200, limit="unavailability<=0.06", replications=30_000, seed=1
    )
    row, exact = row_of(study, "unavailability"), down(TRUTH)
    assert abs(row["mean"] - exact.mean()) < 3 * row["mean_stderr"]
    assert abs(row["sd"] - exact.std()) < 3 * row["sd_stderr"]
    assert row["q95_low"] < np.quantile(exact, 0.95) < row["q95_high"]
    assert study.chance.low < (exact <= 0.06).mean() < study.chance.high < study.chance.low + 0.17
    first, second = study.importance.query("metric == 'unavailability'").itertuples()
    assert (first.input, first.share > 0.95, first.correlation < -0.95) == (
        "failure.mean",
        True,
        True,
    )
    assert second.share < 0.05
    errors = study.draws["unavailability"] - down(study.draws["failure.mean"])
    assert (errors / study.draws["unavailability_stderr"]).std() == pytest.approx(1, abs=0.2)
    assert json.loads(json.dumps(study.to_dict(), allow_nan=False))["limits"]


def test_monte_carlo_error_is_kept_out_of_the_sd():
    study = sim.propagate(VALVE, {"failure.mean": MEAN}, draws=300, replications=100, seed=2)
    row, exact = row_of(study, "unavailability"), down(TRUTH).std()
    assert abs(row["sd"] - exact) < 3 * row["sd_stderr"]
    assert study.draws["unavailability"].std() > exact + 3 * row["sd_stderr"]
    assert "Monte Carlo error is over" in study.warnings[0]


def test_joint_draws_keep_their_rows_whatever_the_workers():
    joint = pd.DataFrame({"failure.mean": np.linspace(2000, 9000, 12), "costs.repair": range(12)})
    one, two = (sim.propagate(VALVE, joint, replications=500, seed=3, workers=n) for n in (1, 2))
    pd.testing.assert_frame_equal(one.draws, two.draws)
    pd.testing.assert_frame_equal(one.draws[joint.columns], joint)


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        (pd.DataFrame({"failure.mean": [9.0] * 11 + [-1.0]}), r"draw 11 \(failure.mean = -1\)"),
        (pd.DataFrame({"failure.mean": [9.0] * 11 + [None]}), "draw 11, column .* is empty"),
        ("failure.mean={law=normal, mean=10, sd=10}", r"draw \d+ .*\n.*must be above 0"),
        ({"failure.mean": {"law": "normal", "mu": 1, "sigma": 1}}, "takes mean and sd"),
        ({"failure.meen": MEAN}, "did you mean mean"),
        ({"failure.mean": 5000}, "must be a distribution"),
        ([TEXT, TEXT], "given twice"),
        ([TEXT, {"failure.1.mean": MEAN}], "given twice, as failure.1.mean"),
        ({"failure.mean": stats.lognorm(0.3, scale=[1, 2])}, "one distribution"),
        ({}, "none is given"),
    ],
)
def test_bad_inputs(inputs, message):
    with pytest.raises(sim.InputError, match=message):
        sim.propagate(VALVE, inputs, seed=1)


@pytest.mark.slow
def test_hedging_meets_the_limit_as_often_as_asked_and_little_more():
    study = sim.hedge(
        CYCLE,
        TEXT,
        "inspection.interval=50:1000",
        limit="unavailability<=0.025",
        probability=0.8,
        draws=100,
        replications=20_000,
        seed=4,
    )
    chosen = study.best.settings["inspection.interval"]
    assert study.ok
    assert study.chance.low >= 0.8
    assert 0.8 < (down(TRUTH, chosen) <= 0.025).mean() < 0.95
    mild, central, severe = study.optima["inspection.interval"]
    assert mild > central > chosen > severe
    assert study.to_dict()["best"]["settings"] == {"inspection.interval": chosen}
    assert "if one draw were known to be true" in repr(study) and "severe" in repr(study)


@pytest.mark.slow
def test_hedging_without_a_limit_finds_the_least_expected_cost():
    def cost(interval):
        return 10 / interval + down(TRUTH, interval).mean()

    study = sim.hedge(CYCLE, TEXT, "inspection.interval=50:1000", draws=40, seed=5)
    least = optimize.minimize_scalar(cost, bounds=(50, 1000)).fun
    assert cost(study.best.settings["inspection.interval"]) < 1.005 * least


def test_hedging_with_packages_and_with_nothing_feasible():
    asked = {"packages": "A=100,B=200,C=400", "draws": 40, "replications": 5000, "seed": 6}
    study = sim.hedge(CYCLE, TEXT, "inspection.interval", limit="unavailability<=0.025", **asked)
    assert (study.ok, study.best.checks["inspection"]) == (True, "A")
    study = sim.hedge(CYCLE, TEXT, "inspection.interval", limit="unavailability<=0.01", **asked)
    assert not study.ok
    assert study.answer.startswith("No policy was shown")


def chance_of_hedge(seed, keys, intervals):
    """The bound that a hedge states, and the true chance that its policy meets the limit."""
    vary = {"inspection.interval": intervals}
    if keys == 2:
        vary["restoration.after_inspections"] = [1, 2]
    asked = {
        "limit": "unavailability<=0.025",
        "probability": 0.7,
        "draws": 30,
        "replications": 4000,
    }
    study = sim.hedge(CYCLE, TEXT, vary, seed=seed, workers=1, **asked)
    return study.chance.low, (
        down(TRUTH, study.best.settings["inspection.interval"]) <= 0.025
    ).mean()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("intervals", "runs"),
    [("140:230:10", 14), pytest.param("50:1000", 30, marks=pytest.mark.thorough)],
)
def test_the_chance_that_a_hedge_states_is_honest(intervals, runs):
    chances = [chance_of_hedge(seed, 1 + seed % 2, intervals) for seed in range(runs)]
    stated, true = np.transpose(chances)
    assert (true < stated).sum() <= stats.binom.isf(0.001, runs, 0.025)


def test_several_keys_are_not_chosen_on_the_draws_that_judge_them():
    draws = pd.DataFrame({"failure.mean": np.linspace(3000, 9000, 36)})
    vary = ["inspection.interval=100,200", "restoration.after_inspections=1,2"]
    asked = {"limit": "unavailability<=0.03", "replications": 2000, "seed": 1}
    assert len(sim.hedge(CYCLE, draws, vary, probability=0.7, **asked).draws) == 24
    with pytest.raises(sim.InputError, match="too few both to choose several keys"):
        sim.hedge(CYCLE, draws, vary, probability=0.9, **asked)


def test_hedging_refuses_what_it_cannot_honour():
    vary, limit = "inspection.interval=50:1000", "unavailability<=0.02"
    with pytest.raises(sim.InputError, match="give at least 368"):
        sim.hedge(CYCLE, TEXT, vary, limit=limit, probability=0.99, draws=100)
    with pytest.raises(sim.InputError, match="no effect without a limit"):
        sim.hedge(CYCLE, TEXT, vary, probability=0.9)
    with pytest.raises(sim.InputError, match="both varied and uncertain"):
        sim.hedge(CYCLE, TEXT, "failure.1.mean=1:2")


@pytest.mark.slow
def test_hedging_takes_the_cheapest_listed_value_that_passes():
    means = np.linspace(3000, 9000, 40)
    # 37 of 40 draws show a chance of 0.78, and an interval of 200 fails only the first three.
    limit = f"unavailability<={down(means[2:4].mean(), 200)}"
    asked = {"limit": limit, "probability": 0.78, "replications": 100_000, "seed": 1}
    draws = pd.DataFrame({"failure.mean": means})
    study = sim.hedge(CYCLE, draws, "inspection.interval=160,180,200,220", **asked)
    assert study.answer.startswith("Inspect every 200 h") and "It meets the limit" in study.answer
    assert study.chance.mean == 37 / 40
