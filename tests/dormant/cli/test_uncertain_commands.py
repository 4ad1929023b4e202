"""Limits and uncertain inputs on `compare`, Sobol indices, and the limit in a tornado."""

from pathlib import Path

import pytest
from matplotlib.figure import Figure

import sim
from dormant import examples, plots

LIFE = "--uncertain failure.mean={law=uniform,low=2000,high=8000}"
PAIR = "compare relief-valve --vary inspection.interval=100,500 --replications 500 --seed 1"


@pytest.mark.parametrize(("bound", "code"), [(0.05, 0), (0.02, 1)])
def test_compare_exits_with_1_unless_all_meet_the_limit(dormant, bound, code):
    ran = dormant(f"{PAIR} --limit pfd<={bound} --json")
    assert ran.code == code
    assert list(ran.json["status"].values()) == ["met", "broken" if code else "met"]


def test_compare_takes_uncertain_inputs(dormant):
    ran = dormant(f"{PAIR} {LIFE} --samples 12 --limit pfd<=0.5 --probability 0.5 --json")
    assert (ran.code, ran.json["draws"], ran.json["probability"]) == (0, 12, 0.5)


@pytest.mark.slow
def test_sobol_indices_have_a_report(dormant):
    line = f"propagate relief-valve --sobol {LIFE} {LIFE.replace('failure', 'demand')} --samples 64"
    ran = dormant(f"{line} --replications 50 --seed 1 --report a.html")
    assert ran.code == 0 and "first order" in ran.text
    assert "part in the variance" in Path("a.html").read_text(encoding="utf-8")
    assert "--limit: has no effect with --sobol" in dormant(f"{line} --limit pfd<=0.1").err


def test_the_tornado_marks_the_change_that_reaches_the_limit():
    valve = examples.load("relief-valve", {"horizon": 1000})
    study = sim.stress(valve, limit="pfd<=0.9", amounts="shape=0,scale=0", replications=50, seed=1)
    (line,) = (
        x for x in plots.tornado(study, Figure().subplots()).lines if "limit" in x.get_label()
    )
    assert line.get_xdata()[0] + study.baseline["unavailability"].mean == pytest.approx(0.9)
