"""Whoever follows the advice in a refusal gets the records that the table means."""

import io
import math

import numpy as np
import pandas as pd
import pytest

from sim.errors import InputError
from sim.fitting.records.reading import Table
from sim.tables.records.columns import Choices

INF = math.inf
# As entry, lower, upper and count.
TWO = [(0, 10, 10, 1), (0, 20, INF, 1)]
LEFT = [*TWO, (0, 0, 30, 1)]
LATE = [(5, 10, 10, 1), (8, 20, INF, 1)]
EVENTS = [(0, 10, 10, 1), (10, 30, INF, 1)]
LOG = [(0, 10, INF, 1), (10, 10, 20, 1)]
R = {"model": "recurrent"}
NEW = {"installed": "2020-01-01"}


def column(**roles):
    return {"column": roles}


def read(text, model=None, title="", **choices):
    lines = io.StringIO(text.replace(" / ", "\n"))
    records = pd.read_csv(lines, keep_default_na=False, dtype=str)
    records.attrs["title"] = title
    table = Table(records, model, Choices(**choices))
    return table.read(table.columns, None)


def follow(text, options, steps):
    """Each step is some words of advice, and the options that take it."""
    for advice, answer in zip(steps[::2], steps[1::2], strict=True):
        with pytest.raises(InputError) as refusal:
            read(text, **options)
        assert advice in str(refusal.value)
        roles = options.get("column", {}) | answer.get("column", {})
        options = options | answer | {"column": {x: y for x, y in roles.items() if y}}
    return read(text, **options)


