"""Verdicts on a user's scenario."""

import json

import pytest

import sim
import validation
from sim import Estimate
from validation.studies.verdicts import relative_error, side, verdict


def rows(study):
    return study.table.set_index(["formula", "metric"]).sort_index()


@pytest.fixture(scope="module")
def extended(case):
    return case("extended-life").with_settings({"inspection.interval": 1000 / 46})


def test_vaurio_fails_on_the_extended_life_example(extended):
    study = validation.check(extended.with_settings({"restoration.after_inspections": 46}), seed=1)
    rough, exact = (
        rows(study).loc[name, "cost_rate"] for name in ("Vaurio, extended life", "Extended life")
    )
    assert (rough.value, exact.value) == pytest.approx((10.475, 5.974), abs=5e-4)
    assert (rough.verdict, rough.side, exact.verdict) == ("outside tolerance", "safe", "agrees")
    assert rough.error_low < 10.4754 / 5.97391 - 1 < rough.error_high
    assert study.ok
    assert "10.48" in study.answer
    assert "outside tolerance" in repr(study) and "outside tolerance" in study._repr_html_()
    json.dumps(study.to_dict(), allow_nan=False)


def test_dates_that_keep_a_formula_out_are_named_with_the_mend(extended):
    study = validation.check(extended, replications=1000, seed=1)
    assert "Extended life" not in set(study.table["formula"])
    assert "869.565217391; set restoration.after_inspections = 46" in study.warnings[0]
    rounded = {"inspection.interval": 21.74, "restoration.after_inspections": 46}
    dates, restoration = validation.formulas(extended.with_settings(rounded)).warnings
    assert "inspection.interval = 21.7391304348" in dates
    assert "only 45 fall within the horizon" in restoration


def test_a_small_sample_decides_nothing(case):
    study = validation.check(case("two-of-three"), replications=200, seed=1, rare_events=False)
    assert set(rows(study).xs("unavailability", level="metric")["verdict"]) == {"undecided"}
    assert study.ok


def test_an_event_never_seen_is_undecided(case):
    study = validation.check(case("rare-pair"), replications=1000, seed=1, rare_events=False)
    assert rows(study).loc["Voted group", "unavailability"].verdict == "undecided"
    assert "undecided" in repr(study)
    json.dumps(study.to_dict(), allow_nan=False)


def test_rare_scenarios_are_split(case):
    study = validation.check(case("rare-pair"), replications=100_000, seed=1)
    found = rows(study).xs("unavailability", level="metric")
    assert study.method == "splitting"
    exact = dict.fromkeys(["Voted group", "Independent components"], "agrees")
    assert dict(found["verdict"]) == exact | {"IEC 61508-6": "within tolerance"}


def test_true_formulas_are_seldom_called_wrong(case):
    """At 0.1 % a table, two alarms in 40 have a chance below 0.001."""
    checks = (validation.check(case("relief-valve"), replications=300, seed=k) for k in range(40))
    assert sum(not study.ok for study in checks) <= 1


def test_the_result_does_not_depend_on_the_workers(case):
    one, two = (validation.check(case("ageing"), precision=0.01, seed=2, workers=k) for k in (1, 2))
    assert one.to_dict() == two.to_dict()
    assert ((one.table["simulated_high"] / one.table["simulated"]) < 1.02).all()


def test_no_formula(case):
    scenario = case("ageing").with_settings({"voting.channels": 2, "fleet.frailty": 1})
    study = validation.check(scenario, seed=1)
    assert study.ok and study.table.empty
    assert "No formula applies" in repr(study) and "fleet.frailty = 1" in repr(study)


@pytest.mark.parametrize(
    ("value", "low", "high", "exact", "rough", "which"),
    [
        (1.0, 0.99, 1.01, "agrees", "within tolerance", "unclear"),
        (1.0, 0.8, 1.2, "undecided", "undecided", "unclear"),
        (1.03, 0.99, 1.01, "disagrees", "within tolerance", "safe"),
        (1.05, 0.99, 1.01, "disagrees", "undecided", "safe"),
        (0.9, 0.99, 1.01, "disagrees", "outside tolerance", "unsafe"),
    ],
)
def test_verdicts(value, low, high, exact, rough, which):
    error = relative_error(value, Estimate(1.0, 0.003, low, high))
    assert (verdict(error, 0.05, exact=True), verdict(error, 0.05, exact=False)) == (exact, rough)
    assert side("unavailability", error) == which
    assert side("reliability at 5", error) == {"safe": "unsafe", "unsafe": "safe"}.get(which, which)


@pytest.mark.parametrize(
    "options",
    [
        {"tolerance": 5},
        {"replications": 0},
        {"replications": 10, "precision": 0.1},
        {"max_replications": 10},
        {"at": [1e9]},
        {"rare_events": "yes"},
        {"engine": "fast"},
    ],
)
def test_bad_options(case, options):
    with pytest.raises(sim.InputError, match=f"^{next(iter(options))}: "):
        validation.check(case("ageing"), **options)


def test_capped_times_are_compared_without_a_warning():
    lasting = sim.Scenario(horizon=100, failure={"law": "exponential", "mean": 1000})
    study = validation.check(lasting, replications=5000, seed=1)
    assert "first_failure_time" in set(study.table["metric"])
    assert study.warnings == ()
