"""What a run does and says when it is asked for nothing."""

import pytest

import sim

SIL_3 = sim.Scenario(
    horizon=8760, failure={"law": "exponential", "rate": 1e-7}, inspection={"interval": 8760}
)
DIAGNOSED = SIL_3.with_settings(
    {"failure.2": {"law": "exponential", "rate": 5e-6, "hidden": False, "repair_duration": 72}}
)


@pytest.mark.parametrize("rate", [1e-5, 1e-6, 1e-7, 1e-10])
def test_the_risk_is_known_to_two_per_cent(rate):
    found = sim.simulate(SIL_3.with_settings({"failure.rate": rate}), seed=1)["unavailability"]
    assert found.high - found.low <= 0.04 * found.mean
    assert found.mean == pytest.approx(rate * 4380 * (1 - rate * 2920), abs=4 * found.stderr)


def test_failed_demands_count_as_risk_too():
    scenario = SIL_3.with_settings(
        {"failure.rate": 1e-5, "demand.law": "exponential", "demand.rate": 1e-6}
    )
    found = sim.simulate(scenario, seed=1)["failed_demands"]
    assert found.high - found.low <= 0.04 * found.mean


@pytest.mark.slow
def test_a_run_that_falls_short_says_what_to_ask_for():
    result = sim.simulate(SIL_3.with_settings({"failure.rate": 1e-9}), seed=1, rare_events=False)
    assert "set precision to 0.02 and set metric to unavailability" in result.warnings[0]


def test_a_longer_default_run_resumes_as_it_ran(tmp_path):
    scenario = SIL_3.with_settings({"failure.rate": 1e-6})
    first = sim.simulate(scenario, seed=1, checkpoint=tmp_path / "run")
    assert first.replications > 100_000
    assert (
        first
        == sim.simulate(scenario, checkpoint=tmp_path / "run")
        == sim.simulate(scenario, seed=1)
    )


def test_a_duration_without_effect_is_warned_of():
    def warned(**changes):
        result = sim.simulate(DIAGNOSED.with_settings(changes), 10, seed=1)
        return any("failure.2.repair_duration has no effect" in text for text in result.warnings)

    assert warned()
    assert not warned(clock="calendar") and not warned(**{"costs.downtime": 1})


def test_the_repair_time_counts_on_the_calendar_clock():
    changes = {"clock": "calendar", "horizon": "long-run", "failure.1.rate": 5e-8}
    scenario = DIAGNOSED.with_settings(changes | {"failure.2.rate": 4.95e-6})
    assert sim.simulate(scenario, seed=1)["unavailability"].mean == pytest.approx(5.8e-4, rel=0.04)


@pytest.mark.parametrize(
    ("unit", "mean", "banded"),
    [
        ("h", 168, False),
        ("h", 8760, True),
        ("years", 2, True),
        ("days", 200, False),
        ("km", 1e9, False),
    ],
)
def test_a_low_demand_band_needs_low_demand(case, unit, mean, banded):
    demand = {"time_unit": unit, "demand": {"law": "exponential", "mean": mean}}
    bare = {"horizon": 43_800, "failure.rate": 5e-6, "inspection.interval": 4380}
    result = sim.simulate(case("two-of-three").with_settings(bare | demand), 10, seed=1)
    assert (result.sil is not None) == ("(low demand)" in repr(result)) == banded
