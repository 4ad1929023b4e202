"""The long run and the repeating cycle, against answers worked out here from first principles."""

import math
import re

import numpy as np
import pytest
from scipy import integrate

import sim
from sim.engines.long_run import may_have_been_wrong, settling
from sim.running.job import Job

ENGINES = [("compiled", 100_000), ("simpy", 1500)]


def long_run(**keys):
    return sim.Scenario(horizon="long-run", **keys)


def exponential(rate, **keys):
    return {"law": "exponential", "rate": rate, **keys}


def weibull(scale, shape, **keys):
    return {"law": "weibull", "scale": scale, "shape": shape, **keys}


def survival(scale, shape):
    return lambda t: np.exp(-((t / scale) ** shape))


def area(function, start, end):
    return integrate.quad(function, start, end, limit=200)[0]


def assert_close(estimate, exact, widest=0.1):
    assert abs(estimate.mean - exact) <= 4 * estimate.stderr + 1e-9 * exact
    assert estimate.stderr < widest * exact


def method(scenario):
    window = Job(scenario, "compiled", 0).plan.window
    return "renewals" if window.by_renewals else "warm-up" if window.segmented else "one period"


AGE_REPLACEMENT = long_run(
    failure=weibull(1000, 2.5, hidden=False),
    restoration={"age": 493.05},
    costs={"restoration": 1, "evident_failure": 5},
)
INSPECT_AND_REPLACE = long_run(
    failure=weibull(4000, 3),
    inspection={"interval": 500, "repair": "perfect"},
    costs={"inspection": 30, "repair": 200, "dead_time": 1},
)
OVERHAUL = sim.Scenario(
    horizon="cycle",
    clock="calendar",
    failure=exponential(1e-6),
    inspection={"interval": 2190},
    restoration={"interval": 8760, "duration": 72},
    costs={"inspection": 100, "restoration": 1000, "dead_time": 10},
)


def time_down(rate, span):
    return span + math.expm1(-rate * span) / rate


@pytest.mark.parametrize(("engine", "count"), ENGINES)
def test_age_replacement(engine, count):
    result = sim.simulate(AGE_REPLACEMENT, count, seed=1, engine=engine)
    alive = survival(1000, 2.5)
    length = area(alive, 0, 493.05)
    assert (5 - 4 * alive(493.05)) / length == pytest.approx(0.00346204, rel=1e-5)
    assert_close(result["cost_rate"], 0.00346204)
    assert_close(result["failure_rate"], (1 - alive(493.05)) / length)
    assert method(AGE_REPLACEMENT) == "renewals"
    assert result.intervals.empty and result.quantiles.empty
    assert not {"cost", "failures", "first_failure_time"} & set(result)


@pytest.mark.parametrize(("engine", "count"), ENGINES)
def test_discounted_age_replacement(engine, count):
    rate, alive = 1e-3, survival(1000, 2.5)
    scenario = AGE_REPLACEMENT.with_settings({"costs.discount_rate": rate})
    length = area(lambda t: alive(t) * math.exp(-rate * t), 0, 493.05)
    planned = alive(493.05) * math.exp(-rate * 493.05)
    exact = (planned + 5 * (1 - rate * length - planned)) / length
    assert_close(sim.simulate(scenario, count, seed=1, engine=engine)["cost_rate"], exact)


