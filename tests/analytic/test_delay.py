"""Delay time and a known load, against closed forms, Markov chains and each other."""

import math

import numpy as np
import pytest
from scipy import integrate, linalg

import analytic
from analytic import christer, couallier
from analytic.laws import Exponential, Piecewise, Uniform, Weibull


@pytest.mark.parametrize("detection", [1, 0.6])
def test_the_share_of_breakdowns_with_an_exponential_delay(detection):
    lasts = math.exp(-100 / 60)
    found = 60 / 100 * (1 - lasts) * detection / (1 - (1 - detection) * lasts)
    share = christer.breakdown_share(Exponential(1 / 60), 100, detection=detection)
    assert share == pytest.approx(1 - found, rel=1e-9)


def test_a_fixed_delay_of_two_and_a_half_intervals_meets_two_or_three_inspections():
    share = christer.breakdown_share(250, 100, detection=0.8)
    assert share == pytest.approx((0.2**2 + 0.2**3) / 2)


def test_exponential_stages_are_a_markov_chain():
    # Sound, with a defect, failed; then the time failed.
    rates = np.diag([-1 / 150, -1 / 60, 0, 0]) + np.diag([1 / 150, 1 / 60, 1], 1)
    state, findings, defects = np.eye(4)[0], 0.0, 0.0
    for width in 70, 130, 100:
        state = state @ linalg.expm(width * rates)
        defects, findings = defects + 0.6 * state[1], findings + 0.6 * state[2]
        state[:3] = state[0] + 0.6 * state[1:3].sum(), *(0.4 * state[1:3])
    state = state @ linalg.expm(45 * rates)
    stages = Exponential(1 / 150), Exponential(1 / 60)
    unit = analytic.delay_time(*stages, [70, 200, 300], 345, detection=0.6)
    assert [unit.defects_found, unit.findings, unit.failures, unit.dead_time] == pytest.approx(
        [defects, findings, findings + state[2], state[3]], rel=1e-9
    )


@pytest.mark.parametrize("repair", ["minimal", "perfect"])
def test_without_a_delay_it_is_a_plain_hidden_mode(repair):
    life, plan = Weibull(220, 2.5), ([100, 150, 300, 400], 470)
    keys = {"detection": 0.7, "repair": repair, "initial_age": 90}
    ours = analytic.delay_time(life, 1e-9, *plan, **keys)
    plain = analytic.hidden_mode(life, *plan, **keys)
    assert ours.interval_dead_time == pytest.approx(plain.interval_dead_time, rel=1e-6)
    assert ours.interval_finding == pytest.approx(plain.interval_finding, rel=1e-6)


def test_christers_reliability_with_exponential_stages_starts_afresh_at_each_inspection():
    def lasts(t):
        return (150 * math.exp(-t / 150) - 60 * math.exp(-t / 60)) / 90

    stages = Exponential(1 / 150), Exponential(1 / 60)
    found = christer.reliability(*stages, 100, [0, 100, 340])
    assert found == pytest.approx([1, lasts(100), lasts(100) ** 3 * lasts(40)], rel=1e-9)
    whole, rest = (integrate.quad(lasts, 0, end)[0] for end in (100, 40))
    mean = whole * (1 + lasts(100)) + lasts(100) ** 2 * rest
    assert christer.capped_mean(*stages, 100, 240) == pytest.approx(mean, rel=1e-9)


def test_christers_reliability_of_a_component_that_ages():
    """A third of the defects last to 100, and of those a third fail again by 200."""
    assert christer.reliability(Uniform(0, 90), 40, 100, [100, 200]) == pytest.approx(
        [1 / 3, 1 / 9]
    )
    # Half of those before 100 are found, and the unit is new; those after it fail if before 150.
    assert christer.reliability(Uniform(0, 200), 50, 100, 200) == pytest.approx(0.25 + 0.25 * 0.75)


def test_a_loaded_life_is_couallier_s_step_stress_and_inverts():
    life, times = Weibull(300, 2), np.array([50.0, 130, 200])
    loaded = couallier.LoadedLife(life, Piecewise([0, 130], [1, 3]))
    printed = couallier.step_stress_reliability(life, times, change=130, acceleration=3)
    assert loaded.survival(times) == pytest.approx(printed)
    old = couallier.LoadedLife(life, Piecewise([0, 20], [2, 0.5], period=50), initial_age=70)
    assert old.inverse(old.cumulative(times)) == pytest.approx(times)
    area = integrate.quad(old.hazard, 0, 130, points=old.kinks(130)[:5])[0]
    assert area == pytest.approx(old.cumulative(130))
