"""Sobol indices. Here the cost is rate × price × 100, and the price of an inspection is idle."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sim
from sim.studies.uncertainty import sensitivity

COUNTED = sim.Scenario(
    horizon=100,
    failure={"law": "exponential", "rate": 0.01, "hidden": False, "repair": "minimal"},
    costs={"evident_failure": 10},
)
INPUTS = {"failure.rate": stats.uniform(0, 0.02), "costs.evident_failure": stats.Uniform(a=0, b=20)}


@pytest.mark.slow
def test_the_indices_of_a_product_are_free_of_the_simulations_noise():
    """Each of two uniform factors explains 3/7 alone. Four replications are noisy."""
    study = sim.sobol(COUNTED, INPUTS, draws=256, replications=4, seed=1, rare_events=False)
    table = study.table.set_index(["metric", "input"])
    for name, exact in ("first_order", 3 / 7), ("total", 4 / 7):
        rows = table.loc["cost_rate"]
        assert (abs(rows[name] - exact) < 3 * rows[f"{name}_stderr"]).all()
    assert table.loc[("failures", "costs.evident_failure"), "total"] == 0
    assert table.loc[("failures", "failure.rate"), "total_high"] > 0.99


def test_ishigamis_function_under_noise_as_large_as_itself():
    """The exact values are those of Ishigami and Homma's function with a = 7 and b = 0.1."""
    inputs = [lambda x, k=k: pd.DataFrame({k: np.pi * (2 * x - 1)}) for k in "xyz"]
    x, y, z = pd.DataFrame(sensitivity._design(inputs, 2**15, seed=1)).to_numpy().T
    exact = (np.sin(x) * (1 + 0.1 * z**4) + 7 * np.sin(y) ** 2).reshape(5, 1, -1)
    noisy = exact + np.random.default_rng(1).normal(0, exact.std(), (5, 2, 2**15))
    known = [[0.3139, 0.4424, 0], [0.5576, 0.4424, 0.2437]]
    assert sensitivity._indices(np.repeat(exact, 2, 1)) == pytest.approx(np.array(known), abs=1e-3)
    assert sensitivity._indices(noisy) == pytest.approx(np.array(known), abs=0.035)  # 3 stderr


def test_joint_draws_are_one_input():
    joint = pd.DataFrame({"failure.rate": np.linspace(0.001, 0.02, 50), "horizon": 100.0})
    price = {"costs.evident_failure": INPUTS["costs.evident_failure"]}
    study = sim.sobol(COUNTED, [joint, price], draws=64, replications=50, seed=1)
    assert set(study.table["input"]) == {"failure.rate with horizon", "costs.evident_failure"}
    with pytest.raises(sim.InputError, match="two or more"):
        sim.sobol(COUNTED, joint)


@pytest.mark.parametrize(
    ("inputs", "draws", "message"),
    [
        (INPUTS, 100, "such as 64 or 128"),
        (INPUTS, 2**20, "from 64 to 16,384"),
        (INPUTS | {"failure.rate": stats.norm(0, 1)}, 64, "correct or bound the inputs"),
        (
            {"failure.rate": stats.uniform(0.01, 1e-9), "horizon": stats.uniform(100, 1e-6)},
            64,
            "not seen to move any estimate",
        ),
    ],
)
def test_refusals(inputs, draws, message):
    with pytest.raises(sim.InputError, match=message):
        sim.sobol(COUNTED, inputs, draws=draws, replications=10, seed=1)
