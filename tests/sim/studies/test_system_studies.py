"""Studies of systems and of split modes, against exact answers."""

import itertools
import math

import pandas as pd
import pytest

import analytic
import dormant
import sim
from analytic import systems
from analytic.laws import Exponential
from sim.errors import InputError
from sim.running.job import Job
from sim.studies.core.end_effects import unpaid_rate
from sim.studies.stress.assumptions import ASSUMPTIONS

END = 8000
PARTS = {"sensor": (4e-6, 30), "logic": (1e-6, 50), "a": (4e-5, 100), "b": (2e-5, 170)}
PACKAGES = {"A": 250, "B": 500, "C": 1000, "D": 2000, "E": 4000}
LOOP = dormant.Scenario(
    horizon=END,
    system={"works": "sensor and logic and (a or b)"},
    inspection={"interval": 1000},
    component={
        name: {"failure": {"law": "exponential", "rate": rate}, "costs": {"inspection": price}}
        for name, (rate, price) in PARTS.items()
    },
)
PAIR = dormant.Scenario(
    horizon=2000,
    system={"works": "weak and strong"},
    inspection={"interval": 500},
    component={
        "weak": {"failure": {"law": "exponential", "rate": 2e-4}, "costs": {"inspection": 1}},
        "strong": {"failure": {"law": "exponential", "rate": 2e-5}},
    },
)


def exact(intervals):
    parts = {
        name: systems.Component(
            [systems.Mode(Exponential(rate))], [systems.ProofTest(analytic.every(interval, END))]
        )
        for (name, (rate, _)), interval in zip(PARTS.items(), intervals, strict=True)
    }
    loop = systems.Gate(3, ["sensor", "logic", systems.Gate(1, ["a", "b"])])
    return systems.solve(loop, parts, END).unavailability


def mean_down(rate, interval):
    return 1 + math.expm1(-rate * interval) / (rate * interval)


def near(estimate, value):
    return abs(estimate.mean - value) <= 4 * estimate.stderr


@pytest.mark.slow
@pytest.mark.parametrize("limit", [0.002, pytest.param(0.004, marks=pytest.mark.thorough)])
def test_four_components_get_the_packages_that_the_exact_solver_picks(limit):
    def cost(intervals):
        return sum(price / x for (_, price), x in zip(PARTS.values(), intervals, strict=True))

    plans = sorted(itertools.product(PACKAGES.values(), repeat=4), key=cost)
    best = next(plan for plan in plans if exact(plan) <= limit)
    study = dormant.optimize(LOOP, packages=PACKAGES, limit=f"pfd<={limit}", seed=1)
    assert study.ok
    assert tuple(study.best.settings.values()) == best
    assert study.best["cost_rate"].mean == pytest.approx(cost(best))
    assert set(study.best.checks) == {f"inspection of {name}" for name in PARTS}


def test_optimize_varies_every_inspected_component_unasked():
    study = dormant.optimize(PAIR, limit="pfd<=0.06", replications=4000, seed=1)
    assert list(study.vary) == [f"component.{x}.inspection.interval" for x in ("weak", "strong")]
    # Only weak's inspections cost; at 750 it alone is down 6.5 % of the time, and at 500 4.8 %.
    assert study.best.settings["component.weak.inspection.interval"] == 500
    assert study.answer.startswith("Test weak every 500 h")


def test_a_shared_key_that_would_miss_a_component_is_refused():
    vary = {"component.weak.inspection.detection": [0.9, 1], "inspection.interval": [100, 200]}
    with pytest.raises(InputError, match=r"inspection\.interval: would not reach weak"):
        dormant.sweep(PAIR, vary)
    twice = {"component.weak.failure.rate": [1e-4], "component.WEAK.failure.1.rate": [1e-3]}
    with pytest.raises(InputError, match="is varied twice"):
        dormant.sweep(PAIR, twice)


def test_stress_names_the_component_and_the_assumption():
    only = dict.fromkeys(["late_inspections", "shape", "scale_up", "missed_inspections"], 0)
    amounts = only | {"scale_down": 0.5}
    study = dormant.stress(PAIR, amounts=amounts, replications=4000, seed=1)
    base = mean_down(2.2e-4, 500)
    whole, worst = study.table.iloc[0], study.by_component.iloc[0]
    for row, rate in (whole, 4.4e-4), (worst, 4.2e-4):
        error = row["unavailability_change"] - (mean_down(rate, 500) - base)
        assert abs(error) < 4 * row["unavailability_change_stderr"]
    assert (worst["component"], worst["assumption"]) == ("weak", "scale_down")
    assert "hurts most alone is weak, with lives 50 % shorter" in study.answer


