"""Splitting, held against plain sampling where that can still see the events, and by formula."""

import math

import numpy as np
import pytest

import sim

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
    split = sim.simulate(scenario, 30_000, seed=2, at=[600], rare_events=True)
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


def test_where_splitting_does_not_apply_it_says_so(case):
    induced = case("rare-pair").with_settings({"inspection.induces_failure": 1e-9})
    with pytest.raises(sim.InputError, match=r"rare_events: .*induce"):
        sim.simulate(induced, 10, rare_events=True)
    with pytest.raises(sim.InputError, match=r"rare_events: .*compiled"):
        sim.simulate(case("rare-pair"), 10, rare_events=True, engine="simpy")
    result = sim.simulate(induced, precision=0.1, max_replications=2000, seed=1)
    assert any("splitting does not apply" in warning for warning in result.warnings)
