"""Round trips: simulator, records, file, reader, fit."""

import math

import numpy as np
import pytest

import sim
from dormant.tables import read_records, write_table
from tests.random_systems import SCALE

WEAR = {"law": "weibull", "scale": 900, "shape": 2.5}
HIDDEN = sim.Scenario(horizon=1200, failure=WEAR, inspection={"interval": 200})
EVIDENT = sim.Scenario(horizon=1200, failure=WEAR | {"hidden": False})
CALLS = {"demand.law": "power_law", "demand.scale": 500, "demand.shape": 1.4}
DEVICE = {"control.law": "exponential", "control.rate": 0.002, "control.acceleration": 3}
REPAIRED = {"control.policy": "repaired", "control.repair_delay": 150, "control.recurs": False}
OLD = {"fleet.size": 3, "fleet.initial_age": [0, 300, 700]}
ROUGH = {"inspection.skip": 0.2, "inspection.jitter": {"law": "uniform", "low": 0, "high": 80}}

LIVES = {"law": "weibull"}
MINIMAL = {"model": "recurrent", "repair": "minimal"}
PERFECT = {"model": "recurrent", "repair": "perfect"}
TRIPS = {
    "exact lives": (EVIDENT, OLD, "lives", LIVES),
    "hidden lives": (HIDDEN, OLD | ROUGH | CALLS | {"restoration.age": 1000}, "lives", LIVES),
    "minimal repairs": (EVIDENT, OLD | {"failure.repair": "minimal"}, "failures", MINIMAL),
    "renewals": (EVIDENT, OLD, "failures", PERFECT),
    "demands": (HIDDEN, OLD | CALLS, "demands", {"model": "recurrent", "demands": True}),
    "minimal log": (HIDDEN, OLD | ROUGH, "inspections", MINIMAL),
    "perfect log": (HIDDEN, OLD | ROUGH | {"inspection.repair": "perfect"}, "inspections", PERFECT),
}


def through_a_file(records, path):
    write_table(records, path)
    return read_records(path)


def covered(fit, truth):
    table = fit.parameters
    return ((table["low"] <= truth) & (truth <= table["high"])).to_numpy()


