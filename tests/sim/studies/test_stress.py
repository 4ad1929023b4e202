import json
import math

import numpy as np
import pytest
from scipy import optimize, stats

import analytic
import sim
from analytic.laws import Exponential, Weibull
from sim.studies.stress.assumptions import ASSUMPTIONS, parse_amounts, quantiles

DATES = analytic.every(500, 4000)
PUMP = sim.Scenario(
    horizon=4000,
    failure={"law": "weibull", "scale": 2000, "shape": 2},
    demand={"law": "exponential", "mean": 1000, "reveals": False},
    inspection={"interval": 500, "repair": "perfect", "detection": 0.9, "skip": 0.05},
    restoration={"interval": 2000},
    costs={"inspection": 10, "repair": 50, "failed_demand": 200},
)
VALVE = sim.Scenario(
    horizon=4000, failure={"law": "exponential", "mean": 5000}, inspection={"interval": 500}
)


def only(**amounts):
    return dict.fromkeys(ASSUMPTIONS, 0) | amounts


def stressed(scenario, name, amount):
    return scenario.with_settings(ASSUMPTIONS[name].settings(scenario, amount))


def exact_pump(scale=2000, shape=2, **changes):
    given = {"repair": "perfect", "detection": 0.9, "skip": 0.05, "restorations": [2000, 4000]}
    demand = {"demand": Exponential(rate=1e-3), "reveals": False}
    return analytic.hidden_mode(Weibull(scale, shape), DATES, 4000, **demand, **given | changes)


def test_changes_match_the_exact_ones_and_are_ranked():
    study = sim.stress(PUMP, replications=40_000, seed=1)
    table, base = study.table.set_index("assumption"), exact_pump()
    prices = {"inspection": 10, "repair": 50, "failed_demand": 200}
    exact = {
        "missed_detections": exact_pump(detection=0.81),
        "missed_inspections": exact_pump(skip=0.145),
        "imperfect_repair": exact_pump(repair=analytic.Kijima(2, 0.25)),
        "imperfect_restoration": exact_pump(restoration_repair=analytic.Kijima(2, 0.25)),
        "scale_down": exact_pump(scale=1600),
        "scale_up": exact_pump(scale=2400),
        "shape_down": exact_pump(shape=1.6),
        "shape_up": exact_pump(shape=2.4),
    }
    for name, outcome in exact.items():
        row = table.loc[name]
        risk = outcome.failed_demands - base.failed_demands
        cost = (outcome.cost(**prices) - base.cost(**prices)) / 4000
        assert abs(row.failed_demands_change - risk) < 4 * row.failed_demands_change_stderr
        assert abs(row.cost_rate_change - cost) < 4 * row.cost_rate_change_stderr
        assert row.failed_demands_change_stderr < row.failed_demands_stderr
    assert table["failed_demands_change"].is_monotonic_decreasing
    assert table["cost_rate_change"].idxmax() == table["cost_rank"].idxmin()
    assert set(study.skipped) == {"common_cause", "control_loss", "lower_coverage", "shorter_delay"}
    assert json.loads(json.dumps(study.to_dict(), allow_nan=False))["format"] == 1


def test_the_breaking_point_holds_the_exact_one():
    def excess(missed):
        outcome = analytic.hidden_mode(Exponential(rate=2e-4), DATES, 4000, detection=1 - missed)
        return outcome.unavailability - 0.07

    truth = optimize.brentq(excess, 0, 0.9)
    amounts = only(missed_detections=0.1, scale_up=0.2)
    study = sim.stress(VALVE, amounts=amounts, limit="unavailability<=7%", seed=2, confidence=0.999)
    missed, longer = study.table.itertuples()
    assert missed.breaks_at_low < truth < missed.breaks_at_high < 1.1 * missed.breaks_at_low
    assert missed.breaks_at_low < missed.breaks_at < missed.breaks_at_high
    assert (missed.status, longer.margin, study.ok) == ("met", "helps, and holds at 4", True)
    assert (study.curves["assumption"] == "scale_up").sum() == 3
    assert set(study.curves["status"]) >= {"met", "broken"}


