"""The formulas of the long run and of a cycle."""

import math

import pytest
from scipy import optimize

import sim
import validation
from validation.catalogue.matching import match

AGE_REPLACEMENT = sim.Scenario(
    horizon="long-run",
    failure={"law": "weibull", "scale": 1000, "shape": 2.5, "hidden": False},
    restoration={"age": 493.05},
    costs={"restoration": 1, "evident_failure": 5},
)
INSPECT_AND_REPLACE = sim.Scenario(
    horizon="long-run",
    failure={"law": "weibull", "scale": 4000, "shape": 3},
    inspection={"interval": 500, "repair": "perfect"},
    costs={"inspection": 30, "repair": 200, "dead_time": 1},
)
OVERHAUL = sim.Scenario(
    horizon="cycle",
    clock="calendar",
    failure={"law": "exponential", "rate": 1e-6},
    inspection={"interval": 2190},
    restoration={"interval": 8760, "duration": 72},
    costs={"inspection": 100, "restoration": 1000, "dead_time": 10},
)
DISCOUNTED = sim.Scenario(
    horizon="cycle",
    failure={"law": "weibull", "scale": 20, "shape": 2.5},
    inspection={"interval": 1},
    restoration={"after_inspections": 10},
    costs={"inspection": 1, "repair": 50, "dead_time": 400, "restoration": 100}
    | {"discount_rate": 0.077},
)
LONG_RUN = {"horizon": "long-run"}


def values(scenario, metric, settings=None):
    """By formula."""
    table = validation.formulas(scenario.with_settings(settings or {})).table
    return dict(table[table["metric"] == metric][["formula", "value"]].to_numpy())


def test_replacement_policies():
    assert values(AGE_REPLACEMENT, "cost_rate") == {
        "Age replacement": pytest.approx(0.00346204, abs=5e-9)
    }
    for metric, value in ("cost_rate", 0.177740), ("peak_unavailability", 0.0654102):
        found = values(INSPECT_AND_REPLACE, metric)
        assert found == {"Inspect and replace": pytest.approx(value, rel=1e-6)}


@pytest.mark.parametrize("plan", [{"interval": 400}, {"age": 400}])
def test_block_replacement_with_minimal_repair(plan):
    found = values(AGE_REPLACEMENT, "cost_rate", {"failure.repair": "minimal", "restoration": plan})
    assert found == {"Evident failures": pytest.approx((1 + 5 * 0.4**2.5) / 400)}


@pytest.mark.parametrize("formula", ["Lienhardt closed forms", "Inspect and replace"])
def test_the_relief_valve(case, formula):
    def cost_rate(interval):
        settings = LONG_RUN | {"inspection.interval": interval}
        return values(case("relief-valve"), "cost_rate", settings)[formula]

    best = optimize.minimize_scalar(cost_rate, bounds=(400, 600), options={"xatol": 0.01})
    # Where the slope is 0: campaign = saving × (1 − (1 + x) exp(−x)), with x = both × interval.
    both = 1 / 5000 + 1 / 900
    saving = 10 / 5000 / both * (150 / 900 / both - 60)
    x = optimize.brentq(lambda x: saving * (1 - (1 + x) * math.exp(-x)) - 15, 0, 5)
    assert best.x == pytest.approx(x / both, abs=0.01)
    assert best.x == pytest.approx(513.37, abs=0.01)


def test_lienhardts_limit_without_inspections(case):
    found = values(case("relief-valve"), "failed_demand_rate", LONG_RUN | {"inspection": None})
    rate = pytest.approx(10 / (5000 + 900))
    assert found == {"Hidden mode": rate, "Lienhardt closed forms": rate}


def test_the_published_rates_are_those_of_one_cycle(case):
    cycle = case("restoration").with_settings({"horizon": "cycle"})
    for metric in "cost_rate", "unavailability":
        found = values(cycle, metric, LONG_RUN | {"fleet.initial_age": 300})
        assert found == pytest.approx(values(cycle, metric))
        assert {"Ahmadi integral", "Ahmadi midpoint", "Vaurio"} < set(found)
    pair = values(case("rare-pair"), "unavailability", LONG_RUN)
    assert pair["IEC 61508-6"] == pytest.approx(pair["Voted group"], rel=1e-4, abs=0)


@pytest.mark.parametrize("horizon", ["cycle", "long-run"])
def test_the_overhaul_that_opens_a_cycle_counts(horizon):
    found = values(OVERHAUL, "unavailability", {"horizon": horizon})
    assert found == {"Fixed durations": pytest.approx(0.0093, abs=5e-6)}
    assert values(OVERHAUL, "first_failure_time", {"horizon": horizon}) == {}


def test_a_repair_that_runs_over_rules_out_the_first_failure():
    work = {"restoration.duration": 0, "inspection.repair_duration": 500}
    found = validation.formulas(OVERHAUL.with_settings(work)).not_applicable.set_index("formula")
    assert found["reason"]["First failure"].endswith("work that runs over into the next cycle")


