"""Which formulas a defect or a load leaves, and what `check` makes of them."""

import pytest

import dormant

DELAY = {"law": "fixed", "value": 40, "defect": {"law": "exponential", "mean": 5000}}
STEP = {"times": [300], "factors": [3]}
KNOW_OF_IT = {
    "failure.defect": {"Delay time", "Christer", "Christer and Waller"},
    "load": {"Known load", "First failure under load", "Couallier, known stress"},
}


@pytest.mark.parametrize("key", KNOW_OF_IT)
@pytest.mark.parametrize("name", ["ageing", "relief-valve", "control-hidden", "two-of-three"])
def test_only_formulas_that_model_a_new_key_apply(name, key):
    scenario = dormant.examples.load(name, {key: STEP if key == "load" else DELAY["defect"]})
    assert set(dormant.formulas(scenario).table["formula"]) <= KNOW_OF_IT[key]


def test_check_holds_christer_against_the_simulation():
    scenario = dormant.Scenario(
        horizon=1000,
        failure=DELAY | {"hidden": False},
        inspection={"interval": 100},
        costs={"inspection": 1, "defect_repair": 50, "evident_failure": 400},
    )
    study = dormant.check(scenario, replications=400_000, seed=1)
    rows = study.table.set_index(["formula", "metric"])
    assert rows.loc[("Christer", "first_failure_time"), "verdict"] == "agrees"
    printed = rows.loc["Christer and Waller"]
    assert printed["value"].to_dict() == pytest.approx(
        {"failures": 0.12, "defects_found": 0.08, "cost_rate": (10 + 48 + 4) / 1000}
    )
    assert set(printed["verdict"]) == {"within tolerance"}


def test_check_holds_couallier_s_known_stress_against_the_simulation():
    failure = {"law": "weibull", "scale": 900, "shape": 2}
    study = dormant.check(
        dormant.Scenario(horizon=800, failure=failure, load=STEP), at=[500], seed=1
    )
    rows = study.table.query("formula == 'Couallier, known stress'").set_index("metric")
    assert rows["value"]["reliability at 500"] == pytest.approx(0.367879441)
    assert list(rows["verdict"]) == ["agrees"] * 2 and study.ok