def check_coverage(scenario, layout, options, truth, units, trials, folder):
    """At 80 %, intervals that are too wide fail as well as those that are too narrow."""
    records = sim.records(scenario, layout, units=trials * units, seed=2)
    read = through_a_file(records, folder / "records.csv")
    samples = read.groupby((read["unit"].astype(int) - 1) // units)
    fits = [sim.fit(part, confidence=0.8, **options) for _, part in samples]
    free = fits[0].parameters["note"] != "fixed"
    coverage = np.mean([covered(fit, truth)[free] for fit in fits], 0)
    assert coverage == pytest.approx(0.8, abs=3 * math.sqrt(0.8 * 0.2 / trials))


def truth_of(name):
    return [500, 1.4] if name == "demands" else [900, 2.5]


@pytest.mark.parametrize("name", TRIPS)
def test_records_give_back_the_law(name, tmp_path):
    scenario, settings, layout, options = TRIPS[name]
    records = sim.records(scenario.with_settings(settings), layout, units=1000, seed=1)
    file = tmp_path / ("records.xlsx" if name == "hidden lives" else "records.csv")
    fit = sim.fit(through_a_file(records, file), confidence=0.999, **options)
    assert covered(fit, truth_of(name)).all()
    assert not covered(fit, 1.5 * np.array(truth_of(name))).any()
    assert fit.warnings == ()


@pytest.mark.slow
@pytest.mark.parametrize(("settings", "delay"), [({}, None), (REPAIRED, 150)])
def test_censored_control_lives_give_back_the_model(settings, delay, tmp_path):
    scenario = EVIDENT.with_settings(DEVICE | settings | {"horizon": 800})
    records = sim.records(scenario, "lives", units=3000, seed=1)
    assert 0.05 < (records["status"] == 0).mean() < 0.5
    read = through_a_file(records, tmp_path / "lives.csv")
    options = {"model": "control", "repair_delay": delay, "fixed": {"control_rate": 0.002}}
    assert covered(sim.fit(read, confidence=0.999, **options), [900, 2.5, 3, 0.002]).all()
    assert not covered(sim.fit(read, confidence=0.999, **LIVES), [900, 2.5]).all()


@pytest.mark.slow
@pytest.mark.parametrize("name", TRIPS)
def test_intervals_cover_the_truth_as_often_as_they_claim(name, tmp_path):
    scenario, settings, layout, options = TRIPS[name]
    scenario = scenario.with_settings(settings)
    trials = 70 if SCALE > 1 else 40
    check_coverage(scenario, layout, options, truth_of(name), 45, trials, tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("settings", "delay"), [({}, None), pytest.param(REPAIRED, 150, marks=pytest.mark.thorough)]
)
def test_control_intervals_cover_the_truth_as_often_as_they_claim(settings, delay, tmp_path):
    scenario = EVIDENT.with_settings(DEVICE | settings | {"horizon": 800})
    known = {"shape": 2.5, "control_rate": 0.002}
    options = {"model": "control", "repair_delay": delay, "fixed": known}
    check_coverage(scenario, "lives", options, [900, 2.5, 3, 0.002], 400, 40, tmp_path)


@pytest.mark.parametrize(
    ("scenario", "settings", "layout", "rows"),
    [
        (HIDDEN, {"horizon": 800}, "lives", [[1, 400, 600]]),
        (HIDDEN, {"restoration.interval": 550}, "lives", [[1, 400, math.nan]]),
        (HIDDEN, {"restoration.interval": 600}, "lives", [[1, 400, 600]]),
        (HIDDEN, {"fleet.initial_age": 350}, "lives", [[1, 350, 550, 350]]),
        (EVIDENT, {"horizon": 499}, "lives", [[1, 499, 0]]),
        (EVIDENT, {}, "failures", [[1, 500, 1], [1, 1000, 1], [1, 1200, 0]]),
        (EVIDENT, {"horizon": 100}, "failures", [[1, 100, 0]]),
    ],
)
def test_a_fixed_life_gives_the_rows_worked_out_by_hand(scenario, settings, layout, rows):
    fixed = scenario.with_settings({"failure.law": "fixed", "failure.value": 500} | settings)
    np.testing.assert_allclose(sim.records(fixed, layout, seed=1).to_numpy(), rows)


def test_a_log_holds_the_simulated_findings_with_one_row_for_each_visit():
    twice = HIDDEN.with_settings({"fleet.size": 40, "inspection.2.interval": 300})
    log = sim.records(twice, "inspections", seed=3)
    assert log["time"][log["unit"] == 40].tolist() == [200, 300, 400, 600, 800, 900, 1000, 1200]
    assert (log["result"] == "failed").sum() == sim.simulate(twice, 1, seed=3)["findings"].mean


def test_a_drawn_seed_is_kept_and_more_units_extend_the_records():
    few = sim.records(EVIDENT, "lives", units=5)
    assert few.equals(sim.records(EVIDENT, "lives", units=9, seed=few.attrs["seed"])[:5])


@pytest.mark.parametrize(
    ("scenario", "settings", "layout", "message"),
    [
        (HIDDEN, {}, "live", "did you mean lives"),
        (HIDDEN, {}, "demands", "demand: missing"),
        (HIDDEN, {}, "failures", "use the layout inspections"),
        (EVIDENT, {}, "inspections", "use the layout failures"),
        (HIDDEN, {"inspection": None}, "lives", "inspection: missing"),
        (HIDDEN, {"failure.2.law": "exponential", "failure.2.rate": 1}, "lives", "one mode"),
        (HIDDEN, {"voting.channels": 2}, "lives", "voting: "),
        (HIDDEN, {"clock": "calendar"}, "lives", "clock: "),
        (HIDDEN, {"inspection.detection": 0.9}, "lives", "inspection.detection: "),
        (HIDDEN, {"inspection.false_alarm": 0.1}, "inspections", "false_alarm: "),
        (HIDDEN, {"inspection.repair": {"kijima": 1, "q": 0.5}}, "inspections", "repair: "),
        (HIDDEN, {"failure.ages_while_failed": False}, "inspections", "ages_while_failed: "),
        (HIDDEN, {"restoration.interval": 600}, "inspections", "restoration: "),
        (HIDDEN, CALLS, "inspections", "demand.reveals: "),
        (EVIDENT, DEVICE, "failures", "control: "),
        (EVIDENT, DEVICE | OLD, "lives", "initial_age: "),
    ],
)
def test_what_a_layout_cannot_express_is_refused(scenario, settings, layout, message):
    with pytest.raises(sim.InputError, match=message):
        sim.records(scenario.with_settings(settings), layout)


def test_too_long_a_log_is_refused_at_once():
    with pytest.raises(sim.InputError, match="fewer units"):
        sim.records(HIDDEN, "inspections", units=1_000_000)
