"""Systems of independent components, against closed forms, enumeration and the other solvers."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import analytic
from analytic import SolverError, every, iec61508
from analytic.laws import Exponential, Weibull
from analytic.systems import Component, Gate, Mode, ProofTest, solve, unavailability

BRIDGE = Gate(1, [Gate(len(path), list(path)) for path in ("ad", "be", "ace", "bcd")])
COUNTS = ("failures", "findings", "inspections", "evident_failures", "failed_demands")


def hidden(rate, interval, horizon, **group):
    return Component([Mode(Exponential(rate))], [ProofTest(every(interval, horizon))], **group)


def repaired(rate, repair_rate, **group):
    mode = Mode(Exponential(rate), hidden=False, repair_duration=Exponential(repair_rate))
    return Component([mode], **group)


def alone(component, horizon, **options):
    return solve("x", {"x": component}, horizon, **options)


def same(found, expected, *names, rtol=1e-7):
    for name in ("interval_dead_time", *names):
        assert_allclose(getattr(found, name), getattr(expected, name), rtol=rtol, err_msg=name)


def works(part, up):
    if isinstance(part, str):
        return up[part]
    return sum(works(x, up) for x in part.inputs) >= part.needed


def enumerated(structure, down):
    total = 0.0
    for states in product((False, True), repeat=len(down)):
        up = dict(zip(down, states, strict=True))
        if not works(structure, up):
            total += np.prod([1 - down[name] if up[name] else down[name] for name in down])
    return total


def test_scrams_pressure_protection_benchmark():
    figures = {"common": (3.5e-8, 720), "s1": (4.1e-6, 2160), "s2": (4.1e-6, 2160)}
    figures |= {"v1": (2.6e-6, 1440), "v2": (2.6e-6, 1440)}
    parts = {name: hidden(*x, 8760) for name, x in figures.items()}
    parts |= {"sensors": hidden(7e-7, 720, 8760, channels=3, needed=2)}
    parts |= {"logic": repaired(1e-6, 0.1)}
    loop = solve(Gate(7, list(parts)), parts, 8760, at=[8760])
    assert f"{loop.point_unavailability[0]:.5g} {loop.unavailability:.5g}" == "0.0016209 0.012366"


@pytest.mark.parametrize("seed", range(20))
def test_random_structures_against_enumeration(seed):
    rng, used = np.random.default_rng(seed), set()

    def grow(depth):
        if not depth:
            used.add(name := str(rng.choice(list("abcdefg"))))
            return name
        inputs = [grow(rng.integers(depth)) for _ in range(rng.integers(2, 5))]
        return Gate(rng.integers(len(inputs)) + 1, inputs)

    structure = grow(4)
    down = {name: 10 ** rng.uniform(-9, 0) for name in sorted(used)}
    assert_allclose(unavailability(structure, down), enumerated(structure, down), rtol=1e-12)


def test_a_bridge_with_its_shares_and_frequency_against_quadrature():
    rates = dict(zip("abcde", (0.1, 0.3, 0.2, 0.5, 0.05), strict=True))
    gaps = dict(zip("abcde", (1, 2, 3, 1, 2), strict=True))
    bridge = solve(BRIDGE, {x: hidden(rates[x], gaps[x], 3) for x in rates}, 3)

    def mean(curve):
        def at(t):
            return curve({x: -np.expm1(-rates[x] * (t % gaps[x])) for x in rates})

        return integrate.quad(at, 0, 3, points=[1, 2])[0] / 3

    def decides(q, x):
        return enumerated(BRIDGE, q | {x: 1}) - enumerated(BRIDGE, q | {x: 0})

    down = mean(lambda q: enumerated(BRIDGE, q))
    assert_allclose(bridge.unavailability, down)
    passages = mean(lambda q: sum(rates[x] * (1 - q[x]) * decides(q, x) for x in q))
    assert_allclose(bridge.failure_frequency, passages)
    for name, own in bridge.components.items():
        assert_allclose(own["unavailability"], mean(lambda q, x=name: q[x]))
        without = mean(lambda q, x=name: enumerated(BRIDGE, q | {x: 0}))
        assert_allclose(own["share"], 1 - without / down)
    assert bridge.edges.tolist() == [0, 1, 2, 3]


def test_tiny_probabilities_keep_their_relative_accuracy():
    parts = {name: hidden(1e-12, 1, 2) for name in "abcd"}
    four = solve(Gate(1, list(parts)), parts, 2)
    assert_allclose([four.unavailability, four.failure_frequency], [1e-48 / 5, 1e-48], rtol=1e-9)
    assert_allclose(four.components["c"]["share"], 1)
    three = analytic.long_run(lambda end: alone(repaired(1e-12, 1, channels=3), end), 100)
    assert_allclose([three.unavailability, three.failure_frequency], [1e-36, 3e-36], rtol=1e-7)


def test_two_hundred_components():
    parts = {f"c{k}": hidden(0.5, 1, 2) for k in range(200)}
    voted = solve(Gate(150, list(parts)), parts, 2)
    exact = integrate.quad(lambda t: stats.binom.cdf(149, 200, np.exp(-t / 2)), 0, 1)[0]
    assert_allclose(voted.unavailability, exact)


@pytest.mark.slow
def test_a_structure_that_blows_up_is_refused_unless_another_order_serves():
    names = [f"c{k}" for k in range(120)]
    pairs = [Gate(1, pair) for pair in zip(names[:60], names[60:], strict=True)]
    awkward = Gate(61, [Gate(1, names[:60]), *pairs])
    assert_allclose(unavailability(awkward, dict.fromkeys(names, 0.1)), 1 - 0.99**60)
    rng = np.random.default_rng(1)
    tangle = [Gate(1, [name, *rng.choice(names, 2).tolist()]) for name in names]
    with pytest.raises(SolverError, match="diagram is too large"):
        unavailability(Gate(120, tangle), dict.fromkeys(names, 0.1))


@pytest.mark.parametrize("stagger", [False, True])
def test_an_ageing_group_against_voted_group(stagger):
    laws, dates = [Weibull(3, 2), Weibull(9, 0.7)], ([1, 2, 3, 4], [3, 6])
    options = {"initial_age": 0.5, "demand": Weibull(1, 2), "at": [0, 1, 2.2]}
    group = {"channels": 3, "needed": 2, "stagger": stagger, "restorations": [2.5]}
    tests = [
        [kind(dates[0], finds=[0], detection=0.8), kind(dates[1])]
        for kind in (ProofTest, analytic.Inspection)
    ]
    part = Component([Mode(law, common_cause=0.3) for law in laws], tests[0], **group)
    expected = analytic.voted_group(laws, tests[1], 3.5, common_cause=0.3, **group, **options)
    same(alone(part, 3.5, **options), expected, *COUNTS, "point_unavailability", "restorations")


def test_nested_coverages_diagnostics_and_failure_on_demand():
    tests = [ProofTest([1, 2, 3], coverage=0.6), ProofTest([2], coverage=0.9)]
    mode = Mode(Exponential(0.5), diagnostic_coverage=0.2)
    plain = alone(Component([mode], tests), 3)

    def up(t):
        return np.exp(-0.4 * (0.6 * (t % 1) + 0.3 * (t % 2) + 0.1 * t))

    available = integrate.quad(up, 0, 3, points=[1, 2])[0] / 3
    assert_allclose(plain.unavailability, 1 - available)
    assert_allclose([plain.failure_frequency, plain.evident_failures], [0.5 * available, 0.3])
    called = alone(Component([replace(mode, on_demand=0.1)], tests), 3, at=[0])
    assert_allclose(
        [called.unavailability, *called.point_unavailability], [1 - 0.9 * available, 0.1]
    )
    assert called.failure_frequency is None
    stuck = Mode(Exponential(0), on_demand=0.1, common_cause=0.2)
    pair = alone(Component([stuck], tests, channels=2), 3)
    assert_allclose(pair.unavailability, 0.02 + 0.98 * 0.08**2)
    # One draw at each of 0, 1 and 2, though two tests fall on 2, and none at the horizon.
    assert_allclose(alone(Component([stuck], tests), 3).failures, 3 * (1 - 0.98 * 0.92))


def test_tests_in_turn_are_declined_if_a_channel_can_miss_its_turn():
    tests = [ProofTest([1, 2, 3], duration=0.1, repair_duration=1.5)]
    with pytest.raises(ValueError, match="miss its turn"):
        pair = Component([Mode(Exponential(0.3))], tests, channels=2, in_turn=True)
        alone(pair, 3.5, clock="calendar")


@pytest.mark.parametrize("stagger", [False, True])
def test_very_short_work_is_instant_work(stagger):
    """The two methods share no arithmetic."""

    def group(on_demand, time):
        mode = Mode(
            Exponential(0.3),
            diagnostic_coverage=0.4,
            repair_duration=Exponential(1 / time) if time else 0,
            common_cause=0.2,
            detected_common_cause=0.1,
            on_demand=on_demand,
        )
        tests = [ProofTest([1, 2, 3, 4], coverage=1 if on_demand else 0.7, detection=0.9)]
        part = Component([mode], tests, channels=2, stagger=stagger, restorations=[2.2])
        return alone(part, 3.4, at=[0.7])

    same(group(0, 1e-8), group(0, 0), *COUNTS, "failure_frequency", rtol=1e-6)
    same(group(0.1, 1e-8), group(0.1, 0), *COUNTS, "point_unavailability", rtol=1e-6)


@pytest.mark.parametrize("repair", [0.3, 0.9, 1.4])
def test_fixed_work_against_fixed_durations(repair):
    dates, work = every(1, 6.5), {"duration": 0.1, "repair_duration": repair}
    overhaul = {"restorations": [3, 4.05], "restoration_duration": 0.25}
    part = Component([Mode(Exponential(0.4))], [ProofTest(dates, **work)], **overhaul)
    expected = analytic.fixed_durations(Exponential(0.4), dates, 6.5, **work, **overhaul)
    same(alone(part, 6.5), expected, *COUNTS, "maintenance_time")


def test_random_work_against_exponential_durations():
    test = ProofTest([1, 2], duration=Exponential(9), repair_duration=Exponential(2), detection=0.8)
    part = Component([Mode(Exponential(0.4)), *repaired(0.3, 4).modes], [test])
    means = {"mean_duration": 1 / 9, "mean_repair": 0.5, "mean_evident_repair": 0.25}
    expected = analytic.exponential_durations(
        0.4, [1, 2], 2.5, detection=0.8, evident_rate=0.3, **means
    )
    same(alone(part, 2.5), expected, *COUNTS, "maintenance_time")


def test_tests_in_service_and_in_turn():
    life, q = [Mode(Exponential(0.5))], -np.expm1(-0.5)
    online = ProofTest([1], duration=0.1, repair_duration=0.2, offline=False)
    found = alone(Component(life, [online]), 2, at=[1.25]).point_unavailability
    assert_allclose(found, q + (1 - q) * -np.expm1(-0.125))
    in_turn = Component(life, [ProofTest([1], duration=0.1)], channels=2, in_turn=True)
    found = alone(in_turn, 2, at=[1.05, 1.15]).point_unavailability
    assert_allclose(found, -np.expm1(-0.5 * np.array([1.05, 0.05])))


def test_the_long_run_of_a_latent_and_an_active_failure():
    def pair(end):
        return solve(Gate(1, ["a", "b"]), {"a": hidden(0.2, 1, end), "b": repaired(1, 3)}, end)

    steady, latent = analytic.long_run(pair, 1), 1 + np.expm1(-0.2) / 0.2
    assert_allclose(steady.unavailability, latent / 4)
    assert_allclose(steady.failure_frequency, latent * 0.75 + 0.2 * (1 - latent) / 4)
    assert_allclose(steady.components["b"]["unavailability"], 0.25)


@pytest.mark.parametrize("architecture", iec61508.ARCHITECTURES)
@pytest.mark.parametrize("beta", [0, 0.1])
def test_the_iec_pfh_is_the_limit_for_rare_failures(architecture, beta):
    needed, channels = map(int, architecture.split("oo"))
    mode = Mode(Exponential(1e-9), common_cause=beta)
    exact = alone(Component([mode], [ProofTest([1000])], channels=channels, needed=needed), 1000)
    omitted = 1 - beta / 2 if architecture == "2oo2" else 1  # the standard ignores β there
    simple = iec61508.pfh(architecture, 1e-9, 1000, common_cause=beta)
    assert_allclose(simple * omitted, exact.failure_frequency, rtol=1e-5)


@pytest.mark.parametrize(
    ("mode", "message"),
    [
        (Mode(Weibull(1, 2), hidden=False, repair_duration=Exponential(1)), "constant failure"),
        (Mode(Exponential(1), diagnostic_coverage=0.5, repair_duration=1), "exponential duration"),
    ],
)
def test_what_cannot_be_solved_exactly_is_declined(mode, message):
    with pytest.raises(SolverError, match=message):
        alone(Component([mode]), 1)
    assert alone(Component([mode]), 1, clock="operating").maintenance_time > 0


def test_bad_systems_are_refused():
    with pytest.raises(ValueError, match="'b' must be both"):
        solve(Gate(1, ["a", "b"]), {"a": repaired(1, 1)}, 1)
    with pytest.raises(ValueError, match="inputs - needed"):
        Gate(3, ["a", "b"])
    with pytest.raises(ValueError, match="repair_duration must be a number"):
        Mode(Exponential(1), repair_duration=Weibull(1, 2))
    with pytest.raises(ValueError, match="finds"):
        Component(repaired(1, 1).modes, [ProofTest([1], finds=[0])])
