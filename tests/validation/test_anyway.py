"""Published formulas, used where they do not apply."""

import json
import math
from dataclasses import replace

import pytest

import analytic
import sim
import validation
from analytic.laws import Weibull
from tests import strategies
from validation.catalogue.anyway import OFFER, PUBLISHED, beyond_assumptions, used
from validation.catalogue.matching import match
from validation.catalogue.terms import Unmet

FORMULA = {formula.name: formula for formula in PUBLISHED}
LIFE, DATES = Weibull(10_000, 3), analytic.every(500, 20_000)
PRICES = {"inspection": 30, "repair": 170, "dead_time": 1}  # those of the example "ageing"
UNIT = sim.Scenario(
    horizon=4000,
    failure={"law": "weibull", "scale": 8000, "shape": 2},
    inspection={"interval": 500},
    costs={"inspection": 10, "repair": 100, "dead_time": 1},
)
CONSTANT = {"law": "exponential", "rate": 1e-4}


def test_check_keeps_such_values_apart(case):
    scenario = case("ageing").with_settings({"inspection.detection": 0.7})
    study = validation.check(scenario, anyway=True, replications=5000, seed=1)
    row = study.table.set_index(["formula", "metric"]).loc["Vaurio", "unavailability"]
    truth = analytic.hidden_mode(LIFE, DATES, 20_000, detection=0.7).unavailability
    assert (row.kind, row.left_out) == ("anyway", "inspection.detection")
    assert row.value == pytest.approx(2**3 / (2 * 40))
    assert row.error_low < row.value / truth - 1 < row.error_high
    assert (row.verdict, row.side) == ("outside tolerance", "unsafe")
    # A formula that is exact where it applies is far out here, and that fails no check.
    assert set(study.table["kind"][study.table["formula"] == "Ahmadi integral"]) == {"anyway"}
    assert study.ok and "Vaurio" in set(study.not_applicable["formula"])
    assert "Vaurio" not in repr(study).partition("\n\ncost_rate")[2].partition("Used anyway")[0]
    assert OFFER not in study.presentation().notes
    json.dumps(study.to_dict(), allow_nan=False)


@pytest.mark.slow
def test_it_is_offered_only_where_it_adds_something(case):
    plain = validation.check(UNIT, replications=100, seed=1)
    assert OFFER in plain.presentation().notes and "anyway" not in set(plain.table["kind"])
    voted = validation.check(case("two-of-three"), replications=100, seed=1, rare_events=False)
    assert OFFER not in voted.presentation().notes
    swept = validation.sweep(UNIT, {"inspection.skip": [0, 0.1]}, replications=100, seed=1)
    assert OFFER in swept.presentation().notes and swept.errors.empty


@pytest.mark.parametrize(
    ("settings", "hazard", "intervals", "left_out"),
    [
        ({"inspection.skip": 0.2, "fleet.frailty": 1}, 0.25, 8, "fleet.frailty; inspection.skip"),
        ({"control": {**CONSTANT, "acceleration": 3}}, 0.25, 8, "[control]"),
        ({"failure.diagnostic_coverage": 0.6}, 0.1, 8, "diagnosed failures"),
        ({"failure.2": CONSTANT}, 0.25 + 0.4, 8, "separate modes"),
        ({"failure.2": CONSTANT | {"hidden": False}}, 0.25, 8, "evident modes"),
        ({"inspection.2": {"interval": 100, "coverage": 0.5}}, 0.25, 8, "all but the fullest"),
        ({"inspection.times": [300, 700, 2500, 4000]}, 0.25, 4, "uneven dates"),
        ({"restoration.age": 2000}, 0.0625, 4, "restoration.age"),
        ({"restoration.interval": 3000}, 9 / 64, 6, "the horizon's end"),
        ({"demand": CONSTANT | {"repair": "perfect"}}, 0.25, 8, "repairs after failed demands"),
    ],
)
def test_what_vaurios_user_does(settings, hazard, intervals, left_out):
    found = used(UNIT.with_settings(settings), FORMULA["Vaurio"])
    assert found.values["unavailability"] == pytest.approx(hazard / (2 * intervals))
    assert found.left_out["unavailability"].startswith(left_out)


def test_totals_are_for_the_whole_horizon():
    found = used(UNIT.with_settings({"restoration.interval": 3000}), FORMULA["Vaurio"])
    assert found.values["findings"] == pytest.approx(9 / 64 * 4000 / 3000)


