"""A task list is read rightly, or refused with what settles it. Nothing here simulates."""

import datetime
import math

import pandas as pd
import pytest

from sim import InputError
from sim.studies.programme.tasks import read_task
from sim.tables.tasks.task_list import read_list

HOURS, MONTHS = "Q=2190,H=4380,Y=8760", "Q=3 months,H=6 months,Y=1 year"
VALVE = {"name": "valve", "lambda": 2e-6, "max pfd": 0.005}
HOURLY = {"lambda (per hour)": 2e-6, "max pfd": 0.005}
USAGE = {"FH": "3000 per year", "FC": "1500 per year"}


def listed(rows, packages=HOURS, **options):
    options = dict.fromkeys(["horizon", "usage", "column", "ignore", "unit"]) | options
    return read_list(pd.DataFrame(rows if isinstance(rows, list) else [rows]), packages, **options)


def task(rows, packages=HOURS, **options):
    found = listed(rows, packages, **options)
    return read_task(found.rows[0], found)


def scenario(*arguments, **options):
    return next(iter(task(*arguments, **options).scenarios.values()))


@pytest.mark.parametrize(
    ("cells", "options"),
    [
        ({"λDU (FIT)": 2000}, {}),
        ({"FIT": 2000}, {}),
        ({"Failures per million hours": 2}, {}),
        ({"lambda [1e-6/h]": 2}, {}),
        ({"rate (per year)": "2000 FIT"}, {}),
        ({"MTBF (100 h)": 5000}, {}),
        ({"MTBF_hours": "500000"}, {}),
        ({"MTBF (years)": datetime.timedelta(hours=500_000)}, {}),
        ({"failure.mean (days)": 500_000 / 24}, {}),
        ({"MTBF": 500_000, "Unit": "h"}, {}),
        ({"MTBF unit": "h", "zone": "aft", "MTBF": 500_000}, {}),
        ({"lambda": 2e-6, "time unit": "h"}, {}),
        ({"lambda": "1/500000"}, {"unit": {"lambda": "per hour"}}),
        ({"MTBF (vendor)": 500_000}, {"unit": {"MTBF": "h"}}),
        ({"MTBF": 1, "Field (h)": 500_000}, {"column": {"mtbf": "Field"}}),
        ({"MTBF (FH)": 500_000 * 3000 / 8760}, {"usage": USAGE}),
    ],
)
def test_one_rate_however_it_is_stated(cells, options):
    found = scenario(cells | {"max pfd": 0.005}, MONTHS, **options)
    assert (found.time_unit, found.get("inspection.interval")) == ("months", 3)
    assert found.get("failure.rate") == pytest.approx(2e-6 * 730)


def test_units_in_a_second_line_of_headings():
    rows = [{"mtbf": "(years)", "interval": "months", "max pfd": "%"}]
    found = task([*rows, {"mtbf": 50, "interval": 6, "max pfd": 0.5}], "H=6,Y=12")
    assert (found.scenarios[6].get("failure.mean"), found.limits[0].value) == (600, 0.005)


def test_mu_is_the_logarithm_of_a_time_in_its_unit():
    found = scenario({"mu (h)": 10, "sigma": 1, "max pfd": 0.1}, MONTHS)
    assert found.get("failure.mu") == pytest.approx(10 - math.log(730))


@pytest.mark.parametrize(
    ("cell", "hours"),
    [("A", 600), ("2A", 1200), ("24 MO", 6000), ("1500 FC", 3000), ("900 FH or 2 months", 500)],
)
def test_the_current_interval_of_an_aircraft(cell, hours):
    row = {"MTBF (FH)": 30_000, "interval": cell, "max pfd": 0.02}
    assert task(row, "A=600 FH,C=24 MO", usage=USAGE).current == hours


