"""Which formulas apply, and what they give."""

import json
from pathlib import Path

import pytest
from pydantic import create_model

import sim
import validation
from sim.running.budget import Purpose
from sim.scenario import Fleet
from validation.catalogue.matching import CATALOGUE
from validation.catalogue.terms import mean

EXPECTED = json.loads((Path(__file__).parents[1] / "cases" / "expected.json").read_text())


def values(scenario, **options):
    table = validation.formulas(scenario, **options).table
    return table.set_index(["formula", "metric"])["value"].sort_index()


def reasons(scenario):
    return validation.formulas(scenario).not_applicable.set_index("formula")["reason"]


@pytest.mark.parametrize(
    ("name", "formula", "metric", "value"),
    [
        ("relief-valve", "Lienhardt closed forms", "cost_rate", 0.185775),
        ("rising-demand", "Lienhardt recursion", "findings", 19.16),
        ("rising-demand", "Hidden mode", "findings", 16.03),
        ("rising-demand", "Hidden mode", "failed_demands", 15.61),
        ("control-hidden", "Couallier", "first_failure_time", 1939.123),
        ("control-repaired", "Couallier", "first_failure_time", 2317.916),
        ("rare-pair", "IEC 61508-6", "unavailability", (1e-7 * 500) ** 2 / 3),
    ],
)
def test_known_values(case, name, formula, metric, value):
    assert values(case(name))[formula, metric] == pytest.approx(value, rel=3e-4)


def test_every_formula_is_used_or_has_a_reason_and_exact_ones_agree(case):
    for name in EXPECTED:
        found = validation.formulas(case(name))
        named = {*found.table["formula"], *found.not_applicable["formula"]}
        assert named == {formula.name for formula in CATALOGUE}
        for metric, rows in found.table.query("kind == 'exact'").groupby("metric"):
            value = EXPECTED[name].get(metric, rows["value"].iloc[0])
            assert list(rows["value"]) == pytest.approx([value] * len(rows), rel=1e-5), metric
        json.dumps(found.to_dict(), allow_nan=False)


def test_ahmadi_and_kumar(case):
    settings = {"inspection.interval": 700, "restoration.after_inspections": 15, "horizon": "cycle"}
    found = values(case("restoration").with_settings(settings))
    assert found["Ahmadi integral", "cost_rate"] == pytest.approx(0.19127, abs=1e-5)
    assert found["Ahmadi midpoint", "cost_rate"] == pytest.approx(0.19107, abs=1e-5)
    thrice = values(case("restoration").with_settings(settings | {"horizon": 3 * 10_500}))
    assert thrice["Ahmadi integral", "cost_rate"] == pytest.approx(0.19127, abs=1e-5)


def test_couallier_at_a_time(case):
    found = values(case("control-repaired"), at=[2000])
    assert found["Couallier", "reliability at 2000"] == pytest.approx(0.553117, abs=1e-6)
    assert found["Couallier bound", "reliability at 2000"] == pytest.approx(0.572315, abs=1e-6)


def test_the_recursion_is_exact_only_for_a_constant_failure_rate(case):
    steady = case("rising-demand").with_settings({"failure.shape": 1})
    for scenario, kind in (steady, "exact"), (case("rising-demand"), "approximate"):
        table = validation.formulas(scenario).table
        assert set(table["kind"][table["formula"] == "Lienhardt recursion"]) == {kind}


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("fleet.frailty", 0.5),
        ("failure.ages_while_failed", False),
        ("inspection.detection", 0.9),
        ("inspection.false_alarm", 0.1),
        ("inspection.induces_failure", 0.1),
        ("inspection.skip", 0.1),
        ("inspection.jitter", 10),
        ("inspection.first", 100),
        ("inspection.repair", "perfect"),
        ("voting.channels", 2),
        ("restoration.age", 5000),
    ],
)
def test_a_key_that_a_formula_does_not_model_rules_it_out(case, key, value):
    assert key in reasons(case("ageing").with_settings({key: value}))["Ahmadi integral"]


def test_a_key_added_to_the_model_rules_out_every_formula(case):
    newer = create_model("Newer", __base__=Fleet, rust=(float, 0.0))
    assert len(values(case("ageing").model_copy(update={"fleet": newer()})))
    found = validation.formulas(case("ageing").model_copy(update={"fleet": newer(rust=2.0)}))
    assert found.table.empty
    assert "fleet.rust = 2" in found.not_applicable["reason"][0]


def test_a_price_that_is_not_modelled_rules_out_the_cost_alone(case):
    scenario = case("ageing").with_settings({"costs.discount_rate": 1e-5})
    assert list(values(scenario)["Vaurio"].index) == ["findings", "unavailability"]
    assert reasons(scenario)["Vaurio"].startswith("for cost_rate, does not model costs.discount")


def test_a_solver_that_refuses_gives_its_reason(case):
    scenario = case("ageing").with_settings({"inspection.repair": {"kijima": 1, "q": 0.5}})
    assert "too many dates" in reasons(scenario)["Hidden mode"]


@pytest.mark.parametrize(
    ("duration", "expected"),
    [
        ({"law": "lognormal", "mu": 1, "sigma": 2}, 20.085536923),
        ({"law": "gamma", "scale": 4, "shape": 0.5}, 2),
        ({"law": "uniform", "low": 1, "high": 4}, 2.5),
        ({"law": "loglogistic", "scale": 2, "shape": 2}, 3.141592654),
    ],
)
def test_the_mean_of_a_duration(case, duration, expected):
    table = case("ageing").with_settings({"inspection.duration": duration}).inspection[0]
    assert mean(table.duration) == pytest.approx(expected, rel=1e-7)


def test_sweep_adds_the_formulas_where_they_apply(case):
    vary, options = {"inspection.interval": [400, 450]}, {"replications": 2000, "seed": 1}
    study = validation.sweep(case("ageing"), vary, **options)
    plain = sim.sweep(case("ageing"), vary, **options).table
    assert study.table[plain.columns].equals(plain)
    assert list(study.table["cost_rate: Ahmadi integral"].isna()) == [False, True]
    exact = values(case("ageing").with_settings({"inspection.interval": 450}))
    assert study.table["cost_rate: Hidden mode"][1] == exact["Hidden mode", "cost_rate"]
    assert "Vaurio" in repr(study).partition("cost_rate, simulated and by formula")[2]
    json.dumps(study.to_dict(), allow_nan=False)


def test_sweep_says_when_no_formula_applies(case):
    scenario = case("ageing").with_settings({"voting.channels": 2, "fleet.frailty": 1})
    study = validation.sweep(scenario, {"inspection.interval": [400, 500]}, replications=100)
    assert "no formula applies" in study.warnings[-1]
    assert "cost_rate" in repr(study)


def test_sweep_thins_the_formulas_of_a_large_grid(case, monkeypatch):
    monkeypatch.setattr("sim.running.budget.FORMULAS", Purpose(0))
    monkeypatch.setattr("validation.studies.sweeping._LEAST_SOLVED", 2)
    study = validation.sweep(
        case("ageing"), {"inspection.interval": "400:600:100"}, replications=50
    )
    assert list(study.table["cost_rate: Hidden mode"].notna()) == [True, False, True]
    assert "2 of the 3 rows" in study.warnings[-1]
