"""Each table is read as the lives that it means, or raises the question that settles it."""

import datetime
import io
import math

import numpy as np
import pandas as pd
import pytest

from sim.errors import InputError
from sim.fitting import fit
from sim.fitting.records.reading import Table
from sim.tables.records.columns import Choices

INF = math.inf
# As entry, lower, upper and count.
RIGHT = [(0, 10, 10, 1), (0, 20, INF, 1), (0, 30, 30, 1)]
MIXED = [(0, 0, 10, 2), (0, 10, 20, 3), (0, 25, 25, 1), (0, 30, INF, 4)]
ONE_EACH = [(*row[:3], 1) for row in MIXED]
EVENTS = [(0, 10, 10, 1), (10, 30, 30, 1), (30, 50, INF, 1), (0, 40, INF, 1)]
R = {"model": "recurrent"}


def table(text):
    return pd.read_csv(io.StringIO(text.replace(" / ", "\n")), keep_default_na=False, dtype=str)


def read(records, model=None, **choices):
    records = table(records) if isinstance(records, str) else records
    whole = Table(records, model, Choices(**choices))
    found, reading = whole.read(whole.columns, None)
    return np.array(found.spells).T, reading.time_unit


@pytest.mark.parametrize(
    ("text", "options", "spells", "unit"),
    [
        # Minitab
        ("Start,End,Frequency / *,10,2 / 10,20,3 / 25,25,1 / 30,*,4", {}, MIXED, None),
        ("Months,Censor / 10,F / 20,C / 30,F", {}, RIGHT, "months"),
        ("Time,Censor / 10,1 / 20,0 / 30,1", {"failed": 1}, RIGHT, None),
        # JMP and SAS
        ("Time,Censor / 10,0 / 20,1 / 30,0", {"failed": 0}, RIGHT, None),
        ("t1,t2,f / .,10,2 / 10,20,3 / 25,25,1 / 30,.,4", {"column": {"count": "f"}}, MIXED, None),
        ("id,Days,value / 1,10,1 / 1,30,1 / 1,50,-1 / 2,40,-1", R, EVENTS, "days"),
        ("System ID,Age,Cost / 1,10,3.5 / 1,30,1 / 1,50,0 / 2,40,0", R, EVENTS, None),
        # Weibull++
        (
            "Number in State,Last Inspected,State F or S,State End Time (hr) / 2,0,F,10 / "
            "3,10,F,20 / 1,25,F,25 / 4,25,S,30",
            {},
            MIXED,
            "h",
        ),
        ("State F or S,Time to F or S / F,10 / S,20 / F,30", {}, RIGHT, None),
        # R's survival, and WeibullR
        ("time,status / 10,2 / 20,1 / 30,2", {"failed": 2}, RIGHT, None),
        ("time,status / 10,TRUE / 20,FALSE / 30,TRUE", {}, RIGHT, None),
        ("time,time2,event / 10,10,2 / 10,20,3 / 25,99,1 / 30,99,0", {}, ONE_EACH, None),
        ("time1,time2 / NA,10 / 10,20 / 25,25 / 30,Inf", {}, ONE_EACH, None),
        ("start,stop,event / 5,10,1 / 8,20,0", {}, [(5, 10, 10, 1), (8, 20, INF, 1)], None),
        ("id,tstart,tstop,status / 1,0,10,1 / 1,10,30,1 / 1,30,50,0 / 2,0,40,0", R, EVENTS, None),
        ("left,right,qty / 0,10,2 / 10,20,3 / 25,25,1 / 30,-1,4", {}, MIXED, None),
        # Meeker and Escobar
        (
            "HoursL,HoursU,Event,Count / 10,10,Left,2 / 10,20,Interval,3 / 25,25,Failure,1 / "
            "30,30,Right,4",
            {},
            MIXED,
            "h",
        ),
        (
            "Years Lower,Years Upper,Censoring Indicator,Count / 0,10,Left,2 / 10,20,Interval,3 / "
            "25,25,Failed,1 / 30, ,Right,4",
            {},
            MIXED,
            "years",
        ),
        ("kilocycles,event / 10,Failed / 20,Censored / 30,Failed", {}, RIGHT, "kilocycles"),
        (
            "vehicle,miles,event / a,5,Start / a,9,Fail / a,12,End",
            R,
            [(5, 9, 9, 1), (9, 12, INF, 1)],
            "miles",
        ),
        # reliability
        ("event time,censor code,number of events / 10,F,1 / 20,C,1 / 30,F,1", {}, RIGHT, None),
        ("category,time,quantity / F,10,1 / C,20,1 / F,30,1", {}, RIGHT, None),
        ("failures,right censored / 10,20 / 30,", {}, [RIGHT[i] for i in (0, 2, 1)], None),
        (
            "failures,number of failures,right censored,number of right censored / "
            "10,2,20,5 / 30,1,,",
            {},
            [(0, 10, 10, 2), RIGHT[2], (0, 20, INF, 5)],
            None,
        ),
        # Units, durations and dates
        ("time,status / 10 days,1 / 480 h,0 / 30 d,1", {}, RIGHT, "days"),
        ("time,unit,status / 10,days,1 / 480,hours,0 / 30,days,1", {}, RIGHT, "days"),
        ("time (days),entry (h),status / 10,48,1", {}, [(2, 10, 10, 1)], "days"),
        ("time (operating hours),status / 10,1 / 20,0 / 30,1", {}, RIGHT, "h"),
        ("k hours,status / 10,1 / 20,0 / 30,1", {"column": {"time": "k hours"}}, RIGHT, "k hours"),
        ("time (1000 h),status / 1,1 / 2,0", {}, [(0, 1e3, 1e3, 1), (0, 2e3, INF, 1)], "h"),
        ("FH,status / 10:00,F / 20:00,S / 29:30,F", {}, [*RIGHT[:2], (0, 29.5, 29.5, 1)], "FH"),
        (
            "Installed,Failure date / 2020-01-01,2020-01-11 / 2020-01-21, / 1 Jan 2020,31.01.2020",
            {"until": "2020-02-10"},
            RIGHT,
            "days",
        ),
        (
            "Start date,End date,Status / 1/1/20,1/11/20,F / 1/1/20,1/21/20,S",
            {"dates": "mdy"},
            RIGHT[:2],
            "days",
        ),
        ("Date,Status / 43841,F / 43851,S / 43861,F", {"installed": "2020-01-01"}, RIGHT, "days"),
        (
            "Installed FH,Airframe FH,Status / 100,110,F / 300,320,S / 0,30,F",
            {"column": {"installed": "Installed FH"}},
            RIGHT,
            "FH",
        ),
        ("unit,TBF,event / a,10,1 / a,20,1 / a,20,0 / b,40,0", R, EVENTS, None),
        ("unit,time / a,10 / a,30 / b,", R | {"until": 50}, [*EVENTS[:3], (0, 50, INF, 1)], None),
        # Inspections
        (
            "Tag,Test date,Result / V,2020-01-01,Fail / V,2020-01-11,Pass / V,2020-01-31,Fail",
            {},
            [(0, 10, INF, 1), (10, 10, 30, 1)],
            "days",
        ),
        (
            "Last inspected,Hours,Finding / 900,1000,Not found / 500,700,Found",
            {},
            [(900, 1000, INF, 1), (500, 500, 700, 1)],
            "h",
        ),
        ("age,result / 10,failed / 20,passed", {"entry": 0}, [(0, 0, 10, 1), RIGHT[1]], None),
        # Columns that cannot matter
        (
            "No.,Serial,time,status,Remark,Cost / 1,8812,10,F,leak,5 / 2,9120,20,S,,0 / "
            "3,7003,30,F,leak,5 / 4,7004,30,F,,7",
            {},
            [*RIGHT, RIGHT[2]],
            None,
        ),
    ],
)
def test_layouts(text, options, spells, unit):
    found, time_unit = read(text, **options)
    assert (found.tolist(), time_unit) == ([list(row) for row in spells], unit)


