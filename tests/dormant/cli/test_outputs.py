"""Outputs that fail before the work or after it, and the command that a report gives."""

import errno
import html
import io
import json
import os
import re
import shlex
import sys
import tempfile
from pathlib import Path

import pandas as pd
import pytest

import sim
from dormant.cli import repeating, sizes
from dormant.report import curves, figures
from sim import files
from sim.tables.files import writing

RUN = "run ageing --replications 200 --seed 1"


@pytest.fixture(autouse=True)
def quick(monkeypatch):
    monkeypatch.setattr(files, "_WAITS", (0, 0))
    monkeypatch.setattr(curves, "curves_for", lambda outcome: None)
    monkeypatch.setattr(figures, "plots_of", lambda outcome, curves: [])


def fail(monkeypatch, method, when, code=errno.EACCES):
    """Make a method of `Path` fail for the paths that `when` picks."""
    usual = getattr(Path, method)

    def failing(self, *arguments, **options):
        if when(arguments[0] if method == "replace" else self):
            raise OSError(code, os.strerror(code))
        return usual(self, *arguments, **options)

    monkeypatch.setattr(Path, method, failing)


def break_stdout(monkeypatch, code):
    class Broken(io.StringIO):
        def write(self, text):
            raise OSError(code, os.strerror(code))

    monkeypatch.setattr(sys, "stdout", Broken() if code else None)


def test_a_workbook_that_is_held_open_is_refused_before_the_work(dormant, monkeypatch):
    Path("plan.xlsx").touch()
    fail(monkeypatch, "open", lambda path: path.name == "plan.xlsx")
    ran = dormant(f"{RUN} --csv plan.xlsx")
    assert (ran.code, ran.out) == (2, "") and "Excel or another program has it open" in ran.err


def test_one_that_is_opened_during_the_work_is_kept_beside_it(dormant, monkeypatch):
    Path("plan.xlsx").write_bytes(b"old")
    fail(monkeypatch, "replace", lambda path: path.name == "plan.xlsx")
    ran = dormant(
        "run ageing --replications 2 --csv plan.xlsx --events plan-2.xlsx --report a.html"
    )
    assert ran.code == 3 and "It is kept as plan-3.xlsx instead" in ran.err
    assert sorted(os.listdir()) == ["a.html", "plan-2.xlsx", "plan-3.xlsx", "plan.xlsx"]
    assert Path("plan.xlsx").read_bytes() == b"old"
    assert "cost_rate" in pd.read_excel("plan-3.xlsx").to_string()


def test_a_folder_that_goes_during_the_work(dormant, monkeypatch):
    os.mkdir("out")
    usual = sim.simulate
    monkeypatch.setattr(sim, "simulate", lambda *a, **k: os.rmdir("out") or usual(*a, **k))
    ran = dormant(f"{RUN} --csv out/a.csv --report out/a.html")
    assert ran.code == 3 and sorted(os.listdir()) == ["a.csv", "a.html"]


def test_a_full_disk_leaves_the_temporary_folder(dormant, monkeypatch, tmp_path_factory):
    spare = tmp_path_factory.mktemp("spare")
    monkeypatch.setattr(tempfile, "tempdir", str(spare))
    fail(monkeypatch, "replace", lambda path: spare not in path.parents, errno.ENOSPC)
    ran = dormant(f"{RUN} --csv a.csv")
    (kept,) = spare.glob("*/a.csv")
    assert ran.code == 3 and f"kept as {kept} " in ran.err and os.listdir() == []
    fail(monkeypatch, "replace", lambda path: True, errno.ENOSPC)
    ran = dormant(f"{RUN} --csv a.csv")
    assert ran.code == 3 and "No other place" in ran.err and "cost_rate" in ran.out


def test_a_file_that_is_held_for_a_moment_is_written(tmp_path, monkeypatch):
    held = iter([True, True, False, True, True, True])
    fail(monkeypatch, "replace", lambda path: next(held))
    files.write_atomically(tmp_path / "a", "new")
    with pytest.raises(sim.MachineError, match="a: cannot be written"):
        files.write_atomically(tmp_path / "a", "newer")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"new"]


@pytest.mark.parametrize("code", [errno.ENOSPC, None], ids=["full", "closed"])
def test_what_stdout_loses_is_kept(dormant, monkeypatch, code):
    expected = dormant(f"{RUN} --json").json
    break_stdout(monkeypatch, code)
    ran = dormant(f"{RUN} --json --csv a.csv")
    assert ran.code == 3 and "kept as dormant-result.json" in ran.err
    assert json.loads(Path("dormant-result.json").read_bytes()) == expected
    assert dormant("examples").code == dormant("--version").code == 3
    assert sorted(os.listdir()) == ["a.csv", "dormant-result.json"]


