"""Formulas beyond their assumptions, from the command line."""

from pathlib import Path

import pandas as pd
import pytest

MISSING = "ageing --set inspection.detection=0.7 --replications 500 --seed 1"


def test_a_formula_used_anyway_fails_no_check(dormant):
    assert "--anyway" in dormant(f"check {MISSING}").text
    ran = dormant(f"check {MISSING} --anyway --json")
    rows = [row for row in ran.json["table"] if row["formula"] == "Vaurio"]
    assert ran.code == 0 and {row["kind"] for row in rows} == {"anyway"}


@pytest.mark.slow
def test_a_sweeps_file_has_the_errors(dormant):
    vary = "--vary fleet.frailty=0,1 --vary inspection.skip=0,0.2"
    ran = dormant(f"sweep {MISSING} {vary} --anyway --tolerance 10% --csv a.csv")
    assert ran.code == 0 and "unsafe by more than 10 %" in ran.text
    assert pd.read_csv("a.csv")["cost_rate: Vaurio, anyway: error"].count() == 4


@pytest.mark.slow
def test_the_reports(dormant):
    dormant(f"sweep {MISSING} --vary fleet.frailty=0,1 --anyway --report a.html")
    assert "The error of Vaurio in the cost rate" in Path("a.html").read_text(encoding="utf-8")
    for flag, title in ("--regret", "Regret"), ("--breaking-points", "Breaking points"):
        assert dormant(f"check {MISSING} {flag} --formula Vaurio --report a.html").code == 0
        assert title in Path("a.html").read_text(encoding="utf-8")


def test_a_limit_asks_for_the_regret(dormant):
    asked = f"check {MISSING} --anyway --formula Vaurio --vary inspection.interval=200,400"
    assert dormant(f"{asked} --limit unavailability<=0.09").code == 1
    assert dormant(f"{asked} --limit unavailability<=0.2").code == 0


@pytest.mark.slow
def test_breaking_points(dormant):
    ran = dormant(f"check {MISSING} --breaking-points --assumption scale_up --metric pfd --json")
    assert ran.code == 0 and {row["assumption"] for row in ran.json["table"]} == {"scale_up"}


@pytest.mark.parametrize(
    ("line", "flag"),
    [
        ("check ageing --formula Vaurio", "--formula"),
        ("check ageing --checkpoint a.json", "--checkpoint"),
        ("check ageing --assumption scale", "--assumption"),
        ("check ageing --regret --breaking-points", "--regret"),
        ("check ageing --regret --precision 0.1", "--precision"),
        ("check ageing --regret --all", "--all"),
        ("check ageing --breaking-points --limit pfd<=0.1", "--limit"),
        ("check ageing --breaking-points --at 5", "--at"),
        ("check trip-loop --limit pfd<=0.1", "--vary"),
        ("sweep ageing --vary fleet.frailty=0,1 --tolerance 0.1", "--tolerance"),
        ("sweep ageing --vary fleet.frailty=0,1 --anyway --no-formulas", "--anyway"),
    ],
)
def test_no_flag_is_ignored(dormant, line, flag):
    ran = dormant(line)
    assert ran.code == 2 and f"Error: {flag}: " in ran.err