def test_stress_reaches_coverage_and_every_beta():
    unit = dormant.Scenario(
        horizon=1000,
        failure={"law": "exponential", "rate": 1e-4, "diagnostic_coverage": 0.5, "common_cause": 0},
        voting={"channels": 2, "common_cause_detected": 0.2},
        inspection={"interval": 100, "coverage": 0.8},
    )
    assert [x.common_cause for x in ASSUMPTIONS["common_cause"].applied(unit, 0.5).shares] == (
        pytest.approx([0.5, 0.5, 0.6])
    )
    assert ASSUMPTIONS["lower_coverage"].applied(unit, 0.5).get("inspection.coverage") == 0.4


def test_pfh_is_per_hour_and_less_is_safer():
    yearly = PAIR.with_settings({"time_unit": "years"})
    for limit in "pfh<=1e-7", "PFH <= 100 FIT", dormant.Limit.parse("pfh<=1e-7"):
        read = dormant.Limit.parse(limit, yearly)
        assert (read.metric, read.value) == ("failure_frequency", pytest.approx(8.76e-4))
    assert dormant.Limit.parse("failure_frequency<=1e-7", yearly).value == 1e-7
    with pytest.raises(InputError, match="asks for more risk"):
        dormant.Limit.parse("pfh>=1e-7")
    better = PAIR.with_settings({"component.weak.failure.rate": 1e-5})
    study = dormant.compare(PAIR, better, metric="pfh", replications=1000, seed=1)
    assert (study.metric, study.differences[0].verdict) == ("failure_frequency", "safer")
    busy = PAIR.with_settings({"demand": {"law": "exponential", "mean": 100}})
    with pytest.raises(InputError, match="pfh<=1e-6"):
        dormant.stress(busy, limit="sil>=2")


def test_compare_takes_a_component_without_inspections():
    never = PAIR.with_settings({"component.strong.inspection": []})
    study = dormant.compare(PAIR, never, metric="pfd", replications=2000, seed=1)
    assert study.differences[0].verdict == "riskier"


def test_the_unfinished_interval_is_priced_for_each_component():
    job = Job(LOOP.with_settings({"component.a.inspection.interval": 3000}), "compiled", 1)
    assert unpaid_rate(job, {"findings": 0.0}) == pytest.approx(100 * (2 / 3) / END)


def test_draws_of_a_component_are_read_and_propagated(tmp_path):
    path = tmp_path / "draws.csv"
    path.write_text("From the fit\ncomponent.weak.failure.rate\n" + "0.0001\n0.0003\n" * 10)
    draws = dormant.tables.read_draws(path, PAIR)
    study = dormant.propagate(PAIR, draws, replications=1000, seed=1)
    mean = study.table.set_index("metric")["mean"]["unavailability"]
    assert mean == pytest.approx((mean_down(1.2e-4, 500) + mean_down(3.2e-4, 500)) / 2, rel=0.04)


def test_a_postponed_unit_keeps_what_its_tests_could_not_find():
    unit = dormant.Scenario(
        horizon=1000,
        failure={"law": "exponential", "rate": 1e-4, "on_demand": 0.05},
        inspection={"interval": 500, "coverage": 0.6},
    )
    question = {"age": 5000, "by": 500, "intervals": [500], "limit": "pfd<=0.9"}
    study = dormant.postpone(unit, **question, replications=20_000, seed=1)
    up = 0.95 * math.exp(-0.4e-4 * 5000) * (1 - mean_down(1e-4, 500))
    assert near(study.best["unavailability"], 1 - up)
    with pytest.raises(InputError, match=r"^system: "):
        dormant.postpone(PAIR, **question)


@pytest.mark.parametrize(
    "key", ["failure.diagnostic_coverage", "failure.on_demand", "inspection.coverage"]
)
def test_records_refuse_split_modes_and_systems(key):
    with pytest.raises(InputError, match=key):
        dormant.records(dormant.examples.load("ageing").with_settings({key: 0.5}), "lives")
    with pytest.raises(InputError, match=r"^system: "):
        dormant.records(PAIR, "lives")


def test_a_task_list_gives_both_coverages():
    row = {"lambda d (per hour)": 1e-4, "PTC": 0.8, "DC (%)": 50, "MTTR (h)": 8, "max pfd": 0.5}
    tasks = pd.DataFrame([row | {"horizon (h)": 4000}])
    study = sim.programme(tasks, "A=1000 h", replications=2000, seed=1)
    (scenario,) = study.scenarios
    assert [x.fraction for x in scenario.shares] == pytest.approx([0.4, 0.1, 0.5])
    assert scenario.get("failure.repair_duration") == 8
    with pytest.raises(InputError, match="already leaves out"):
        sim.programme(tasks.rename(columns={"lambda d (per hour)": "λDU (per hour)"}), "A=1 h")
    (problem,) = sim.programme(pd.DataFrame([row]), "A=1000 h").problems["problem"]
    assert "give a horizon or a restoration interval" in problem