def test_work_that_takes_time_is_still_charged():
    timed = UNIT.with_settings({"inspection.duration": 2, "costs.downtime": 50})
    expected = (8 * (10 + 2 * 50) + 0.25 * (100 + 500 / 2)) / 4000
    found = used(timed.with_settings({"clock": "calendar"}), FORMULA["Vaurio"])
    assert found.values["cost_rate"] == pytest.approx(expected)


def test_a_price_leaves_only_the_cost_outside():
    found = used(UNIT.with_settings({"costs.discount_rate": 1e-5}), FORMULA["Vaurio"])
    assert found.left_out == {
        "unavailability": "",
        "findings": "",
        "cost_rate": "costs.discount_rate",
    }


def test_a_constant_rate_stands_in_for_ageing():
    at_risk = 8000 * math.sqrt(math.pi) / 2 * math.erf(0.5)
    found = used(UNIT, FORMULA["IEC 61508-6"]).values["unavailability"]
    assert found == pytest.approx(-math.expm1(-0.25) / at_risk * 500 / 2)
    endless = UNIT.with_settings({"horizon": "long-run", "inspection.repair": "perfect"})
    found = used(endless, FORMULA["Vaurio"]).values["unavailability"]
    assert found == pytest.approx(500 / 2 / (8000 * math.gamma(1.5)))


def test_lienhardts_user_takes_repairs_as_perfect(case):
    patched = case("rising-demand").with_settings({"inspection.repair": {"kijima": 1, "q": 0.5}})
    found, own = (used(x, FORMULA["Lienhardt recursion"]) for x in (patched, case("rising-demand")))
    assert found.values == own.values and "perfect" in found.left_out["findings"]


def test_with_a_defect_the_life_is_defect_plus_delay():
    """Two exponential stages of one rate make a gamma law, with H = x − ln(1 + x)."""
    staged = UNIT.with_settings({"failure": CONSTANT | {"defect": CONSTANT}})
    found = used(staged, FORMULA["Vaurio"])
    assert found.values["findings"] == pytest.approx(0.4 - math.log(1.4), rel=1e-5)
    assert "defect plus delay" in found.left_out["findings"]
    gamma = UNIT.with_settings({"failure": {"law": "gamma", "scale": 1e4, "shape": 2}})
    for name in "Ahmadi midpoint", "IEC 61508-6":
        own, twin = (used(x, FORMULA[name]).values for x in (staged, gamma))
        assert own == pytest.approx(twin, rel=1e-3)
    endless = used(staged.with_settings({"horizon": "long-run"}), FORMULA["Vaurio"])
    assert endless.values["unavailability"] == pytest.approx(500 / 2 / 20_000)


def test_a_short_fixed_delay_after_many_defects():
    frequent = {"law": "fixed", "value": 30, "defect": {"law": "exponential", "rate": 0.2}}
    found = used(UNIT.with_settings({"failure": frequent}), FORMULA["Vaurio"])
    assert found.values["findings"] == pytest.approx(0.2 * (4000 - 30), rel=1e-3)


def test_christers_user_keeps_the_delay_and_takes_defects_at_a_constant_rate():
    mode = {"law": "fixed", "value": 200, "hidden": False}
    mode["defect"] = {"law": "weibull", "scale": 8000, "shape": 2}
    found = used(UNIT.with_settings({"failure": mode}), FORMULA["Christer and Waller"])
    rate = -math.expm1(-0.25) / (8000 * math.sqrt(math.pi) / 2 * math.erf(0.5))
    assert found.values["failures"] == pytest.approx(rate * 4000 * (1 - 200 / 500))


def test_a_known_load_counts_by_its_mean_factor():
    loaded = UNIT.with_settings({"load": {"times": [3000], "factors": [5]}})
    assert used(loaded, FORMULA["Vaurio"]).values["findings"] == pytest.approx(1)  # H(8000)
    old = used(loaded.with_settings({"fleet.initial_age": 4000}), FORMULA["Vaurio, extended life"])
    assert old.values["findings"] == pytest.approx(1.5**2 - 0.5**2)


def test_a_system_loses_a_key_in_every_component(case):
    loop, summed = case("trip-loop"), FORMULA["IEC 61508-6, summed"]
    keys = {"inspection.skip": 0.1, "component.valves.inspection.full.duration": 8}
    assert used(loop.with_settings(keys), summed).values == used(loop, summed).values


