import os
import re
from pathlib import Path

import pandas as pd
import pytest

import sim
from dormant import examples
from sim.running.workers import Workers

QUICK = "--seed 1 --replications 2000"


def test_json_is_the_librarys_result(dormant):
    ran = dormant(f"run relief-valve {QUICK} --at 100 --at 200,300 --confidence 90% --json")
    scenario = examples.load("relief-valve")
    result = sim.simulate(scenario, 2000, seed=1, at=[100, 200, 300], confidence=0.9)
    assert (ran.code, ran.json) == (0, result.to_dict())
    assert ran.json["warnings"] == [] and "Warning" not in ran.err


@pytest.mark.parametrize("name", examples.names())
def test_every_example_fits_80_columns(dormant, name):
    ran = dormant(f"run {name} --seed 1 --replications 20")
    assert ran.code == 0
    assert max(map(len, ran.out.splitlines())) <= 80
    assert "Seed: 1." in ran.out and "nan" not in ran.text.split()


def test_the_answer_comes_first_and_holds_the_exact_value(dormant):
    answer = " ".join(dormant(f"run relief-valve {QUICK}").out.split("\n\n")[1].split())
    mean, half = map(float, re.search(r"costs (\S+) ± (\S+) per FH", answer).groups())
    assert abs(mean - 0.185775) < 2 * half  # Lienhardt's closed form


def test_what_cannot_happen_is_hidden_and_what_was_not_seen_is_bounded(dormant):
    ran = dormant(f"run rare-pair {QUICK}")
    assert "unavailability none seen below" in ran.text and "SIL" in ran.text
    assert not {"cost_rate", "failed_demands", "restorations"} & set(ran.text.split())
    assert "use --precision" in " ".join(ran.err.split())


def test_a_shortened_table_keeps_its_worst_row(dormant):
    out = dormant(f"run restoration {QUICK} --set horizon=13300").out
    assert "…" in out
    assert re.search(r"8550–9500 .*\*\n", out)  # the last interval before the restoration


def test_files_hold_the_result(dormant):
    ran = dormant("run ageing --replications 20 --at 700 --json --csv a.csv --events log.xlsx")
    table = pd.read_csv("a.csv", converters={"mean": lambda x: float(x or "nan")}).set_index(
        ["table", "metric"]
    )
    rows = table.groupby(level=[0, 1])["mean"].agg(list)
    assert rows["estimates", "cost"] == [ran.json["estimates"]["cost"]["mean"]]
    assert rows["at", "reliability"] == [ran.json["at"][0]["reliability"]["mean"]]
    assert rows["intervals", "finding"] == [x["finding"]["mean"] for x in ran.json["intervals"]]
    failures = (pd.read_excel("log.xlsx")["event"] == "failure").sum()
    assert failures / 20 == pytest.approx(ran.json["estimates"]["failures"]["mean"])


def test_a_checkpoint_resumes_with_its_seed(dormant):
    first = dormant("run ageing --replications 1e4 --checkpoint c.json --json").json
    assert dormant("run ageing --checkpoint c.json --json").json == first


def test_a_run_to_a_precision_says_why_it_stopped(dormant):
    ran = dormant("run ageing --seed 1 --precision 1e-5 --metric cost --max-replications 2,000")
    assert "Stopped at the cap of 2,000 replications: cost" in ran.text
    assert "raise --max-replications" in ran.err


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--max-replications 9", "--max-replications: has no effect without --precision"),
        ("--metric cost", "--metric: has no effect without --precision"),
        ("--replications 9 --precision .1", "--replications: contradicts --precision"),
        ("--replications 1.5", "'--replications': '1.5' is not a whole number"),
        ("--replications 0", "--replications: must be a whole number"),
        ("--confidence 95", "--confidence: must lie between 0 and 1"),
        ("--at soon", "--at: 'soon' is not a number"),
        ("--at 1e9", "--at: times must lie"),
        ("--engine simpy --rare-events", "--rare-events: splitting does not apply"),
        ("--set inspection.intervl=1", "my.toml --set: inspection.intervl: unknown key"),
        ("--set horizon=1 --set Horizon=2", "--set: Horizon is given twice"),
        ("--with none.toml", "--with none.toml: no such file"),
        ("--csv out.pdf", "--csv out.pdf: cannot tell the format"),
        ("--csv no/out.csv", "--csv no/out.csv: the folder no does not exist"),
        (f"--csv {'x' * 300}.csv", "cannot be written"),
        ("--report out.pdf", "--report out.pdf: a report is a web page"),
        ("--checkpoint ./my.toml", "--checkpoint ./my.toml: is an input"),
        ("--csv a.csv --events ./a.csv", "--events ./a.csv: is also the file of --csv"),
    ],
)
def test_bad_input_names_the_flag_and_writes_nothing(dormant, flags, message):
    Path("my.toml").write_text(examples.text("ageing"), encoding="utf-8")
    ran = dormant(f"run my.toml {flags}")
    assert (ran.code, ran.out) == (2, "")
    assert message in ran.err
    assert os.listdir() == ["my.toml"]


