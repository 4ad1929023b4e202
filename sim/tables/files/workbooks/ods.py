"""OpenDocument spreadsheets, as LibreOffice saves them."""

import datetime
import re
import zipfile
from collections.abc import Iterator
from functools import partial
from itertools import product
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from sim.errors import InputError
from sim.tables.files.workbooks.cells import (
    Cells,
    Sheet,
    days_or_date,
    joined,
    plain_date,
    with_suffix,
)
from sim.text import Percentage

_OFFICE, _STYLE, _TABLE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}"
    for name in ("office", "style", "table", "text")
)
_MOST_CELLS = 5_000_000  # a few bytes can repeat a cell without end
_VALUES = {"date": "date-value", "time": "time-value", "boolean": "boolean-value"}
_VALUES |= dict.fromkeys(("float", "currency", "percentage"), "value")
_DAY_0 = datetime.datetime(1899, 12, 30)


def sheets(archive: zipfile.ZipFile) -> list[Sheet]:
    def parse(part: str) -> Element:
        is_there = part in archive.namelist()
        return ElementTree.parse(archive.open(part)).getroot() if is_there else Element("")

    root = parse("content.xml")
    hidden = _styles([root], f"{_TABLE}display", "false")
    raised = _styles([root, parse("styles.xml")], f"{_STYLE}text-position", r"super|[1-9]")
    calculated = "Office" in parse("meta.xml").findtext(".//{*}generator", "")
    manual = any(
        "AutoCalculate" in item.attrib.values() and item.text == "false"
        for item in parse("settings.xml").iter()
    )
    return [
        Sheet(
            table.attrib[f"{_TABLE}name"],
            table.get(f"{_TABLE}style-name") not in hidden,
            partial(_read, table, raised, calculated, manual),
        )
        for table in root.iterfind(f"{_OFFICE}body/{_OFFICE}spreadsheet/{_TABLE}table")
    ]


def _styles(parts: list[Element], attribute: str, value: str) -> set[str]:
    """The names of the styles with such a property."""
    return {
        style.get(f"{_STYLE}name", "")
        for part in parts
        for style in part.iter(f"{_STYLE}style")
        if any(re.match(value, properties.get(attribute, "")) for properties in style)
    }


def _read(
    table: Element, raised: set[str], calculated: bool, manual: bool, most: int | None
) -> Cells:
    cells = Cells(calculated, manual)
    i = count = 0
    for row in table.iter(f"{_TABLE}table-row"):
        if most is not None and i >= most:
            break
        lines = range(i, i + _number(row, "rows-repeated"))
        filled = {}
        j = 0
        for cell in row:
            places = range(j, j + _number(cell, "columns-repeated"))
            saved, value = _value(cell, raised)
            is_formula = f"{_TABLE}formula" in cell.attrib
            if value != "" or is_formula:
                if (count := count + len(lines) * len(places)) > _MOST_CELLS:
                    raise InputError(f"has over {_MOST_CELLS:,} filled cells; save it as CSV")
                if is_formula:
                    cells.formulas.update(dict.fromkeys(product(lines, places), saved))
                if value != "":
                    filled.update(dict.fromkeys(places, value))
                down, across = _number(cell, "rows-spanned"), _number(cell, "columns-spanned")
                if down * across > 1:
                    cells.merged.append((i, j, i + down - 1, j + across - 1))
            j = places.stop
        if filled:
            cells.filled.update({line: dict(filled) for line in lines})
            if row.get(f"{_TABLE}visibility", "visible") != "visible":
                cells.hidden.update(lines)
        i = lines.stop
    return cells


def _number(element: Element, what: str) -> int:
    return max(int(element.get(f"{_TABLE}number-{what}", 1)), 1)


def _runs(element: Element, styles: set[str], raised: bool) -> Iterator[tuple[str, bool]]:
    raised = raised or element.get(f"{_TEXT}style-name") in styles
    yield " " if element.tag == f"{_TEXT}s" else element.text or "", raised
    for child in element:
        yield from _runs(child, styles, raised)
        yield child.tail or "", raised


def _value(cell: Element, raised: set[str]) -> tuple[str | None, Any]:
    """What is saved in a cell, or None if nothing is; and what it stands for."""
    lines = cell.findall(f"{_TEXT}p")
    text = "\n".join(joined(_runs(line, raised, False)) for line in lines).strip()
    kind = cell.get(f"{_OFFICE}value-type", "")
    if f"{_TABLE}formula" in cell.attrib and re.match(r"#\w|\w+: ?\d{3}$", text):
        return text, text  # #REF! or Err:502, which may be saved as 0
    saved = cell.get(_OFFICE + _VALUES.get(kind, "string-value"))
    if saved is None or kind not in _VALUES:
        text = text or (saved or "").strip()
        return text if lines or saved is not None else None, text
    if kind == "percentage":
        return saved, Percentage(saved)
    if kind == "date":
        moment = datetime.datetime.fromisoformat(saved).replace(tzinfo=None)
        if re.fullmatch(r"\d+\D+\d+:\d\d(:\d\d)?", text):  # shown as days and hours
            return saved, days_or_date(False, (moment - _DAY_0) / datetime.timedelta(1))
        return saved, plain_date(moment)
    if kind == "time":
        return saved, _duration(saved)
    if kind == "boolean":
        return saved, str(saved == "true")
    shown = with_suffix(re.sub(r"^[-+\d.,\s]*([eE][-+]?\d+)?", "", text))
    return saved, (shown or float)(float(saved))


def _duration(text: str) -> datetime.timedelta:
    form = re.fullmatch(r"(-?)P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?", text)
    if form is None:
        raise ValueError("not a duration")
    days, hours, minutes, seconds = (float(part or 0) for part in form.groups()[1:])
    length = datetime.timedelta(days, seconds, hours=hours, minutes=minutes)
    return -length if form[1] else length