@pytest.mark.parametrize(
    ("text", "options", "question"),
    [
        ("time,status / 10,2 / 20,1", {}, "set failed to"),
        ("time,status (1 = censored) / 10,0 / 20,1", {}, "set failed to"),
        ("time,censored / 10,no / 20,yes", {}, "set failed to"),
        ("time,flag / 10,0 / 20,1", {"column": {"status": "flag"}}, "set failed to"),
        ("time,status / 10,F / 20,S", {"failed": "X"}, "'x' is not in column"),
        ("time,status / 10,leak / 20,Failed / 30,ok", {"failed": "leak"}, "is a failure too"),
        ("time,status / 10,F / 20, / 30,S", {}, "row 1, column status: .* needs a value"),
        ("hours,failed / 10,0 / 20,4 / 30,2", {}, "If they are counts"),
        ("time,flag / 10,0 / 20,1", {}, "status=HEADING"),
        ("time,why / 10,leak / 20,upgrade / 30,sold", {}, "status=HEADING"),
        ("time,status / 10,E / 20,C", {}, "set failed to"),
        ("time,status / 10,R / 20,S", {}, "set failed to"),
        ("N,time,status / 1,10,F / 2,20,S / 3,30,F / 4,40,F", {}, "count=HEADING"),
        ("time,status,Frequency / 1,F,600 / 2,S,600 / 3,F,600 / 4,F,600", {}, "count=HEADING"),
        ("time,count / 10, / 20,", {}, "needs a number"),
        ("time,status,Task remark / 1,F,a / 2,S,b / 3,S,a", {}, "set by to"),
        ("time,status,ATA / 1,F,26 / 2,S,29 / 3,S,26", {}, "set by to 'ATA'"),
        ("time,status,MPD ref / 1,F,26-1 / 2,S,29-4 / 3,S,26-1", {}, "set by to"),
        ("Start,End / 100,900 / 250,700", {}, "lower=Start"),
        ("unit,time,status / a,10,F / a,20,S", {}, "model recurrent, or set ignore"),
        ("unit,time,event / a,10,1 / a,20,0", R | {"until": 30}, "no effect"),
        ("time,remark / 10,suspended / 20,", {}, "status=HEADING"),
        ("time,status,Anzahl / 10,F,1 / 20,S,40", {}, "count=HEADING"),
        ("time,status,Batch size / 1000,F,50 / 2000,S,50", {}, "count=HEADING"),
        ("time,status,Part hours / 900,F,350.5 / 800,S,410", {}, "entry=HEADING"),
        ("time,status,x / 10,F,a / 20,S,b / 30,S,a", {}, "set by to 'x'"),
        ("time,status,Task / 1,F,a / 2,S,b / 3,S,c / 4,F,d / 5,F,a", {}, "set by to 'Task'"),
        ("time,status,censor / 10,F,1 / 20,S,0", {}, "could be the status"),
        ("time,hours,status / 10,11,F", {}, "could be the time"),
        ("start,time,status / 5,10,F", {}, "entry=HEADING, installed=HEADING or lower"),
        ("Start,End,Status / 5,10,F / 8,20,S", {}, "'entry=Start' and 'time=End'"),
        ("lower,upper,event / 5,10,Left", {}, "contradicts"),
        ("time,result / 10,failed / 20,passed", {}, "set entry to 0"),
        ("time,status / 10 days,F / 20,S", {}, "needs a unit"),
        ("time,status / 10 FH,F / 20 days,S", {}, "does not convert"),
        ("time (m),status / 10,F", {}, "minutes, months or miles"),
        ('time,status / "1,200 h",F', {}, "is not an age"),
        ("year,status / 2015,F / 2019,S", {}, "calendar year"),
        ("date,status / 03/04/2020,F", {"installed": "2020-01-01"}, "3 April 2020 or 4 March"),
        ("date,status / 2019-04-15,F", {"installed": "2020-01-01"}, "before the installation"),
        ("date,status / 2020-04-15,F / 2020-04,F", {"installed": "2020-01-01"}, "not a whole date"),
        ("time,status / 100,F", {"installed": "2020-01-01"}, "is a date but 'time' is not"),
        ("time,status / 100,F", {"until": 200}, "no effect"),
        ("time,installed,status / 43841,2020-01-01,F", {}, "could be an age already"),
        ("Installed,Failed / 2020-01-01,2020-02-01 / 2020-01-01,", {}, "set until to"),
        ("unit,date / a,2020-02-01 / a,2020-03-01", R | {"installed": "2020-01-01"}, "set until"),
        ("unit,time,event / a,10,1 / b,20,0", R, "1 of 2 units ended"),
        ("unit,time,result / a,550,ok / a,520,ok / a,580,failed", {}, "set times to gaps"),
        ("unit,time,result / a,9000,ok / b,5200,failed", R, "each unit has one row"),
        (
            "unit,time,result / a,1,ok / a,2,deferred / a,3,leak",
            {"failed": "leak"},
            "not understood",
        ),
        ("unit,time,result,qty / a,1,ok,2 / a,2,failed,2", {}, "cannot be a count here"),
        (
            "unit,time,event / a,43570,1 / a,44076,1 / a,44571,1 / a,44990,1 / a,45292,0",
            R,
            "as if the records began in mid-life",
        ),
    ],
)
def test_questions(text, options, question):
    with pytest.raises(InputError, match=question):
        read(text, **options)