@pytest.mark.parametrize(("engine", "count"), ENGINES)
def test_age_replacement_on_the_calendar_clock(engine, count):
    """A cycle opens with the work that closed the last, so cycles form a chain of two kinds."""
    work = {"clock": "calendar", "restoration.duration": 10, "failure.repair_duration": 120}
    alive = survival(1000, 2.5)
    after_plan, after_failure = (1 - alive(493.05 - down) for down in (10, 120))
    failed = after_plan / (1 - after_failure + after_plan)
    down = failed * 120 + (1 - failed) * 10
    up = failed * area(alive, 0, 493.05 - 120) + (1 - failed) * area(alive, 0, 493.05 - 10)
    result = sim.simulate(AGE_REPLACEMENT.with_settings(work), count // 5, seed=1, engine=engine)
    assert_close(result["unavailability"], down / (down + up))


@pytest.mark.parametrize(("engine", "count"), ENGINES)
def test_inspect_and_replace(engine, count):
    result = sim.simulate(INSPECT_AND_REPLACE, count, seed=1, engine=engine)
    length = 500 * survival(4000, 3)(500 * np.arange(100)).sum()
    assert 1 - 4000 * math.gamma(4 / 3) / length == pytest.approx(0.0654102, rel=1e-5)
    assert_close(result["unavailability"], 0.0654102)
    assert_close(result["cost_rate"], 0.177740)
    assert result["peak_unavailability"].mean == result["unavailability"].mean
    assert result["inspection_rate"].low == pytest.approx(result["inspection_rate"].high)
    assert result["inspection_rate"].mean == pytest.approx(1 / 500)
    (row,) = result.intervals.itertuples()
    assert (row.start, row.end) == (0, 500)
    assert abs(row.finding - 500 / length) < 4 * row.finding_stderr


def test_frail_units_count_by_their_time_and_not_by_their_cycles():
    scenario = INSPECT_AND_REPLACE.with_settings({"fleet.frailty": 0.5})

    def unavailability(frailty):
        scale = 4000 / frailty ** (1 / 3)
        return 1 - scale * math.gamma(4 / 3) / (
            500 * survival(scale, 3)(500 * np.arange(3000)).sum()
        )

    exact = area(lambda z: unavailability(z) * 4 * z * math.exp(-2 * z), 1e-4, 20)
    assert method(scenario) == "warm-up"
    assert_close(sim.simulate(scenario, 20_000, seed=1)["unavailability"], exact, 0.004)


def missed(rate, interval, detection):
    """The unavailability when each inspection finds a failure with this chance."""
    fails = -math.expm1(-rate * interval)
    left = (1 - detection) * fails / (1 - (1 - detection) * (1 - fails))
    return left + (1 - left) * time_down(rate, interval) / interval


@pytest.mark.parametrize(("detection", "quoted"), [(0.2, 0.00976), (0.3, 0.00617), (0.5, 0.00327)])
def test_low_detection(detection, quoted):
    scenario = long_run(
        failure=exponential(1e-6), inspection={"interval": 2190, "detection": detection}
    )
    assert missed(1e-6, 2190, detection) == pytest.approx(quoted, rel=2e-3)
    result = sim.simulate(scenario, 200_000, seed=1)
    assert_close(result["unavailability"], missed(1e-6, 2190, detection), 0.02)
    assert_close(result["peak_unavailability"], missed(1e-6, 2190, detection), 0.02)


def test_a_rare_risk_with_low_detection():
    scenario = long_run(failure=exponential(1e-11), inspection={"interval": 100, "detection": 0.4})
    result = sim.simulate(scenario, seed=1)
    assert result.method == "splitting"
    assert_close(result["unavailability"], 1e-9 * (1 / 0.4 - 0.5), 0.011)


def test_a_staggered_pair():
    scenario = long_run(
        failure=exponential(1e-3),
        inspection={"interval": 200},
        voting={"channels": 2, "stagger": True},
    )
    exact = area(lambda t: math.expm1(-1e-3 * t) * math.expm1(-1e-3 * (t + 100)), 0, 100) / 100
    assert_close(sim.simulate(scenario, 100_000, seed=1)["unavailability"], exact, 0.02)


def test_one_crew():
    """The machine repair queue."""
    scenario = long_run(
        clock="calendar",
        fleet={"size": 4},
        failure=exponential(0.01, hidden=False, repair_duration=exponential(1 / 20)),
        resources={"crews": 1},
    )
    chances = np.array([math.perm(4, k) * 0.2**k for k in range(5)])
    chances /= chances.sum()
    result = sim.simulate(scenario, 150, seed=1)
    assert_close(result["unavailability"], chances @ np.arange(5) / 4, 0.02)
    assert_close(result["crew_use"], 1 - chances[0], 0.02)
    assert_close(result["repairs_waiting"], chances[1:] @ np.arange(4), 0.04)


@pytest.mark.parametrize("interval", [1000 / math.e, 250.001, 300])
def test_dates_that_drift_against_the_restorations_meet_them_at_every_phase(interval):
    scenario = long_run(
        failure=exponential(2e-3), inspection={"interval": interval}, restoration={"interval": 1000}
    )
    phases = [0, 100, 200] if interval == 300 else (np.arange(2000) + 0.5) / 2000 * interval

    def cycle(phase):
        edges = np.r_[0, np.arange(phase, 1000, interval), 1000]
        return sum(time_down(2e-3, span) for span in np.diff(edges)) / 1000

    found = sim.simulate(scenario, 4000, seed=1)["unavailability"]
    exact = np.mean(list(map(cycle, phases)))
    assert found.low - 2 * found.stderr < exact < found.high + 2 * found.stderr
    assert found.high - found.low < 0.03 * exact


@pytest.mark.parametrize("horizon", ["cycle", "long-run"])
@pytest.mark.parametrize(("engine", "count"), ENGINES)
def test_the_closing_overhaul_is_time_down(horizon, engine, count):
    exact = (72 + time_down(1e-6, 2190 - 72) + 3 * time_down(1e-6, 2190)) / 8760
    assert exact == pytest.approx(0.0093, abs=1e-5)
    result = sim.simulate(
        OVERHAUL.with_settings({"horizon": horizon}), count, seed=1, engine=engine
    )
    assert_close(result["unavailability"], exact)
    assert_close(result["cost_rate"], 1400 / 8760 + 10 * exact)
    assert result.intervals["end"].tolist() == [2190, 4380, 6570, 8760]
    assert result.intervals["unavailability"].idxmax() == 0


def test_a_cycle_has_its_own_times_and_events():
    result = sim.simulate(OVERHAUL, 3, seed=1, at=[0, 71, 73, 8760], events=True)
    assert result.at["unavailability"].tolist() == [1, 1, 0, 0]
    log = result.events.query("replication == 1")
    assert log.query("event == 'inspection'")["time"].tolist() == [2190, 4380, 6570, 8760]
    assert log.query("event in ('down', 'up')")["time"].tolist() == [0, 72, 8760]
    assert result["restorations"].mean == 1


def test_a_late_inspection_is_paid_for_in_the_next_cycle():
    late = {"clock": "operating", "restoration.duration": 0, "inspection.jitter": 100}
    assert sim.simulate(OVERHAUL.with_settings(late), 50, seed=1)["inspections"].mean == 4


@pytest.mark.parametrize("horizon", ["cycle", "long-run"])
@pytest.mark.parametrize("clock", ["operating", "calendar"])
def test_a_discounted_cost_rate_is_the_level_rate_of_equal_present_value(horizon, clock):
    changes = {"horizon": horizon, "clock": clock, "costs.discount_rate": 1e-4, "failure.rate": 0}
    dates = 2190 * np.arange(1, 1000)
    worth = 100 * np.exp(-1e-4 * dates).sum() + 1000 * np.exp(-1e-4 * dates[3::4]).sum()
    if clock == "calendar":
        worth += 10 * np.exp(-1e-4 * dates[3::4]).sum() * -math.expm1(-1e-4 * 72) / 1e-4
    found = sim.simulate(OVERHAUL.with_settings(changes), 10, seed=1)["cost_rate"]
    assert found.mean == pytest.approx(1e-4 * worth, rel=1e-9)


def test_a_discounted_cost_counts_from_the_initial_age():
    scenario = long_run(
        fleet={"initial_age": 900},
        failure=weibull(500, 2, hidden=False, repair="minimal"),
        restoration={"interval": 400},
        costs={"evident_failure": 1, "discount_rate": 2e-3},
    )

    def cycle(age):
        return area(lambda t: 2 * (age + t) / 500**2 * math.exp(-2e-3 * t), 0, 400)

    exact = 2e-3 * (cycle(900) + cycle(0) / math.expm1(0.8))
    assert_close(sim.simulate(scenario, 50_000, seed=1)["cost_rate"], exact, 0.01)


def test_the_bias_of_a_short_warm_up_is_inside_the_interval_or_refused(monkeypatch):
    def run(periods, rate):
        monkeypatch.setattr(settling, "warm_up", lambda scenario: (100.0 * periods, 0.0))
        table = {"interval": 100, "detection": 0.1}
        scenario = long_run(failure=exponential(rate), inspection=table)
        return sim.simulate(scenario, 400_000, seed=1)["unavailability"], missed(rate, 100, 0.1)

    found, exact = run(18, 2.1e-4)
    assert exact - found.mean > 4 * found.stderr
    assert found.low < exact < found.high
    with pytest.raises(sim.InputError, match="has not settled"):
        run(2, 2.2e-4)


@pytest.mark.parametrize(
    "scenario",
    [
        OVERHAUL.with_settings(
            {"failure": weibull(200, 2), "restoration.interval": 300}
            | {"inspection": {"interval": 100, "duration": 5, "repair_duration": 50}}
        ),
        AGE_REPLACEMENT.with_settings(
            {"clock": "calendar", "failure.scale": 500, "failure.shape": 5}
            | {"failure.repair_duration": 150, "restoration": {"age": 550, "duration": 5}}
        ),
        INSPECT_AND_REPLACE.with_settings({"failure.shape": 1.1, "demand": exponential(0.04)}),
    ],
    ids=["long work in a cycle", "long work between renewals", "demands that find most failures"],
)
def test_slow_settling_gets_the_time_that_it_needs(scenario):
    found = sim.simulate(scenario, 10_000, seed=1)["unavailability"]
    assert found.high - found.low < 10 * found.stderr


def test_ratios_are_paired():
    other = AGE_REPLACEMENT.with_settings({"restoration.age": 520})
    alive = survival(1000, 2.5)
    exact = (5 - 4 * alive(520)) / area(alive, 0, 520) - 0.00346204
    (gap,) = sim.compare(AGE_REPLACEMENT, other, seed=1, replications=300_000).differences
    assert abs(gap["cost_rate"].mean - exact) < 4 * gap["cost_rate"].stderr
    assert gap.variance_saved > 0.7


def test_a_long_run_resumes_and_is_saved(tmp_path):
    size, path = Job(INSPECT_AND_REPLACE, "compiled", 0).block_size, tmp_path / "run"
    sim.simulate(INSPECT_AND_REPLACE, size, seed=3, checkpoint=path)
    resumed = sim.simulate(INSPECT_AND_REPLACE, 2 * size + 5, checkpoint=path, workers=2)
    assert resumed == sim.simulate(INSPECT_AND_REPLACE, 2 * size + 5, seed=3, workers=1)
    resumed.save(tmp_path / "result.json")
    assert sim.Result.load(tmp_path / "result.json") == resumed


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"inspection.repair": "minimal"}, "ages and is never renewed; add a .restoration."),
        ({"inspection.repair": {"kijima": 1, "q": 0.3}}, "ages and is never renewed"),
        ({"inspection": None}, "is never found"),
        ({"inspection.times": [100, 200]}, "dates of an inspection end"),
        ({"demand": weibull(100, 2)}, "demand rate never settles"),
        (  # most failures keep their age, and so the next one takes ever longer to come
            {"failure": {"law": "loglogistic", "scale": 500, "shape": 1.5}}
            | {"inspection.repair": "minimal", "demand": exponential(2e-4, repair="perfect")},
            "past the limit|too slowly",
        ),
        ({"failure.scale": 1e12}, "needs about .* past the limit"),
    ],
)
def test_a_scenario_without_a_long_run_is_refused(changes, message):
    with pytest.raises(sim.InputError, match=f"horizon: .*{message}"):
        sim.simulate(INSPECT_AND_REPLACE.with_settings(changes), 10)


