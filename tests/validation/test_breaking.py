"""Where formulas leave their tolerance, and what following them costs, against exact answers."""

import json
from functools import cache

import numpy as np
import pytest
from scipy.optimize import brentq

import analytic
import sim
import validation
from analytic.laws import Exponential, Weibull

LIFE, DATES = Weibull(4000, 2), analytic.every(500, 4000)
PRICES = {"inspection": 10, "repair": 100, "dead_time": 1}
UNIT = sim.Scenario(
    horizon=4000,
    failure={"law": "weibull", "scale": 4000, "shape": 2},
    inspection={"interval": 500},
    costs=PRICES,
)
MISSING = UNIT.with_settings({"inspection.detection": 0.6})
VAURIO = 1 / (2 * 8)  # H / 2K
PLAIN = {"seed": 1, "confidence": 0.999, "rare_events": False}


def amount_at(truth, value, error, most):
    return brentq(lambda x: value / truth(x) - 1 - error, 1e-6, most, xtol=1e-6)


def hidden(**keys):
    return analytic.hidden_mode(LIFE, DATES, 4000, **keys).unavailability


def assert_brackets(row, side, exact, width):
    low, found, high = (row[f"{side}_at{end}"] for end in ("_low", "", "_high"))
    assert low <= exact <= high and low <= found <= high < low + width * exact


@pytest.fixture(scope="module")
def vaurio():
    names = "missed_detections, induced_failures, unlike_units, common_cause"
    asked = {"formula": "vaurio", "assumptions": names, "tolerance": 0.15}
    return validation.breaking_points(UNIT, **asked, replications=30_000, **PLAIN)


def test_vaurio_breaks_where_the_exact_solvers_say(vaurio):
    rows = vaurio.table.set_index("assumption")
    missed = amount_at(lambda x: hidden(detection=1 - x), VAURIO, -0.15, 0.9)
    assert_brackets(rows.loc["missed_detections"], "unsafe", missed, 0.5)
    induced = amount_at(lambda x: hidden(induces_failure=x), VAURIO, -0.15, 0.5)
    assert_brackets(rows.loc["induced_failures"], "unsafe", induced, 0.5)

    def unlike(spread):
        return analytic.frail_unit(LIFE, DATES, 4000, frailty=spread**2).unavailability

    assert_brackets(rows.loc["unlike_units"], "cautious", amount_at(unlike, VAURIO, 0.15, 2), 1)
    assert rows.loc["unlike_units", "unsafe"] == "never, up to 2"
    assert list(rows["left_out"]) == [
        "inspection.induces_failure",
        "inspection.detection",
        "fleet.frailty",
    ]


def test_the_study_says_what_it_found(vaurio):
    assert vaurio.ok and list(vaurio.skipped) == ["common_cause"]
    assert "turns unsafe by more than 15 % with about " in vaurio.answer
    (start,) = vaurio.baseline.itertuples()
    assert start.error_low < VAURIO / hidden() - 1 < start.error_high
    json.dumps(vaurio.to_dict(), allow_nan=False)


def test_a_formula_that_starts_unsafe():
    study = validation.breaking_points(
        MISSING, formula="Vaurio", assumptions="shape_up", replications=2000, **PLAIN
    )
    assert study.table["unsafe_at_high"].item() == 0 and "even unstressed" in study.answer


def test_a_small_sample_claims_nothing():
    study = validation.breaking_points(
        UNIT, formula="Ahmadi integral", assumptions="scale_up", replications=20, **PLAIN
    )
    assert study.table["unsafe_at_high"].item() == np.inf
    assert "raise replications" in study.answer


@pytest.mark.slow
def test_a_chance_of_success_is_unsafe_when_too_high(case):
    valve = case("relief-valve").with_settings({"horizon": 2000, "fleet.size": 1})
    asked = {
        "metric": "min_no_failed_demand",
        "assumptions": "missed_detections",
        "tolerance": 0.03,
    }
    study = validation.breaking_points(valve, **asked, replications=20_000, **PLAIN)

    def truth(missed):
        life, demand, dates = Exponential(1 / 5000), Exponential(1 / 900), [500, 1000, 1500, 2000]
        unit = analytic.hidden_mode(life, dates, 2000, demand=demand, detection=1 - missed)
        return unit.interval_no_failed_demand.min()

    (row,) = study.table.to_dict("records")
    assert row["formula"] == "Lienhardt closed forms"
    assert_brackets(row, "unsafe", amount_at(truth, truth(0), 0.03, 1), 0.4)


@pytest.mark.slow
def test_unlike_units_make_the_iec_equation_of_a_pair_unsafe():
    """Both channels share the factor Z, and E[exp(−Z H)] = (1 + v H) ** (−1 / v)."""
    pair = sim.Scenario(
        horizon=1000,
        failure={"law": "exponential", "rate": 2e-5},
        voting={"channels": 2},
        inspection={"interval": 1000},
    )
    hazards = 0.02 * (np.arange(2000) + 0.5) / 2000

    def truth(spread):
        one, both = (np.exp(-np.log1p(spread**2 * k * hazards) / spread**2) for k in (1, 2))
        return np.mean(1 - 2 * one + both)

    asked = {"assumptions": "unlike_units", "replications": 400_000, "confidence": 0.999}
    (row,) = validation.breaking_points(pair, **asked, seed=1).table.to_dict("records")
    exact = brentq(lambda x: 0.02**2 / 3 / truth(x) - 0.95, 0.01, 2)
    assert_brackets(row, "unsafe", exact, 1)