def test_a_discounted_cycle_has_the_level_rate():
    rates = {
        count: values(DISCOUNTED, "cost_rate", {"restoration.after_inspections": count})
        for count in range(10, 19)
    }
    assert min(rates, key=lambda count: rates[count]["Hidden mode"]) == 14
    once = values(DISCOUNTED, "cost_rate", {"horizon": 10})["Hidden mode"] * 10
    level = {"Hidden mode": pytest.approx(0.077 * once / -math.expm1(-0.77))}
    assert rates[10] == level and values(DISCOUNTED, "cost_rate", LONG_RUN) == level


def test_a_discounted_long_run_counts_its_irregular_start():
    phases = [{"until": 5.5, "interval": 2.5}, {"interval": 1}]
    start = {"inspection": {"phases": phases}, "fleet.initial_age": 8, "costs.campaign": 7}
    scenario = DISCOUNTED.with_settings(start)
    endless = 0.077 * 300 * values(scenario, "cost_rate", {"horizon": 300})["Hidden mode"]
    assert values(scenario, "cost_rate", LONG_RUN) == {"Hidden mode": pytest.approx(endless)}


def test_a_solver_without_discounting_still_gives_the_risk(case):
    pair = case("rare-pair").with_settings(LONG_RUN)
    priced = pair.with_settings({"costs.dead_time": 1, "costs.discount_rate": 1e-5})
    assert values(priced, "unavailability") == values(pair, "unavailability")
    assert values(priced, "cost_rate") == {}


def test_a_replacement_that_renews_only_one_mode_does_not_put_off_the_restoration():
    evident = {"law": "exponential", "mean": 900, "hidden": False, "repair": "minimal"}
    modes = [INSPECT_AND_REPLACE.to_dict()["failure"], evident]
    found = values(
        INSPECT_AND_REPLACE, "restoration_rate", {"failure": modes, "restoration.age": 3000}
    )
    assert found == {"Hidden mode": pytest.approx(1 / 3000)}


def test_a_late_rise_in_the_hazard_is_waited_for():
    """The restorations leave more and more age, which passes 1,100 only in the fourth period."""
    life = {"law": "piecewise", "times": [0, 1100], "rates": [1e-4, 1e-3]}
    work = {"interval": 500, "repair": {"kijima": 2, "q": 0.6}}
    settings = {"failure": life, "restoration": work, "inspection.repair": "minimal"}
    found = values(INSPECT_AND_REPLACE, "failure_rate", settings)
    assert found == {"Hidden mode": pytest.approx(-math.expm1(-350e-4 - 150e-3) / 500)}


def test_dates_that_never_line_up_have_no_formula():
    found = validation.formulas(
        OVERHAUL.with_settings(LONG_RUN | {"inspection.interval": 700 * math.e})
    )
    reasons = found.not_applicable.set_index("formula")["reason"]
    assert found.table.empty and "dates that repeat" in reasons["Fixed durations"]


@pytest.mark.parametrize(
    "scenario",
    [
        AGE_REPLACEMENT,
        INSPECT_AND_REPLACE,
        DISCOUNTED,
        OVERHAUL.with_settings({"failure.rate": 3e-4, "inspection.interval": 2000}),
        DISCOUNTED.with_settings(
            LONG_RUN | {"inspection.first": 0.25, "restoration": {"interval": 12}}
        ),
    ],
)
def test_check_agrees(scenario):
    study = validation.check(scenario, precision=0.02, seed=1, rare_events=False, workers=1)
    exact = study.table[study.table["kind"] == "exact"]
    assert set(exact["verdict"]) == {"agrees"} and "cost_rate" in set(exact["metric"])


def test_sweep_has_the_long_run():
    vary = {"inspection.interval": [400, 500]}
    study = validation.sweep(INSPECT_AND_REPLACE, vary, replications=1000, seed=1, workers=1)
    assert study.table["cost_rate: Inspect and replace"][1] == pytest.approx(0.177740, rel=1e-6)


@pytest.mark.parametrize(
    "law",
    [
        {"law": "gamma", "scale": 1e6, "shape": 1},
        {"law": "piecewise", "times": [0], "rates": [1e-6]},
    ],
)
def test_any_law_with_a_constant_rate_counts_as_one(law):
    plain = OVERHAUL.with_settings(LONG_RUN | {"restoration": None})
    found = values(plain, "unavailability", {"failure": law})
    assert "IEC 61508-6" in found and found == pytest.approx(values(plain, "unavailability"))


@pytest.mark.slow
def test_the_exact_long_run_waits_for_a_rare_life_that_lasts():
    scenario = sim.Scenario(
        horizon="long-run",
        failure={"law": "piecewise", "times": [0, 1000], "rates": [0.025, 1e-13]},
        inspection={"interval": 1000, "repair": "perfect"},
    )
    exact = 1 / (1000 + math.exp(-25) * 1e13)
    solutions, _ = match(scenario)
    assert solutions
    for solution in solutions:
        assert solution.values["failure_rate"] == pytest.approx(exact, rel=1e-4)
