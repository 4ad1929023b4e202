"""A law so steep at a date that rounding would decide is refused, and the advice puts it right."""

import re

import numpy as np
import pytest

import sim

RENEWING = {"interval": 100, "repair": "perfect"}


def jump(at, rate=1e12):
    return {"law": "piecewise", "times": [at], "rates": [rate]}


def steps(at):
    return {"law": "tabulated", "times": [0, at], "rates": [0, 1e50], "until": at + 1e-9}


# The keys with the steep part at a time; that time; and the unavailability just after and before.
CASES = {
    "piecewise": (lambda t: {"failure": jump(t)}, 200, 0.3, 0),
    "uniform": (
        lambda t: {"failure": {"law": "uniform", "low": t, "high": t + 1e-13}},
        200,
        0.3,
        0,
    ),
    "weibull": (lambda t: {"failure": {"law": "weibull", "scale": t, "shape": 1e16}}, 200, 0.3, 0),
    "tabulated": (lambda t: {"failure": steps(t)}, 200, 0.3, 0),
    "initial age": (lambda t: {"failure": jump(t), "fleet": {"initial_age": 50}}, 1050, 0, 0),
    "defect": (
        lambda t: {"failure": {"law": "fixed", "value": 50, "defect": jump(t, 1e6)}},
        950,
        0,
        0,
    ),
    "faster": (
        lambda t: {"failure": jump(t), "load": {"times": [0], "factors": [2.5]}},
        500,
        0.3,
        0,
    ),
    "load step": (
        lambda t: {
            "failure": {"law": "exponential", "rate": 1e14},
            "load": {"times": [0, t], "factors": [0, 1]},
        },
        200,
        0.8,
        0.8,
    ),
}


def run(keys, **options):
    scenario = sim.Scenario(**{"horizon": 1000, "inspection": RENEWING} | keys)
    return sim.simulate(scenario, 20, seed=1, workers=1, **options)


def advice(keys, **options):
    with pytest.raises(sim.InputError, match="rounding would decide") as refusal:
        run(keys, **options)
    return map(float, re.findall(r"to ([\d.]+) for just", str(refusal.value)))


@pytest.mark.parametrize("engine", ["compiled", "simpy"])
@pytest.mark.parametrize("name", CASES)
def test_the_advice_leads_to_either_meaning(name, engine):
    keys, time, *exact = CASES[name]
    found = [run(keys(t), engine=engine) for t in advice(keys(time), engine=engine)]
    assert [x["unavailability"].mean for x in found] == pytest.approx(exact, abs=1e-4)
    assert found[0]["findings"].mean < found[1]["findings"].mean


def test_a_burst_of_demands_on_a_date():
    def keys(time):
        burst = {"law": "piecewise", "times": [time, time + 1e-12], "rates": [1e13, 0]}
        return {"failure": {"law": "fixed", "value": 150}, "demand": burst}

    after, before = advice(keys(200))
    assert [run(keys(t))["failed_demands"].mean for t in (after, before)] == [0, 1]


def test_a_rare_step_is_refused_too():
    rare = {"law": "piecewise", "times": [200, 200 + 1e-12], "rates": [1e5, 0]}
    assert len([*advice({"failure": rare})]) == 2


def test_a_policy_can_put_a_date_on_the_step():
    keys = {"failure": jump(250)}
    assert run(keys)["unavailability"].mean == pytest.approx(0.15)
    assert len([*advice(keys, policy=lambda seen: sim.Decision(interval=50))]) == 2


@pytest.mark.parametrize("engine", ["compiled", "simpy"])
@pytest.mark.parametrize(
    ("failure", "exact"),
    [
        (jump(200, 1e5), 0.3),
        (jump(5000), 0),
        (steps(230), 0.21),
        ({"law": "exponential", "rate": 1e20}, 1),
    ],
)
def test_what_rounding_cannot_change_is_run(failure, exact, engine):
    found = run({"failure": failure}, engine=engine)
    assert found["unavailability"].mean == pytest.approx(exact, abs=1e-6)


@pytest.mark.parametrize("engine", ["compiled", "simpy"])
def test_the_steps_of_an_empirical_law_come_before_the_inspection(engine):
    def hazard(time):
        return -np.log1p(-np.searchsorted([200, 300, 300, 450, 700], time, "right") / 6)

    scenario = sim.Scenario(horizon=1000, failure=hazard, inspection=RENEWING)
    found = sim.simulate(scenario, 4000, seed=1, engine=engine, workers=1)["unavailability"]
    # Only a life of 450 is down, for 50; by 500, 65 / 36 lives are expected to have begun.
    assert abs(found.mean - 65 / 36 / 6 * 50 / 1000) < 4 * found.stderr


def test_a_component_is_named():
    parts = {"a": {"failure": jump(200)}, "b": {"failure": {"law": "exponential", "mean": 1e4}}}
    with pytest.raises(sim.InputError, match=r"^component\.a\.failure: is so steep at 200 "):
        run({"system": {"works": "a and b"}, "component": parts})
