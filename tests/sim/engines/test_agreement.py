"""One seed gives the same histories on both engines, over random scenarios."""

from collections import Counter

import numpy as np
import pytest
from hypothesis import strategies as st

import sim
from sim.kernels import layout
from sim.running.job import Job
from tests.chosen_scenarios import FAMILIES, chosen, times_for
from tests.histories import BOTH, assert_same, histories
from tests.random_systems import SCALE
from tests.strategies import (
    check_all,
    fixed_sample,
    mechanisms,
    safety_scenarios,
    scenarios,
    system_scenarios,
    workshop_scenarios,
)

pytestmark = pytest.mark.no_cover  # tracing would double the time of these


def agreed_totals(name, scenario, seed):
    """The totals of a few histories, once both engines have given them."""
    at = times_for(name, scenario)
    count = FAMILIES[name].replications
    ours, theirs = (histories(scenario, x, seed, at, count) for x in ("compiled", "simpy"))
    assert_same(scenario, ours, theirs)
    return ours[0]


@pytest.mark.parametrize("name", FAMILIES)
def test_engines_give_the_same_histories(name):
    totals = [agreed_totals(name, scenario, seed) for seed, scenario in chosen(name).items()]
    if name == "workshop":
        for shortage in layout.WAITING_TIME, layout.STOCK_OUTS:
            assert sum(x[shortage].any() for x in totals) > 0.3 * len(totals)


@pytest.mark.parametrize("name", FAMILIES)
def test_the_chosen_scenarios_meet_every_mechanism_and_the_pairs_that_matter(name):
    family = FAMILIES[name]
    met = Counter(x for each in chosen(name).values() for x in family.met_by(mechanisms(each)))
    assert not family.needs() - met


@pytest.mark.thorough
@pytest.mark.parametrize("name", FAMILIES)
def test_a_search_finds_no_scenario_on_which_the_engines_differ(name):
    def check(scenario, seed):
        agreed_totals(name, scenario, seed)

    assert len(check_all(check, st.composite(FAMILIES[name].draw)(), 460)) > 300


@pytest.mark.parametrize("horizon", ["cycle", "long-run"])
@pytest.mark.slow
def test_engines_give_the_same_histories_in_segments(horizon):
    def check(scenario, seed):
        try:
            scenario = scenario.with_settings({"horizon": horizon})
            if Job(scenario, "simpy", 0).seconds >= 0.008:
                return "too slow on SimPy"
        except sim.InputError:
            return "cannot have this horizon"
        at = (0, scenario.end / 3, scenario.end) if horizon == "cycle" else ()
        jobs = [Job(scenario, engine, seed, at=at) for engine in ("compiled", "simpy")]
        if not (window := jobs[0].plan.window).segmented:
            return "needs no segments"
        ours, theirs = (job.run(2**33, 3, keep_totals=True) for job in jobs)
        kept = slice(None)
        pairs = [
            (ours.totals[kept], theirs.totals[kept]),
            (ours.tally.window.drift[0, kept], theirs.tally.window.drift[0, kept]),
        ]
        if jobs[0].estimator.row_count:
            pairs.append((ours.tally.table[:, ::3], theirs.tally.table[:, ::3]))
        for first, second in pairs:
            np.testing.assert_allclose(first, second, 1e-8, 1e-7, err_msg=repr(scenario.to_dict()))
        return window.by_renewals, len(window.shares)

    either = st.one_of(scenarios(general=False), scenarios(general=True))
    others = st.one_of(workshop_scenarios(), safety_scenarios(), system_scenarios())
    methods = Counter(check_all(check, either, 900) + check_all(check, others, 150))
    assert methods[False, 3] > 40
    assert horizon == "cycle" or methods[True, 1] > 10


def test_engines_give_the_same_histories_after_past_service():
    def check(scenario, seed):
        past = scenario.with_settings({"horizon": 450, "fleet.initial_age": 0})
        assert_same(
            scenario, *(histories(scenario, x, seed, past=past) for x in ("compiled", "simpy"))
        )

    assert len(check_all(check, scenarios(), 24 * SCALE)) > 18 * SCALE


def test_ample_crews_and_spares_change_no_history():
    def check(scenario, seed):
        scenario = scenario.with_settings({"clock": "calendar"})
        ample = {"resources": {"crews": 10_000, "spares": 10_000, "lead_time": 40}}
        with_them = histories(scenario.with_settings(ample), "compiled", seed)[0][BOTH]
        without = histories(scenario, "compiled", seed)[0]
        with_them[layout.EVIDENT_FAILURES] *= len(scenario.failure) > 1
        without[layout.EVIDENT_FAILURES] *= len(scenario.failure) > 1
        np.testing.assert_allclose(with_them, without, 1e-9, 1e-9)

    assert len(check_all(check, scenarios(), 24 * SCALE)) > 18 * SCALE


