"""Whatever a parser of ours is given, it soon gives a value or an `InputError`.

The inputs are good ones with a few edits. Set FUZZ_EXAMPLES to try more than 60 of each kind.
"""

import io
import os
import re
import time
import zipfile
from contextlib import suppress
from pathlib import Path

import pytest
import xlsxwriter
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import sim
from dormant import examples, tables
from sim.errors import InputError
from sim.running.limits import parse_limits
from sim.running.packages import parse_packages
from sim.scenario import parse_setting
from sim.studies.core.ranges import parse_vary
from sim.studies.programme.tasks import read_task
from sim.studies.stress.assumptions import parse_amounts
from sim.tables.tasks.file import read_tasks
from sim.tables.tasks.task_list import read_list

SECONDS = 2  # of processor time, for one input
SHORT = 1500  # characters, for an error that may list several rows
WORKBOOKS = Path(__file__).parent / "fixtures" / "workbooks"
UNIT = examples.load("ageing", {"usage.FH": "3000 per year"})
SYSTEM = examples.load("trip-loop")
NUMBERS = ["0", "000", "-1", "1e308", "1e-320", "1e999", "1e99", "1e-99", "nan", "inf", "9" * 30]
PIECES = [
    *"019.,:;=/-+^%()[]{}<>\"'\\_#e \t\n\0\xa0²½٣−∞\u202e\udc80",
    *("none", "true", "2020-01-31", "12:00:00", " per ", " or ", " and ", " of ", "million "),
    *(
        "",
        "10^",
        "h",
        "FH",
        "FIT",
        "years",
        "law",
        "name",
        "failure",
        "component",
        "system",
        "total",
    ),
]
# Only choices from lists: Hypothesis mixes the source's constants into any other kind of value.
piece = st.one_of(map(st.sampled_from, (PIECES, NUMBERS, [*map(chr, range(1, 0x3100, 7))])))
times = st.sampled_from([1] * 9 + [2, 9000])
edit = st.tuples(st.sampled_from(range(999)), st.booleans(), piece, times)
soup = st.lists(piece, max_size=12).map("".join)
byte = st.sampled_from(range(256))
fuzz = settings(
    max_examples=int(os.environ.get("FUZZ_EXAMPLES", 60)),
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)


def edited(text, edits, words=r"\w+|\W"):
    """Each edit puts a piece, perhaps many times over, before one of the words or in its place."""
    spans = [match.span() for match in re.finditer(words, text)]
    changes = {spans[place % len(spans)]: rest for place, *rest in edits}
    for (start, end), (replaces, new, count) in sorted(changes.items(), reverse=True):
        text = text[:start] + (new * count)[:30_000] + text[end if replaces else start :]
    return text


def near(*good, **options):
    edits = st.lists(edit, min_size=1, max_size=3)
    return st.builds(lambda x, y: edited(x, y, **options), st.sampled_from(good), edits)


def check(read, value, longest):
    started = time.thread_time()
    try:
        read(value)
    except InputError as error:
        assert longest is None or len(str(error)) < longest
    assert time.thread_time() - started < SECONDS


def holds(read, inputs, longest=None):
    fuzz(given(inputs)(lambda value: check(read, value, longest)))()


def setting(scenario):
    return lambda text: scenario.with_settings(dict([parse_setting(text)]))


