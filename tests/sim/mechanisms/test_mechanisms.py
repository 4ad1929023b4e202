"""Every key belongs to a mechanism, and every shortcut is held against the run without it."""

import dataclasses
import itertools
import pkgutil
from collections import Counter
from importlib import import_module
from random import Random

import numpy as np
import pytest

import sim
from sim import mechanisms
from sim.kernels import layout
from sim.kernels.general import state
from sim.mechanisms import catalogue, induced_failures, shortcuts
from sim.mechanisms.base import Mechanism
from sim.running import job as jobs
from sim.running.job import Job
from sim.scenario import Costs, Demand, Failure, Fleet, Inspection, Restoration, Voting
from sim.studies.postpone.postponing import past_service
from tests.random_systems import SCALE, exponential

MODULES = {
    name: module.MECHANISM
    for _, name, _ in pkgutil.iter_modules(mechanisms.__path__)
    if hasattr(module := import_module(f"sim.mechanisms.{name}"), "MECHANISM")
}
# The tables whose keys are shared out. Any other belongs to one mechanism as a whole.
TABLES = {
    "fleet": Fleet,
    "failure": Failure,
    "demand": Demand,
    "inspection": Inspection,
    "restoration": Restoration,
    "voting": Voting,
    "costs": Costs,
}

BASE = sim.Scenario(
    horizon=600,
    failure=exponential(900),
    inspection={"interval": 100, "repair": "perfect"},
    costs={"inspection": 1, "repair": 20, "restoration": 30, "downtime": 2, "dead_time": 1},
)
WEIBULL = {"law": "weibull", "scale": 500, "shape": 2}
PAIR = {"voting.channels": 2, "failure.mean": 300}
CALENDAR = {"clock": "calendar"}
# For each mechanism, settings in which it matters, one for each way in which its traits can differ.
EXAMPLES = {
    "fleet": [{"fleet.initial_age": 300, "failure": WEIBULL, "costs.discount_rate": 2e-3}],
    "frailty": [{"fleet.frailty": 1}],
    "failures": [{}, {"failure": WEIBULL}],
    "evident_failures": [
        {"failure.2": exponential(400, hidden=False)},
        {"failure.diagnostic_coverage": 0.5},
    ],
    "defects": [{"failure.defect": exponential(200), "failure.mean": 80}],
    "on_demand": [{"failure.on_demand": 0.1}],
    "demands": [{"demand": exponential(60)}, {"demand": exponential(60), **PAIR}],
    "inspections": [{"inspection.first": 30}, {"inspection.2.interval": 250}],
    "coverage": [{"inspection.coverage": 0.5, "inspection.2.interval": 300}],
    "missed_detections": [{"inspection.detection": 0.6}],
    "false_alarms": [{"inspection.false_alarm": 0.2}],
    "induced_failures": [{"inspection.induces_failure": 0.04}],
    "skips": [{"inspection.skip": 0.3}],
    "lateness": [{"inspection.jitter": exponential(40)}],
    "restorations": [
        {"restoration.interval": 200, "failure": WEIBULL},
        {"restoration.age": 250, "failure": WEIBULL},
        {"restoration": {"interval": 200, "repair": {"kijima": 2, "q": 0.5}}, "failure": WEIBULL},
    ],
    "control_device": [{"control": exponential(300, acceleration=5)}],
    "load": [{"load": {"times": [0, 150], "factors": [3, 0.5], "period": 200}}],
    "voting": [PAIR, PAIR | {"voting.stagger": True}],
    "common_cause": [PAIR | {"voting.common_cause": 0.3}],
    "work_time": [
        CALENDAR,
        CALENDAR | {"inspection.duration": 5, "inspection.repair_duration": 30},
        {"inspection.duration": exponential(5)},
    ],
    "crews_and_spares": [
        CALENDAR | {"fleet.size": 3, "resources.crews": 1, "inspection.repair_duration": 60}
    ],
    "systems": [
        {
            "failure": None,
            "system.works": "a or b",
            "component": {"a": {"failure": exponential(200)}, "b": {"failure": WEIBULL}},
        }
    ],
}
ALONE = [settings for examples in EXAMPLES.values() for settings in examples]
MOST_GAP = 4.5  # standard errors
SAME_HISTORIES = [
    "vector_path",
    "jump_passed_inspections",
    "retime_one_component",
    "work_takes_no_time",
]
# These follow other histories. Each has the horizon and the options under which it is taken.
SAME_MEANS = {
    "one_period": ({"horizon": "long-run"}, {}),
    "between_renewals": ({"horizon": "long-run"}, {}),
    "cycle_stands_alone": ({"horizon": "cycle", "restoration.interval": 300}, {}),
    "pooled_periods": ({}, {"splitting": True}),
    "split_only_clocks": ({}, {"splitting": True}),
    "sound_after_inspection": ({"fleet.initial_age": 400}, {"past": 400}),
}


def test_every_key_belongs_to_exactly_one_mechanism():
    owned = Counter(
        key for x in catalogue.MECHANISMS for key in (*x.keys, *(f"costs.{y}" for y in x.prices))
    )
    keys = [name for name in sim.Scenario.model_fields if name not in TABLES]
    keys += [f"{name}.{key}" for name, table in TABLES.items() for key in table.model_fields]
    assert owned == Counter(keys)