def test_a_limit_that_is_broken_unstressed():
    study = sim.stress(VALVE, limit="unavailability<=0.01", replications=2000, seed=1)
    assert not study.ok
    assert set(study.table["margin"]) == {"not met even unstressed"}


def test_a_rare_risk_is_split():
    pair = VALVE.with_settings({"failure.mean": 5e6, "voting.channels": 2})
    study = sim.stress(pair, amounts=only(common_cause=0.05), replications=10_000, seed=3)
    modes, tests = [Exponential(rate=2e-7)], [analytic.Inspection(DATES)]
    base, common = (
        analytic.voted_group(modes, tests, 4000, channels=2, common_cause=beta).unavailability
        for beta in (0, 0.05)
    )
    (row,) = study.table.itertuples()
    assert study.method == "splitting"
    assert abs(row.unavailability_change - (common - base)) < 4 * row.unavailability_change_stderr
    assert row.unavailability_change_stderr < 0.1 * common


@pytest.mark.parametrize(
    "law",
    [
        {"law": "exponential", "rate": 1e-3},
        {"law": "exponential", "mean": 1e3},
        {"law": "lognormal", "mu": 7, "sigma": 0.5},
        *({"law": x, "scale": 900, "shape": 2} for x in ("gamma", "gompertz", "loglogistic")),
        {"law": "piecewise", "times": [0, 100], "rates": [1e-3, 2e-3], "period": 300},
        {"law": "uniform", "low": 100, "high": 900},
        {"law": "fixed", "value": 700},
        stats.weibull_min(2, loc=50, scale=900),
    ],
)
def test_a_wrong_scale_stretches_every_law(law):
    scenario, shares = sim.Scenario(horizon=1000, failure=law), np.array([0.1, 0.5, 0.9])
    for name, factor in ("scale_down", 0.7), ("scale_up", 1.3):
        found = quantiles(stressed(scenario, name, 0.3).failure[0].law, shares)
        assert found == pytest.approx(factor * quantiles(scenario.failure[0].law, shares), rel=1e-5)


def test_stresses_reach_every_table_and_build_on_what_is_there():
    scenario = sim.Scenario(
        horizon=1000,
        failure=[{"law": "exponential", "rate": 1e-3}, {"law": "lognormal", "mu": 7, "sigma": 1}],
        inspection=[
            {"interval": 100, "detection": 0.5, "jitter": 5},
            {"times": [400, 800], "jitter": {"law": "exponential", "mean": 10}},
        ],
        control={"law": "exponential", "mean": 600, "acceleration": 2},
    )
    missed, late = (stressed(scenario, x, 0.2) for x in ("missed_detections", "late_inspections"))
    assert [table.detection for table in missed.inspection] == [0.4, 0.8]
    assert late.get("inspection.1.jitter") == {"law": "uniform", "low": 5, "high": 25}
    assert late.get("inspection.2.jitter.mean") == pytest.approx(50, rel=1e-3)
    shaped = stressed(scenario, "shape_up", 0.5)
    assert (shaped.get("failure.1.shape"), shaped.get("failure.2.sigma")) == (1.5, 1.5)
    assert stressed(scenario, "control_loss", 0.5).get("control.mean") == 300


@pytest.mark.parametrize(
    ("demand", "count"),
    [
        ({"law": "exponential", "mean": 100}, 40 * 1.25),
        ({"law": "weibull", "scale": 1000, "shape": 2}, 16 * (1 + 0.5 * 2 / 3)),
        (
            {"law": "piecewise", "times": [0, 10], "rates": [1, 0], "period": 2000},
            20 + 10050 / 4000,
        ),
    ],
)
def test_rising_demand_has_the_right_mean_count(demand, count):
    law = stressed(VALVE.with_settings({"demand": demand}), "rising_demand", 0.5).demand.law
    assert np.diff(law.times, append=4000) @ law.rates == pytest.approx(count, rel=1e-5)


def test_a_stress_that_explodes_is_reported():
    wearing = {"law": "weibull", "scale": 100, "shape": 4, "hidden": False}
    scenario = sim.Scenario(horizon=10_000, failure=wearing)
    amounts = only(imperfect_repair=1, scale_down=0.2)
    study = sim.stress(scenario, amounts=amounts, replications=200, seed=1)
    assert "cannot be simulated" in study.skipped["imperfect_repair"]
    assert "imperfect repair may matter greatly" in repr(study)
    assert study.table["failures_change"][0] == pytest.approx(25 / math.gamma(1.25), rel=0.02)


