"""Commands, reports and plots where the horizon or a component's own table changes the meaning."""

from pathlib import Path

import sim
from dormant.plots.policies import judged

SHORT = """horizon = "1 year"
failure = {law = "exponential", rate = "200 FIT"}
inspection = {interval = "5 years"}
"""


def test_a_report_has_no_band_that_the_run_withholds(dormant):
    Path("short.toml").write_text(SHORT)
    ran = dormant("run short.toml --replications 20000 --seed 1 --report short.html")
    page = Path("short.html").read_text(encoding="utf-8")
    assert ran.code == 0 and "No SIL band is given" in page and "SIL 3" not in page


def test_set_says_which_components_it_moves(dormant):
    ran = dormant("run trip-loop --set inspection.interval=4380 --replications 100 --seed 1")
    assert "moves only sensors and logic, not valves" in " ".join(ran.err.split())


def test_a_plot_does_not_mark_an_interval_past_the_horizon_as_met(tmp_path):
    (path := tmp_path / "short.toml").write_text(SHORT)
    vary = {"inspection.interval": "1 year,5 years"}
    study = sim.sweep(sim.load(path), vary, replications=20_000, seed=1, rare_events=False)
    assert judged(study, "sil>=2")[0]["limits"].tolist() == ["met", "undecided"]