# fmt: off
ADVICE = [
    # Codes
    ("time,status / 10,2 / 20,1", {}, ["set failed to", {"failed": 2}], TWO),
    ("time,status / 10,0 / 20,1 / 30,-1", {},
     ["VALUE=left", {"failed": [0, "-1=left"]}], LEFT),
    ("time,status / 10,1 / 20,0 / 30,2", {"failed": 1},
     ["VALUE=working", {"failed": "1,0=working,2=left"}], LEFT),
    ("time,status / 10,Exact / 20,R / 30,L", {"failed": "Exact"},
     ["'L' could mean", {"failed": "Exact,L=left"}], LEFT),
    ("time,status / 10,leak / 20,sold / 30,LeftCens", {"failed": "leak"},
     ["'LeftCens' could mean", {"failed": "leak,LeftCens=left"}], LEFT),
    ("time,flag / 10,0 / 20,1", {},
     ["status=HEADING", column(status="flag"), "set failed to", {"failed": 0}], TWO),
    ("time,status,censor / 10,F,1 / 20,S,0", {},
     ["status=HEADING", column(status="status"), "ignore to 'censor'", {"ignore": "censor"}], TWO),
    # Codes beside bounds
    ("lower,upper,status / 10,10,1 / 20,,0 / ,30,2", {},
     ["ignore to 'status'", {"ignore": "status"}], LEFT),
    ("lower,upper,status / 10,10,1 / 20,,0 / ,30,0", {},
     ["ignore to 'status'", {"ignore": "status"}], LEFT),
    ("lower,upper,status / 10,10,1 / 20,,0 / 0,30,0", {},
     ["ignore to 'status'", {"ignore": "status"}], LEFT),
    ("lower,upper,status / 10,10,1 / 20,20,0 / ,30,2", {"failed": "1,0=working,2=working"},
     ["each code that means a failure", {"failed": [1, 2]}], LEFT),
    ("lower,upper,status / 10,10,1 / 20,20,0 / 30,30,2", {"failed": 1},
     ["VALUE=left", {"failed": [1, "2=left"]}], LEFT),
    ("lower,upper,status / 10,10,a / 20,20,ok / 0,30,gone", {"failed": "a"},
     ["set failed to their code too", {"failed": "a,gone"}], LEFT),
    # Which time is which
    ("time,hours,status / 9,10,F / 9,20,S", {},
     ["time=HEADING", column(time="hours")], TWO),
    ("start,time,status / 5,10,F / 8,20,S", {}, ["entry=HEADING", column(entry="start")], LATE),
    ("Start,End,Status / 5,10,F / 8,20,S", {},
     ["'entry=Start' and 'time=End'", column(entry="Start", time="End")], LATE),
    ("Start,End,Status / 5,10,F / 8,20,S", {},
     ["'lower=Start' and 'time=End'", column(lower="Start", time="End")], [(0, 5, 10, 1), TWO[1]]),
    ("Start,End / 5,10", {}, ["'lower=Start'", column(lower="Start")], [(0, 5, 10, 1)]),
    ("Start,End / 5,10", {}, ["time=HEADING", column(time="End", entry="Start")], LATE[:1]),
    ("L,U / 10,10 / 20,inf / 0,30", column(time="L"),
     ["upper=HEADING", column(upper="U"), "'lower=L'", column(lower="L", time=None)], LEFT),
    ("L,U / 10,10 / 20,inf", column(lower="L"), ["upper=HEADING", column(upper="U")], TWO),
    ("L,U / 10,10 / 20,inf", column(upper="U"), ["lower=HEADING", column(lower="L")], TWO),
    ("lower,upper,until / 10,10,50 / 20,,50", {}, ["ignore to 'until'", {"ignore": "until"}], TWO),
    ("time,status,on / 10,F,5 / 20,S,8", {}, ["entry=HEADING", column(entry="on")], LATE),
    ("time,status / 10,F / 20,S", {"until": 30}, ["leave out until", {"until": None}], TWO),
    ("a,time,status / 5,10,interval", {"ignore": "a"},
     ["lower=HEADING", column(lower="a") | {"ignore": None}], [(0, 5, 10, 1)]),
    ("Installed FH,Airframe FH,Status / 5,15,F / 8,28,S", {},
     ["'installed=Installed FH'", column(installed="Installed FH")], TWO),
    # Dates
    ("date,status / 01/11/2020,F / 01/21/2020,S", {}, ["set installed to", NEW], TWO),
    ("date,status / 11/01/2020,F", NEW, ["set dates to", {"dates": "dmy"}], TWO[:1]),
    ("Installed,Failed / 2020-01-01,2020-01-11 / 2020-01-01,", {},
     ["set until to", {"until": "2020-01-21"}], TWO),
    # Histories and inspections
    ("unit,time,status / a,10,F / a,30,S", {}, ["the model recurrent", R], EVENTS),
    ("unit,time,status / a,10,F / a,20,S", {}, ["ignore to 'unit'", {"ignore": "unit"}], TWO),
    ("id,lower,upper / a,10,10 / a,20,", {}, ["histories; set ignore", {"ignore": "id"}], TWO),
    ("pump,time,event / a,10,1 / a,30,0", R, ["unit=HEADING", column(unit="pump")], EVENTS),
    ("unit,time,event / a,10,1 / b,20,0", R, ["set until to last", {"until": "last"}], TWO),
    ("unit,time,event / a,20,1 / a,10,0", R,
     ["set times to gaps", {"gaps": True}], [(0, 20, 20, 1), (20, 30, INF, 1)]),
    ("unit,time,status / a,10,ok / a,20,failed", R,
     ["'result=status'", column(result="status")], LOG),
    ("unit,time,result,until / a,10,ok,50 / a,20,failed,50", {},
     ["ignore to 'until'", {"ignore": "until"}], LOG),
    ("time,result / 30,failed / 20,passed", {}, ["set entry to 0", {"entry": 0}], LEFT[:0:-1]),
    ("time,result / 10,failed / 20,passed", {}, ["'status=result'", column(status="result")], TWO),
    ("id,start,stop,event / a,0,10,1 / a,10,30,0 / a,50,60,0", {},
     ["the model recurrent", R], [*EVENTS, (50, 60, INF, 1)]),
    # Counts of lives
    ("hours,number of failures / 10,2 / 20,3", {},
     ["'count=number of failures'", column(count="number of failures")],
     [(0, 10, 10, 2), (0, 20, 20, 3)]),
    ("time,status,Anzahl / 10,F,1 / 20,S,40", {},
     ["count=HEADING", column(count="Anzahl")], [TWO[0], (0, 20, INF, 40)]),
    ("time,status,mode / 10,F,a / 20,S,a / 20,S,b", {},
     ["ignore to 'mode'", {"ignore": "mode"}], [*TWO, TWO[1]]),
]
# fmt: on


