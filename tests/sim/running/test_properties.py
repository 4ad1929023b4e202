"""Random systems over a set time: against the exact solver, and under changes that are none."""

import math
from random import Random

import pytest

import sim
from sim.running.job import Job
from tests.random_systems import SCALE, Trial, exact_values, exponential, judge, random_system

METRICS = ("unavailability", "failure_frequency", "failures")
plain_and_split = pytest.mark.parametrize(
    "split", [False, pytest.param(True, marks=pytest.mark.slow)], ids=["plain", "split"]
)


def run(scenario, seed, split):
    count = Job(scenario, "compiled", seed, splitting=split).affordable(0.03, 30, 20_000)
    return sim.simulate(scenario, count, seed=seed, rare_events=split, workers=1)


@plain_and_split
def test_random_systems_agree_with_the_exact_solver(split):
    trials = {name: [] for name in (*METRICS, "components")}
    for seed in range(60 * SCALE):
        scenario = random_system(seed)
        exact, result = exact_values(scenario), run(scenario, seed, split)
        for name in METRICS:
            trials[name].append(Trial(f"{name} of {seed}", result[name], exact[name]))
        own = result.components["a"]["unavailability"]
        trials["components"].append(Trial(f"a of {seed}", own, exact["unavailability of a"]))
    for each in trials.values():
        judge(each)


def hidden(mean, **test):
    return {"failure": exponential(mean), "inspection": {"interval": 1000, **test}}


def evident(mean, repair):
    return {"failure": exponential(mean, hidden=False, repair_duration=exponential(repair))}


# Each has a part of its risk that a roulette could lose without a sign.
TRAPS = {
    "a rare part in series with frequent ones": (
        "a and (b or c or z)",
        {"a": hidden(1e8), "b": hidden(2000), "c": evident(100, 2), "z": hidden(1e8)},
    ),
    "and with more of them": (
        "a and (b or c or d or e or z)",
        {"a": hidden(1e8), "z": hidden(1e8), "b": hidden(2000), "c": evident(100, 2)}
        | {"d": hidden(700), "e": evident(300, 10)},
    ),
    "a rare pair that fails while a third part is out": (
        "(a or b) and (c or d)",
        {"a": hidden(1e6), "b": hidden(1e6), "c": evident(100, 50), "d": hidden(1e9)},
    ),
    "a part that stands twice": (
        "(z or a or z or b or z) and c",
        {"a": hidden(1e6), "b": hidden(1e6), "z": hidden(1e6), "c": hidden(2e12)},
    ),
    "tests that take two parts out together": (
        "(a or b or c or d) and z",
        {"a": hidden(1e12, duration=5), "b": hidden(1e12, duration=5), "z": hidden(1e11)}
        | {"c": hidden(1e6, interval=1100), "d": hidden(1e6, interval=1100)},
    ),
    "tests that never do": (
        "(a or b) and (c or d)",
        {"a": hidden(1e13, duration=50), "b": hidden(1e13, first=500, duration=50)}
        | {"c": hidden(1e8), "d": hidden(1e8)},
    ),
    "failures that are repaired in no time": (
        "(a or b or c) and z",
        {"a": hidden(1e6), "b": hidden(1e6), "z": hidden(1e12)}
        | {"c": {"failure": exponential(1e5, hidden=False)}},
    ),
}


@pytest.mark.parametrize(
    "name", [pytest.param(x, marks=pytest.mark.slow) if "more of them" in x else x for x in TRAPS]
)
def test_splitting_loses_no_part_of_the_risk(name):
    works, components = TRAPS[name]
    scenario = sim.Scenario(
        horizon=1100, clock="calendar", system={"works": works}, component=components
    )
    exact = exact_values(scenario)
    result = sim.simulate(scenario, 10_000, seed=1, rare_events=True, workers=1)
    for metric in METRICS:
        found = result[metric]
        assert abs(found.mean - exact[metric]) < 4 * found.stderr + 1e-5 * found.mean, metric
        assert found.stderr < 0.08 * found.mean, metric


@pytest.mark.slow
def test_a_rare_part_breaks_the_limit_that_it_alone_would():
    works, components = TRAPS["a rare part in series with frequent ones"]
    scenario = sim.Scenario(
        horizon=1000, clock="calendar", system={"works": works}, component=components
    )
    result = sim.simulate(scenario, seed=1, limit="unavailability<=4e-6")
    assert result.verdict == "broken"
    assert abs(result["unavailability"].mean - 5.03e-6) < 4 * result["unavailability"].stderr


def with_two_modes_and_tests(seed):
    dice = Random(seed)
    keys = random_system(seed, decades=(2.5, 8)).to_dict()
    keys["component"]["a"] = {
        "failure": [exponential(10 ** dice.uniform(3, 8)) for _ in range(2)],
        "inspection": [{"interval": 170, "coverage": 0.6}, {"interval": 1000}],
    }
    return keys


def reversed_order(keys):
    first = {name: tables[::-1] for name, tables in keys["component"]["a"].items()}
    return keys | {"component": dict(reversed((keys["component"] | {"a": first}).items()))}


def with_a_part_that_never_fails(keys):
    idle = {"failure": {"law": "exponential", "rate": 0}, "inspection": {"interval": 777.77}}
    return keys | {
        "system": {"works": f"idle and ({keys['system']['works']})"},
        "component": {"idle": idle, **keys["component"]},
    }


def in_years(keys):
    return sim.Scenario(**keys | {"time_unit": "years"} | _with_units(keys)).to_dict()


def _with_units(value, key=None):
    if isinstance(value, dict):
        return {name: _with_units(each, name) for name, each in value.items()}
    if isinstance(value, list):
        return [_with_units(each) for each in value]
    return f"{value!r} h" if key in ("horizon", "interval", "mean") else value


@plain_and_split
@pytest.mark.parametrize("change", [reversed_order, with_a_part_that_never_fails, in_years])
def test_a_change_that_is_none_does_not_move_the_answer(change, split):
    sharp = 0
    for seed in range(8 * SCALE):
        keys = with_two_modes_and_tests(seed)
        before = run(sim.Scenario(**keys), seed, split)["unavailability"]
        after = run(sim.Scenario(**change(keys)), seed + 1, split)["unavailability"]
        reach = math.hypot(before.high - before.low, after.high - after.low)  # 4 standard errors
        assert abs(after.mean - before.mean) < reach, seed
        sharp += reach < before.mean / 2
    assert sharp >= 2 * SCALE
