"""Splitting, held against plain sampling where that can still see the events, and by formula."""

import math

import numpy as np
import pytest

import sim
from tests.random_systems import SCALE

WEIBULL = {"law": "weibull", "scale": 4000, "shape": 2}
BASE = {
    "horizon": 1000,
    "failure": WEIBULL,
    "inspection": {"interval": 250},
    "demand": {"law": "weibull", "scale": 2000, "shape": 1.3},
    "costs": {"inspection": 1, "repair": 50, "failed_demand": 900, "dead_time": 1},
}
PAIR = {"channels": 2, "needed": 1}
MECHANISMS = {
    "single": {},
    "fleet": {"fleet": {"size": 2, "initial_age": [0, 900], "frailty": 0.5}},
    "2oo3": {"voting": {"channels": 3, "needed": 2, "common_cause": 0.05, "stagger": True}},
    "imperfect": {
        "voting": PAIR,
        "inspection": {"interval": 250, "detection": 0.6, "skip": 0.2, "false_alarm": 0.1}
        | {"jitter": {"law": "exponential", "mean": 30}, "repair": {"kijima": 1, "q": 0.5}},
    },
    "restored": {"restoration": {"age": 300}, "demand": BASE["demand"] | {"reveals": False}},
    "control": {
        "control": {"law": "exponential", "mean": 3000, "acceleration": 4, "inspected": True}
    },
    "calendar": {
        "clock": "calendar",
        "voting": PAIR | {"stagger": True},
        "failure": [
            WEIBULL,
            {"law": "exponential", "mean": 900, "hidden": False, "repair_duration": 20},
        ],
        "inspection": {"interval": 250, "duration": 5, "repair_duration": 40},
    },
}


@pytest.mark.parametrize("name", MECHANISMS)
def test_splitting_estimates_what_plain_sampling_does(name):
    scenario = sim.Scenario(**BASE | MECHANISMS[name])
    plain = sim.simulate(scenario, 400_000, seed=1, at=[600])
    split = sim.simulate(scenario, 10_000, seed=2, at=[600], rare_events=True)
    for metric in set(plain) - {"peak_unavailability", "min_no_failed_demand"}:
        a, b = plain[metric], split[metric]
        assert abs(a.mean - b.mean) <= 4.5 * math.hypot(a.stderr, b.stderr) + 1e-9, metric
    for a, b in (plain.intervals, split.intervals), (plain.at, split.at):
        for metric in (column for column in a if f"{column}_low" in a):
            width = np.hypot(*(t[f"{metric}_high"] - t[f"{metric}_low"] for t in (a, b)))
            assert ((a[metric] - b[metric]).abs() <= 1.15 * width).all(), metric  # 4.5 stderr


def test_a_run_to_a_precision_splits_by_itself_when_events_are_rare(case):
    result = sim.simulate(case("rare-pair"), precision=0.01, seed=1)
    pfd = result["unavailability"]
    assert result.method == "splitting"
    assert abs(pfd.mean - 8.33302e-10) < 4 * pfd.stderr
    assert pfd.high - pfd.low <= 0.02 * pfd.mean
    assert 1000 < result.effective_sample_size <= result.replications
    assert result.quantiles.empty
    assert sim.simulate(case("two-of-three"), precision=0.1, seed=1).method == "plain"


def test_a_rare_cause_is_not_lost_behind_a_common_one():
    # A fifth of the units have a harmless evident failure first; the hidden mode is 1e-12.
    modes = [
        {"law": "exponential", "mean": 5, "hidden": False},
        {"law": "exponential", "rate": 1e-12},
    ]
    result = sim.simulate(sim.Scenario(horizon=1, failure=modes), precision=0.01, seed=1)
    assert abs(result["unavailability"].mean - 0.5e-12) < 4 * result["unavailability"].stderr


def test_degenerate_weights_are_warned_of(case):
    result = sim.simulate(case("rare-pair"), 50, seed=1, rare_events=True)
    assert "degenerate" in result.warnings[0]


