import datetime
import io
import re
import tracemalloc
import zipfile
from pathlib import Path

import openpyxl
import pytest
import xlsxwriter

import sim
from dormant.tables import read_draws, read_records, read_table
from sim.errors import InputError
from sim.tables.files.grids import read_grid
from sim.tables.files.workbooks.cells import NO_RESULT, STALE
from sim.text import Percentage

FIXTURES = Path(__file__).parents[2] / "fixtures" / "workbooks"
KINDS = [
    ["name", "time", "limit"],
    ["n1", 1.5, 0.05],
    ["n2", "#REF!", 0.05],
    ["n3", datetime.date(2020, 1, 2), ""],
    ["n4", datetime.timedelta(hours=1212), ""],
    ["n5", "600 FH", ""],
    ["n6", "True", ""],
    ["n7", "", ""],
]


def rows(data):
    return read_grid(data, "book", None, lambda rows: 0).rows


def zipped(parts):
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return stream.getvalue()


def written(fill, **options):
    with xlsxwriter.Workbook(stream := io.BytesIO(), options) as book:
        fill(book.add_worksheet(), lambda code: book.add_format({"num_format": code}))
    return stream.getvalue()


def with_sheet(xml):
    parts = parts_of("23-intact.xlsx")
    space = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
    sheet = f'<worksheet xmlns="{space}"><sheetData>{xml}</sheetData></worksheet>'
    return zipped(parts | {"xl/worksheets/sheet1.xml": sheet})


@pytest.mark.parametrize("name", ["23-error-cell.xlsx", "23-error-prefixed.xlsx"])
def test_an_error_is_not_an_empty_cell(dormant, name):
    ran = dormant("fit --law weibull", FIXTURES / name)
    assert ran.code == 2 and all(part in ran.err for part in ("row 4", "upper", "#REF!"))


@pytest.mark.parametrize("name", ["23-intact.xlsx", "25-stray-cell.xlsx"])
def test_without_the_error_it_is_fitted(name):
    fitted = sim.fit(read_records(FIXTURES / name), law="weibull")
    assert fitted.parameters["value"].tolist() == pytest.approx((11_570, 2.95), rel=2e-3)


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("<c t = 'e' r='B1'>\n <v>#N/A</v>\n</c>", "#N/A"),
        ("<c t='e'><f t='shared' si='0'/><v>&#35;NUM!</v></c>", "#NUM!"),
        ("<c t='e'/>", "#error"),
        ("<c><f>A1</f></c>", NO_RESULT),
        ("<c t='str'><f>A1</f></c>", NO_RESULT),
        ("<c t='str'><f>IF(1,\"\")</f><v></v></c>", ""),
        ("<c><f>A1*2</f><v>2</v></c>", 2),
        ("<c t='d'><v>2020-01-02T06:00:00Z</v></c>", datetime.datetime(2020, 1, 2, 6)),
        ("<c t='inlineStr'><is><t>a_x000D_c</t><rPh><t>b</t></rPh></is></c>", "a\rc"),
        (
            "<c t='inlineStr'><is><r><t>10</t></r>"
            "<r><rPr><vertAlign val='superscript'/></rPr><t>5</t></r></is></c>",
            "10⁵",
        ),
    ],
)
def test_cells_however_the_xml_is_written(cell, value):
    assert rows(with_sheet(f"<row><c><v>1</v></c>{cell}<c><v>3</v></c></row>")) == [[1, value, 3]]


def test_a_formula_that_was_never_calculated_is_not_zero():
    data = written(lambda sheet, _: sheet.write_row(0, 0, [0, "=1+1"]))
    assert rows(data) == [[0, NO_RESULT]]


@pytest.mark.parametrize("from_1904", [False, True])
def test_number_formats(from_1904):
    moment, length = datetime.datetime(2019, 4, 15, 6, 30), datetime.timedelta(hours=1200.5)
    cases = [
        (14, moment.date(), moment.date()),
        ("[$-409]d\\-mmm\\-yy h:mm AM/PM;@", moment, moment),
        ("d hh:mm", moment, moment),
        ('d "days" hh:mm', 1200.5 / 24, length),
        ("mmm", moment.date(), moment.date()),
        ("[h]:mm", 1200.5 / 24, length),
        (46, 1200.5 / 24, length),
        ("mm:ss.0", 1 / 48, datetime.timedelta(minutes=30)),
        ('0 "months"', 6, "6 months"),
        ("General\\ \\h", 2.5, "2.5 h"),
        ('#,##0.00 "USD";[Red]-0', 5, 5),
        ('0.000" FH"', 1.234, "1.2340 FH"),
        ('"S"0000', 12, 12),
        ("0.00E+00", 2e-6, 2e-6),
        ('_-* #,##0\\ [$€-407]_-;_-* "-"_-', 7, 7),
        ("0.0%", 0.9, 0.9),
    ]

    def fill(sheet, style):
        for j, (code, value, _) in enumerate(cases):
            sheet.write(0, j, value, style(code))

    (row,) = rows(written(fill, date_1904=from_1904))
    assert row == [shown for *_, shown in cases]
    assert [type(cell) for cell in row[-2:]] == [float, Percentage]


