"""compare, sweep, optimize and postpone, judged by the exact solvers."""

import json

import numpy as np
import pytest

import analytic
import sim
from analytic import ahmadi
from analytic.laws import Exponential, Weibull
from dormant import examples
from sim.results.estimate import Estimate
from sim.running.limits import Limit
from sim.studies.core.options import open_batch
from sim.studies.core.trials import Trial, Trials
from tests.random_systems import SCALE

T, K = "inspection.interval", "restoration.after_inspections"
BOTH = {T: "100:2000", K: "1:30"}
PACKAGES = "A1=250,A2=500,B=1000,C=5000,D=10000"
PEAK = "peak_unavailability"
LIFE = Weibull(scale=10_000, shape=3)


def case(name, **settings):
    return examples.load(name).with_settings(settings)


AGEING, VALVE, PAIR = case("ageing"), case("relief-valve"), case("rare-pair")
CYCLE = case("restoration", horizon="cycle")


def every(scenario, interval):
    return scenario.with_settings({T: interval})


def ageing_exact(interval, horizon=20_000, *, restoration=0, age=0):
    """The cost rate and peak unavailability of Ahmadi and Kumar's unit."""
    exact = analytic.hidden_mode(LIFE, analytic.every(interval, horizon), horizon, initial_age=age)
    cost = exact.cost(inspection=30, repair=170, dead_time=1) + restoration
    return cost / horizon, exact.interval_unavailability.max()


def cycle_exact(settings):
    return ageing_exact(settings[T], settings[T] * settings[K], restoration=1000)


def valve_exact(interval):
    dates = analytic.every(interval, 10_000)
    unit = analytic.hidden_mode(Exponential(1 / 5000), dates, 10_000, demand=Exponential(1 / 900))
    cost = 10 * unit.cost(repair=60, failed_demand=150) + 15 * len(dates)
    return cost / 10_000, unit


def agrees(estimate, exact):
    return abs(estimate.mean - exact) < 4 * estimate.stderr


def as_json(study):
    assert study.answer in repr(study)
    assert "<table" in study._repr_html_()
    return json.loads(json.dumps(study.to_dict(), allow_nan=False))


def test_a_paired_difference_is_right_and_saves_variance():
    found = sim.compare(every(AGEING, 450), AGEING, seed=1, replications=100_000)
    (gap,) = found.differences
    assert agrees(gap["cost_rate"], ageing_exact(500)[0] - ageing_exact(450)[0])
    assert gap[PEAK].low < ageing_exact(500)[1] - ageing_exact(450)[1] < gap[PEAK].high
    assert (gap.name, gap.verdict) == (f"{T}=500", "dearer")
    assert gap.variance_saved > 0.9
    (saved,) = as_json(found)["differences"]
    assert saved["name"] == gap.name
    assert saved["estimates"]["cost_rate"] == gap["cost_rate"].to_dict()


@pytest.mark.slow
def test_the_standard_error_of_a_difference_is_its_spread_over_seeds():
    pair = [every(AGEING, 450), AGEING]
    gaps = [sim.compare(pair, seed=s, replications=500).differences[0] for s in range(50)]
    spread = np.std([gap["cost_rate"].mean for gap in gaps], ddof=1)
    claimed = np.mean([gap["cost_rate"].stderr for gap in gaps])
    assert spread / claimed == pytest.approx(1, abs=4 / np.sqrt(2 * 49))


def test_verdicts_and_labels():
    near = AGEING.with_settings({"inspection.detection": 0.9999})
    found = sim.compare(AGEING, AGEING, near, every(AGEING, 450), seed=1, replications=500)
    assert [x.verdict for x in found.differences] == ["the same", "cannot tell yet", "cheaper"]
    assert len(set(found.names)) == 4


def test_without_costs_the_verdict_is_on_risk_however_rare():
    found = sim.compare({"now": PAIR, "later": every(PAIR, 1000)}, seed=1, replications=5000)
    (gap,) = found.differences
    assert (gap.name, gap.verdict, found.method) == ("later", "riskier", "splitting")
    assert agrees(gap["unavailability"], 1e-14 * (1000**2 - 500**2) / 3)


def test_different_horizons_compare_by_rate():
    found = sim.compare(CYCLE, every(CYCLE, 500), seed=1, replications=20_000)
    exact = cycle_exact({T: 500, K: 10})[0] - cycle_exact({T: 950, K: 10})[0]
    assert agrees(found.differences[0]["cost_rate"], exact)
    assert found.differences[0].verdict == "dearer"  # although its cycle costs less in all
    assert set(found.table.query("metric == 'cost'")["verdict"]) == {""}
    assert "horizons differ" in found.warnings[0]