@pytest.mark.parametrize("code", [errno.EPIPE, errno.EINVAL], ids=["posix", "windows"])
def test_a_reader_that_has_left_is_no_fault(dormant, monkeypatch, code):
    break_stdout(monkeypatch, code)
    assert dormant(f"{RUN} --csv a.csv").code == 0 and os.listdir() == ["a.csv"]


def test_an_output_cannot_be_the_file_that_stdout_goes_to(dormant, monkeypatch):
    with open("a.csv", "w", encoding="utf-8") as stream:
        monkeypatch.setattr(sys, "stdout", stream)
        assert "is where the result is printed" in dormant(f"{RUN} --csv a.csv").err


@pytest.mark.parametrize(
    ("line", "rows"),
    [
        ("records ageing --layout inspections --units 27000 --csv", "1,080,000"),  # 40 each
        ("run ageing --set fleet.size=10 --replications 3000 --events", "1,200,000"),
        ("run ageing --replications 1048576 --per-replication", "1,048,576"),
        (
            "records relief-valve --layout demands --set demand.rate=1 --units 200 --csv",
            "2,000,000",
        ),
    ],
)
def test_what_cannot_fit_a_sheet_is_refused_before_the_work(dormant, line, rows):
    ran = dormant(line, "big.xlsx")
    assert ran.code == 2 and f"big.xlsx: {rows} rows do not fit" in ran.err and os.listdir() == []


@pytest.mark.parametrize("name", ["relief-valve", "restoration", "two-of-three", "trip-loop"])
def test_a_log_is_no_shorter_than_is_foreseen(case, name):
    log = sim.simulate(case(name), 20, seed=1, events=True, workers=1).events
    assert 0 < sizes.events(case(name), 20) <= len(log)


def test_a_table_that_turns_out_too_long_is_kept_as_csv(dormant, monkeypatch):
    monkeypatch.setattr(writing, "_SHEET_ROWS", 4)
    ran = dormant("records ageing --layout lives --units 5 --csv big.xlsx")
    assert ran.code == 2 and "kept as big.csv" in ran.err and "to big.csv." in ran.text
    assert len(pd.read_csv("big.csv")) == 5
    assert dormant("records ageing --layout lives --units 4 --csv big.xlsx").code == 0


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("ageing --replications 3000", "ageing"),
        ("ageing --replications 50000", "ageing --precision=0.5"),
        ("ageing --replications 20 --engine simpy", "ageing --replications 30"),
        ("rare-pair --replications 2000 --rare-events", "rare-pair"),
    ],
)
def test_the_report_of_a_resumed_run_repeats_it(dormant, first, second):
    dormant(f"run {first} --checkpoint a.json --workers 1")
    resumed = dormant(f"run {second} --checkpoint a.json --workers 1 --json --report a.html").json
    os.remove("a.json")
    page = html.unescape(Path("a.html").read_text(encoding="utf-8"))
    repeated = dormant("", *shlex.split(re.search(r">dormant (run .*?)<", page)[1])).json
    assert repeated["estimates"] == resumed["estimates"] and os.listdir() == ["a.html"]


@pytest.mark.parametrize(
    ("word", "written"),
    [
        ("inspection.interval=1:2", "inspection.interval=1:2"),
        ("pfd<=2%", '"pfd<=2%"'),
        ("A=1,B=2", '"A=1,B=2"'),
        (r"C:\my data\a.toml", r'"C:\my data\a.toml"'),
        ('failure={law="gamma"}', "\"failure={law='gamma'}\""),
    ],
)
def test_words_are_quoted_for_every_shell(word, written):
    line = repeating.command_for(["run", "--set", word], None, 5, resumed=False)
    assert line == f"dormant run --set {written} --seed 5"


@pytest.mark.parametrize("word", ['name=a "b"', "$HOME", "a!", "`a`", "a\\", ""])
def test_a_word_that_no_quoting_suits_everywhere_suits_this_shell(word, monkeypatch):
    monkeypatch.setattr(repeating, "_WINDOWS", False)
    line = repeating.command_for(["--set", word], None, None, resumed=False)
    assert line == shlex.join(["dormant", "--set", word])
    monkeypatch.setattr(repeating, "_WINDOWS", True)
    assert repeating.quoted(word) == '"' + word.replace("\\", "\\\\").replace('"', '\\"') + '"'
