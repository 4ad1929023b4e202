"""A run held against limits. The relief valve's unavailability is 0.0407."""

from dataclasses import replace

import pytest

import sim
from dormant import examples
from sim.running.limits import parse_limits
from sim.running.summary import judged

VALVE = examples.load("relief-valve")


@pytest.mark.parametrize(
    ("limit", "verdict"),
    [
        (None, None),
        ("pfd<=5 %", "met"),
        ("unavailability<=0.0407", "undecided"),
        ("unavailability<=0.05, failed_demand_rate<=1e-4", "broken"),
    ],
)
def test_the_verdict_is_the_worst_and_is_saved(limit, verdict, tmp_path):
    result = sim.simulate(VALVE, 2000, seed=1, limit=limit)
    assert result.verdict == verdict
    assert result.presentation().ok == (verdict in (None, "met"))
    result.save(tmp_path / "r.json")
    assert sim.Result.load(tmp_path / "r.json").limits == result.limits


def test_no_event_seen_does_not_meet_a_tight_limit_and_the_advice_does():
    safe, limit = VALVE.with_settings({"demand.mean": 1e14}), "failed_demands<=0.001"
    (first,) = sim.simulate(safe, 100, seed=1, limit=limit).limits
    assert (first.estimate.mean, first.status) == (0, "undecided")
    assert sim.simulate(safe, first.replications_needed, seed=1, limit=limit).verdict == "met"


def test_degenerate_weights_meet_no_limit():
    result = replace(sim.simulate(VALVE, 2000, seed=1), effective_sample_size=20.0)
    assert judged(result, parse_limits("unavailability<=0.05")).verdict == "undecided"


def test_a_limit_on_what_the_scenario_lacks_is_refused():
    with pytest.raises(sim.InputError, match=r"needs a \[demand\]"):
        sim.simulate(examples.load("ageing"), limit="failed_demands<=1")