@pytest.mark.parametrize("option", [{"at": [1]}, {"events": True}, {"policy": lambda seen: None}])
def test_what_needs_a_time_is_refused(option):
    with pytest.raises(sim.InputError, match=f"{next(iter(option))}: cannot go with"):
        sim.simulate(INSPECT_AND_REPLACE, 10, **option)


def loop(works, **parts):
    components = {
        name: {"failure": exponential(rate), "inspection": {"interval": interval}}
        for name, (rate, interval) in parts.items()
    }
    return long_run(system={"works": works}, component=components)


@pytest.mark.parametrize("backwards", [False, True])
@pytest.mark.parametrize(
    ("others", "rate", "years", "exact"),
    [
        ({"c": (1e-7, "1 week"), "d": (1e-9, "3 years")}, 2.5e-6, 2, 0.0010896),
        ({"c": (1e-7, "1 day"), "d": (1e-7, "1 week")}, 5e-6, 1, 0.0010777),
    ],
)
def test_tests_that_are_multiples_line_up_in_any_order(others, rate, years, exact, backwards):
    parts = others | {"a": (rate, 8760 * years), "b": (rate, 2 * 8760 * years)}
    scenario = loop("c and d and (a or b)", **dict(list(parts.items())[:: -1 if backwards else 1]))
    result = sim.simulate(scenario, 200_000, seed=1, rare_events=False)
    assert_close(result["unavailability"], exact, 0.02)