@pytest.mark.parametrize(("text", "options", "steps", "spells"), ADVICE)
def test_advice_leads_to_the_right_records(text, options, steps, spells):
    records, _ = follow(text, options, steps)
    assert np.array(records.spells).T.tolist() == [list(row) for row in spells]


@pytest.mark.parametrize(
    ("header", "options", "steps"),
    [
        ("Tag,Operating hours,Number of events", {}, []),
        ("Tag,Operating hours,Number of failures", {}, []),
        ("Tag,hours,Failures", R, []),
        ("Tag,hours,No. of failures", {"model": "lives"}, ["leave out model", {"model": None}]),
        ("Note,hours,Failures", {}, ["'failures=Failures'", column(failures="Failures")]),
        ("Tag,hours,Qty", {}, ["'failures=Qty'", column(failures="Qty")]),
        ("Note,hours,n", R, ["'failures=n'", column(failures="n")]),
        ("Tag,hours,Trips", {}, ["'failures=Trips'", column(failures="Trips")]),
        ("Tag,hours,Failed", {}, ["'failures=Failed'", column(failures="Failed")]),
        ("Tag,Laufzeit,Failures", {}, ["time=HEADING", column(time="Laufzeit")]),
    ],
)
def test_counts_in_an_operating_time_are_never_lives(header, options, steps):
    _, reading = follow(f"{header} / a,400,2 / b,100,0 / c,500,5", options, steps)
    assert (reading.failures, reading.exposure) == (7, pytest.approx(1000))


def test_a_status_beside_a_named_units_events_does_not_make_them_lives():
    text = "Tag,hours,Status,Number of events / a,400,running,2 / b,600,running,0"
    steps = ["'failures=Number of events'", column(failures="Number of events")]
    _, reading = follow(text, {}, steps)
    assert (reading.failures, reading.exposure) == (2, pytest.approx(1000))


@pytest.mark.parametrize(
    ("text", "title", "options", "exposure", "unit"),
    [
        ("time / 10", "Lives in kilocycles", {}, 10, "kilocycles"),
        ("time / 10", "Lives in thousands of hours", {}, 10_000, "h"),
        ("time (h) / 10", "Inspection intervals in months", {}, 10, "h"),
        ("time / 10", "Lives in days", {"entry": "48 h"}, 8, "days"),
    ],
)
def test_a_title_gives_the_unit_that_no_heading_does(text, title, options, exposure, unit):
    _, reading = read(text, title=title, **options)
    assert (reading.exposure, reading.time_unit) == (exposure, unit)


@pytest.mark.parametrize(
    ("text", "title", "question"),
    [
        ("time / 10", "Lives in days, repairs in hours", "unit of each time in its heading"),
        ("hours / 10", "In thousands of hours", r"time \(thousand hours\)"),
        ("time,entry (h) / 10,2", "Lives in days", r"time \(days\)"),
        ("time,status / 10,leak / 20,#N/A", "", "'#N/A' is not a value"),
        ("lower,upper,mode / 10,10,leak / 20,20,suspended", "", "could change the answer"),
    ],
)
def test_questions_that_the_file_must_answer(text, title, question):
    with pytest.raises(InputError, match=question):
        read(text, title=title)
