"""Excel's xlsx and xlsm, read as a stream.

The libraries that are quick enough lay a sheet out in full, up to its farthest cell, and give an
error as an empty cell. Tags are matched by their local names, since writers differ in namespaces.
"""

import datetime
import posixpath
import re
import zipfile
from functools import cache, cached_property, partial
from typing import IO, Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from sim.tables.files.workbooks.cells import Cells, Format, Sheet, joined, number_format, plain_date

_CHUNK = 16_384  # bytes
_TRUE = ("1", "true")
_FALSE = ("0", "false")
_ESCAPE = re.compile(r"_x([0-9A-Ca-cE-Fe-f][0-9A-Fa-f]{3})_")


def sheets(archive: zipfile.ZipFile) -> list[Sheet]:
    return _Book(archive).sheets()


class _Book:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        self._names = {name.replace("\\", "/").lower(): name for name in archive.namelist()}
        main = dict(self._links("").values())["officeDocument"]
        self._parts, self._root = self._links(main), self._parse(main)
        self._from_1904 = self._setting("workbookPr", "date1904") in _TRUE
        # A program that cannot calculate asks Excel to do it.
        self._calculated = self._setting("calcPr", "fullCalcOnLoad") not in _TRUE
        self._manual = (
            self._setting("calcPr", "calcMode") == "manual"
            and self._setting("calcPr", "calcOnSave") in _FALSE
        )

    def sheets(self) -> list[Sheet]:
        found = []
        for entry in self._root.iterfind("{*}sheets/{*}sheet"):
            link = next((value for key, value in entry.items() if key.endswith("}id")), "")
            kind, part = self._parts.get(link, ("", ""))
            if kind == "worksheet":
                visible = entry.get("state", "visible") == "visible"
                found.append(Sheet(entry.attrib["name"], visible, partial(self._read, part)))
        return found

    def _open(self, part: str) -> IO[bytes]:
        return self._archive.open(self._names[part.lower()])

    def _parse(self, part: str | None) -> Element:
        return ElementTree.parse(self._open(part)).getroot() if part else Element("")

    def _setting(self, tag: str, attribute: str) -> str | None:
        return next((e.get(attribute) for e in self._root.iterfind(f"{{*}}{tag}")), None)

    def _links(self, part: str) -> dict[str, tuple[str, str]]:
        """The kind and the path of each part that this one refers to, by id."""
        folder, name = posixpath.split(part)
        return {
            link.attrib["Id"]: (
                link.attrib["Type"].rpartition("/")[2],
                posixpath.normpath(posixpath.join("/", folder, link.attrib["Target"]))[1:],
            )
            for link in self._parse(posixpath.join(folder, "_rels", f"{name}.rels"))
        }

    def _shared(self, kind: str) -> Element:
        part = dict(self._parts.values()).get(kind, "")
        return self._parse(part if part.lower() in self._names else None)

    @cached_property
    def _strings(self) -> list[str]:
        return [_text(item) for item in self._shared("sharedStrings") if item.tag.endswith("si")]

    @cached_property
    def _formats(self) -> dict[str, Format]:
        """By the number of a style, for those that change what a number means."""
        styles = self._shared("styles")
        codes = {e.get("numFmtId"): e.get("formatCode") for e in styles.iterfind("{*}numFmts/*")}
        used = [style.get("numFmtId", "0") for style in styles.iterfind("{*}cellXfs/{*}xf")]
        formats = {x: number_format(codes.get(x) or int(x), self._from_1904) for x in set(used)}
        return {str(i): shown for i, x in enumerate(used) if (shown := formats[x])}

    def _read(self, part: str, most: int | None) -> Cells:
        """Rows are taken from the tree as it grows, which is twice as quick as `iterparse`."""
        builder, stream = ElementTree.TreeBuilder(), self._open(part)
        top, parser = builder.start("top", {}), ElementTree.XMLParser(target=builder)
        cells = Cells(self._calculated, self._manual)
        i = -1
        ended = False
        while not ended and (most is None or i < most):
            parser.feed(chunk := stream.read(_CHUNK))
            if ended := not chunk:
                parser.close()
            if (rows := top.find("*/{*}sheetData")) is not None:
                whole = slice(None if ended else -1)
                for row in rows[whole]:
                    i = self._row(row, rows.tag.removesuffix("sheetData"), i, cells)
                del rows[whole]
        for merged in top.iterfind("*/{*}mergeCells/{*}mergeCell"):
            first, _, last = merged.attrib["ref"].partition(":")
            cells.merged.append((*_place(first), *_place(last or first)))
        return cells

    def _row(self, row: Element, space: str, previous: int, cells: Cells) -> int:
        """Add a row's cells, and give its place. Either may leave out its own reference."""
        if number := row.get("r"):
            i = int(number) - 1
        else:
            i = _place(at)[0] if len(row) and (at := row[0].get("r")) else previous + 1
        if i < 0:
            raise ValueError("no such row")
        if row.get("hidden") in _TRUE or row.get("ht") == "0":
            cells.hidden.add(i)
        filled: dict[int, Any] = {}
        formats, j = self._formats, -1
        cell_tag, value_tag, formula_tag = f"{space}c", f"{space}v", f"{space}f"
        for cell in row.findall(cell_tag):
            j = _column(at.rstrip("0123456789$")) if (at := cell.get("r")) else j + 1
            kind, text = cell.get("t", "n"), cell.findtext(value_tag) or None
            if cell.find(formula_tag) is not None:
                cells.formulas[i, j] = cell.findtext(value_tag) if kind == "str" else text
            if kind == "n":
                if text:
                    shown = formats.get(cell.get("s", "0"))
                    filled[j] = shown(float(text)) if shown else float(text)
            elif kind == "s" and text:
                if value := self._strings[int(text)]:
                    filled[j] = value
            elif value := self._value(cell, kind, text):
                filled[j] = value
        if filled:
            cells.filled.setdefault(i, {}).update(filled)
        return i

    def _value(self, cell: Element, kind: str, text: str | None) -> Any:
        if kind == "e":
            return text or "#error"
        if text is None:
            return "".join(_text(item) for item in cell if item.tag.endswith("is"))
        if kind == "d" and "-" in text:
            return plain_date(datetime.datetime.fromisoformat(text))
        return str(text in _TRUE) if kind == "b" else text.strip()


def _text(item: Element) -> str:
    """A string without its phonetic guide."""
    runs = []
    for part in item:
        if (name := part.tag.rpartition("}")[2]) == "t":
            runs.append((part.text or "", False))
        elif name == "r":
            raised = part.find("{*}rPr/{*}vertAlign[@val='superscript']") is not None
            runs.append((part.findtext("{*}t", ""), raised))
    return _ESCAPE.sub(lambda code: chr(int(code[1], 16)), joined(runs)).strip()


@cache
def _column(letters: str) -> int:
    if not re.fullmatch(r"\$?[A-Za-z]{1,3}", letters):
        raise ValueError("no such column")
    return sum((ord(x) - 64) * 26**i for i, x in enumerate(letters.upper().strip("$")[::-1])) - 1


def _place(reference: str) -> tuple[int, int]:
    letters = reference.rstrip("0123456789$")
    return int(reference[len(letters) :].lstrip("$")) - 1, _column(letters)
