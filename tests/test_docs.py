"""The README and the docs: their links hold, and their commands and snippets run.

A page's blocks run in order in an empty folder, and its Python blocks share their names. A comment
on the line before a block can say `file: NAME` to write it to a file, `not run`, or `exit N`.
"""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
import typer

from dormant.cli.app import app

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
LINKING = sorted({*PAGES, *ROOT.glob("*.md")})
BLOCK = re.compile(r"^(?:<!-- ([^\n]*) -->\n)?```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def script_of(page):
    lines = ["import pathlib, subprocess"]
    for note, language, text in BLOCK.findall(page.read_text("utf-8")):
        if note.startswith("file: "):
            lines.append(f"pathlib.Path({note[6:]!r}).write_text({text!r}, 'utf-8')")
        elif note != "not run" and language == "python":
            lines.append(text)
        elif note != "not run" and language == "sh":
            code = int(note[5:]) if note.startswith("exit ") else 0
            lines.append(
                f"assert subprocess.call(['bash', '-eo', 'pipefail', '-c', {text!r}]) == {code}"
            )
    return "\n".join(lines)


@pytest.mark.slow
@pytest.mark.skipif(os.name == "nt", reason="the blocks are run with bash")
@pytest.mark.parametrize(
    "page", [page for page in PAGES if "\n" in script_of(page)], ids=lambda p: p.name
)
def test_commands_and_snippets_run(page, tmp_path):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    run = subprocess.run(
        [sys.executable, "-c", script_of(page)],
        cwd=tmp_path,
        env=os.environ | {"PATH": path, "MPLBACKEND": "agg"},
        capture_output=True,
        text=True,
    )
    assert run.returncode == 0, run.stdout[-2000:] + run.stderr[-4000:]


def anchors(page):
    titles = re.findall(r"^#+ (.*)", BLOCK.sub("", page.read_text("utf-8")), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles}


@pytest.mark.parametrize("page", LINKING, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(
        r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", BLOCK.sub("", page.read_text("utf-8"))
    ):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text("utf-8")
    assert [
        page.name for page in PAGES[1:] if page.relative_to(ROOT).as_posix() not in readme
    ] == []


def test_the_readme_shows_what_the_demo_prints():
    (arguments,) = re.findall(r"/dormant (run .*)", (ROOT / "Makefile").read_text("utf-8"))
    assert f"python -m dormant {arguments}\n" in PAGES[0].read_text("utf-8")
    printed = subprocess.check_output(
        [sys.executable, "-m", "dormant", *arguments.split()], text=True
    )
    shown = next(
        text for _, kind, text in BLOCK.findall(PAGES[0].read_text("utf-8")) if kind == "text"
    )
    assert printed.startswith(shown)


# Only double quotes group words in all of sh, cmd.exe and PowerShell, and between them $ ` ! and \
# still act. Outside them, # starts no comment in cmd.exe, and a comma may make a PowerShell array.
PORTABLE = re.compile(r"""(?:(?:"[^"$`!\\]+"|[\w.:=/+%…-]+|>)(?: +|$))+""")


def commands_in(text):
    blocks = [body for _, language, body in BLOCK.findall(text) if language == "sh"]
    spans = re.findall(r"`((?:dormant [a-z]|--[a-z]|')[^`\n]*)`", BLOCK.sub("", text))
    placeholder = re.compile(r"\.\.\.| [A-Z,=]+$")
    return "".join(blocks).splitlines() + [x for x in spans if not placeholder.search(x)]


@pytest.mark.parametrize("page", LINKING, ids=lambda page: page.name)
def test_commands_are_quoted_for_every_shell(page):
    commands = commands_in(page.read_text("utf-8"))
    assert [line for line in commands if not PORTABLE.fullmatch(line)] == []


@pytest.mark.parametrize("tail", ["'a b'", "a<=1", "1,2", "a \\", "a # b", '"$a"', '"a="b""'])
def test_what_a_shell_would_misread_is_noticed(tail):
    assert not PORTABLE.fullmatch(*commands_in(f"```sh\ndormant run --set {tail}\n```"))


def test_help_puts_values_in_double_quotes():
    for command in typer.main.get_command(app).commands.values():
        for flag in command.params:
            assert not re.search(r"(?<!\w)'\S", flag.help or ""), flag.help