def test_every_mechanism_is_listed_and_has_examples_that_use_it():
    assert {*MODULES.values()} == {*catalogue.MECHANISMS}
    assert MODULES.keys() == EXAMPLES.keys()
    for name, examples in EXAMPLES.items():
        for settings in examples:
            assert any(catalogue.in_use(BASE.with_settings(settings), [MODULES[name]])), name


def test_a_mechanism_has_no_defaults_and_every_shortcut_is_tested():
    assert all(x.default is dataclasses.MISSING for x in dataclasses.fields(Mechanism))
    found = {name for name, x in vars(shortcuts).items() if isinstance(x, shortcuts.Shortcut)}
    assert found == {*SAME_HISTORIES, *SAME_MEANS}


def scenarios(more=None):
    """Each example alone, and then some seeded pairs of them."""
    pairs = [first | second for first, second in itertools.combinations(ALONE, 2)]
    for settings in [*ALONE, *Random(1).sample(pairs, min(8 * SCALE, len(pairs)))]:
        try:
            yield BASE.with_settings(settings).with_settings(more or {})
        except sim.InputError:  # the two do not go together, or have no such horizon
            continue


def test_a_scenario_knows_when_its_work_runs_over():
    for scenario in scenarios():
        assert scenario.work_runs_over == catalogue.work_runs_over(scenario)


def with_and_without(name, scenario, **options):
    """The jobs, once prepared."""

    def prepared(seed):
        past = past_service(scenario, options["past"]) if "past" in options else None
        job = Job(scenario, "compiled", seed, **options | {"past": past})
        how_it_runs(job)  # a job is prepared on first use
        return job

    usual = prepared(1)
    with shortcuts.switched_off(getattr(shortcuts, name)):
        return usual, prepared(1 if name in SAME_HISTORIES else 2)


@pytest.mark.parametrize("name", SAME_HISTORIES)
def test_a_shortcut_changes_no_history(name):
    taken = 0
    for scenario in scenarios():
        usual, careful = with_and_without(name, scenario)
        taken += how_it_runs(usual) != how_it_runs(careful)
        ours, theirs = (job.run(0, 40).tally for job in (usual, careful))
        columns = [column for column, _ in usual.estimator.columns.values()]
        message = scenario.to_toml()
        np.testing.assert_allclose(
            ours.totals.mean[columns], theirs.totals.mean[columns], 1e-9, err_msg=message
        )
        np.testing.assert_allclose(ours.table[:, ::3], theirs.table[:, ::3], 1e-9, 1e-9, message)
    assert taken


def how_it_runs(job):
    plan = job.plan
    switches = (plan.model[key] for key in ("calendar", "components_react", "splits_draws"))
    return plan.staged, plan.visits_all, plan.horizon, plan.like_rows, job.past, *switches


def worst_gap(name, scenario, options):
    """In standard errors; None if the shortcut is not taken."""
    usual, careful = with_and_without(name, scenario, **options)
    if how_it_runs(usual) == how_it_runs(careful):
        return None
    found = []
    for job in usual, careful:
        tally = job.run(0, job.affordable(0.004 * SCALE, 300, 10**6)).tally
        means = job.estimator.estimates(tally, 0.95, rows=False)
        rows = job.estimator.table(tally, 0.95)["unavailability"][: 2 * (name == "pooled_periods")]
        found.append(np.array([means["unavailability"], means["cost_rate"], *rows]))
    widths = np.hypot(*(x[:, 3] - x[:, 2] for x in found)) / (2 * 1.96)
    return max(abs(found[0][:, 0] - found[1][:, 0]) / (widths + 1e-12))


@pytest.mark.parametrize("name", SAME_MEANS)
def test_a_shortcut_changes_no_mean(name):
    settings, options = SAME_MEANS[name]
    gaps = {
        scenario.to_toml(): gap
        for scenario in scenarios(settings)
        if not (scenario.resources and "splitting" in options)
        and not (scenario.system and "past" in options)
        and (gap := worst_gap(name, scenario, options)) is not None
    }
    assert len(gaps) > 2
    assert max(gaps.values()) < MOST_GAP, max(gaps, key=gaps.get)


def test_a_trait_that_is_wrongly_stated_is_caught(monkeypatch):
    right = induced_failures.MECHANISM
    monkeypatch.setitem(vars(right), "leaves_faults", False)
    jobs._prepare.cache_clear()
    scenario = BASE.with_settings({"horizon": "long-run", **EXAMPLES["induced_failures"][0]})
    gap = worst_gap("one_period", scenario, {})
    jobs._prepare.cache_clear()
    assert gap > MOST_GAP


@pytest.mark.parametrize("example", ["missed_detections", "lateness", "false_alarms", "work_time"])
def test_a_unit_with_its_own_dates_has_the_history_of_those_dates(example):
    planned = BASE.with_settings(EXAMPLES[example][-1] | {"horizon": 601})
    written = planned.with_settings({"inspection.first": 45, "inspection.interval": 70})
    with shortcuts.switched_off(shortcuts.vector_path, shortcuts.jump_passed_inspections):
        job = Job(planned, "compiled", 1)
        at = job.plan.components["visits_at"][0]
        visit = np.frombuffer(job._compiled._blank_unit.data, state.VISIT, 1, at)
        visit[["own_interval", "own_origin"]] = 70, 45
        own = job.run(0, 200, keep_totals=True).totals
        expected = Job(written, "compiled", 1).run(0, 200, keep_totals=True).totals
    jobs._prepare.cache_clear()
    assert own[layout.FINDINGS].any()
    np.testing.assert_allclose(own, expected, 1e-9)
