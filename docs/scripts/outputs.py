"""Runs the commands and snippets of a page, and finds what its outputs should show.

A page's blocks run in order in an empty folder, and its Python blocks share their names. A `text`
block after a command or snippet shows what the last one printed. A comment on the line before a
block can say:

- `file: NAME`, to write the block to a file;
- `not run`;
- `exit N`, for commands that end with that code; with 2, the error is what they printed;
- `paragraphs 1 3`, for an output that shows only those, as parted by empty lines.
"""

import io
import os
import re
import shlex
import tempfile
from contextlib import chdir, redirect_stderr, redirect_stdout
from decimal import Decimal
from pathlib import Path
from unittest import mock

from dormant.cli import main

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^(?:<!-- ([^\n]*) -->\n)?```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
_NUMBER = re.compile(r"(\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]?\d+)?)")
_COMMANDS = re.compile(r"^```(sh|python)$", re.MULTILINE)
_BAD_INPUT = 2


def _run_command(line, expected_code):
    command, _, target = line.partition(" > ")
    program, *arguments = shlex.split(command.removeprefix("python -m "))
    if program != "dormant":
        raise ValueError(f"{line}: only dormant is run; put `not run` above the block")
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as errors:
        code = main(arguments)
    if code != expected_code:
        raise RuntimeError(f"{line}: exit code {code}\n{out.getvalue()}{errors.getvalue()}")
    if target:
        Path(target).write_text(out.getvalue(), "utf-8")
    return (errors if code == _BAD_INPUT else out).getvalue()


def _run_snippet(code, names):
    with redirect_stdout(io.StringIO()) as out:
        exec(code, names)
    return out.getvalue()


def _excerpt(printed, note):
    paragraphs = printed.strip("\n").split("\n\n")
    if note.startswith("paragraphs "):
        paragraphs = [paragraphs[int(number) - 1] for number in note.split()[1:]]
    return "".join(f"{line.rstrip()}\n" for line in "\n\n".join(paragraphs).split("\n"))


def with_fresh_outputs(page):
    """A page's text, with each output as it is printed now."""
    names = {}
    printed = None

    def run(block):
        nonlocal printed
        note, language, text = block.groups("")
        if note.startswith("file: "):
            Path(note.removeprefix("file: ")).write_text(text, "utf-8")
        elif note == "not run":
            printed = None
        elif language == "python":
            printed = _run_snippet(text, names)
        elif language == "sh":
            for line in text.splitlines():
                printed = _run_command(line, int(note.removeprefix("exit ") or 0))
        elif language == "text" and _COMMANDS.search(page, 0, block.start()):
            if printed is None:
                raise ValueError(f"no command or snippet prints this output:\n{text}")
            return page[block.start() : block.start(3)] + _excerpt(printed, note) + "```"
        return block[0]

    with (
        tempfile.TemporaryDirectory() as folder,
        chdir(folder),
        mock.patch.dict(os.environ, COLUMNS="80"),
    ):
        return BLOCK.sub(run, page)


def _same_number(shown, printed):
    """Another CPU may change the last bits, and so round the last of several digits another way."""
    first, second = (Decimal(text.replace(",", "")) for text in (shown, printed))
    _, digits, exponent = first.as_tuple()
    last_digit = Decimal(1).scaleb(exponent) if len(digits) >= 3 else 0
    return abs(first - second) <= max(last_digit, first / 10**9)


def reads_the_same(shown, printed):
    """Whether two texts differ only in their spacing, and in how a number was rounded."""
    first, second = (_NUMBER.split(" ".join(text.split())) for text in (shown, printed))
    return first[::2] == second[::2] and all(map(_same_number, first[1::2], second[1::2]))
