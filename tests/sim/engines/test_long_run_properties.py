"""The long run of random scenarios: against exact answers, and under changes that are none."""

import itertools
import math
from random import Random

import numpy as np
import pytest

import sim
from sim.engines.long_run.periods import common_period
from sim.running.job import Job
from tests.random_systems import MULTIPLES, SCALE, Trial, exact_values, judge, random_system

YEAR = 8760
# Multiples of each other, an odd one that lines up only after many dates, and one that never does.
MIXED = (168, 681, YEAR, 2 * YEAR, 4 * YEAR, 1000 * math.pi)
SEEN_ENOUGH = 1e-4  # an unavailability that plain sampling can judge


def run(scenario, seed, seconds=0.02):
    count = Job(scenario, "compiled", seed).affordable(seconds, 30, 100_000)
    return sim.simulate(scenario, count, seed=seed, rare_events=False, workers=1)


def chance_down(part, times):
    """That of a component of `random_system` in its steady state, from first principles."""
    (mode,) = part.failure
    rate = mode.law.constant_rate
    channels = part.voting.channels
    if not mode.hidden:
        repairing = rate / (rate + mode.repair_duration.constant_rate)
        each = [np.full_like(times, repairing)] * channels
        shock = 0.0
    else:
        (test,) = part.inspection
        fails = -math.expm1(-rate * test.interval)
        missed = (1 - test.detection) * fails / (1 - (1 - test.detection) * (1 - fails))
        shifts = np.arange(channels) / channels * test.interval * part.voting.stagger
        common = rate * part.voting.common_cause
        since = [(times - shift) % test.interval for shift in shifts]
        each = [missed - (1 - missed) * np.expm1(-(rate - common) * x) for x in since]
        shock = -np.expm1(-common * since[0])
    own = chance_of(lambda up: sum(up) < part.voting.needed, each)
    return shock + (1 - shock) * own


def chance_of(event, chances_down):
    return sum(
        math.prod(1 - down if works else down for works, down in zip(up, chances_down, strict=True))
        for up in itertools.product((True, False), repeat=len(chances_down))
        if event(up)
    )


def phase_average(scenario):
    """The unavailability at times spread so far that they meet the true dates at every phase."""
    times = np.arange(1, 40_000) * (1e6 * math.sqrt(2))
    names = list(scenario.components)
    chances = [chance_down(part, times) for part in scenario.components.values()]
    works = scenario.structure.works
    return chance_of(lambda up: not works(set(itertools.compress(names, up))), chances).mean()


def undiagnosed(seed, **keys):
    """Diagnosed failures hold up tests, which `chance_down` leaves out."""
    scenario = random_system(seed, horizon="long-run", **keys)
    parts = scenario.components.items()
    names = [name for name, part in parts if part.failure[0].diagnostic_coverage]
    unset = itertools.product(names, ("diagnostic_coverage", "repair_duration"))
    return scenario.with_settings({f"component.{x}.failure.{key}": None for x, key in unset})


def trials(count, scenario_of, exact_of):
    found = []
    for seed in itertools.count():
        scenario = scenario_of(seed)
        if (exact := exact_of(scenario)) > SEEN_ENOUGH:
            found.append(Trial(scenario.name, run(scenario, seed)["unavailability"], exact))
        if len(found) == count:
            return found


def test_random_systems_agree_with_the_exact_solver():
    def system(seed):
        return random_system(seed, horizon="long-run", intervals=MULTIPLES)

    judge(trials(20 * SCALE, system, lambda x: exact_values(x).get("unavailability", 0.0)))


@pytest.mark.slow
def test_random_systems_agree_with_the_exact_solver_when_split():
    found = []
    for seed in range(30 * SCALE):
        scenario = random_system(seed, horizon="long-run", intervals=MULTIPLES)
        count = Job(scenario, "compiled", seed, splitting=True).affordable(0.03, 30, 20_000)
        result = sim.simulate(scenario, count, seed=seed, rare_events=True, workers=1)
        if exact := exact_values(scenario):
            found.append(Trial(scenario.name, result["unavailability"], exact["unavailability"]))
    judge(found)


@pytest.mark.slow
def test_random_systems_with_odd_intervals_agree_with_the_average_over_phases():
    def system(seed):
        return undiagnosed(seed, intervals=MIXED, decades=(3.5, 13.5))

    judge(trials(20 * SCALE, system, phase_average))


def hidden(rate, interval, **keys):
    failure = {"law": "exponential", "rate": rate}
    return {"failure": failure, "inspection": {"interval": interval}, **keys}


def system_of(works, components):
    return sim.Scenario(horizon="long-run", system={"works": works}, component=components)


def random_loop(seed):
    """Two valves whose tests line up, in series with parts that are tested at other intervals."""
    dice = Random(seed)
    parts = {x: hidden(10 ** dice.uniform(-5.5, -4.5), YEAR * dice.choice([1, 2, 4])) for x in "ab"}
    for name, interval in zip("cd", dice.sample([168, 681, 3 * YEAR, 1873.3], 2), strict=True):
        parts[name] = hidden(10 ** dice.uniform(-15, -6), interval)
    order = dice.sample(sorted(parts), 4)
    return system_of("(a or b) and c and d", {name: parts[name] for name in order})


def test_multiples_stay_in_line_among_odd_intervals():
    judge(trials(12 * SCALE, random_loop, phase_average))


def sawtooth_product(intervals, powers, period):
    """The exact mean of the product of the times since each last date, each to its power."""
    dates = np.unique(np.concatenate([np.arange(round(period / x) + 1) * x for x in intervals]))
    middles = (dates[1:] + dates[:-1]) / 2
    nodes, weights = np.polynomial.legendre.leggauss(5)
    offsets = np.outer(np.diff(dates), nodes / 2)
    pairs = zip(intervals, powers, strict=True)
    values = math.prod(((middles % x)[:, None] + offsets) ** power for x, power in pairs)
    return values @ weights @ np.diff(dates) / 2 / period