PARSERS = {
    "quantities": (
        setting(UNIT),
        *("horizon=600 FH or 4 months", "horizon=1.5e-3 million h", "usage.FC=0.5 per 10 FH"),
        *(
            "demand={law=exponential, rate=2 % per 10^6 h}",
            "costs.discount_rate=5 %/year",
            "time_unit=1000 km",
        ),
    ),
    "settings": (
        setting(UNIT),
        *("inspection.1.times=[6 months, 1 year]", "failure={law=lognormal, mu=9, sigma=0.2}"),
        *('name="a"', "inspection.interval=1000/46", "inspection.repair={kijima=1, q=0.5}"),
    ),
    "settings of a system": (
        setting(SYSTEM),
        *(
            "component.valves.inspection.partial=none",
            "component.logic.failure={law=fixed, value=9}",
        ),
        *("component.valves.failure.1.rate=5 FIT", "inspection.interval=1 year"),
    ),
    "structures": (
        lambda text: SYSTEM.with_settings({"system.works": text}),
        *(SYSTEM.system.works, "2 of (sensors, logic or valves, (valves and logic))"),
    ),
    "limits": (
        lambda text: parse_limits(text, UNIT),
        *("peak_unavailability<=5%,sil>=2", "failed_demand_rate<=0.1 per year", "pfh<1e-7"),
    ),
    "ranges": (
        lambda text: [each.grid() for each in parse_vary(UNIT, [text])],
        *("inspection.interval=1 month:2 years:3 months", "failure.shape=0.5:4", "fleet.size=1:9"),
        *("inspection.1.detection=0.5,90%", "inspection.jitter={law=fixed, value=1},0"),
    ),
    "packages": (lambda text: parse_packages(text, UNIT.units), "A=500,B=600 FH or 4 MO,C=2 y"),
    "amounts": (parse_amounts, "missed_detections=0.2,shape=30%"),
    "scenarios": (sim.loads, re.sub("#.*", "", examples.text("trip-loop")), UNIT.to_toml()),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", PARSERS)
def test_text(name):
    read, *good = PARSERS[name]
    for text in good:
        read(text)  # they are good, and this loads what a first call needs
    holds(read, near(*good) | soup)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("quantities", "horizon=1e199 e99 billion years"),
        ("settings", "failure={" + "a." * 5000 + "a=1}"),
        ("settings", "usage={" + ",".join(f"c{i}x=2 per c{i + 1}x" for i in range(999)) + "}"),
        ("ranges", "inspection" + "." * 9000 + "interval=1,2"),
        ("ranges", f"inspection.{'1' * 5000}.interval=1,2"),
        ("scenarios", "failure." + "a." * 30_000 + "a = 1"),
    ],
    ids=range(6),
)
def test_what_longer_runs_have_found_is_refused(name, text):
    with pytest.raises(InputError):
        PARSERS[name][0](text)


def test_a_range_of_whole_numbers_may_end_past_64_bits():
    assert parse_vary(UNIT, "fleet.size=1:1e30")[0].grid()[-1] == int(1e30)


def reading(read, path):
    def from_bytes(content):
        is_text = isinstance(content, str)
        path.write_bytes(content.encode("utf-8", "surrogateescape") if is_text else content)
        read(path)

    return from_bytes


def records(path):
    sim.fit(tables.read_records(path), law="exponential")


def tasks(path):
    listed = read_list(read_tasks(path), "A=500 FH", None, {"FH": "8 per day"}, None, None, None)
    for row in listed.rows:
        with suppress(InputError):
            read_task(row, listed)


TABLES = {
    "records": (
        records,
        "unit,time (h),status\n1,1200.5,1\n2,900,0\n3,1 500,1\ntotal,3600.5,2\n",
        "Unit;Installed;Date;Result\nA;01.02.2020;13.03.2021;passed\nA;01.02.2020;1.4.2022;failed",
        "sep=\t\nlower\tupper\tcount\n0\t2 years\t3\n1,5 years\t\t2\n",
    ),
    "draws": (
        lambda path: tables.read_draws(path, UNIT),
        'failure.scale (years),failure.law,inspection.interval\n2.5,weibull,"1.500,5 h"\n3,gamma,9',
    ),
    "tasks": (
        tasks,
        "\n".join(examples.text("programme").splitlines()[:3]),
        "Task;MTBF (FH);Interval;Limit\nValve;10.000,5;6 MO;5%\n",
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", TABLES)
def test_text_tables(name, tmp_path):
    read, *good = TABLES[name]
    for text in good:
        reading(read, tmp_path / "a.csv")(text)
    holds(reading(read, tmp_path / "a.csv"), near(*good) | st.lists(byte, max_size=40).map(bytes))


def test_an_age_too_small_to_divide_by_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"row 2.*too small"):
        reading(records, tmp_path / "a.csv")("lower,upper\n0,1e-320\n1.5,")


def test_a_wide_table_costs_no_more_than_its_size(tmp_path):
    read, started = reading(records, tmp_path / "a.csv"), time.thread_time()
    read("time,status" + "," * 9000 + "note\n" + "5,1\n" * 9000)
    with pytest.raises(InputError, match="has over 1,000 columns"):
        read("time,status" + ",note" * 9000 + "\n5,1")
    assert time.thread_time() - started < SECONDS


ODS = """<o:document-content xmlns:o="urn:oasis:names:tc:opendocument:xmlns:office:1.0"
xmlns:t="urn:oasis:names:tc:opendocument:xmlns:table:1.0"
xmlns:x="urn:oasis:names:tc:opendocument:xmlns:text:1.0"><o:body><o:spreadsheet><t:table t:name="a">
<t:table-row><t:table-cell><x:p>time</x:p></t:table-cell><t:table-cell><x:p>status</x:p>
</t:table-cell></t:table-row><t:table-row t:number-rows-repeated="2">
<t:table-cell o:value-type="float" o:value="600" t:number-rows-spanned="1"><x:p>600 h</x:p>
</t:table-cell><t:table-cell o:value-type="percentage" o:value="1" t:number-columns-repeated="1"/>
</t:table-row><t:table-row><t:table-cell o:value-type="time" o:time-value="PT12H00M00S"/>
<t:table-cell o:value-type="float" o:value="0"/>
<t:table-cell o:value-type="date" o:date-value="2020-01-02" t:formula="of:=1"/></t:table-row>
</t:table></o:spreadsheet></o:body></o:document-content>"""
VALUES = r'(?<==")(?!http|urn)[^"]*|(?<=>)[^<\n]+'  # of attributes and elements, so that XML stays


def zipped(parts):
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content.encode("utf-8", "surrogateescape"))
    return stream.getvalue()


