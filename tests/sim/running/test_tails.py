"""Risks that come from rare draws: long work, lateness, skips, frailty and induced failures.

Each exact value is to first order in the failure rate, which is far closer than the sampling error.
"""

import math

import pytest
from scipy import integrate, stats

import sim

RATE, INTERVAL = 1e-8, 730.0
X = RATE * INTERVAL


def group(channels, intervals=3, **settings):
    scenario = sim.Scenario(
        horizon=intervals * INTERVAL,
        failure={"law": "exponential", "rate": RATE},
        voting={"channels": channels},
        inspection={"interval": INTERVAL},
    )
    return scenario.with_settings(settings)


def lognormal(median, sigma):
    return {"law": "lognormal", "mu": math.log(median), "sigma": sigma}


def diagnosed_pair():
    modes = [
        {"law": "exponential", "rate": 2.5e-8},
        {"law": "exponential", "rate": 2.475e-6, "hidden": False, "repair_duration": 8},
    ]
    scenario = group(2, horizon=35_040, clock="calendar", failure=modes)
    down = integrate.quad(lambda t: (1 - math.exp(-2.5e-8 * t) / (1 + 8 * 2.475e-6)) ** 2, 0, 8760)
    assert down[0] / 8760 == pytest.approx(2.071e-8, rel=1e-3)
    return scenario.with_settings({"inspection.interval": 8760}), down[0] / 8760


def long_tests():
    changes = {"voting.stagger": True, "inspection.duration": lognormal(4, 1)}
    return group(2, clock="calendar", **changes), 8.97e-8


def late_inspections():
    """One date, then the horizon: the risk goes as the cubes of the two spans."""
    late = stats.lognorm(1.5, scale=30)
    scenario = group(2, 20, inspection={"times": [INTERVAL], "jitter": lognormal(30, 1.5)})
    scenario = scenario.with_settings({"inspection.times": [10 * INTERVAL]})

    def cubes(delay):
        first = min(10 + delay / INTERVAL, 20)
        return first**3 + (20 - first) ** 3

    mean = integrate.quad(lambda u: cubes(late.isf(math.exp(-u))) * math.exp(-u), 0, 60, limit=200)
    return scenario, X**2 * mean[0] / 3 / 20


def frailty():
    return group(3, **{"fleet.frailty": 8}), X**3 / 4 * (1 + 8) * (1 + 16)


def missed_first_check(key, value):
    """All failures come at once, so a missed first check leaves one for the whole horizon."""
    early = {"law": "piecewise", "times": [0, 1], "rates": [RATE, 0]}
    scenario = group(1, horizon=1e5, failure=early, inspection={"times": [2], key: value})
    return scenario, RATE * (1.5 + 1e-5 * (1e5 - 2)) / 1e5


def induced_failures():
    return group(3, **{"inspection.induces_failure": 1e-3, "failure.rate": 0}), 1e-9 * 2 / 3


def false_alarms():
    changes = {"inspection.false_alarm": 1e-4, "inspection.repair_duration": 50, "failure.rate": 0}
    return group(2, clock="calendar", **changes), 1e-8 * 2 * 50 / (3 * INTERVAL)


CASES = {
    "a frequent evident mode": diagnosed_pair,
    "long tests": long_tests,
    "lateness": late_inspections,
    "frailty": frailty,
    "a skip": lambda: missed_first_check("skip", 1e-5),
    "a miss": lambda: missed_first_check("detection", 1 - 1e-5),
    "induced failures": induced_failures,
    "false alarms": false_alarms,
}


@pytest.mark.parametrize("name", CASES)
def test_splitting_reaches_the_tail(name):
    scenario, exact = CASES[name]()
    result = sim.simulate(scenario, precision=0.04, seed=1, workers=1)
    found = result["unavailability"]
    assert result.method == "splitting" and result.stop_reason.startswith("Reached")
    assert abs(found.mean - exact) < 4 * found.stderr


@pytest.mark.slow
def test_a_frequent_evident_mode_biases_nothing():
    scenario, exact = diagnosed_pair()
    found = sim.simulate(scenario, precision=0.01, seed=2)["unavailability"]
    assert abs(found.mean - exact) < 4 * found.stderr < 0.025 * exact


def runs_that_cover(name, count):
    scenario, exact = CASES[name]()
    runs = [
        sim.simulate(scenario, precision=0.15, seed=seed, rare_events=True, workers=1)
        for seed in range(count)
    ]
    return sum(x["unavailability"].low <= exact <= x["unavailability"].high for x in runs)


@pytest.mark.parametrize(
    "count",
    [pytest.param(25, marks=pytest.mark.slow), pytest.param(100, marks=pytest.mark.thorough)],
)
def test_runs_to_a_precision_cover_the_exact_value(count):
    covered = {name: runs_that_cover(name, count) for name in CASES}
    assert min(covered.values()) >= stats.binom.ppf(0.001, count, 0.95), covered
    assert sum(covered.values()) >= stats.binom.ppf(0.001, count * len(CASES), 0.95), covered


@pytest.mark.parametrize("demands", [{}, {"demand": {"law": "exponential", "rate": 1e-9}}])
def test_a_last_interval_cut_short_does_not_blur_a_rare_peak(demands):
    scenario = group(2, intervals=99.99, **demands)
    peak = sim.simulate(scenario, 20_000, seed=1, rare_events=True)["peak_unavailability"]
    assert abs(peak.mean - X**2 / 3) < 4 * peak.stderr
    assert peak.high < 1.05 * X**2 / 3