def test_a_fault_that_only_the_engine_finds_names_the_file(dormant):
    Path("seed.toml").write_text(
        'horizon = 1e9\n[failure]\nlaw = "exponential"\nmean = 1e-3\nhidden = false\n'
    )
    ran = dormant("run seed.toml")
    assert ran.code == 2 and ran.err.startswith("Error: seed.toml: failure")


def test_users_text_is_neither_markup_nor_control_codes(dormant):
    name, unit = r'name="[bold]a\u001b[2Jb\n[/x]"', r'time_unit="\u009b1m"'
    ran = dormant(f"run ageing {QUICK} --set", name, "--set", unit)
    assert r"[bold]a\x1b[2Jb\n[/x]" in ran.out
    assert ran.out.replace("\n", "").isprintable()
    assert dormant("run", "\x1b[2J").err.rstrip().isprintable()


def test_ctrl_c_gives_what_is_finished(dormant, monkeypatch):
    usual = Workers.map

    def interrupted(self, *arguments, **options):
        yield next(usual(self, *arguments, **options))
        raise KeyboardInterrupt

    monkeypatch.setattr(Workers, "map", interrupted)
    ran = dormant("run ageing --replications 1e8 --csv a.csv --report a.html")
    assert ran.code == 130 and "(partial)" in ran.out
    assert pd.read_csv("a.csv")["partial"].all()
    assert "(partial)" in Path("a.html").read_text(encoding="utf-8")
    assert dormant("stress ageing") == (130, "", "")


def test_the_row_says_capped_where_the_footnote_does(dormant):
    for horizon, capped in (2000, True), (20_000, False):
        ran = dormant(f"run control-hidden --set horizon={horizon} {QUICK}")
        (row,) = [
            line for line in ran.out.splitlines() if line.startswith("  first_failure_time  ")
        ]
        assert ("capped" in row) == ("is capped at the horizon" in ran.text) == capped
        assert "capped" not in ran.err


def test_control_findings_are_shown_with_their_meaning(dormant):
    settings = "--set control.inspected=true --set inspection.interval=500"
    text = dormant(f"run control-hidden {settings} {QUICK}").text
    assert "devices found failed" in text.partition("control_findings")[2]


def test_a_cost_that_was_never_seen_is_less_than_its_bound(dormant):
    assert "costs less than" in dormant(f"run ageing --set horizon=1 {QUICK}").text


@pytest.mark.parametrize(
    ("bound", "code", "verdict"), [(0.05, 0, "met"), (0.0407, 1, "undecided"), (0.03, 1, "broken")]
)
def test_a_limit_gives_a_verdict_and_the_exit_code(dormant, bound, code, verdict):
    line = f"run relief-valve {QUICK} --limit unavailability<={bound}"
    ran = dormant(line)
    assert ran.code == code and f"The limit unavailability<={bound} is {verdict}" in ran.text
    assert dormant(line, "--json").json["verdict"] == verdict


def test_each_replication_is_a_row_of_its_file(dormant):
    ran = dormant(f"run relief-valve {QUICK} --per-replication each.csv --json")
    costs = pd.read_csv("each.csv")["cost"]
    assert len(costs) == 2000
    assert costs.mean() == pytest.approx(ran.json["estimates"]["cost"]["mean"])


def test_one_loop_is_no_fleet_and_its_planned_tests_are_a_whole_number(dormant):
    text = dormant(f"run trip-loop {QUICK}").text
    assert "the safety function has a PFDavg" in text
    assert "inspections 140 within 0.01 in all" in text
    assert "fleet" not in text and "per unit" not in text.lower()