def test_redundancy_is_never_left_out(case):
    with pytest.raises(Unmet, match=r"does not model voting\.channels"):
        used(case("two-of-three"), FORMULA["Vaurio"])


def test_a_key_that_no_rule_knows_goes_back_to_its_default():
    iec = FORMULA["IEC 61508-6"]
    older = replace(iec, models=iec.models - {"inspection.coverage"})
    scenario = UNIT.with_settings({"failure": CONSTANT, "inspection.coverage": 0.5})
    assert used(scenario, older).values["unavailability"] == pytest.approx(1e-4 * 500 / 2)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["scenarios", "safety_scenarios", "system_scenarios"])
def test_any_scenario_gives_finite_values_with_what_was_left_out(kind):
    def check(scenario, seed):
        applying = match(scenario, (), PUBLISHED)[0]
        for solution in beyond_assumptions(scenario, applying):
            assert solution.kind == "anyway" and all(solution.left_out)
            assert all(map(math.isfinite, solution.numbers(()).values()))

    strategies.check_all(check, getattr(strategies, kind)(), 40)


@pytest.mark.slow
def test_a_sweep_has_the_error_in_every_row(case):
    vary = {"inspection.detection": "0.6:1:0.1", "fleet.frailty": "0:2:0.5"}
    study = validation.sweep(case("ageing"), vary, anyway=True, replications=2000, seed=1)
    assert study.table["cost_rate: Vaurio"].count() == 1
    assert study.table["cost_rate: Vaurio, anyway: error"].count() == 25
    rows = study.errors.query("formula == 'Vaurio' and metric == 'cost_rate'").set_index(list(vary))
    assert rows["kind"].value_counts().to_dict() == {"anyway": 24, "approximate": 1}
    missed = analytic.hidden_mode(LIFE, DATES, 20_000, detection=0.6)
    unlike = analytic.frail_unit(LIFE, DATES, 20_000, frailty=2)
    for place, unit, side in ((0.6, 0), missed, "unsafe"), ((1, 2), unlike, "safe"):
        row, error = rows.loc[place], 0.228 * 20_000 / unit.cost(**PRICES) - 1
        assert row.error == pytest.approx(error, abs=4 * row.error_stderr)
        assert (row.verdict, row.side) == ("outside tolerance", side)
    assert study.ok and "used anyway" in repr(study)
    json.dumps(study.to_dict(), allow_nan=False)


def test_a_sweep_with_no_published_formula_even_anyway():
    unit = sim.Scenario(horizon=4000, failure=CONSTANT)
    study = validation.sweep(unit, {"horizon": [100, 200]}, anyway=True, replications=200, seed=1)
    assert study.errors.empty and "no published formula can be used" in repr(study)


@pytest.mark.parametrize("options", [{"tolerance": 0.1}, {"anyway": "no"}])
def test_bad_options(options):
    with pytest.raises(sim.InputError, match=f"^{next(iter(options))}: "):
        validation.sweep(UNIT, {"inspection.skip": [0.1]}, **options)


def test_ctrl_c_among_the_formulas_keeps_the_simulated_rows(monkeypatch):
    def interrupted(scenario):
        if scenario.get("inspection.interval") == 1000:
            raise KeyboardInterrupt
        return match(scenario)

    monkeypatch.setattr("validation.studies.sweeping.match", interrupted)
    vary = {"inspection.interval": [500, 1000]}
    study = validation.sweep(UNIT, vary, anyway=True, replications=100, seed=1, workers=1)
    assert study.partial and not study.ok and study.table["cost_rate"].count() == 2
    assert list(study.table["cost_rate: Vaurio"].notna()) == [True, False]
    assert "solved for 1 of the 2 rows" in repr(study)


def test_a_partial_sweep_is_passed_on_at_once(monkeypatch):
    def progress(done, total):
        raise KeyboardInterrupt

    monkeypatch.delattr("validation.studies.sweeping.match")
    vary, options = {"inspection.interval": [500, 1000]}, {"replications": 100, "workers": 1}
    study = validation.sweep(UNIT, vary, anyway=True, progress=progress, **options)
    assert study.partial and len(study.table) == 1 and "no formula was solved" in repr(study)