@pytest.mark.parametrize(
    ("cells", "limit"),
    [
        ({"Required availability": 0.999}, "unavailability<=0.001"),
        ({"Required availability": 99.9}, "unavailability<=0.001"),
        ({"Availability target (%)": ">= 99.9"}, "unavailability<=0.001"),
        ({"PFD (target)": "<1e-3"}, "unavailability<=0.001"),
        ({"Max PFDavg (%)": "< 0.1"}, "unavailability<=0.001"),
        ({"limit (%)": "pfd<=0.1"}, "unavailability<=0.001"),
        ({"Required RRF": 1000}, "unavailability<=0.001"),
        ({"SIL target": 3.0}, "sil>=3"),
        ({"SIL": "SIL 3"}, "sil>=3"),
        ({"limit": "SIL3"}, "sil>=3"),
        ({"limit": "0.1 %"}, "peak_unavailability<=0.001"),
    ],
)
def test_limits(cells, limit):
    (found,) = task({"lambda": 2e-6} | cells).limits
    assert (str(found), found.value) == (limit, 0.001)


@pytest.mark.parametrize(
    ("cells", "voting"),
    [
        ({"MooN": "2oo3", "beta": 0.1}, (2, 3, 0.1)),
        ({"Voting": "2 out of 3", "β (%)": 10}, (2, 3, 0.1)),
        ({"channels": "1OO2", "beta": "10 %"}, (1, 2, 0.1)),
        ({"architecture": "1oo1", "beta": 0.1}, (1, 1, 0)),
    ],
)
def test_voting_and_its_beta(cells, voting):
    found = scenario(VALVE | cells).voting
    assert (found.needed, found.channels, found.common_cause) == voting


def test_a_repair_time_counts_as_time_down():
    assert scenario(VALVE | {"MTTR": 72}).clock == "calendar"
    assert scenario(VALVE | {"MTTR": 72, "clock": "operating"}).clock == "operating"


def test_one_currency_is_passed_over():
    costs = scenario(VALVE | {"test cost": "$30", "repair cost (USD)": "4.5 USD"}).costs
    assert (costs.inspection, costs.repair) == (30, 4.5)


def test_a_list_of_headings_alone():
    with pytest.raises(InputError, match="has no tasks"):
        read_list(pd.DataFrame(columns=["mtbf"]), HOURS, *[None] * 5)


def test_a_task_may_say_that_it_has_no_limit():
    assert task(VALVE | {"max pfd": "None", "inspection cost": 1}).limits == ()


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"max pfd": None}, "is empty; give the limit, or write none"),
        ({"max pfd": "-"}, "is empty"),
        ({"max pfd": "TBD"}, "must be a number or none"),
        ({"max pfd": 1}, "1 is no limit"),
        ({"SIL": "a"}, "from SIL 1 to SIL 4"),
        ({"min availability (%)": 0.99}, "must be like 0.999"),
        ({"voting": "1oo2D"}, "must be like 2oo3"),
        ({"voting": 2003}, "must be like 2oo3"),
        ({"voting": None}, "write 1oo1"),
        ({"voting": "2oo3", "channels": 2}, "another column gives other"),
        ({"interval": "2A"}, "is none of the packages"),
        ({"interval": datetime.date(2020, 1, 2)}, "is the date"),
        ({"interval": "600 FH"}, "without the usage"),
        ({"interval": 12}, "looks unlike the packages' unit"),
        ({"demand rate": 0.1}, 'as in "0.1 per year"'),
        ({"overhaul interval": 10}, 'as in "10 years"'),
        ({"detection": "#REF!"}, "holds the spreadsheet error"),
    ],
)
def test_bad_rows(cells, message):
    row = {"lambda (per hour)": 2e-6, "max pfd": 0.005, "inspection cost": 1} | cells
    with pytest.raises(InputError, match=message):
        task(row, "Q=2190 h,Y=8760 h")


