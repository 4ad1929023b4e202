"""A task list that could give a wrong plan is asked about, and the advice gives a right one."""

import datetime
import math

import numpy as np
import pandas as pd
import pytest

from dormant.programme import plan
from sim import InputError
from sim.tables.tasks.task_list import read_list

PACKAGES = "Q=3 months,H=6 months,Y=1 year,2Y=2 years,4Y=4 years"
ONE_LOOP = """SIF,Subsystem,λDU (FIT),Architecture,Beta,Test interval,Target SIL
SIF-01,sensor,1000,1oo1,,12 months,2
SIF-01,logic,500,1oo1,,12 months,2
SIF-01,valve,2000,1oo1,,12 months,2
"""
OVERDUE = """Tag,scale (days),shape,initial age (days),Last test,Test interval,Max PFD
PSV-111,4780,2.38,1825,2023-12-19,12 months,10 %
"""


def read(columns, ignore=None):
    tasks = pd.DataFrame({"lambda (FIT)": 1000} | columns)
    return read_list(tasks, PACKAGES, None, None, None, ignore, None)


def test_rows_of_one_loop_meet_its_target_together_once_it_is_split(tmp_path):
    path = tmp_path / "one-loop.csv"
    path.write_text(ONE_LOOP, encoding="utf-8")
    with pytest.raises(InputError, match=r'rows 2, 3 and 4 have "SIF-01" under "SIF".*pfd budget'):
        plan(path, PACKAGES)
    split = ONE_LOOP.replace("Target SIL", "pfd budget").replace(",2\n", ",0.0033\n")
    path.write_text(split, encoding="utf-8")
    study = plan(path, PACKAGES, seed=1)
    assert study.table["package"].tolist() == ["H", "Y", "Q"]
    assert study.table["interval"] @ np.array([1000, 500, 2000]) * 730e-9 / 2 < 0.01


@pytest.mark.parametrize(
    "columns",
    [
        {"name": ["Trip 1", "trip  1"], "required rrf": 200},
        {"name": ["a", "a"], "max pfd": 0.01},
        {"name": ["a", "a"], "risk limit": ["sil>=2", "none"]},
        {"name": ["a", "a"], "required availability": "99 %"},
        {"Tag": ["PT-1", "XV-1"], "Loop": "L1", "SIL": 2},
        {"name": ["PT-1", "XV-1"], "SIF no.": 7, "SIL": [2, 3]},
        {"name": ["PT-1", "XV-1"], "Safety function": ["Trip", None], "max pfd": 0.01},
        {"Tag": ["PT-1", "XV-1"], "Part": ["Sensor", "Final element"], "SIL": 2},
    ],
)
def test_rows_that_seem_to_share_a_target_are_asked_about(columns):
    with pytest.raises(InputError, match=r"rows 0 and 1 have .* each would get the whole"):
        read(columns)


@pytest.mark.parametrize(
    ("columns", "ignore"),
    [
        ({"name": ["a", "a"], "max pfd": [0.003, 0.007]}, None),
        ({"name": ["a", "a"], "SIL": "none", "test cost": 1}, None),
        ({"name": ["a", "b"], "Plant": "north", "Description": "valve", "SIL": 2}, None),
        ({"name": ["a", "b"], "Loop": "L1", "SIL": 2}, "Loop"),
        ({"name": ["a", "b"], "Task no.": ["26-11-01", "26.1.10"], "Tested by": "Smith"}, None),
    ],
)
def test_separate_functions_are_read(columns, ignore):
    assert len(read(columns, ignore).rows) == 2


@pytest.mark.parametrize(
    ("heading", "cell", "advice"),
    [
        ("Last inspected", "never", "just been tested"),
        ("LastProofTest", 45279, "just been tested"),
        ("Next due", "Q3 2027", "just been tested"),
        ("Months since test", 14, "just been tested"),
        ("Installed", 2009, "initial age"),
        ("Commissioned", "spring 2009", "initial age"),
        ("Date", 45279, "if they are dates of tests"),
        ("Letzte Prüfung", "19.12.2023", "if they are dates of tests"),
        ("Done", "19-Dec-23", "if they are dates of tests"),
        ("Done", "December 19, 2023", "if they are dates of tests"),
        ("Ref", datetime.date(2023, 12, 19), "if they are dates of tests"),
    ],
)
def test_dates_are_asked_about(heading, cell, advice):
    columns = {"max pfd": [0.01], heading: [cell]}
    with pytest.raises(InputError, match=f'{advice}.*set ignore to "{heading}"'):
        read(columns)
    assert len(read(columns, heading).rows) == 1


def test_dates_in_a_workbook_are_asked_about(tmp_path):
    tasks = pd.DataFrame({"mtbf (h)": 1e6, "sil": 2, "Done": [datetime.datetime(2023, 12, 19)]})
    tasks.to_excel(tmp_path / "tasks.xlsx", index=False)
    with pytest.raises(InputError, match="dates are not read"):
        plan(tmp_path / "tasks.xlsx", PACKAGES)


def test_an_overdue_unit_that_is_tested_first_has_the_planned_risk(tmp_path):
    path = tmp_path / "overdue.csv"
    path.write_text(OVERDUE)
    with pytest.raises(InputError, match=r'"Last test".*test every unit before'):
        plan(path, "Y=12 months,2Y=24 months")
    row = plan(path, "Y=12 months,2Y=24 months", ignore="Last test", seed=1).table.iloc[0]
    days = np.arange(0.5, 1460)
    tested = 1825 + days // 730 * 730
    down = 1 - np.exp((tested / 4780) ** 2.38 - ((1825 + days) / 4780) ** 2.38)
    assert row["package"] == "2Y"
    assert math.isclose(row["risk"], down.mean(), abs_tol=4 * row["risk_stderr"])
