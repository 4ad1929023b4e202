"""Delay time and a known load: traced by hand, and against answers obtained independently."""

import numpy as np
import pytest
from scipy import linalg, stats

import sim
from sim.kernels import layout
from sim.results.tally import Tally
from sim.running.job import Job
from sim.scenario.checks.cautions import cautions
from tests.histories import assert_same, histories
from tests.sim.engines.test_by_hand import RENEWING, evident, fixed


def exponential(mean, **keys):
    return {"law": "exponential", "mean": mean, **keys}


TRIPLED = {"times": [40], "factors": [3]}
HISTORIES = {
    # Defects at 130 and 330 would fail at 210 and 410. That of 530 is still there at the end.
    "a defect is repaired in time": (
        {
            "horizon": 550,
            "failure": fixed(80, defect=fixed(130)),
            "inspection": RENEWING,
            "costs": {"repair": 100, "defect_repair": 7},
        },
        {"defects_found": 2, "failures": 0, "findings": 0, "dead": 0, "cost": 14},
    ),
    "a failure comes before the inspection of its instant": (
        {"horizon": 200, "failure": fixed(70, defect=fixed(130)), "inspection": RENEWING},
        {"defects_found": 0, "findings": 1, "first_failure_time": 200},
    ),
    # The defect of the first 20 is found at 100. Past the end of its law, each next one comes at
    # once, and fails on the following date.
    "a delay that starts on a date ends on one": (
        {
            "horizon": 300,
            "fleet": {"initial_age": 100},
            "failure": fixed(100, defect={"law": "uniform", "low": 30, "high": 120}),
            "inspection": {"interval": 100, "repair": "minimal"},
        },
        {"defects_found": 1, "findings": 2, "first_failure_time": 200},
    ),
    # Defects at 130, failing at 170; at 300, found at once; and at 430, failing at 470.
    "an evident failure, and a defect on a date": (
        {"horizon": 500, "failure": evident(40, defect=fixed(130)), "inspection": RENEWING},
        {"failures": 2, "defects_found": 1, "findings": 0, "first_failure_time": 170},
    ),
    "a restoration clears a defect": (
        {"horizon": 600, "failure": fixed(80, defect=fixed(130)), "restoration": {"interval": 200}},
        {"failures": 0, "defects_found": 0},
    ),
    # The defect of 80 is missed by the test from 100 to 110, so it fails at 140.
    "a delay rests in a test": (
        {
            "horizon": 150,
            "clock": "calendar",
            "failure": fixed(50, defect=fixed(80)),
            "inspection": {"interval": 100, "duration": 10, "detection": 0},
        },
        {"first_failure_time": 140, "dead": 20},
    ),
    "the repair of a defect is time down, but no failure": (
        {
            "horizon": 150,
            "clock": "calendar",
            "failure": fixed(50, defect=fixed(80)),
            "inspection": RENEWING | {"duration": 10, "repair_duration": 15},
        },
        {"first_failure_time": 150, "dead": 25, "failure_frequency": 0},
    ),
    # All get it at 30. The first channel is repaired at 33.3, and the others fail at 50.
    "a common defect fails those that still have it": (
        {
            "horizon": 60,
            "failure": fixed(20, defect=fixed(30)),
            "inspection": RENEWING,
            "voting": {"channels": 3, "needed": 2, "common_cause": 1, "stagger": True},
        },
        {"defects_found": 1, "first_failure_time": 50},
    ),
    # 40 at normal speed and 60 at three times; then a life takes a third of 100.
    "a step of load": (
        {"horizon": 130, "failure": evident(100), "load": TRIPLED},
        {"failures": 3, "first_failure_time": 60},
    ),
    # Each 50 of time gives 40 of age.
    "a load that repeats, and rests": (
        {
            "horizon": 200,
            "failure": evident(100),
            "load": {"times": [0, 20], "factors": [2, 0], "period": 50},
        },
        {"first_failure_time": 110},
    ),
    # The device fails at 50 whatever the load, at the age of 70. The last 30 go at six times.
    "a load multiplies the device's factor": (
        {
            "horizon": 60,
            "failure": evident(100),
            "control": fixed(50, acceleration=2),
            "load": TRIPLED,
        },
        {"first_failure_time": 55},
    ),
    "a load shortens a delay, in every component": (
        {
            "horizon": 100,
            "system": {"works": "a or b"},
            "component": {
                "a": {"failure": fixed(70, defect=fixed(30))},
                "b": {"failure": fixed(55)},
            },
            "load": TRIPLED,
        },
        {"first_failure_time": 60, "dead": 40},
    ),
}