@pytest.mark.parametrize(
    "cell",
    [
        *("2020-03-14", "2020/3/14", "20200314", "14/03/2020", "03/14/2020", "14.03.20"),
        *("14-Mar-20", "14MAR2020", "March 14th, 2020", "Sat, 14 Mar 2020", "2020年3月14日"),
        *("2020-03-14T02:00:00+02:00", "3/14/2020 12:00 AM", 20200314, 43904.0),
        *(datetime.date(2020, 3, 14), pd.Timestamp("2020-03-14", tz="UTC")),
    ],
)
def test_spellings_of_a_date(cell):
    spells, _ = read(pd.DataFrame({"date": [cell]}), installed="2020-01-01")
    assert spells[0, 1] == 73


def test_dates_that_a_spreadsheet_half_converted():
    records = pd.DataFrame({"date": [datetime.datetime(2020, 4, 3), "25/03/2020"]})
    with pytest.raises(InputError, match="swaps days and months"):
        read(records, installed="2020-01-01")


def test_a_dataframes_own_dates_durations_and_booleans():
    days = pd.to_timedelta([10, 20, 30], "D")
    records = pd.DataFrame({"time": days, "status": [True, False, True]})
    assert read(records)[0][:, 1].tolist() == [240, 480, 720]
    new = pd.Timestamp("2020-01-01")
    assert read(records.assign(time=new + days, installed=new))[0].tolist() == [*map(list, RIGHT)]


