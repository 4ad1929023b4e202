"""The suite passes on sound engines, and fails on each planted fault."""

import json

import pytest

import validation
from sim.engines import schedule, window
from sim.engines.plan import Plan
from sim.kernels import pool
from sim.results import confidence
from sim.running import job
from sim.running.workers import Workers
from sim.scenario import Exponential, Weibull
from validation.catalogue.matching import CATALOGUE
from validation.suite import means, plan, regimes, running

REGIMES = (*regimes.papers(), *regimes.mechanisms(), *regimes.long_runs(), *regimes.cycles())


def run(part, *names):
    chosen = [x for x in plan.tasks() if x.part == part and x.scenario.name in names]
    assert chosen
    return running.run(chosen, running.SEED, Workers(1))


def caught(table):
    """The engines that disagree somewhere."""
    return set(table["engine"][table["verdict"] == "disagrees"])


@pytest.fixture
def plant(monkeypatch):
    """`monkeypatch.setattr`, with no plan kept from before or for later."""
    job._prepare.cache_clear()
    yield monkeypatch.setattr
    job._prepare.cache_clear()


def after(plant, kind, change):
    original = kind.__init__

    def faulty(self, *arguments):
        original(self, *arguments)
        change(self)

    plant(kind, "__init__", faulty)


@pytest.mark.parametrize(
    ("part", "names"),
    [
        ("formulas", ("equal rates", "shape 3", "hidden control device", "fixed durations")),
        ("long run", ("long run: age replacement, calendar clock", "cycle: discounted")),
        ("histories", ("hidden control device", "long run: age replacement", "one crew")),
        ("distributions", ("shape 1", "restoration", "rising demand")),
        ("coverage", ("a rare, costly event",)),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_sound_engines_pass(part, names):
    """A sample of the suite, all of which is a slow test."""
    assert set(run(part, *names)["verdict"]) == {"passed"}


def test_every_exact_formula_has_a_regime():
    used = {found.formula.name for x in REGIMES for found in means.exact_solutions(x)}
    assert used == {formula.name for formula in CATALOGUE if formula.exact}


def plant_law(plant, change):
    add = pool.PoolBuilder.law
    plant(pool.PoolBuilder, "law", lambda builder, law: add(builder, change(law)))


@pytest.mark.parametrize("factor", [0.98, pytest.param(1.02, marks=pytest.mark.slow)])
def test_a_two_percent_bias_in_a_hazard_is_caught(plant, case, factor):
    def biased(law):
        if isinstance(law, Weibull):
            law = Weibull(scale=law.scale / factor ** (1 / law.shape), shape=law.shape)
        elif isinstance(law, Exponential):
            law = Exponential(rate=law.hazard_rate * factor)
        return law

    plant_law(plant, biased)
    for name in "equal rates", "shape 3":
        assert "compiled" in caught(run("formulas", name))
    study = validation.check(case("relief-valve"), seed=1)
    assert not study.ok and "disagrees" in study.answer


def test_perfect_repair_for_minimal_is_caught(plant):
    def renew(plan):
        plan.components["tasks"]["repair"]["q"] = 0

    after(plant, Plan, renew)
    assert caught(run("formulas", "shape 3")) == {"compiled", "simpy"}


def test_a_lost_last_inspection_is_caught(plant):
    by_channel = schedule.Schedule._by_channel
    plant(schedule.Schedule, "_by_channel", lambda *x: [dates[:-1] for dates in by_channel(*x)])
    for name in "residual interval", "1oo2":
        assert caught(run("formulas", name)) == {"compiled", "simpy"}


def test_ignored_acceleration_is_caught(plant):
    def ignore(plan):
        plan.components["device"]["factor"] = 1

    after(plant, Plan, ignore)
    for part in "formulas", "distributions":
        assert caught(run(part, "hidden control device")) == {"compiled", "simpy"}


def test_a_slight_fault_in_simpy_alone_is_caught(plant):
    read_rules = job.fleet.read_rules

    def faulty(plan):
        rules = read_rules(plan)
        rules.components[0].device.factor *= 1.001
        return rules

    plant(job.fleet, "read_rules", faulty)
    assert caught(run("histories", "hidden control device")) == {"both"}


@pytest.mark.slow
def test_intervals_that_are_too_narrow_are_caught(plant):
    for_mean = confidence.for_mean
    plant(confidence, "for_mean", lambda moments, level, *rest: for_mean(moments, 0.85, *rest))
    assert caught(run("coverage", "ageing with demands")) == {"compiled"}


def test_every_method_for_the_long_run_has_a_regime():
    windows = [job.Job(x, "simpy", 0).plan.window for x in regimes.long_runs()]
    methods = {(x.by_renewals, len(x.shares) > 1) for x in windows}
    assert methods == {(False, False), (True, False), (True, True), (False, True)}


def test_a_long_run_without_its_warm_up_is_caught(plant):
    plant("sim.mechanisms.shortcuts._is_cleared", lambda part: True)
    assert caught(run("long run", "long run: low detection")) == {"compiled", "simpy"}


def test_a_cycle_without_the_work_that_opens_it_is_caught(plant):
    plant("sim.engines.plan.one_cycle", lambda scenario, _: window.whole_horizon(scenario))
    assert caught(run("long run", "cycle: timed overhaul, discounted")) == {"compiled", "simpy"}


def test_a_wide_interval_does_not_pass(plant):
    plant(means, "_DOUBLINGS", 0)
    task = plan.Task("formulas", means.against_formulas, regimes.papers()[0], 100)
    assert "too wide" in {line.verdict for line in task.run(1, 1e-5)}


def test_a_failure_is_reported(plant):
    task = next(x for x in plan.tasks() if x.scenario.name == "shape 3")
    plant(running, "tasks", lambda: [task])
    plant_law(plant, _later)
    study = validation.validate(workers=1)
    assert not study.ok and not study.papers.ok
    assert "checks failed" in study.answer
    assert "shape 3, compiled cost_rate" in " ".join(repr(study).partition("Failures")[2].split())
    json.dumps(study.to_dict(), allow_nan=False)


def _later(law):
    return Weibull(scale=1.1 * law.scale, shape=law.shape) if isinstance(law, Weibull) else law


@pytest.mark.slow
def test_the_whole_suite_passes():
    study = validation.validate()
    assert study.ok, study