@pytest.mark.parametrize("engine", ["compiled", "simpy"])
@pytest.mark.parametrize("name", HISTORIES)
def test_history(name, engine):
    keys, expected = HISTORIES[name]
    result = sim.simulate(sim.Scenario(**keys), 2, seed=0, engine=engine, rare_events=False)
    means = {metric: result[metric].mean for metric in result}
    means["dead"] = means["unavailability"] * keys["horizon"]
    assert {key: means[key] for key in expected} == pytest.approx(expected, rel=1e-12, abs=1e-12)


def test_the_event_log_and_a_policy_see_a_defect_found():
    failure, found = fixed(80, defect=fixed(130)), []
    scenario = sim.Scenario(horizon=200, failure=failure, inspection=RENEWING)
    log = sim.simulate(scenario, 1, events=True, policy=lambda x: found.append(x.found)).events
    assert list(log.event) == ["inspection", "defect", "inspection", "defect_found", "repair"]
    assert found == [False, True]


def test_a_defect_repaired_at_the_horizon_is_in_no_row_of_the_table():
    work = RENEWING | {"repair_duration": 25}
    failure = exponential(80, defect=exponential(50))
    scenario = sim.Scenario(horizon=900, clock="calendar", failure=failure, inspection=work)
    assert Job(scenario, "compiled", 0).plan.staged
    assert_same(scenario, *(histories(scenario, x, 1) for x in ("compiled", "simpy")))


@pytest.mark.parametrize("repair", [25, 100, exponential(60)])
@pytest.mark.parametrize(
    "voting", [{"channels": 2}, {"channels": 2, "needed": 2}, {"channels": 3, "needed": 2}]
)
@pytest.mark.parametrize("stagger", [False, True])
def test_repairs_of_defects_take_a_group_down_but_do_not_fail_it(voting, stagger, repair):
    scenario = sim.Scenario(
        horizon=900,
        clock="calendar",
        failure=exponential(80, defect=exponential(150)),
        inspection=RENEWING | {"repair_duration": repair},
        voting=voting | {"stagger": stagger},
    )
    assert Job(scenario, "compiled", 0).plan.staged
    assert_same(scenario, *(histories(scenario, x, 1, count=40) for x in ("compiled", "simpy")))


def assert_near(estimate, value):
    assert abs(estimate.mean - value) < 4 * estimate.stderr < 0.02 * value


@pytest.mark.parametrize("split", [False, True])
def test_the_long_run_of_an_evident_mode_under_load_is_that_of_its_markov_chain(split):
    arises, fails, seen = 1 / 150, 1 / 60, 0.7
    scenario = sim.Scenario(
        horizon="long-run",
        failure=exponential(60, hidden=False, defect=exponential(150)),
        inspection={"interval": 100, "detection": seen},
        load={"times": [0, 30], "factors": [3, 0.5], "period": 100},
    )
    # Sound, with a defect, and the count of failures, over the 125 of age that an interval gives.
    step = linalg.expm(125 * np.array([[-arises, arises, 0], [fails, -fails, fails], [0, 0, 0]]))
    left = (1 - seen) * step[0, 1] / (1 - (1 - seen) * (step[1, 1] - step[0, 1]))
    _, defective, failures = np.array([1 - left, left, 0]) @ step
    result = sim.simulate(scenario, 20_000, seed=1, rare_events=split)
    assert_near(result["failure_rate"], failures / 100)
    assert_near(result["defect_finding_rate"], seen * defective / 100)


def test_a_whole_common_cause_gives_a_group_one_defect_and_one_delay():
    failure = {"law": "weibull", "scale": 60, "shape": 2, "defect": exponential(150)}
    single = sim.Scenario(horizon=600, failure=failure, inspection=RENEWING)
    group = single.with_settings({"voting.channels": 3, "voting.common_cause": 1})
    a, b = (sim.simulate(x, 50_000, seed=1)["unavailability"] for x in (single, group))
    assert abs(a.mean - b.mean) < 4 * np.hypot(a.stderr, b.stderr) < 0.05 * a.mean


def test_coverage_splits_the_defects_of_an_evident_mode():
    """A defect that is covered never lasts the 150 to its failure; the others always do."""
    failure = evident(150, defect=exponential(200))
    inspection = {"interval": 100, "coverage": 0.75}
    scenario = sim.Scenario(horizon="long-run", failure=failure, inspection=inspection)
    result = sim.simulate(scenario, 20_000, seed=1)
    assert_near(result["failure_rate"], 1 / (800 + 150))
    assert_near(result["defect_finding_rate"], -np.expm1(-100 * 0.75 / 200) / 100)


