"""Crews, spares, the inspected control device and the count of failed demands."""

import heapq

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, special, stats

import analytic
from analytic import lienhardt, shared_resources
from analytic.laws import Exponential


@pytest.mark.parametrize("rate", [1e-13, 0.3, 500])
def test_units_with_a_crew_each_are_independent(rate):
    fleet = shared_resources(rate, 10, size=3, mean_repair=2, crews=3)
    assert_allclose(fleet.unavailability, lienhardt.failed_demands(rate, 0.5, 10) / 5, rtol=1e-10)
    assert_allclose(fleet.crew_use, fleet.unavailability)
    assert fleet.waiting_time == fleet.stock_outs == 0


def test_one_crew_tends_to_the_machine_repair_model():
    weights = special.perm(5, np.arange(6)) * 0.2 ** np.arange(6)
    chances = weights / weights.sum()
    fleet = shared_resources(0.1, 1e9, size=5, mean_repair=2, crews=1)
    assert_allclose(fleet.unavailability, chances @ np.arange(6) / 5, rtol=1e-7)
    assert_allclose(fleet.crew_use, 1 - chances[0], rtol=1e-7)


def _fleet_history(rng, mean_repair):
    """Four units with rate 0.3, one crew, one spare and a mean lead time of 2, until time 8."""
    events = sorted((time, "fail") for time in rng.exponential(1 / 0.3, 4))
    shelf, crew_free, last = 1, 0.0, 0.0
    down = busy = waiting = repairs = stock_outs = 0.0
    while (now := events[0][0]) < 8:
        waiting += (now - last) * max(-shelf, 0)
        kind, last = heapq.heappop(events)[1], now
        if kind == "fail":
            repairs, stock_outs, shelf = repairs + 1, stock_outs + (shelf <= 0), shelf - 1
            heapq.heappush(events, (now + rng.exponential(2), "spare"))
            supplied = shelf >= 0
        else:
            supplied, shelf = shelf < 0, shelf + 1
        if supplied:
            start = max(now, crew_free)
            crew_free = start + rng.exponential(mean_repair)
            waiting += min(start, 8) - now
            busy += min(crew_free, 8) - min(start, 8)
            heapq.heappush(events, (crew_free + rng.exponential(1 / 0.3), "fail"))
    waiting += (8 - last) * max(-shelf, 0)
    down = waiting + busy
    return down / 32, repairs, waiting, stock_outs, busy / 8


@pytest.mark.parametrize("mean_repair", [0, 0.8])
def test_crews_and_spares_against_monte_carlo(mean_repair, agrees):
    rng = np.random.default_rng(5)
    pool = {"crews": 1, "spares": 1, "mean_lead_time": 2}
    fleet = shared_resources(0.3, 8, size=4, mean_repair=mean_repair, **pool)
    exact = [fleet.unavailability, fleet.repairs, fleet.waiting_time, fleet.stock_outs]
    agrees([_fleet_history(rng, mean_repair) for _ in range(10_000)], [*exact, fleet.crew_use])


def test_a_huge_chain_is_refused():
    with pytest.raises(analytic.SolverError, match="states"):
        shared_resources(1, 1, size=10**9, mean_repair=1, crews=2)


def test_inspected_control_is_couallier_in_the_first_interval():
    life = analytic.couallier.ControlledLife(Exponential(0.2), Exponential(0.7), acceleration=4)
    unit = analytic.inspected_control(0.2, [1, 2], 2, control_rate=0.7, acceleration=4)
    assert_allclose(unit.findings, 2 * (1 - life.reliability(1)), rtol=1e-9)
    assert_allclose(unit.dead_time, 2 * (1 - life.capped_mean(1)), rtol=1e-9)


def test_a_missed_control_device_stays_failed():
    plan, options = ([1, 2, 3], 3.5), {"detection": 0.6}
    unit = analytic.inspected_control(0.2, *plan, control_rate=0.7, acceleration=4, **options)
    device = analytic.hidden_mode(Exponential(0.7), *plan, **options)
    assert_allclose(unit.control_findings, device.findings, rtol=1e-9)


def test_count_of_revealing_failed_demands():
    chances = analytic.failed_demand_distribution(0.4, [1, 2], 2, demand_rate=1.5, most=40, size=5)
    assert_allclose(chances.sum(), 1)
    assert_allclose(chances[0], lienhardt.no_failed_demand(0.4, 1.5, 1) ** 10)
    assert_allclose(chances @ np.arange(41), 10 * lienhardt.failed_demands(0.4, 1.5, 1))


def test_count_of_silent_failed_demands_is_mixed_poisson():
    chances = analytic.failed_demand_distribution(0.4, [], 1, demand_rate=3, most=3, reveals=False)

    def failing_at(t):
        return 0.4 * np.exp(-0.4 * t) * stats.poisson.pmf([1, 2], 3 * (1 - t))

    assert_allclose(chances[1:3], integrate.quad_vec(failing_at, 0, 1)[0], rtol=1e-9)