def test_a_proof_test_lines_up_with_restorations_beside_an_odd_partial_test():
    scenario = long_run(
        failure=exponential(1e-5),
        inspection=[{"interval": 681, "coverage": 0.6}, {"interval": "1 year"}],
        restoration={"interval": "2 years"},
    )
    assert_close(sim.simulate(scenario, 2000, seed=1)["unavailability"], 0.019269, 0.01)


def stand_in(scenario):
    return Job(scenario, "compiled", 0).plan.window.scenario


def test_a_chain_of_ties_that_is_too_long_keeps_the_closest():
    hours = {"a": 1000, "b": 2000, "c": 1010, "d": 1030, "e": 1070}
    scenario = loop("(a or b) and c and d and e", **{k: (1e-6, x) for k, x in hours.items()})
    moved = {k: x.inspection[0].interval for k, x in stand_in(scenario).components.items()}
    assert moved["b"] == pytest.approx(2 * moved["a"], rel=1e-12)
    assert moved == pytest.approx(hours, rel=2e-3)


def test_ties_that_matter_and_cannot_all_be_kept_are_refused():
    parts = {f"c{k}": (1e-6, 1000 * k) for k in (1, 2, 3, 5, 7, 11, 13, 17, 19)}
    with pytest.raises(sim.InputError, match=r"19000, 17000, .* make each a multiple of the next"):
        stand_in(loop(f"8 of ({', '.join(parts)})", **parts))


