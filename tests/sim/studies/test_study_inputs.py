"""Limits, ranges, packages and shared options, as users write them."""

import numpy as np
import pytest

import sim
from dormant import examples
from sim.running.limits import Limit, parse_limits
from sim.running.packages import parse_packages
from sim.studies.core.ranges import parse_vary

SCENARIO = examples.load("restoration")
T, K = "inspection.interval", "restoration.after_inspections"


@pytest.mark.parametrize(
    ("text", "low", "high", "status"),
    [
        ("unavailability<=0.05", 0.04, 0.05, "met"),
        ("Unavailability ≤ 5 %", 0.04, 0.051, "undecided"),
        ("unavailability<5e-2", 0.051, 0.06, "broken"),
        ("min_no_failed_demand>=0.8", 0.8, 0.9, "met"),
        ("min_no_failed_demand>=0.8", 0.79, 0.9, "undecided"),
        ("min_no_failed_demand>=0.8", 0.7, 0.79, "broken"),
    ],
)
def test_a_limit_goes_by_the_confidence_bounds(text, low, high, status):
    limit = Limit.parse(text)
    assert limit.status({limit.metric: sim.Estimate((low + high) / 2, 0, low, high)}) == status
    assert Limit.parse(str(limit)) == limit


def test_text_may_hold_several_limits():
    assert parse_limits("unavailability<=0.1, cost_rate<=2") == (
        Limit("unavailability", 0.1),
        Limit("cost_rate", 2),
    )


@pytest.mark.parametrize(
    ("limit", "message"),
    [
        (0.05, "write one like"),
        ("unavailability=0.05", "write one like"),
        ("unavailability<=0,05", "write one like"),
        ("unavailability<=nan", "write one like"),
        ("unavailability<=5", "from 0 to 1"),
        ("min_no_failed_demand<=0.8", "did you mean min_no_failed_demand>=0.8"),
    ],
)
def test_bad_limits(limit, message):
    with pytest.raises(sim.InputError, match=message):
        parse_limits(limit)


def test_packages_come_shortest_first():
    assert list(parse_packages(" B=1e3, A1 = 250,").items()) == [("A1", 250), ("B", 1000)]
    assert parse_packages({"A": np.int64(5)}) == {"A": 5}


@pytest.mark.parametrize("given", ["", "250,500", "A=0", "A=inf", "A=1,a=2", "A=1,B=1", [250]])
def test_bad_packages(given):
    with pytest.raises(sim.InputError, match="packages"):
        parse_packages(given)


@pytest.mark.parametrize(
    ("vary", "values"),
    [
        ({T: "100:400:100"}, (100, 200, 300, 400)),
        ({T: slice(100, 450, 100)}, (100, 200, 300, 400)),
        (f"{T}=500, 250,500", (500, 250)),
        ({T: [100, 900]}, (100, 900)),
        ({T: np.array([1.5, 2.5])}, (1.5, 2.5)),
        ({T: "100:1000"}, tuple(range(100, 1001, 50))),
        ({"inspection.detection": "0.1:0.4:0.1"}, (0.1, 0.2, 0.3, 0.4)),
        ({K: "2:5"}, (2, 3, 4, 5)),
        ({K: range(1, 3)}, (1, 2)),
        ({"inspection.repair": "minimal,perfect"}, ("minimal", "perfect")),
    ],
)
def test_ranges(vary, values):
    assert parse_vary(SCENARIO, vary)[0].grid() == values


def test_the_scenario_says_which_keys_are_whole():
    bare = SCENARIO.with_settings({"restoration": None})
    keys = [T, K, "restoration.age", "fleet.size", "resources.crews"]
    found = parse_vary(bare.with_settings({"clock": "calendar"}), dict.fromkeys(keys, "1:9"))
    assert [each.whole for each in found] == [False, True, False, True, True]


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ({"inspection.intervall": "1:2"}, "did you mean interval"),
        ({"inspektion.interval": [1]}, "did you mean inspection"),
        ({T: (100, 900)}, "could mean two things"),
        ({T: "900:100"}, "write 100:900"),
        ({T: "1:2:0"}, "step must be above 0"),
        ({T: "1:"}, "missing"),
        ({T: "a:b"}, "must be a number"),
        ({T: []}, "no values"),
        ({T: [float("nan")]}, "finite"),
        ({T: "1:1e9:1e-9"}, "limit is 10,000"),
        ({T: range(10**15)}, "limit of 10,000"),
        ({T: "1:1000:1", K: "1:30:1"}, "limit is 10,000"),
        ({K: "1,2.5"}, "whole numbers"),
        ([f"{T}=1", "inspection.1.interval=2"], "twice"),
        ({T: [-1, -2]}, "no combination is a valid scenario"),
        (T, "no values"),
        ({}, "name a key"),
    ],
)
@pytest.mark.parametrize("study", [sim.sweep, sim.optimize])
def test_bad_ranges(study, vary, message):
    with pytest.raises(sim.InputError, match=message):
        study(SCENARIO, vary)


def test_a_misspelt_option_is_not_ignored():
    with pytest.raises(sim.InputError, match="did you mean replications"):
        sim.sweep(SCENARIO, {T: [500]}, replication=10)
