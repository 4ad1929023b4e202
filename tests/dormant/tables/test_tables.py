import datetime
import math

import openpyxl
import pandas as pd
import pytest

import dormant
from dormant.tables import read_table, write_table
from sim.errors import InputError

KNOWN = ["time", "risk_limit"]


@pytest.fixture
def read(tmp_path):
    def read(content, encoding="utf-8", **options):
        path = tmp_path / "table.csv"
        path.write_bytes(content.encode(encoding))
        return read_table(path, KNOWN, text=["name"], **options)

    return read


@pytest.fixture
def workbook(tmp_path):
    def workbook(**sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return workbook


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "content",
    [
        "name,time,risk_limit\nété,1250.5,0.05\n007,12000,\n",
        'Name , TIME,Risk limit\r\nété, "1,250.50",5%\r\n007,"12,000",NA',
        "```\nname,time,risk_limit\nété,1250.5,.05\n007,12000,\nTotal,13250.5,\n```",
        "name;time;risk-limit\rété;1.250,5;5 %\r007;12.000;\r",
        "sep=|\nname|time|risk_limit\nété|1\xa0250,5|5E-2\n007|12'000\n",
        "Valves\n\n\tname\t\ttime\trisk_limit\n\tété\t\t1250,5\t,05\n\t\t\n\t007\t\t12000\t\n",
    ],
)
def test_one_table_however_it_is_saved(read, content, encoding):
    table = read(content, encoding)
    assert list(table) == ["name", "time", "risk_limit"]
    assert table["name"].tolist() == ["été", "007"]
    assert table["time"].tolist() == [1250.5, 12000]
    assert table["risk_limit"].tolist() == pytest.approx([0.05, math.nan], nan_ok=True)


def test_rows_keep_their_numbers_and_bad_cells_their_text(read):
    table = read("Title\n\ntime,Remark\n5,a\n\nsoon,b\n1.2.3,\n7,\n")
    assert table["time"].to_dict() == {4: 5, 6: "soon", 7: "1.2.3", 8: 7}
    assert table["Remark"][4] == "a"
    assert table.attrs["source"].endswith("table.csv")


@pytest.mark.parametrize(
    ("content", "dot", "comma"),
    [
        ("name;time\na;1,234\n", 1234, 1.234),
        ("name\ttime\na\t1.234\n", 1.234, 1234),
        ('name,time\na,"1,234"\n', 1234, 1.234),
        ("time\n1,234\n", 1234, 1.234),
    ],
)
def test_an_ambiguous_number_needs_the_option(read, content, dot, comma):
    with pytest.raises(InputError, match=r"row 2, column time: '1.234' could be .* set decimal"):
        read(content)
    assert [read(content, decimal=mark)["time"][2] for mark in ".,"] == [dot, comma]


@pytest.mark.parametrize(
    ("content", "time"),
    [
        ("name,time\na,1.234\n", 1.234),
        ("time\n1.234\n", 1.234),
        ("time;risk_limit\n1.234;0,5\n", 1234),
        ("time;risk_limit\n1.234;0.5\n", 1.234),
        ("time;name\n1,234;a\n1,234,567;b\n", 1234),
        ("time\n１２．５\n", 12.5),
        ("time\n10²\n", "10²"),
        ("time risk_limit\n1.25   0.5\n", 1.25),
    ],
)
def test_evidence_in_the_file_settles_the_decimal_mark(read, content, time):
    assert read(content)["time"][2] == time


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("Plant 4\n\na;b\n1,5;2\n", "none of the headings 'a', 'b' is known"),
        ("1,2\n3,4\n", "no header was found"),
        ('<?xml version="1.0"?>\n<Workbook><Data>time</Data>', "is HTML or XML"),
        ("time,Time,name\n1,2,a\n", "row 1 names time twice"),
        ("name,time\na,1,5\n", "row 2 has 3 cells but the header has 2"),
        ('name,time\n"a,1\nb,2\n', "row 2 opens a quotation mark"),
        ("time;name\n1,5;a\n2.5;b\n1.234;c\n", "row 4, column time"),
        ("name,time\na,1\nb,2\nTotal:,9\n", "row 4 is labelled as a total"),
        ("PK\x03\x04 cut short", "is damaged"),
    ],
)
def test_faulty_files(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_a_workbook_with_a_title_and_cells_that_are_not_numbers(workbook):
    cells = [1.234, "2,5", "#DIV/0!", "=1+1", datetime.date(2020, 1, 2), None]
    rows = [["Valves"], [], [None, "Name", "Time"], *([None, 251, cell] for cell in cells)]
    table = read_table(workbook(notes=[["time"]], data=rows), KNOWN, text=["name"])
    assert table.index.tolist() == [4, 5, 6, 7, 8, 9]
    assert set(table["name"]) == {"251"}
    expected = [1.234, 2.5, "#DIV/0!", "#formula without a saved result", cells[4]]
    assert table["time"].tolist()[:5] == expected
    assert math.isnan(table["time"][9])
    assert table.attrs["source"].endswith("sheet 'data'")


def test_rival_sheets_need_the_option(workbook):
    path = workbook(North=[["time"], [1]], South=[["time"], [2]])
    with pytest.raises(InputError, match="'North', 'South' all hold such a table; set sheet"):
        read_table(path, KNOWN)
    assert read_table(path, KNOWN, sheet="south")["time"].tolist() == [2]
    with pytest.raises(InputError, match="no sheet 'East'"):
        read_table(path, KNOWN, sheet="East")


@pytest.mark.parametrize("suffix", ["csv", "tsv", "xlsx"])
def test_written_text_is_no_formula_and_numbers_keep_every_digit(tmp_path, suffix):
    names = ["=1+1", "+a", "-b", "@c", 'é, "d"']
    times = [0.1 + 0.2, -1e-300, 2 / 3, 1e22, math.inf]
    path = tmp_path / f"out.{suffix}"
    write_table(pd.DataFrame({"time": times}, pd.Index(names, name="name")), path)
    table = read_table(path, KNOWN, text=["name"])
    assert (table["name"].tolist(), table["time"].tolist()) == (names, times)
    if suffix == "xlsx":
        cells = openpyxl.load_workbook(path).active
        assert [cells[at].data_type for at in ("A2", "B3")] == ["s", "n"]
    else:
        assert path.read_text("utf-8").splitlines()[1].startswith("'=1+1")


def test_a_table_that_cannot_be_written_leaves_the_old_file(tmp_path):
    path = tmp_path / "out.xlsx"
    path.write_text("old")
    with pytest.raises(InputError, match="row 2 does not fit"):
        write_table(pd.DataFrame({"name": ["x" * 40_000]}), path)
    assert path.read_text() == "old"
    with pytest.raises(InputError, match="cannot tell the format"):
        write_table(pd.DataFrame(), tmp_path / "out.xls")


def test_a_draw_with_a_unit_takes_the_decimal_mark_of_its_column(tmp_path):
    path, scenario = tmp_path / "draws.csv", dormant.examples.load("ageing")
    path.write_text("failure.scale;failure.shape\n1.500 FH;2\n2.250,5 FH;3\n")
    draws = dormant.tables.read_draws(path, scenario)
    assert draws["failure.scale"].tolist() == ["1500 FH", "2250.5 FH"]
    path.write_text("failure.scale;failure.shape\n1.500 FH;2\n")
    with pytest.raises(dormant.InputError, match=r"row 2, .* could be 1\.5 or 1500"):
        dormant.tables.read_draws(path, scenario)