def test_all_the_times_of_moved_plans_move_together():
    scenario = long_run(
        failure=weibull(2000, 2),
        inspection=[
            {"phases": [{"until": 3000, "interval": 1500}, {"interval": 500}], "repair": "perfect"},
            {"interval": 1000, "first": 250},
            {"interval": 1000 * math.pi},
        ],
        restoration={"age": 4000},
    )
    moved = stand_in(scenario)
    phased, offset, _ = moved.inspection
    times = [phased.phases[0].until, phased.phases[1].interval, offset.first, moved.restoration.age]
    assert offset.interval != 1000
    assert np.array(times) / offset.interval == pytest.approx([3, 0.5, 0.25, 4], rel=1e-12)


def test_short_tests_of_a_pair_overlap_no_more_than_they_would():
    """Moved intervals fall together once in their period, which must not count for too much."""
    scenario = loop("a or b", a=(0, 100), b=(0, 100 * math.e)).with_settings(
        {"clock": "calendar"} | {f"component.{x}.inspection.duration": 0.1 for x in "ab"}
    )
    found = sim.simulate(scenario, 2, seed=1, rare_events=False)["unavailability"]
    assert found.mean == pytest.approx(0.1**2 / (100 * 100 * math.e), rel=0.005)


def bathtub(level, slow, early=1000):
    """A law that passes its `early` time with chance exp(-level), and its mean."""
    law = {"law": "piecewise", "times": [0, early], "rates": [level / early, 1 / slow]}
    return law, -math.expm1(-level) * early / level + math.exp(-level) * slow