def test_a_policy_that_changes_nothing_changes_no_history():
    def check(scenario, seed):
        # Inspections so late that they pile up are taken in another order under a policy.
        if not scenario.inspection or any(table.jitter for table in scenario.inspection):
            return "left out"
        guided = histories(scenario, "simpy", seed, policy=lambda seen: None)
        assert_same(scenario, guided, histories(scenario, "compiled", seed))
        return "compared"

    assert check_all(check, scenarios(), 40 * SCALE).count("compared") > 15 * SCALE


NEUTRAL = {
    "detection": {"inspection.detection": 1 - 1e-15},
    "false alarm": {"inspection.false_alarm": 1e-15},
    "induced failure": {"inspection.induces_failure": 1e-15},
    "skip": {"inspection.skip": 1e-15},
    "jitter": {"inspection.jitter": {"law": "exponential", "mean": 1e-12}},
    "kijima 1": {
        "demand.repair": {"kijima": 1, "q": 1},
        "restoration.repair": {"kijima": 1, "q": 0},
    },
    "kijima 2": {"demand.repair": {"kijima": 2, "q": 1 - 1e-14}},
    "frailty": {"fleet.frailty": 1e-30},
    "calendar": {"clock": "calendar"},
    "discount": {"costs.discount_rate": 1e-20},
    "control": {"control": {"law": "exponential", "mean": 2000, "acceleration": 1}},
    "load": {"load": {"times": [0, 70, 900], "factors": [1, 1, 1], "period": 1000}},
    "delay": {
        "failure": {
            "law": "exponential",
            "mean": 1e-11,
            "defect": {"law": "weibull", "scale": 4000, "shape": 2.5},
        }
    },
    "second mode": {
        "failure": [
            {"law": "weibull", "scale": 4000, "shape": 2.5},
            {"law": "exponential", "rate": 0},
        ]
    },
    "voting": {"voting": {"channels": 1, "needed": 1, "common_cause": 0}},
}


@pytest.mark.parametrize("engine", ["compiled", "simpy"])
@pytest.mark.parametrize("mechanism", NEUTRAL)
def test_a_mechanism_at_its_neutral_value_changes_no_history(case, mechanism, engine):
    plain = case("rising-demand").with_settings({"restoration.interval": 7500, "fleet.size": 2})
    changed = plain.with_settings(NEUTRAL[mechanism])
    assert_same(plain, histories(changed, engine, 3), histories(plain, "compiled", 3))


@pytest.mark.parametrize(
    "more",
    [
        {},
        {"restoration.age": 9000},
        {"control": {"law": "exponential", "mean": 9000, "acceleration": 5}},
    ],
)
def test_a_whole_common_cause_makes_a_group_fail_as_one(case, more):
    single = case("replace-on-finding").with_settings(more)
    group = single.with_settings({"voting.channels": 3, "voting.common_cause": 1})
    a, b = (sim.simulate(s, 200_000, seed=1)["unavailability"] for s in (single, group))
    assert abs(a.mean - b.mean) < 4 * np.hypot(a.stderr, b.stderr)


@pytest.mark.parametrize("general", [False, True])
def test_any_number_of_workers_gives_the_same_bits(general):
    for seed, scenario in enumerate(fixed_sample(scenarios(general=general), range(4))):
        count = 3 * Job(scenario, "compiled", 0).block_size + 7
        one, three = (sim.simulate(scenario, count, seed=seed, workers=n) for n in (1, 3))
        assert one == three


@pytest.mark.parametrize("size", [1, 7, 700])
def test_a_replication_does_not_depend_on_its_block(case, size):
    job = Job(case("relief-valve").with_settings({"fleet.size": size}), "compiled", 5)
    whole = job.run(0, 600, keep_totals=True).totals
    parts = [job.run(a, b - a, keep_totals=True).totals for a, b in [(0, 1), (1, 40), (40, 600)]]
    np.testing.assert_allclose(np.hstack(parts), whole, rtol=1e-12)


@pytest.mark.parametrize("mean", [25, 0.7], ids=["fewer lanes", "the general path"])
def test_channels_with_more_spells_than_there_is_room_for_give_the_same_histories(mean):
    failure = {"law": "exponential", "mean": mean, "hidden": False, "repair_duration": 0.05}
    scenario = sim.Scenario(horizon=8000, clock="calendar", failure=failure, voting={"channels": 2})
    job = Job(scenario, "compiled", 1)
    count = 512 if mean > 1 else 16
    assert job.plan.staged and job._compiled._on_vector_path(1, 0, count, 0, 512) is None
    crowded, roomy = (
        job.run(0, n, keep_totals=True).totals[: layout.INSPECTIONS] for n in (count, 3)
    )
    np.testing.assert_allclose(crowded[:, :3], roomy, rtol=1e-7)


def test_a_workshop_grows_to_hold_all_its_orders():
    failure = {"law": "exponential", "mean": 5, "hidden": False}
    resources = {"spares": 150, "lead_time": 900}
    scenario = sim.Scenario(horizon=1000, clock="calendar", failure=failure, resources=resources)
    ours, theirs = (histories(scenario, engine, 1, count=2) for engine in ("compiled", "simpy"))
    assert_same(scenario, ours, theirs)
    assert ours[0][layout.STOCK_OUTS].all()
