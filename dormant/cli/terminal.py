"""Writing to the terminal. Users' text is never markup or a control code here."""

import codecs
import os
import re
import shutil
import sys
import textwrap
import time
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from itertools import zip_longest
from typing import Any, TextIO

from rich.cells import cell_len

from dormant.presenting.parts import Presentation, Table
from sim.errors import InputError
from sim.text import printable

_WIDEST_PROSE = 100
_NARROWEST_TEXT = 16  # a column of words is not wrapped to less
_LONGEST_WORD = 32
_MOST_ROWS = 40
_BAR_AFTER_SECONDS = 1.0
_TOGETHER = re.compile(r" ± | %|[<>] |Seed: | \[[-+\d.e]+, ")  # no line ends inside these
_BOLD, _FAINT = 1, 2
_PLAIN_SIGNS = {"±": "+/-", "×": "x", "≤": "<=", "≥": ">=", "–": "-", "−": "-", "…": "..."}


def _plainly(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)

    def plain(sign: str) -> str:
        letters = unicodedata.normalize("NFKD", sign).encode("ascii", "ignore").decode()
        return _PLAIN_SIGNS.get(sign, letters or "?")

    return "".join(map(plain, error.object[error.start : error.end])), error.end


codecs.register_error("dormant.plainly", _plainly)


def _write(stream: TextIO | None, text: str) -> None:
    if stream is None:
        return
    encoding = stream.encoding or "utf-8"
    try:
        stream.write(text.encode(encoding, "dormant.plainly").decode(encoding))
        stream.flush()
    except OSError as error:
        # Python flushes again at exit. A reader that has left, as `head` does, is no fault.
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        if stream is sys.stdout and not isinstance(error, BrokenPipeError):
            raise InputError(f"the result cannot be printed ({error.strerror})") from None


def out(text: str) -> None:
    _write(sys.stdout, text)


def say(sentence: str) -> None:
    out(_paragraph(sentence) + "\n")


def tell(label: str, message: str, *, wrap: bool = True) -> None:
    """A note, warning or error, on stderr."""
    lines = f"{label}: {message}".split("\n")
    wrapped = (_paragraph(line, indent="  ") if wrap else printable(line) for line in lines)
    _write(sys.stderr, "\n".join(wrapped) + "\n")


def show(shown: Presentation) -> None:
    heading = f"{shown.title}{' (PARTIAL)' * shown.partial}"
    blocks = [_styled(_paragraph(heading), _FAINT), _styled(_paragraph(shown.answer), _BOLD)]
    blocks += [table_text(table) for table in shown.tables if table.rows and table.in_terminal]
    if shown.notes:
        blocks.append("\n".join(map(_paragraph, shown.notes)))
    facts = " ".join(f"{name}: {value}." for name, value in shown.facts.items())
    out("\n\n".join([*blocks, _styled(_paragraph(facts), _FAINT)]).rstrip() + "\n")


def table_text(table: Table) -> str:
    """The table within the terminal's width: words wrap, and numbers go on in a further block."""
    rows = [table.header, *table.shortened(table.terminal_rows or _MOST_ROWS)]
    columns = [
        _Column([printable(cell) for cell in cells], words=k in table.words)
        for k, cells in enumerate(zip(*rows, strict=True))
    ]
    keys = columns[: table.keys]
    blocks = [[*keys]]
    for column in columns[table.keys :]:
        if blocks[-1] != keys and sum(x.least + 2 for x in (*blocks[-1], column)) > _width():
            blocks.append([*keys])
        blocks[-1].append(column)
    title = [_styled(_paragraph(table.title), _BOLD)] if table.title else []
    note = [_styled(_paragraph(table.note, "  ", "  "), _FAINT)] if table.note else []
    return "\n".join([*title, "\n\n".join(map(_block, blocks)), *note])


class _Column:
    """Its heading and cells. The heading may always wrap, and the cells if they are words."""

    def __init__(self, cells: list[str], *, words: bool) -> None:
        self.cells, self.words = cells, words
        self.full = max(1, *map(cell_len, cells))
        self._heading = cells[0].replace(".", ". ")  # a dotted key may wrap too
        pieces = " ".join([self._heading, *cells[1:]]).split()
        longest = min(max(map(cell_len, pieces), default=1), _LONGEST_WORD)
        body = min(self.full, _NARROWEST_TEXT) if words else max(map(cell_len, cells[1:]))
        self.least = max(longest, body)

    def lines(self, row: int, width: int) -> list[str]:
        cell = self.cells[row]
        if row == 0 and cell_len(cell) > width:
            return [line.replace(". ", ".") for line in _wrapped(self._heading, width)]
        return _wrapped(cell, width) if self.words else [cell]


def _block(columns: list[_Column]) -> str:
    widths = {column: column.full for column in columns}
    for _ in range(sum(widths.values()) + 2 * len(columns) - _width()):
        if loose := [column for column in columns if widths[column] > column.least]:
            widths[max(loose, key=lambda column: (not column.words, widths[column]))] -= 1
    lines = []
    for row in range(len(columns[0].cells)):
        for parts in zip_longest(*(x.lines(row, widths[x]) for x in columns), fillvalue=""):
            cells = zip(columns, parts, strict=True)
            line = "".join(f"  {_padded(part, widths[x], left=x.words)}" for x, part in cells)
            lines.append(_styled(line.rstrip(), _FAINT) if row == 0 else line.rstrip())
    return "\n".join(filter(None, lines))


def _padded(text: str, width: int, *, left: bool) -> str:
    room = " " * (width - cell_len(text))
    return text + room if left else room + text


def _width() -> int:
    return max(shutil.get_terminal_size().columns, 40)


def _wrapped(text: str, width: int, first: str = "", indent: str = "") -> list[str]:
    glued = _TOGETHER.sub(lambda match: match[0].replace(" ", "\0"), printable(text))
    lines = textwrap.wrap(
        glued,
        width,
        initial_indent=first,
        subsequent_indent=indent,
        break_on_hyphens=False,
    )
    return [line.replace("\0", " ") for line in lines] or [""]


def _paragraph(text: str, first: str = "", indent: str = "") -> str:
    return "\n".join(_wrapped(text, min(_width(), _WIDEST_PROSE), first, indent))


def _is_terminal(stream: TextIO | None) -> bool:
    return stream is not None and stream.isatty() and os.environ.get("TERM") != "dumb"


def _styled(text: str, code: int) -> str:
    plain = not _is_terminal(sys.stdout) or os.environ.get("NO_COLOR") or os.name == "nt"
    return text if plain or not text else f"\x1b[{code}m{text}\x1b[0m"


@contextmanager
def progress_bar() -> Iterator[Callable[[int, int | None], None]]:
    """A bar that appears on a terminal once the work has gone on for a while, and then goes."""
    due = time.monotonic() + _BAR_AFTER_SECONDS if _is_terminal(sys.stderr) else float("inf")
    bar: Any = None

    def advance(done: int, total: int | None) -> None:
        nonlocal bar
        if time.monotonic() < due:
            return
        if bar is None:
            bar = stack.enter_context(_bar())
            bar.add_task("", total=total)
        bar.update(bar.task_ids[0], completed=done, total=total)

    with ExitStack() as stack:
        yield advance


def _bar() -> Any:
    from rich import progress
    from rich.console import Console

    return progress.Progress(
        progress.BarColumn(),
        progress.TaskProgressColumn(text_format_no_percentage="{task.completed:,.0f} done"),
        progress.TimeElapsedColumn(),
        progress.TimeRemainingColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
        refresh_per_second=4,
    )