def test_merged_cells_hold_for_their_rows_but_add_none():
    def fill(sheet, _):
        for place, value in {"A1:B1": "name", "A2:B3": "a", "A4:B4": "b", "C2:C9": 5}.items():
            sheet.merge_range(place, value)
        sheet.write("C1", "limit")

    assert rows(written(fill)) == [["name", "", "limit"], ["a", "", 5], [], ["b", "", 5]]


@pytest.mark.parametrize("place", ["XFD1048576", "XFD3"])
def test_a_far_cell_is_named_and_costs_no_memory(place):
    def fill(sheet, _):
        sheet.write_column(0, 0, range(100))
        sheet.write(place, "x")

    data = written(fill)
    tracemalloc.start()
    with pytest.raises(InputError, match=rf"book: cell {place} \('x'\) lies far from the table"):
        rows(data)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2e6


def parts_of(name):
    with zipfile.ZipFile(FIXTURES / name) as archive:
        return {part: archive.read(part) for part in archive.namelist()}


@pytest.mark.parametrize("suffix", ["xlsx", "xls", "ods"])
def test_every_format_has_the_same_guards(suffix):
    """One sheet as LibreOffice saves it. Its last record is merged over two lines of a note."""
    table = read_table(FIXTURES / f"guards.{suffix}", ["time"], text=["name"])
    durations = [datetime.timedelta(1.5), datetime.timedelta(50.5)]  # d:hh:mm and [h]:mm
    formulas = ["#DIV/0!", "empty", 0]
    raised = ["10³", "1200^a", "5 per 10⁶ h"]
    assert table["time"].fillna("empty").tolist() == [*raised, *durations, *formulas, 7, 8]
    assert table.attrs["hidden_rows"] == "The hidden rows (10) are used."


def test_formulas_that_may_be_out_of_date_in_ods_and_xls():
    def results(data):
        return [row[1] for row in rows(data)[7:9]]

    parts = parts_of("guards.ods")
    assert results(zipped(parts | {"meta.xml": "<meta/>"})) == ["", NO_RESULT]
    manual = re.sub(rb'(AutoCalculate"[^>]*>)true', rb"\1false", parts["settings.xml"])
    assert results(zipped(parts | {"settings.xml": manual})) == [STALE, STALE]
    data = (FIXTURES / "guards.xls").read_bytes()
    data = data.replace(bytes.fromhex("0c0002006400"), bytes.fromhex("0d0002000000"))  # manual
    assert results(data) == ["", 0]
    data = data.replace(bytes.fromhex("5f0002000100"), bytes.fromhex("5f0002000000"))  # on saving
    assert results(data) == [STALE, STALE]


@pytest.mark.parametrize(
    ("name", "cell"),
    [
        ("unsaved-formula.xls", f"row 5, column upper: {NO_RESULT!r}"),
        ("unsaved-formula.ods", f"row 2, column upper: {NO_RESULT!r}"),
        ("manual-calc.xlsx", f"row 4, column event: {STALE!r}"),
    ],
)
@pytest.mark.parametrize("flags", ["", "--failed 1"])
def test_a_formula_with_no_sure_result_stops_a_fit(dormant, name, cell, flags):
    ran = dormant(f"fit {flags}", FIXTURES / name)
    assert ran.code == 2 and cell in ran.err and "calculation to automatic" in ran.err


@pytest.mark.parametrize("suffix", ["ods", "xls"])
def test_ten_cubed_is_not_103(dormant, suffix):
    ran = dormant("programme", FIXTURES / f"raised-rrf.{suffix}", "--packages", "M=730 h,Y=8760 h")
    assert ran.code == 2 and 'must be a number above 1, not "10³"' in ran.err