def test_a_unit_that_failed_by_one_mode_survived_the_others():
    lives = table("time,status,mode / 10,F,leak / 20,F,stuck / 30,F,leak / 40,S,")
    fits = fit(lives, by="mode", law="exponential")
    rates = {name: own.settings["failure.rate"] for name, own in fits.items()}
    assert rates == pytest.approx({"leak": 2 / 100, "stuck": 1 / 100}, rel=1e-4)
    with pytest.raises(InputError, match="also says which rows failed"):
        fit(table("time,mode / 10,leak / 40,censored"), by="mode")
    with pytest.raises(InputError, match="also says which rows failed"):
        fit(table("time,status / 10,F / 40,S"), by="status")


def test_a_group_without_a_fit_does_not_hide_the_others():
    lives = table("time,status,site / 10,F,N / 20,F,N / 40,F,N / 30,S,W")
    fits = fit(lives, by="site", law="weibull")
    assert (
        list(fits) == ["N"] and "site = W: there are no failures" in fits.presentation().faults[0]
    )
    with pytest.raises(InputError, match="no failures"):
        fits["W"]


def test_unknown_ages_allow_only_a_constant_rate():
    log = table("tag,date,result / V,2020-01-01,ok / V,2020-01-11,ok / V,2020-01-21,failed")
    assert fit(log).parameters.loc["rate", "value"] == pytest.approx(math.log(2) / 10, rel=1e-4)
    with pytest.raises(InputError, match="set installed to"):
        fit(log, law="weibull")