@pytest.mark.slow
def test_the_intervals_of_breaking_points_cover():
    """At 95 % each, more than 6 misses in 40 have a chance of 0.003."""
    exact, misses = amount_at(lambda x: hidden(detection=1 - x), VAURIO, -0.05, 0.9), 0
    for seed in range(40):
        asked = {"assumptions": "missed_detections", "replications": 5000, "seed": seed}
        (row,) = validation.breaking_points(UNIT, formula="Vaurio", **asked).table.itertuples()
        misses += not row.unsafe_at_low <= exact <= row.unsafe_at_high
    assert misses <= 6


@cache
def missing(count, detection=0.6):
    unit = analytic.hidden_mode(LIFE, analytic.every(4000 / count, 4000), 4000, detection=detection)
    return unit.cost(**PRICES) / 4000, unit.unavailability


def test_the_regret_is_that_of_the_exact_costs():
    poor = UNIT.with_settings({"inspection.detection": 0.3})
    study = validation.regret(poor, formula="Vaurio", replications=40_000, **PLAIN)
    (row,) = study.table.to_dict("records")
    # Vaurio's cost over the horizon is 10 K + 100 H + 4000 H / 2K, with H = 1.
    assert row["inspection.interval"] == 4000 / min(range(1, 99), key=lambda k: 10 * k + 2000 / k)
    best = missing(round(4000 / study.best.settings["inspection.interval"]), 0.3)[0]
    assert best < 1.01 * min(missing(k, 0.3)[0] for k in range(18, 28))
    assert 0 < row["regret_low"] < missing(14, 0.3)[0] / best - 1 < row["regret_high"] < 0.07
    assert study.ok and row["left_out"] == "inspection.detection"
    json.dumps(study.to_dict(), allow_nan=False)


def test_a_pick_can_break_the_limit_that_it_was_chosen_for():
    vary = {"inspection.interval": [4000 / k for k in (10, 14, 17, 25, 40)]}
    names, limit = ["Vaurio", "IEC 61508-6"], "unavailability<=0.03"
    study = validation.regret(MISSING, vary, limit=limit, formula=names, replications=5000, **PLAIN)
    rows = study.table.set_index("formula")
    assert list(4000 / rows["inspection.interval"]) == pytest.approx([17, 17])
    row = rows.loc["Vaurio"]
    assert row["unavailability by formula"] == pytest.approx(1 / 34)
    assert row.unavailability_low < missing(17)[1] < row.unavailability_high
    assert row.status == "broken" and not study.ok and "breaks the limit" in study.answer
    assert study.best.settings == {"inspection.interval": 100} and missing(40)[1] < 0.03


@pytest.mark.slow
def test_the_restoration_stays_where_it_is(case):
    study = validation.regret(case("restoration"), formula="Vaurio", replications=200, **PLAIN)
    assert study.best.scenario.get("restoration.interval") == 9500
    assert "still restored every 9,500 FH" in study.answer


def test_a_formula_blind_to_the_limit_picks_without_it():
    vary, limit = {"inspection.interval": [100, 250]}, "peak_unavailability<=0.04"
    study = validation.regret(UNIT, vary, limit=limit, formula="Vaurio", replications=5000, **PLAIN)
    (row,) = study.table.to_dict("records")
    assert (row["inspection.interval"], row["status"]) == (250, "broken")
    assert "picks without it" in repr(study)


@pytest.mark.parametrize(
    ("study", "options", "message"),
    [
        ("regret", {"formula": "Vario"}, 'did you mean "Vaurio"'),
        ("regret", {"formula": "Couallier"}, "is of no use here: assumes a .control"),
        ("regret", {"formula": "IEC 61508-6"}, "^limit: IEC 61508-6"),
        ("regret", {"vary": "inspection.interval=1:2000:1"}, "the limit is 1,000"),
        ("regret", {"vary": "inspection.interval=-1,-2"}, "^inspection.interval: "),
        ("breaking_points", {"metric": "crew_use"}, "^metric: no formula gives"),
        ("breaking_points", {"assumptions": "missed"}, "^assumptions: unknown"),
        ("breaking_points", {"tolerance": 2}, "^tolerance: "),
    ],
)
def test_bad_questions(study, options, message):
    with pytest.raises(sim.InputError, match=message):
        getattr(validation, study)(UNIT, **options)


@pytest.mark.parametrize(
    ("study", "asked", "other"),
    [
        (validation.regret, {"vary": "inspection.interval=250,500"}, {"limit": "pfd<=0.5"}),
        (validation.breaking_points, {"assumptions": "missed_detections"}, {"tolerance": 0.2}),
    ],
)
@pytest.mark.slow
def test_a_checkpoint_resumes_its_own_question_only(study, asked, other, tmp_path, monkeypatch):
    asked |= {"formula": "Vaurio", "replications": 400, "checkpoint": tmp_path / "kept"}
    first = study(UNIT, **asked, rare_events=False)
    monkeypatch.delattr("sim.running.job.Job.run")
    assert study(UNIT, **asked, rare_events=False).to_dict() == first.to_dict()
    with pytest.raises(sim.InputError, match="another question"):
        study(UNIT, **asked, **other, rare_events=False)