def test_a_handful_of_split_histories_claims_no_more_than_plain_ones(case):
    split, plain = (
        sim.simulate(case("rare-pair"), 8, seed=1, rare_events=x)["unavailability"]
        for x in (True, False)
    )
    assert 0 < split.mean < 1e-8 and split.high >= plain.high


def test_where_splitting_does_not_apply_it_says_so(case):
    with pytest.raises(sim.InputError, match=r"rare_events: .*compiled"):
        sim.simulate(case("rare-pair"), 10, rare_events=True, engine="simpy")
    result = sim.simulate(case("rare-pair"), 100, seed=1, engine="simpy")
    assert any("splitting does not apply" in warning for warning in result.warnings)


def test_like_intervals_pool_their_branches(case):
    result = sim.simulate(
        case("rare-pair").with_settings({"horizon": 60_100}), 50_000, seed=1, rare_events=True
    )
    peak, rows = result["peak_unavailability"], result.intervals["unavailability"]
    assert abs(peak.mean - 5e-5**2 / 3) < 4 * peak.stderr < 0.03 * peak.mean
    assert rows[:-1].nunique() == 1 and rows.iloc[-1] < peak.mean / 10


def exponential(rate, **keys):
    return {"law": "exponential", "rate": rate, **keys}


# Each has a rare, long spell down beside common short ones, and its unavailability to first order.
HIDDEN_BY_COMMON_EVENTS = {
    "tests that take time": (
        {
            "clock": "calendar",
            "failure": exponential(1e-10),
            "inspection": {"interval": 8760, "duration": exponential(100)},
        },
        4 * 0.01 / 43_800 + 1e-10 * 8760 / 2,
    ),
    "a mode that no test finds": (
        {
            "failure": [exponential(1e-5, name="a"), exponential(2e-9)],
            "inspection": {"interval": 24, "finds": ["a"]},
        },
        1e-5 * 12 + 2e-9 * 43_800 / 2,
    ),
    # A half-interval has a mean of 5/24 (λT)², and the first 1/12 (λT)². Each of the nine
    # tests within the horizon finds the other channel untested for half an interval.
    "staggered tests that take time": (
        {
            "clock": "calendar",
            "failure": exponential(1e-8),
            "inspection": {"interval": 8760, "duration": 0.1},
            "voting": {"channels": 2, "stagger": True},
        },
        (9 * 5 / 24 + 1 / 12) / 10 * 8.76e-5**2 + 9 * 0.1 * 4.38e-5 / 43_800,
    ),
}


@pytest.mark.parametrize("name", HIDDEN_BY_COMMON_EVENTS)
def test_common_events_do_not_hide_a_rare_one(name):
    keys, exact = HIDDEN_BY_COMMON_EVENTS[name]
    scenario = sim.Scenario(horizon=43_800, **keys)
    for seed in range(2 * SCALE):
        precise = sim.simulate(scenario, precision=0.03, seed=seed)
        assert precise.method == "splitting"
        assert abs(precise["unavailability"].mean - exact) < 4 * precise["unavailability"].stderr
        plain = sim.simulate(scenario, 2000, seed=seed)
        assert plain["unavailability"].high > exact
        assert "events are rare" in plain.warnings[0]


@pytest.mark.parametrize(
    ("keys", "metric"),
    [
        ({"failure": {"law": "weibull", "scale": 1e6, "shape": 4}}, "peak_unavailability"),
        ({"failure": exponential(1e-4), "clock": "calendar", "costs": {"inspection": 1}}, None),
        ({"failure": exponential(1e-11), "clock": "calendar"}, "failures"),
    ],
)
def test_a_precision_is_reached_where_it_can_be(keys, metric):
    scenario = sim.Scenario(horizon=1e4, inspection={"interval": 100, "duration": 2}, **keys)
    result = sim.simulate(scenario, precision=0.1, metric=metric, max_replications=10**5, seed=1)
    assert result.stop_reason.startswith("Reached")