def test_what_cannot_be_compared():
    with pytest.raises(sim.InputError, match="one unit"):
        sim.compare(AGEING, AGEING.with_settings({"time_unit": "days"}))
    with pytest.raises(sim.InputError, match="from 2"):
        sim.compare(AGEING)


def test_a_sweep_has_the_exact_values_and_skips_invalid_settings():
    found = sim.sweep(CYCLE, {T: "500,1000", K: "0:10:5"}, seed=2, replications=20_000)
    assert (len(found.table), found.skipped) == (4, 2)
    for settings, row in zip(found.settings, as_json(found)["table"], strict=True):
        assert row[T] == settings[T]
        assert abs(row["cost_rate"] - cycle_exact(settings)[0]) < 4 * row["cost_rate_stderr"]
    alone = sim.simulate(CYCLE.with_settings(found.settings[-1]), 20_000, seed=2)
    assert found.table["cost_rate"].iloc[-1] == alone["cost_rate"].mean


def test_the_joint_optimum():
    found = sim.optimize(CYCLE, BOTH, seed=1, replications=200_000)
    best = found.best
    assert cycle_exact(best.settings)[0] < 1.005 * 0.189719
    assert type(best.settings[K]) is int
    assert not found.edges
    for end in found.near_best[T]:
        rise = cycle_exact(best.settings | {T: end})[0] / cycle_exact(best.settings)[0] - 1
        assert 0.005 < rise < 0.015
    again = sim.simulate(best.scenario, found.replications, seed=found.fresh_seed)
    assert found.fresh_seed != found.seed
    assert again["cost_rate"] == best["cost_rate"]
    saved = as_json(found)["best"]
    assert saved["settings"] == best.settings
    assert saved["estimates"]["cost_rate"] == best["cost_rate"].to_dict()


@pytest.mark.parametrize("seed", range(4))
def test_a_rough_search_errs_on_the_safe_side(seed):
    found = sim.optimize(CYCLE, {T: "300:2000"}, limit=f"{PEAK}<=0.05", seed=seed, replications=4e4)
    assert found.ok
    assert found.best[PEAK].high <= 0.05
    assert 0.035 < cycle_exact(found.best.settings | {K: 10})[1] <= 0.05


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(min(SCALE, 3)))
@pytest.mark.parametrize(("limit", "least"), [(1, 0.189719), (0.05, 0.203622)])
def test_the_optima_of_ahmadi_and_kumar(limit, least, seed):
    found = sim.optimize(CYCLE, BOTH, limit=f"{PEAK}<={limit}", seed=seed)
    cost, peak = cycle_exact(found.best.settings)
    assert found.ok
    assert cost < 1.005 * least
    assert peak <= limit


@pytest.mark.parametrize(
    "vary", [T, *(pytest.param(x, marks=pytest.mark.slow) for x in (BOTH, None))]
)
def test_packages_give_the_b_and_d_checks(vary):
    options = {"seed": 1, "replications": 50_000}
    found = sim.optimize(CYCLE, vary, limit=f"{PEAK}<=0.15", packages=PACKAGES, **options)
    assert found.best.checks == {"inspection": "B", "restoration": "D"}
    free = {K: 10} | found.unrestricted.best.settings
    assert agrees(found.price, cycle_exact({T: 1000, K: 10})[0] - cycle_exact(free)[0])
    assert as_json(found)["unrestricted"]["best"]["settings"] == found.unrestricted.best.settings


@pytest.mark.slow
def test_the_sawtooth_is_no_trap_and_a_dodge_is_owned_up_to():
    found = sim.optimize(VALVE, {T: slice(100, 3000)}, seed=1, replications=50_000)
    least = min(valve_exact(10_000 / k + 0.01)[0] for k in range(10, 30))
    assert valve_exact(found.best.settings[T])[0] < 1.003 * least
    assert found.near_best[T][0] < 500 < found.near_best[T][1]
    assert "just past the end" in found.warnings[0]
    even = sim.optimize(VALVE, {T: "250,500,1000"}, seed=1, replications=2000)
    assert (even.best.settings, even.warnings) == ({T: 500}, ())


def test_limits_on_failed_demands():
    limits = ["failed_demand_rate<=3e-4", "min_no_failed_demand>=0.98"]
    found = sim.optimize(VALVE, {T: "100:3000"}, limit=limits, seed=1, replications=20_000)
    unit = valve_exact(found.best.settings[T])[1]
    assert 2.7e-4 < 10 * unit.failed_demands / 10_000 <= 3e-4
    assert unit.interval_no_failed_demand.min() >= 0.98


@pytest.mark.slow
def test_a_rare_limit_turns_on_splitting():
    found = sim.optimize(
        PAIR, {T: "100:9000"}, limit="unavailability<=1e-9", seed=1, replications=2e4
    )
    assert (found.ok, found.method) == (True, "splitting")
    assert 0.85e-9 < (1e-7 * found.best.settings[T]) ** 2 / 3 <= 1e-9