@st.composite
def workbooks(draw, parts):
    name = draw(
        st.sampled_from([x for x in parts if not re.search("theme|docProps|Types|manifest", x)])
    )
    text = parts[name]
    tags = [match.span() for match in re.finditer("<[^>]*>", text)]
    first, second = sorted(draw(st.sampled_from(tags)) for _ in range(2))
    before, between, after = text[: first[0]], text[first[0] : second[1]], text[second[1] :]
    attributes = [match.span() for match in re.finditer(r' [\w:-]+="[^"]*"', text)]
    start, end = draw(st.sampled_from(attributes))
    broken = [before, before + after, before + between * 2 + after, text[:start] + text[end:], ""]
    damage = near(text, words=VALUES) | near(text) | st.sampled_from([*broken, None])
    damaged = parts | {name: draw(damage)}
    return zipped({name: text for name, text in damaged.items() if text is not None})


def parts_of(file):
    with zipfile.ZipFile(file) as archive:
        return {
            x: archive.read(x).decode() for x in archive.namelist() if x.endswith(("xml", "rels"))
        }


def xlsx_parts():
    with xlsxwriter.Workbook(stream := io.BytesIO(), {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["time", "status", "note"])
        for row, code in enumerate(['0 "FH";-0', "[h]:mm", "d.m.yy", "0.0%"], 1):
            sheet.write(row, 0, 1.5 * row, book.add_format({"num_format": '0.0 "h"'}))
            sheet.write(row, 2, 1.5 * row, book.add_format({"num_format": code}))
        sheet.write_formula("B2", "=1", value=1)
        sheet.merge_range("B3:B5", 1)
    return parts_of(stream)


def guarded(path):
    tables.read_table(path, ["time"], text=["name"])


BOOKS = {
    "xlsx": (records, xlsx_parts),
    "ods": (records, lambda: {"content.xml": ODS}),
    "xlsx of LibreOffice": (guarded, lambda: parts_of(WORKBOOKS / "guards.xlsx")),
    "ods of LibreOffice": (guarded, lambda: parts_of(WORKBOOKS / "guards.ods")),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", BOOKS)
def test_damaged_xml_in_a_sound_zip(name, tmp_path):
    read, parts = BOOKS[name]
    read = reading(read, tmp_path / "book")
    good = parts()
    read(zipped(good))
    holds(read, workbooks(good), SHORT)


@pytest.mark.parametrize("name", ["guards.xlsx", "guards.ods"])
@pytest.mark.parametrize("method", [0, 9, 12, 14, 99])
def test_members_packed_by_another_method_than_is_stated(name, method, tmp_path):
    stated = rb"(?s)(PK\x01\x02.{6})\x08"
    data = re.sub(stated, lambda entry: entry[1] + bytes([method]), (WORKBOOKS / name).read_bytes())
    with pytest.raises(InputError, match="is damaged"):
        reading(guarded, tmp_path / name)(data)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["guards.xlsx", "guards.ods", "guards.xls"])
def test_damaged_bytes(name, tmp_path):
    good = (WORKBOOKS / name).read_bytes()

    def damaged(changes):
        return bytes(changes.get(place, old) for place, old in enumerate(good))

    places = st.sampled_from(range(len(good)))
    changes = st.dictionaries(places, byte, min_size=1, max_size=4)
    cut = places.map(lambda place: good[:place])
    holds(reading(guarded, tmp_path / name), changes.map(damaged) | cut, SHORT)