def test_a_postponement_starts_with_the_defects_that_were_missed():
    """The defect of 130 is 70 old at 200, and its last 20 go at twice the speed."""
    scenario = sim.Scenario(
        horizon=100,
        failure=fixed(90, defect=fixed(130)),
        inspection={"interval": 100, "detection": 0},
        load={"times": [0], "factors": [2]},
    )
    past = scenario.with_settings({"horizon": 200, "load": None})
    for engine in "compiled", "simpy":
        tally = Job(scenario, engine, 0, past=past).run(0, 2).tally
        assert tally.totals.mean[layout.DEAD_TIME] == pytest.approx(90)
    scenario = scenario.with_settings({"failure.defect": exponential(100), "load": None})
    question = {"age": 500, "by": 100, "intervals": [100], "limit": "unavailability<=1"}
    study = sim.postpone(scenario, **question, replications=2000, seed=1)
    assert study.best["unavailability"].low > 0.97  # it would be 0.005 without them


def test_records_hold_the_ages_that_the_load_gave():
    scenario = sim.Scenario(horizon=70, failure=evident(100), load=TRIPLED)
    assert sim.records(scenario, "failures", seed=1)["time"].tolist() == pytest.approx([100, 130])
    for key, value in ("load.factors", [0]), ("failure.defect", fixed(5)):
        with pytest.raises(sim.InputError, match=r"(load|failure\.defect): records"):
            sim.records(scenario.with_settings({key: value}), "lives")


def test_the_keys_take_units_and_are_saved(tmp_path):
    failure = {"law": "fixed", "value": "6 weeks", "hidden": False}
    scenario = sim.Scenario(
        horizon="10 years",
        system={"works": "a"},
        component={"a": {"failure": failure | {"defect": exponential("2 years")}}},
        inspection={"interval": "1 month", "detection": "80 %"},
        load={"times": ["5 months"], "factors": [3], "period": "1 year"},
    )
    assert sim.loads(scenario.to_toml()) == sim.Scenario(**scenario.to_dict()) == scenario
    days = scenario.with_settings({"time_unit": "days", "load.factors.1": 2})
    assert days.get("component.a.failure.defect.mean") == 730 == 2 * days.get("load.period")
    fitted = scenario.with_settings({"component.a.failure.defect": stats.gamma(2, scale=9000)})
    result = sim.simulate(fitted, 10, seed=1)
    result.save(tmp_path / "run.json")
    assert sim.Result.load(tmp_path / "run.json") == result and "defects_found" in result


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"failure.defect": fixed(0)}, "failure.defect.value: must be above 0"),
        ({"failure.defect": {"law": "weibull", "scale": 9}}, "failure.defect.shape: missing"),
        ({"failure.defect": fixed(9), "fleet.initial_age": 9}, "that failure.defect.law allows"),
        ({"load": {"times": [5, 9], "factors": [2]}}, "load.factors: needs one factor for each"),
        ({"load": {"times": [9, 5], "factors": [2, 1]}}, "load.times: must increase"),
        ({"load": {"times": [0], "factors": [0]}}, "load.factors: are all 0"),
        ({"load": {"times": [0], "factors": [-1]}}, "load.factors.1: must be 0 or more"),
        ({"load": {"times": [5], "factors": [1e18]}}, "load.factors: differ by more than"),
        ({"load": TRIPLED | {"period": 40}}, "load.period: must be above the last time"),
        ({"load": {"times": [9], "factors": [0]}, "horizon": "long-run"}, "ageing stops for good"),
        (  # no defect lasts to the failure that would renew the unit
            {
                "horizon": "long-run",
                "failure": evident(150, defect={"law": "weibull", "scale": 300, "shape": 2}),
            },
            "ages and is never renewed",
        ),
    ],
)
def test_what_has_no_meaning_is_refused(settings, message):
    scenario = sim.Scenario(horizon=500, failure=exponential(50), inspection={"interval": 100})
    with pytest.raises(sim.InputError, match=message):
        scenario.with_settings(settings)


def test_a_tally_from_before_defects_were_counted_reads_as_having_none(case):
    job = Job(case("replace-on-finding").with_settings({"horizon": "long-run"}), "compiled", 1)
    saved, column = job.run(0, 50).tally.to_dict(), layout.DEFECTS_FOUND
    drift, products, unfinished = saved["window"]
    window = [np.delete(drift, column, 1), np.delete(products, column, 0), unfinished]
    older = saved | {"totals": np.delete(saved["totals"], column, 1), "window": window}
    assert job.plan.window.by_renewals and Tally.from_dict(older).to_dict() == saved


def test_a_cycle_says_when_it_cuts_the_load_short():
    keys = {"horizon": "cycle", "failure": exponential(500), "restoration": {"interval": 300}}
    whole, cut = (sim.Scenario(**keys, load=TRIPLED | {"period": x}) for x in (100, 200))
    assert cautions(whole) == [] and "load.times are counted anew" in cautions(cut)[0]