@pytest.mark.parametrize("spread", [1e-4, 4e-3, 0.9], ids=["near multiples", "near", "far"])
def test_the_allowance_bounds_the_error_of_moving_intervals(spread):
    """Families of multiples never line up with each other, so their means multiply."""
    for seed in range(3 * SCALE):
        dice = Random(seed)
        parts = []
        exact = 1.0
        for size in dice.choice([(1, 1), (2, 1), (2, 2), (1, 1, 1), (2, 1, 1)]):
            step = 1000 * (1 + spread * dice.uniform(-1, 1))
            intervals = [step * k for k in dice.sample([1, 2, 3, 4, 6], size)]
            powers = [dice.choice([1, 1, 2]) for _ in intervals]
            exact *= sawtooth_product(intervals, powers, 12 * step)
            parts += zip(intervals, powers, strict=True)
        named = {f"c{k}": hidden(1e-8, x, voting={"channels": n}) for k, (x, n) in enumerate(parts)}
        scenario = system_of(" or ".join(named), named)
        period = common_period(scenario, with_age=True)
        moved = scenario.with_settings(period.settings).components.values()
        intervals = [part.inspection[0].interval for part in moved]
        found = sawtooth_product(intervals, [power for _, power in parts], period.length)
        # Two may line up by chance, after so many dates that it makes next to no difference.
        assert found == pytest.approx(exact, rel=period.tolerance or 1e-5), seed


def random_unit(seed):
    """Two modes, a partial test at an odd interval, a proof test and a restoration."""
    dice = Random(seed)
    return sim.Scenario(
        horizon="long-run",
        failure=[{"law": "exponential", "rate": 10 ** dice.uniform(-6, -4.5)} for _ in range(2)],
        inspection=[
            {"interval": dice.choice([681, 1873.3, 1000 * math.e]), "coverage": 0.6},
            {"interval": YEAR},
        ],
        restoration={"interval": YEAR * dice.choice([2, 3])},
    )


def reversed_order(keys):
    if "component" in keys:
        return keys | {"component": dict(reversed(keys["component"].items()))}
    return keys | {name: keys[name][::-1] for name in ("failure", "inspection")}


def with_a_part_that_never_fails(keys):
    if "component" in keys:
        return keys | {
            "system": {"works": f"idle and ({keys['system']['works']})"},
            "component": {"idle": hidden(0, 777.77), **keys["component"]},
        }
    return keys | {"inspection": [{"interval": 777.77, "detection": 0}, *keys["inspection"]]}


def in_years(keys):
    def converted(value, key=None):
        if isinstance(value, dict):
            return {name: converted(each, name) for name, each in value.items()}
        if isinstance(value, list):
            return [converted(each) for each in value]
        if key == "rate":
            return value * YEAR
        return value / YEAR if key in ("interval", "first") else value

    return converted(keys) | {"time_unit": "years"}


@pytest.mark.parametrize("change", [reversed_order, with_a_part_that_never_fails, in_years])
@pytest.mark.parametrize("scenario_of", [random_loop, random_unit])
def test_a_change_that_is_none_does_not_move_the_answer(scenario_of, change):
    for seed in range(3 * SCALE):
        scenario = scenario_of(seed)
        changed = sim.Scenario(**change(scenario.to_dict()))
        before = run(scenario, seed)["unavailability"]
        after = run(changed, seed + 1)["unavailability"]
        reach = math.hypot(before.high - before.low, after.high - after.low)  # 4 standard errors
        assert abs(after.mean - before.mean) < reach < 0.15 * before.mean, seed


def random_long_tail(seed):
    """A life or a repair whose rare long draws hold much of its mean, and the unavailability."""
    dice = Random(seed)
    level = dice.uniform(4, 9)
    slow = 100 * math.exp(level) * dice.uniform(0.05, 1)
    sigma = dice.uniform(1, 2)
    shape = dice.uniform(0.25, 0.6)
    bathtub = {"law": "piecewise", "times": [0, 100 * level], "rates": [0.01, 1 / slow]}
    law, mean = dice.choice(
        [
            *[(bathtub, 100 + math.exp(-level) * (slow - 100))] * 2,
            ({"law": "lognormal", "median": 100, "sigma": sigma}, 100 * math.exp(sigma**2 / 2)),
            ({"law": "weibull", "scale": 100, "shape": shape}, 100 * math.gamma(1 + 1 / shape)),
        ]
    )
    channels = dice.choice([1, 2])
    if dice.random() < 0.6:
        failure = law | {"repair_duration": {"law": "exponential", "mean": 50}}
        down = 50 / (50 + mean)
    else:
        failure = {"law": "exponential", "mean": 2000, "repair_duration": law}
        down = mean / (2000 + mean)
    scenario = sim.Scenario(
        name=f"long tail {seed}",
        horizon="long-run",
        clock="calendar",
        voting={"channels": channels, "needed": channels},
        failure=failure | {"hidden": False, "repair": "perfect"},
    )
    return scenario, 1 - (1 - down) ** channels


@pytest.mark.slow
def test_rare_states_that_last_are_counted_or_refused():
    found = []
    for seed in range(24 * SCALE):
        scenario, exact = random_long_tail(seed)
        try:
            found.append(Trial(scenario.name, run(scenario, seed, 0.05)["unavailability"], exact))
        except sim.InputError as error:
            assert "long lives or durations" in str(error)
    assert len(found) > 20 * SCALE
    judge(found)