def test_amounts_as_text():
    amounts = parse_amounts(["Missed-Detections=0.3, shape=40%", "scale_up=0"])
    assert [amounts[x] for x in ("missed_detections", "shape_down", "shape_up")] == [0.3, 0.4, 0.4]
    assert "scale_up" not in amounts


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        ("shap=1", "did you mean shape"),
        *((f"missed_detections={x}", "from 0 to 1") for x in ("10", "-0.1", "many", "")),
        ("scale=0.1,scale_up=0.3", "scale_up is given twice"),
    ],
)
def test_bad_amounts(bad, message):
    with pytest.raises(sim.InputError, match=message):
        parse_amounts(bad)


def test_an_inspection_that_slips_past_the_horizon_saves_nothing():
    priced = VALVE.with_settings({"costs": {"inspection": 10, "campaign": 5, "dead_time": 1}})
    study = sim.stress(priced, amounts=only(late_inspections=0.5), replications=100_000, seed=1)
    life, delay = Exponential(rate=2e-4), analytic.laws.Uniform(0, 250)
    late = analytic.late_inspections(life, DATES, 4000, jitter=delay).unavailability
    rise = late - analytic.hidden_mode(life, DATES, 4000).unavailability
    (row,) = study.table.itertuples()
    assert abs(row.cost_rate_change - rise) < 4 * row.cost_rate_change_stderr
    assert row.cost_rate_change_low > 0
    assert row.cost_rate == pytest.approx(study.baseline["cost_rate"].mean + row.cost_rate_change)


def test_lateness_that_cannot_be_judged_says_so():
    asked = {"amounts": only(late_inspections=0.25), "replications": 200, "seed": 1}
    endless = {"costs.inspection": 10, "inspection.jitter": {"law": "exponential", "mean": 200}}
    study = sim.stress(VALVE.with_settings(endless), **asked)
    assert study.table["cost_rate_change"].isna().all()
    assert "cost of late inspections is left out" in study.warnings[0]
    study = sim.stress(VALVE.with_settings({"horizon": 500}), **asked)
    assert "only inspection is at the horizon" in study.skipped["late_inspections"]


def test_the_limit_leads_and_ranks_even_if_more_is_safer():
    limit, amounts = "min_no_failed_demand>=0.92", only(scale_down=0.5, scale_up=0.5)
    study = sim.stress(PUMP, amounts=amounts, limit=limit, replications=5000, seed=1)
    assert study.risk == "min_no_failed_demand"
    assert list(study.table["assumption"]) == ["scale_down", "scale_up"]
    assert study.answer.startswith(
        "The policy breaks the limit of 0.92 on the chance of no failed demand with lives 50 % "
        "shorter. The chance of no failed demand falls most with lives 50 % shorter"
    )


def test_rounding_error_is_no_harm():
    asked = {"amounts": only(late_inspections=0.25), "limit": "first_failure_time>=2000"}
    study = sim.stress(VALVE, **asked, replications=2000, seed=1)
    assert "No stress is shown to lower the time to first failure" in study.answer


def test_a_mode_with_a_defect_is_stressed_in_the_right_stage():
    stages = {"law": "fixed", "value": 100, "defect": {"law": "weibull", "scale": 900, "shape": 2}}
    unit = sim.Scenario(horizon=1000, failure=stages, inspection={"interval": 200})
    keys = "failure.defect.scale", "failure.defect.shape", "failure.value"
    expected = {
        "scale_down": [450, 2, 50],
        "shape_up": [900, 3, 100],
        "shorter_delay": [900, 2, 50],
    }
    assert {x: list(map(stressed(unit, x, 0.5).get, keys)) for x in expected} == expected


def test_some_assumptions_are_broken_only_on_request():
    assert parse_amounts(None).keys().isdisjoint(["unlike_units", "induced_failures"])
    assert parse_amounts("unlike_units=50%")["unlike_units"] == 0.5
    assert stressed(PUMP, "unlike_units", 0.5).get("fleet.frailty") == 0.25