def test_draws_with_hidden_rows_are_refused(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "draws.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_column(0, 0, ["failure.rate", 1e-4, 2e-4, 9e-1])
        sheet.set_row(3, options={"hidden": True})
    scenario = sim.Scenario(horizon=100, failure={"law": "exponential", "rate": 1e-4})
    with pytest.raises(InputError, match="has hidden rows; show them"):
        read_draws(tmp_path / "draws.xlsx", scenario)


def test_hidden_rows_are_asked_about(dormant):
    path = FIXTURES / "hidden-rows.xlsx"
    assert "hidden rows (10 to 12); set --hidden-rows to skip" in dormant("fit", path).err
    for choice, failures in {"skip": 6, "use": 9}.items():
        text = dormant(f"fit --law exponential --hidden-rows {choice}", path).text
        assert "The hidden rows (10 to 12) are" in text and f"{failures} failures" in text
    assert "no hidden rows" in dormant("fit --hidden-rows use", FIXTURES / "23-intact.xlsx").err


def test_days_and_hours_are_a_duration():
    fitted = sim.fit(read_records(FIXTURES / "duration-d-hh-mm.xlsx"), law="exponential")
    assert (fitted.exposure, fitted.time_unit) == (128.75 * 24, "h")


@pytest.mark.parametrize(
    ("heading", "units"), [("Remarks", 2), ("Serial", 3), ("Pump", "row 3 is merged with the one")]
)
def test_a_record_merged_over_two_rows_counts_once(tmp_path, heading, units):
    def fill(sheet, _):
        sheet.write_row("A1", ["time", "status", heading])
        sheet.merge_range("A2:A3", 100)
        sheet.merge_range("B2:B3", "F")
        sheet.write("A3", 100)  # a spreadsheet may keep what a merge covers
        sheet.write_column("C2", ["a", "b", "c"])
        sheet.write_row("A4", [300, "S"])

    (path := tmp_path / "book.xlsx").write_bytes(written(fill))
    if isinstance(units, str):
        with pytest.raises(InputError, match=units):
            read_records(path)
    else:
        assert len(read_records(path)) == units


def test_another_writer_agrees():
    book = openpyxl.Workbook()
    for row in KINDS:
        book.active.append(row)
    book.save(stream := io.BytesIO())
    assert rows(stream.getvalue()) == KINDS


def test_xls():
    assert rows((FIXTURES / "kinds.xls").read_bytes()) == KINDS


def test_ods():
    def cell(kind, attributes, text):
        return f"<t:table-cell o:value-type='{kind}' {attributes}><x:p>{text}</x:p></t:table-cell>"

    cells = [
        cell("float", "o:value='1.5'", "1,50")
        + cell("percentage", "o:value='0.05' t:number-rows-spanned='2'", "5%"),
        cell("float", "o:value='0' t:formula='of:=#REF!'", "#REF!") + "<t:covered-table-cell/>",
        cell("date", "o:date-value='2020-01-02'", "2.1.20"),
        cell("time", "o:time-value='PT1212H00M00S'", "1212:00"),
        cell("float", "o:value='600'", "600<x:s/>FH"),
        cell("boolean", "o:boolean-value='true'", "WAHR"),
        "<t:table-cell t:number-columns-repeated='16383'/>",
    ]
    lines = ["".join(cell("string", "", heading) for heading in KINDS[0])]
    lines += [cell("string", "", f"n{i}") + rest for i, rest in enumerate(cells, 1)]
    body = "".join(f"<t:table-row>{line}</t:table-row>" for line in lines)
    body += "<t:table-row t:number-rows-repeated='1048000'><t:table-cell/></t:table-row>"
    spaces = " ".join(
        f"xmlns:{short}='urn:oasis:names:tc:opendocument:xmlns:{name}:1.0'"
        for short, name in {"o": "office", "t": "table", "x": "text"}.items()
    )
    sheet = f"<o:body><o:spreadsheet><t:table t:name='a'>{body}</t:table></o:spreadsheet></o:body>"
    content = f"<o:document-content {spaces}>{sheet}</o:document-content>"
    assert rows(zipped({"content.xml": content})) == KINDS


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (zipped({"xl/workbook.bin": ""}), r"\(xlsb\), which is not read; save it as xlsx"),
        (zipped({"notes.txt": ""}), "is not a workbook"),
        (with_sheet("<row><c t='s'><v>99</v></c></row>"), "is damaged"),
        (with_sheet("<row><c>"), "is damaged"),
        ((FIXTURES / "kinds.xls").read_bytes()[:900], "is damaged"),
    ],
    ids=range(5),
)
def test_what_cannot_be_read_is_refused(data, message):
    with pytest.raises(InputError, match=message):
        rows(data)