@pytest.mark.parametrize(
    ("column", "cells", "message"),
    [
        ("repiar cost", [1], 'did you mean repair cost.*set column to "repair cost=repiar cost"'),
        ("cots.repair", [1], r"did you mean costs\.repair"),
        ("SIL 2 PFD goal", [1], "is not known"),
        ("Valves", [2], 'set ignore to "Valves"'),
        ("Number of parts", [2], "could change the plan"),
        ("TM", ["10 years"], "could change the plan"),
        ("Outage", ["8:00"], "could change the plan"),
        ("Model", ["2oo2"], "did you mean voting"),
        ("Mode", ["high demand"], "could change the plan"),
        ("Kind", ["NO", "NC", "NO", "NO"], "could change the plan"),
        ("Coverage", [0.7], "of the test or of diagnostics"),
        ("Failure rate", [1], "say the same"),
        ("beta", [0.1], 'set column to "shape=beta", or set column to "common cause=beta"'),
        ("Beta factor (%)", [0.1], "could be 0.1 % or 10 %"),
        ("Interval (m)", [6], "not a known unit"),
        ("Interval (per hour)", [6], "must be a time"),
        ("Inspection cost per year", [6], "convert the values"),
        ("Risk limit (x1e-3)", [0.5], "convert the values"),
        ("SIL (high demand)", [2], "cannot be applied"),
    ],
)
def test_a_doubtful_column_is_refused(column, cells, message):
    with pytest.raises(InputError, match=message):
        listed([VALVE | {column: cell} for cell in cells])


def test_labels_and_ignored_columns_are_listed():
    labels = {"Task no.": 7, "ATA": 21, "Man-hours": 2, "By": "Smith", "note: old cost": 5, "X": 1}
    assert listed(VALVE | labels | {"Function": "close"}, ignore="x").reading[1] == (
        'Not used: "Task no.", "ATA", "Man-hours", "By", "note: old cost", "X", "Function".'
    )


@pytest.mark.parametrize(
    ("row", "packages", "options", "message"),
    [
        (VALVE, "Q=3,Y=12", {}, "look like different units"),
        ({"mtbf": 8000, "max pfd": 0.1}, "Q=3,Y=12", {}, "look like different units"),
        (VALVE, "M=30,H=180", {}, "look like different units"),
        (VALVE, MONTHS, {}, 'set unit to "lambda=UNIT"'),
        (VALVE, "Q=3,Y=12 months", {}, "some have a unit and some have none"),
        (HOURLY, "Q=3,Y=12", {}, "have no unit, and the tasks have times in h"),
        ({"MTBF (years)": 50, "max pfd": 0.1}, "Q=3,Y=12", {}, "have no unit"),
        ({"MTBF (years)": 50, "max pfd": 0.1}, HOURS, {}, "have no unit"),
        (HOURLY | {"interval (months)": 12}, "Y1=1,Y4=4", {}, "have no unit"),
        (HOURLY | {"downtime cost": 5}, MONTHS, {}, '"downtime cost" has numbers without a unit'),
        (HOURLY, MONTHS, {"horizon": 20}, "horizon: needs its unit"),
        (HOURLY, "Q=3 m", {}, "could be minutes or months"),
        (HOURLY, "A=600 FH", {}, 'set usage to "FH=... per year"'),
        (HOURLY, HOURS, {"unit": {"lambda": "FIT"}}, "states its unit"),
        (VALVE | {"test cost": "$1", "repair cost (EUR)": 1}, HOURS, {}, "convert them to one"),
        (VALVE | {"usage.FH": "9 per year"}, HOURS, {}, "is not known"),
        (VALVE, HOURS, {"usage": USAGE}, "usage: has no effect"),
        (VALVE | {"test cost (k€)": 1, "repair cost": 1}, HOURS, {}, "different units of money"),
    ],
)
def test_a_unit_in_doubt_is_asked_for(row, packages, options, message):
    with pytest.raises(InputError, match=message):
        listed(row, packages, **options)


def test_a_bare_rate_in_a_limit_needs_its_unit():
    row = HOURLY | {"demand rate": "1 per year", "limit": "failed_demand_rate<=1e-3"}
    with pytest.raises(InputError, match="needs its unit"):
        task(row, MONTHS)
    row["limit"] += " per year"
    assert task(row, MONTHS).limits[1].value == pytest.approx(1e-3 / 12)


def test_a_count_of_the_users_own():
    found = scenario({"MTBF (cycles)": 9000, "max pfd": 0.1}, "A=500")
    assert (found.time_unit, found.get("failure.mean")) == ("cycles", 9000)