@pytest.mark.parametrize("channels", [1, 2])
def test_a_rare_long_life_holds_most_of_the_time(channels):
    law, mean = bathtub(7.5, 1e6)
    scenario = long_run(voting={"channels": channels}, failure=law | {"hidden": False})
    assert_close(sim.simulate(scenario, 20, seed=1)["failure_rate"], channels / mean, 0.15)


def test_a_life_too_long_to_wait_for_is_refused():
    with pytest.raises(sim.InputError, match="a few very long lives"):
        sim.simulate(long_run(failure=bathtub(25, 1e13)[0] | {"hidden": False}), 10)


def test_sturdy_units_reach_a_long_life_that_others_do_not():
    law, _ = bathtub(30, 1e6)
    scenario = long_run(failure=law | {"hidden": False}, fleet={"frailty": 0.5})
    assert settling.warm_up(scenario)[0] > 1e6


def test_cycles_that_the_sample_has_not_met_widen_the_interval():
    law, mean = bathtub(14, 3e6)
    found = sim.simulate(long_run(failure=law | {"hidden": False}), 50_000, seed=1)["failure_rate"]
    assert found.low < 1 / mean < found.mean - 4 * found.stderr


def test_a_sample_too_small_for_a_rare_long_repair_asks_for_one_that_will_do():
    law, mean = bathtub(6, 2e3, early=10)
    failure = exponential(1e-4, hidden=False, repair_duration=law)
    scenario = long_run(clock="calendar", failure=failure)
    with pytest.raises(sim.InputError, match=r"too few .* set replications to (\d+)") as refusal:
        sim.simulate(scenario, 100, seed=1)
    enough = int(re.search(r"to (\d+)", str(refusal.value))[1])
    found = sim.simulate(scenario, enough, seed=1)["unavailability"]
    assert_close(found, mean / (mean + 1e4), 0.5)


def test_the_long_repairs_of_a_part_that_never_fails_widen_nothing():
    repair = {"law": "lognormal", "median": 8, "sigma": 1.5}
    idle = {"failure": exponential(1e-15, hidden=False, repair_duration=repair)}
    valve = {"failure": exponential(1e-4), "inspection": {"interval": 1000}}
    scenario = long_run(
        clock="calendar", system={"works": "a and b"}, component={"a": idle, "b": valve}
    )
    found = sim.simulate(scenario, 2000, seed=1)["unavailability"]
    assert found.high - found.low < 8 * found.stderr


def test_which_earlier_answers_to_run_again():
    odd = loop("a and (b or c)", a=(1e-6, 168), b=(1e-6, 26280), c=(1e-6, 35040))
    assert may_have_been_wrong(odd)
    assert may_have_been_wrong(long_run(failure=bathtub(7.5, 1e6)[0] | {"hidden": False}))
    assert not may_have_been_wrong(odd.with_settings({"horizon": 8760}))
    assert not may_have_been_wrong(loop("a or b", a=(1e-6, 730), b=(1e-6, 8760)))
    assert not may_have_been_wrong(AGE_REPLACEMENT)
    assert not may_have_been_wrong(INSPECT_AND_REPLACE)