def test_a_unit_that_does_not_age_is_never_restored():
    ageless = CYCLE.with_settings({"failure.shape": 1})
    found = sim.optimize(ageless, {K: "0:20"}, seed=1, replications=20_000)
    assert (found.best.settings, found.edges, found.skipped) == ({K: 20}, {K: "high"}, 1)
    assert "never to restore" in found.answer


def test_a_small_value_in_a_wide_range_from_0_is_no_edge():
    found = sim.optimize(AGEING, {T: "0:20000"}, limit=f"{PEAK}<=0.15", seed=1, replications=50_000)
    assert 250 < found.best.settings[T] < 290
    assert ageing_exact(found.best.settings[T])[1] <= 0.15
    assert not found.edges


def test_when_nothing_is_feasible_the_least_risky_is_named():
    found = sim.optimize(AGEING, {T: "400:900"}, limit=f"{PEAK}<=0.1", seed=1, replications=20_000)
    assert not found.ok
    assert ageing_exact(found.best.settings[T])[1] < 1.02 * ageing_exact(400)[1]
    assert "No candidate meets" in found.answer
    assert as_json(found)["ok"] is False


def test_the_choice_does_not_depend_on_the_workers():
    one, two = (
        sim.optimize(CYCLE, {K: "5:15"}, seed=3, replications=4e5, workers=n) for n in (1, 2)
    )
    assert one.to_dict() == two.to_dict()


@pytest.mark.parametrize(
    ("shortlist", "chosen"), [((500, 600, 900), 600), ((500, 900, 600), 500), ((900, 500), 900)]
)
def test_confirmation_stops_at_the_first_failure(shortlist, chosen):
    with open_batch({"seed": 1}) as batch:
        trials = Trials(batch, lambda x: batch.job(every(CYCLE, x[0])), [Limit(PEAK, 0.05)])
        assert trials.confirm([(x,) for x in shortlist], 10_000).point == (chosen,)


def test_an_unbounded_estimate_meets_no_limit():
    trial = Trial((), 1, {PEAK: Estimate(0.0, np.inf, 0.0, np.inf)})
    assert trial.violation([Limit(PEAK, 0.05)], 0.0) > 0


@pytest.mark.parametrize(
    ("scenario", "keywords", "message"),
    [
        (PAIR, {}, "nothing is cheapest"),
        (AGEING, {"limit": "peak_unavailabilty<=0.1"}, "did you mean peak_unavailability"),
        (AGEING, {"limit": "failed_demand_rate<=0.1"}, r"needs a \[demand\]"),
        (AGEING, {"packages": "C=5000"}, "no package lies within"),
    ],
)
def test_what_cannot_be_optimized(scenario, keywords, message):
    with pytest.raises(sim.InputError, match=message):
        sim.optimize(scenario, {T: "100:900"}, **keywords)


def test_postponement_after_6000_hours():
    found = sim.postpone(CYCLE, age=6000, limit=f"{PEAK}<=0.05", intervals="1000,500", seed=1)
    assert list(found.table["until_age"]) == [6000, 8500]
    assert found.best.postponement == ahmadi.longest_postponement(LIFE, 500, 0.05, age=6000)
    assert agrees(found.best["cost_rate"], ageing_exact(500, 2500, restoration=1000, age=6000)[0])
    row = as_json(found)["table"][1]
    assert row["cost_rate"] - row["upkeep_rate"] == pytest.approx(1000 / 2500)


def test_the_cheapest_package_for_a_wanted_postponement():
    options = {"age": 6000, "limit": f"{PEAK}<=0.05", "seed": 1, "replications": 50_000}
    found = sim.postpone(CYCLE, by=1200, packages=PACKAGES, **options)
    assert (found.ok, found.best.interval, found.best.postponement) == (True, 500, 1200)
    assert not sim.postpone(CYCLE, by=4000, intervals=[500], **options).ok
    none = sim.postpone(CYCLE, intervals=[2000], **options)
    assert (none.ok, none.best.postponement) == (False, 0)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"age": -1}, "age: must be 0 or more"),
        ({"by": 0}, "by: must be above 0"),
        ({"limit": None}, "limit: missing"),
        ({"intervals": [0]}, "intervals: must be above 0"),
        ({"intervals": [1], "packages": "A=1"}, "keep one"),
    ],
)
def test_what_cannot_be_postponed(keywords, message):
    with pytest.raises(sim.InputError, match=message):
        sim.postpone(CYCLE, **{"age": 6000, "limit": f"{PEAK}<=0.05"} | keywords)
