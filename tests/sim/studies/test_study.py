import pytest

import sim
from sim.scenario import parse_setting
from sim.studies.core.ranges import format_setting

VALVE = sim.Scenario(
    horizon=10_000,
    failure={"name": "seat", "law": "exponential", "mean": 5000},
    inspection={"interval": 500},
    costs={"inspection": 10, "dead_time": 1},
)
PUMP = sim.Scenario(horizon=4000, failure={"law": "exponential", "mean": 1000, "hidden": False})
QUICK = {"replications": 2000, "seed": 1}


def test_a_slice_of_a_table_has_its_intervals_folded():
    study = sim.sweep(VALVE, {"inspection.interval": [500, 10_000 / 19]}, **QUICK)
    rows = study.table["inspection.interval"] > 500
    ((interval, cost),) = study.folded("inspection.interval", "cost_rate", rows=rows).to_numpy()
    assert interval == "10000/19 (about 526.316)"
    assert cost == str(sim.simulate(VALVE.with_settings(study.settings[1]), **QUICK)["cost_rate"])
    assert "cost_rate_low" not in study.folded()
    with pytest.raises(sim.InputError, match="did you mean cost_rate"):
        study.folded("costrate")


@pytest.mark.parametrize("horizon", [10_000, 12_000, 8765.8128, 0.7])
def test_an_interval_as_shown_gives_the_same_dates(horizon):
    for count in range(1, 60):
        text = format_setting("inspection.interval", horizon / count).partition(" ")[0]
        assert parse_setting(f"x={text}")[1] * count == pytest.approx(horizon, rel=1e-10)


def test_other_settings_have_six_digits():
    assert format_setting("failure.scale", 10_000 / 19) == "526.316"
    assert format_setting("inspection.interval", 12345.67) == "12345.67"


@pytest.mark.parametrize("later", ["failure.1.mean", "Failure.seat.mean", "failure"])
def test_one_varied_key_cannot_undo_another(later):
    with pytest.raises(sim.InputError, match=r"failure.mean: is varied twice"):
        sim.sweep(VALVE, {"failure.mean": [1000, 2000], later: [3000]})


def test_evident_failures_are_compared_by_their_count():
    study = sim.compare({"old": PUMP, "new": PUMP.with_settings({"failure.mean": 2000})}, **QUICK)
    gap = study.differences[0]["failures"]
    assert study.answer.startswith("new has fewer failures than old")
    assert abs(gap.mean + 2) < 4 * gap.stderr
    study = sim.compare(PUMP, PUMP.with_settings({"horizon": 1000}), **QUICK)
    assert study.answer.startswith("No verdict")


def test_the_verdict_can_be_on_any_estimate():
    shorter = VALVE.with_settings({"inspection.interval": 100})
    assert sim.compare(VALVE, shorter, **QUICK).differences[0].verdict == "dearer"
    study = sim.compare(VALVE, shorter, metric="unavailability", **QUICK)
    assert (study.metric, study.differences[0].verdict) == ("unavailability", "safer")
    with pytest.raises(sim.InputError, match="did you mean findings"):
        sim.compare(VALVE, shorter, metric="finding")
    with pytest.raises(sim.InputError, match=r"needs .costs. in every scenario"):
        sim.compare(VALVE, PUMP, metric="cost_rate")
