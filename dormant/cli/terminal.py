"""Writing to the terminal. Users' text is never markup or a control code here."""

import codecs
import errno
import os
import re
import shutil
import sys
import time
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, replace
from typing import Any, TextIO

from sim.errors import MachineError
from sim.presenting.parts import Presentation
from sim.presenting.text import TextRenderer
from sim.text import printable

_WIDEST_PROSE = 100
_BAR_AFTER_SECONDS = 1.0
_PLAIN_SIGNS = {"±": "+/-", "×": "x", "≤": "<=", "≥": ">=", "–": "-", "−": "-", "…": "..."}


def _plainly(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)

    def plain(sign: str) -> str:
        """At worst its code, so that names can still be told apart."""
        letters = unicodedata.normalize("NFKD", sign).encode("ascii", "ignore").decode()
        return _PLAIN_SIGNS.get(sign, letters or ascii(sign)[1:-1])

    signs = re.sub(
        "[⁰¹²³⁴-⁹⁻]+", r"^\g<0>", error.object[error.start : error.end]
    )  # 10⁵ is not 105
    return "".join(map(plain, signs.replace("⁻", "-"))), error.end


codecs.register_error("dormant.plainly", _plainly)


@dataclass
class Unprinted:
    """All that was for stdout since it failed, and why it did."""

    fault: str = ""
    text: str = ""


_UNPRINTED: ContextVar[Unprinted | None] = ContextVar("unprinted", default=None)


@contextmanager
def keeping_unprinted() -> Iterator[Unprinted]:
    """Within it, a stdout that fails raises nothing."""
    token = _UNPRINTED.set(unprinted := Unprinted())
    try:
        yield unprinted
    finally:
        _UNPRINTED.reset(token)


def _encodable(text: str, stream: TextIO | None) -> str:
    encoding = getattr(stream, "encoding", None) or "utf-8"
    return text.encode(encoding, "dormant.plainly").decode(encoding)


def _write(stream: TextIO | None, text: str) -> str:
    """Gives the reason if it fails. A reader that has left, as `head` does, is no failure."""
    if stream is None or stream.closed:
        return "stdout is closed"
    try:
        stream.write(_encodable(text, stream))
        stream.flush()
    except OSError as error:
        with suppress(OSError), open(os.devnull, "wb") as nowhere:  # Python flushes again at exit
            os.dup2(nowhere.fileno(), stream.fileno())
        if error.errno not in (errno.EPIPE, errno.EINVAL):  # Windows says EINVAL
            return error.strerror or str(error)
    return ""


def out(text: str) -> None:
    kept = _UNPRINTED.get()
    if kept and kept.fault:
        kept.text += text
    elif reason := _write(sys.stdout, text):
        fault = f"the result cannot be printed ({reason})"
        if kept is None:
            raise MachineError(fault)
        kept.fault, kept.text = fault, text


def stdout_status() -> os.stat_result | None:
    try:
        return os.fstat(sys.stdout.fileno())
    except (AttributeError, OSError, ValueError):
        return None


def say(sentence: str) -> None:
    out(renderer().paragraph(sentence) + "\n")


def tell(label: str, message: str, *, wrap: bool = True) -> None:
    """A note, warning or error, on stderr."""
    lines = f"{label}: {message}".split("\n")
    wrapped = (
        renderer().paragraph(line, indent="  ") if wrap else printable(line) for line in lines
    )
    _write(sys.stderr, "\n".join(wrapped) + "\n")


def show(shown: Presentation) -> None:
    """Print all but the warnings and faults, which belong on stderr."""
    tables = [  # before they are laid out, since a name may grow
        replace(table, rows=[[_encodable(x, sys.stdout) for x in row] for row in table.rows])
        for table in shown.tables
    ]
    out(renderer().page(replace(shown, tables=tables, warnings=(), faults=())) + "\n")


def renderer() -> TextRenderer:
    """One that suits this terminal."""
    width = max(shutil.get_terminal_size().columns, 40)
    styled = _is_terminal(sys.stdout) and not os.environ.get("NO_COLOR") and os.name != "nt"
    return TextRenderer(width, min(width, _WIDEST_PROSE), styled)


def _is_terminal(stream: TextIO | None) -> bool:
    if stream is None or stream.closed:
        return False
    return stream.isatty() and os.environ.get("TERM") != "dumb"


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
