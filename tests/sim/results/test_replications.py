"""Each replication's totals, and intervals for a user's own function of them."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sim
from dormant import examples
from sim.results import statistic

VALVE = examples.load("relief-valve")
POISSON = sim.Scenario(  # failures are Poisson with mean 3, and each costs 10
    horizon=300,
    failure={"law": "exponential", "rate": 0.01, "hidden": False, "repair": "minimal"},
    costs={"evident_failure": 10},
)


def kept(scenario, count=20_000, **options):
    return sim.simulate(scenario, count, seed=1, per_replication=True, **options)


def holds(estimate, truth):
    return abs(estimate.mean - truth) < 4 * estimate.stderr and estimate.low < estimate.high


@pytest.mark.parametrize("name", ["relief-valve", "restoration", "crews-and-spares"])
def test_the_columns_average_to_the_estimates_and_change_nothing(name):
    scenario = examples.load(name)
    result = kept(scenario, 300)
    assert result.to_dict() == sim.simulate(scenario, 300, seed=1).to_dict()
    rows = result.per_replication.set_index("replication")
    assert rows.mean().to_dict() == pytest.approx({key: result[key].mean for key in rows})


def test_the_rows_are_those_of_the_event_log():
    logged = sim.simulate(VALVE, 20, seed=1, events=True).events
    counts = logged[logged["event"] == "failure"].groupby("replication").size()
    assert kept(VALVE, 20).per_replication.set_index("replication")["failures"].equals(counts)


@pytest.mark.slow
def test_a_run_that_goes_on_past_its_usual_size_keeps_each_row_once():
    rare = VALVE.with_settings({"failure.mean": 3e6})
    result = kept(rare, None)
    assert result.replications > 100_000
    assert result.per_replication.equals(kept(rare, result.replications, workers=1).per_replication)


def test_they_are_saved_whole(tmp_path):
    result = kept(VALVE, 50)
    result.save(tmp_path / "r.json")
    assert sim.Result.load(tmp_path / "r.json").per_replication.equals(result.per_replication)


@pytest.mark.parametrize(
    ("settings", "options", "message"),
    [
        ({}, {"count": 5_000_001}, "at most 5,000,000"),
        ({}, {"rare_events": True}, "split histories"),
        ({}, {"checkpoint": "never-written.json"}, "a checkpoint"),
        ({"horizon": "long-run"}, {}, "give a time"),
    ],
)
def test_runs_whose_rows_would_mislead_are_refused(settings, options, message):
    with pytest.raises(sim.InputError, match=f"per_replication: .*{message}"):
        kept(VALVE.with_settings(settings), **options)


def test_a_run_to_a_precision_stops_at_the_limit(monkeypatch):
    monkeypatch.setattr("sim.simulation.MAX_KEPT", 3000)
    assert len(kept(VALVE, None, precision=1e-5).per_replication) == 3000


def test_functions_of_a_poisson_count():
    result = kept(POISSON)
    assert holds(result.estimate(lambda x: x.failures**2), 12)
    assert holds(result.estimate(lambda x: x.failures > 5), stats.poisson(3).sf(5))
    assert holds(result.estimate(lambda x: x.cost.var() / x.cost.mean()), 10)
    assert holds(result.estimate(lambda x: x.first_failure_time.median()), 100 * math.log(2))


def test_values_that_depend_on_each_other_are_not_taken_as_independent():
    result = kept(POISSON)
    relative = result.estimate(lambda x: x.cost / x.cost.std())
    assert relative == result.estimate(lambda x: (x.cost / x.cost.std()).mean())


def test_pairing_narrows_a_difference():
    base, worse = kept(POISSON), kept(POISSON.with_settings({"failure.rate": 0.0101}))
    apart = sim.simulate(POISSON, 20_000, seed=2, per_replication=True)
    for function, truth in (lambda x: x.failures**2, 3.03 * 4.03 - 12), (lambda x: x.cost.var(), 3):
        paired = worse.estimate(function, minus=base)
        assert holds(paired, truth)
        assert paired.stderr < worse.estimate(function, minus=apart).stderr / 3


def test_an_event_that_was_never_seen_still_widens_the_interval():
    result = kept(VALVE.with_settings({"demand.mean": 1e12}), 2000)
    assert result["failed_demands"].mean == 0
    bound = 1e9 * result["failed_demands"].high
    assert result.estimate(lambda x: x.cost + 1e9 * x.failed_demands).high > bound
    assert result.estimate(lambda x: x.failed_demands > 0).high >= 3.68 / 2000


@pytest.mark.parametrize(
    ("function", "truth"),
    [
        (lambda x: x.a.quantile(0.9), math.log(10)),
        (lambda x: x.a.sum() / x.b.sum(), 1 / 0.05),
        (lambda x: x.a**2, 2),
    ],
)
@pytest.mark.slow
def test_the_intervals_cover(function, truth):
    random, covered = np.random.default_rng(1), 0
    for _ in range(100):
        rows = pd.DataFrame({"a": random.exponential(size=4000), "b": random.poisson(0.05, 4000)})
        found = statistic.estimate(function, [statistic.Sample(rows, {})], 0.95)
        covered += found.low <= truth <= found.high
    assert covered >= 88  # 95 less three standard errors


@pytest.mark.parametrize(
    ("function", "message"),
    [
        ("cost", "must be a function"),
        (lambda x: x.cost[x.failures > 0], "a number for every replication"),
        (lambda x: x.cost / x.failures, "NaN or infinity"),
        (lambda x: 5.0 * (x.failures > 100), "spread is unknown"),
        (lambda x: x.cost.max() + x.cost.mean(), "depends on the size"),
        (lambda x: x.failures.median(), "spread is unknown"),
    ],
)
def test_functions_without_an_honest_interval_are_refused(function, message):
    with pytest.raises(sim.InputError, match=message):
        kept(POISSON).estimate(function)
