"""Frailty, jitter, paused ageing, evident failures, first failures and durations."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, special

import analytic
from analytic import Kijima, SolverError, every, hidden_mode
from analytic.laws import Exponential, Gamma, LogNormal, Piecewise, Uniform, Weibull

WORN, YOUNG = Weibull(2, 2.5), Weibull(1, 0.6)
PLAN = ([1, 2, 3, 4], 4.6)


@pytest.mark.parametrize("life", [WORN, YOUNG])
def test_frailty(life, matches_histories):
    options = {"frailty": 0.8, "initial_age": 0.2}
    matches_histories(analytic.frail_unit(life, *PLAN, **options), life, *PLAN, **options)


@pytest.mark.parametrize("life", [WORN, YOUNG])
@pytest.mark.parametrize("jitter", [Uniform(0.1, 0.8), Exponential(0.7), LogNormal(-1, 0.5)])
def test_jitter(life, jitter, matches_histories):
    outcome = analytic.late_inspections(life, *PLAN, jitter=jitter)
    matches_histories(outcome, life, *PLAN, jitter=jitter)


def test_jitter_against_quadrature():
    life = Weibull(3, 2)
    outcome = analytic.late_inspections(life, [1], 2, jitter=Uniform(0, 0.5))
    exact = integrate.quad(lambda s: 2 * hidden_mode(life, [s], 2).dead_time, 1, 1.5)[0]
    assert_allclose(outcome.dead_time, exact, rtol=1e-8)


@pytest.mark.parametrize("life", [WORN, YOUNG])
def test_paused_ageing(life, matches_histories):
    outcome = analytic.paused_ageing(life, 1, 4.6)
    matches_histories(outcome, life, *PLAN, ages_while_failed=False)


def test_paused_ageing_against_quadrature():
    def fails_again(age):
        return WORN.density(age) * WORN.failure_probability(age, 1)

    exact = integrate.quad(fails_again, 0, 1)[0] + WORN.survival(1) - WORN.survival(2)
    assert_allclose(analytic.paused_ageing(WORN, 1, 2).interval_finding[1], exact, rtol=1e-8)


@pytest.mark.parametrize("rate", [1e-12, 0.4, 6])
def test_neutral_mechanisms_change_nothing(rate):
    life = Exponential(rate)
    plain = hidden_mode(life, *PLAN)
    for outcome in (
        analytic.frail_unit(life, *PLAN, frailty=0),
        analytic.paused_ageing(life, 1, 4.6),
        analytic.fixed_durations(life, *PLAN),
        analytic.exponential_durations(rate, *PLAN),
        analytic.inspected_control(rate, *PLAN, control_rate=1, acceleration=1),
        analytic.voted_group([life], [analytic.Inspection(PLAN[0])], 4.6),
    ):
        assert_allclose(outcome.interval_dead_time, plain.interval_dead_time, rtol=1e-8)
        assert_allclose(
            [outcome.failures, outcome.findings], [plain.failures, plain.findings], 1e-8
        )


@pytest.mark.parametrize("horizon", [1e-6, 3, 60])
def test_renewal_function_of_erlang_lives(horizon):
    exact = special.gammainc(2 * np.arange(1, 200), horizon).sum()
    assert_allclose(analytic.evident_failures(Gamma(1, 2), horizon), exact, rtol=1e-8)


def test_renewal_function_with_a_singular_hazard():
    exact = special.gammainc(0.4 * np.arange(1, 200), 3).sum()
    assert_allclose(analytic.evident_failures(Gamma(1, 0.4), 3), exact, rtol=1e-7)


@pytest.mark.parametrize("life", [WORN, YOUNG])
@pytest.mark.parametrize("repair", [Kijima(1, 0.4), Kijima(1, 1.5), Kijima(2, 0.5), Kijima(2, 1)])
def test_evident_failures_with_kijima_repair(life, repair, agrees):
    rng, units = np.random.default_rng(2), 40_000
    now, count, base, age = *np.zeros((3, units)), np.full(units, 0.3)
    while (now <= 4).any():
        failed_at = life.inverse(life.cumulative(age) + rng.exponential(size=units))
        now += failed_at - age
        count += now <= 4
        age = base = repair.q * failed_at + (1 - repair.q) * base * (repair.kind == 1)
    agrees(count, analytic.evident_failures(life, 4, repair=repair, initial_age=0.3))


def test_first_failure():
    assert_allclose(analytic.mean_first_failure(YOUNG, 1e9), special.gamma(1 + 1 / 0.6), 1e-9)
    both = [Exponential(1), Exponential(2)]
    assert_allclose(analytic.mean_first_failure(both, 0.5), (1 - np.exp(-1.5)) / 3, 1e-9)
    assert_allclose(analytic.mean_first_failure(both, 1, frailty=1), np.log(4) / 3, 1e-9)
    options = {"initial_age": 1, "restorations": [1, 2]}
    square = Weibull(1, 2)
    assert_allclose(analytic.reliability(square, [1, 2.5], **options), np.exp([-3, -4.25]))
    first = np.e * (special.erf(2) - special.erf(1))
    later = np.exp(-3) * special.erf(1) + np.exp(-4) * special.erf(0.5)
    exact = np.sqrt(np.pi) / 2 * (first + later)
    assert_allclose(analytic.mean_first_failure(square, 2.5, **options), exact, rtol=1e-9)


def _calendar(life, evident_rate, draw, repair, detection):
    """Histories with inspections of 0.1, repairs of 1.2 and evident repairs of 0.3, on average."""
    rng, units = np.random.default_rng(3), 40_000
    now, age, free, dead, findings, inspections, evident = np.zeros((7, units))
    down = np.zeros(units, bool)
    for end in (*PLAN[0], PLAN[1]):
        while (active := now < end).any():
            work = np.clip(free, now, end) - now
            fails = life.inverse(life.cumulative(age) + rng.exponential(size=units)) - age
            fails, trips = np.where(down, np.inf, fails), rng.exponential(size=units) / evident_rate
            left = np.where(free >= end, 0, end - now - work)
            step = np.minimum(np.minimum(fails, trips), left)
            dead += work + step * down
            now, age = np.where(step == left, end, now + work + step), age + step
            down |= active & (step == fails)
            tripped = active & (step == trips)
            free = np.where(tripped, now + draw(rng, 0.3, units), free)
            evident += tripped
        done = (free <= end) & (end in PLAN[0])
        seen = done & down & (rng.random(units) < detection)
        free = np.where(done, end + draw(rng, 0.1, units) + seen * draw(rng, 1.2, units), free)
        down, age = down & ~seen, age * ~(seen & (repair == "perfect"))
        findings, inspections = findings + seen, inspections + done
    return np.column_stack([dead, findings, inspections, evident])


@pytest.mark.parametrize("repair", ["minimal", "perfect"])
def test_fixed_durations(repair, agrees):
    unit = analytic.fixed_durations(WORN, *PLAN, duration=0.1, repair_duration=1.2, repair=repair)
    sample = _calendar(WORN, 1e-300, lambda rng, mean, size: mean, repair, 1)
    agrees(sample, [unit.dead_time, unit.findings, unit.inspections, 0])


def test_exponential_durations_with_an_evident_mode(agrees):
    means = {"mean_duration": 0.1, "mean_repair": 1.2, "mean_evident_repair": 0.3}
    unit = analytic.exponential_durations(0.6, *PLAN, detection=0.8, evident_rate=0.5, **means)
    sample = _calendar(Exponential(0.6), 0.5, np.random.Generator.exponential, "minimal", 0.8)
    agrees(sample, [unit.dead_time, unit.findings, unit.inspections, unit.evident_failures])
    agrees(sample[:, 1:] @ [1.2, 0.1, 0.3], unit.maintenance_time)


@pytest.mark.parametrize(
    "solve",
    [
        lambda: analytic.evident_failures(WORN, 3, repair=Kijima(2, 1.1)),
        lambda: analytic.late_inspections(WORN, *PLAN, jitter=LogNormal(-1, 1e-5)),
        lambda: analytic.paused_ageing(Exponential(100), 1, 3),
        lambda: analytic.paused_ageing(Piecewise([0, 1.5], [1, 2]), 1, 3),
        lambda: analytic.fixed_durations(WORN, every(1, 1000), 1000),
        lambda: every(1e-12, 1),
    ],
)
def test_refusals(solve):
    with pytest.raises(SolverError):
        solve()


def test_an_inspection_at_the_very_end_of_a_repair_is_dropped():
    unit = analytic.fixed_durations(Exponential(1.0), [1, 2], 2, repair_duration=1)
    assert_allclose(unit.inspections, 1 + np.exp(-1))
