"""The README and the docs: their links hold, their commands run, and what they show is current."""

import re

import pytest
import typer

from docs.scripts import reference
from docs.scripts.outputs import BLOCK, PAGES, ROOT, reads_the_same, with_fresh_outputs
from dormant.cli.app import app

LINKING = sorted({*PAGES, *ROOT.glob("*.md")})
REFRESH = "run: python -m docs.scripts.refresh"


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def outputs_in(text):
    blocks = BLOCK.findall(text)
    return [body for note, kind, body in blocks if kind == "text" and not note.startswith("file")]


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text("utf-8"))], ids=name_of
)
def test_commands_run_and_print_what_is_shown(page):
    text = page.read_text("utf-8")
    for shown, printed in zip(outputs_in(text), outputs_in(with_fresh_outputs(text)), strict=True):
        if not reads_the_same(shown, printed):
            assert shown == printed, f"{REFRESH} {name_of(page)}"


def test_a_stale_output_is_replaced_by_the_paragraphs_that_it_names():
    page = "```python\nprint('a\\n\\nb\\n\\nc')\n```\n<!-- paragraphs 1 3 -->\n```text\nold\n```\n"
    assert outputs_in(with_fresh_outputs(page)) == ["a\n\nc\n"]


def test_a_command_that_fails_is_noticed():
    with pytest.raises(RuntimeError, match="exit code 2"):
        with_fresh_outputs("```sh\ndormant examples no-such-example\n```\n")


def test_an_output_of_nothing_is_noticed():
    with pytest.raises(ValueError, match="no command"):
        with_fresh_outputs("<!-- not run -->\n```sh\ndormant validate\n```\n```text\nold\n```\n")


@pytest.mark.parametrize(
    ("shown", "printed", "same"),
    [
        ("costs 0.1857 per\nFH", "costs  0.1858 per FH", True),
        ("1.2230e-06", "1.2229e-06", True),
        ("0.12345678901234", "0.12345678901299", True),
        ("0.1857", "0.1859", False),
        ("0.1857", "-0.1857", False),
        ("1.2230e-06", "1.2230e-07", False),
        ("after 11 inspections", "after 12 inspections", False),
        ("2,190 h", "3,190 h", False),
        ("met", "broken", False),
        ("a 1", "a 1 2", False),
    ],
)
def test_only_spacing_and_rounding_may_differ(shown, printed, same):
    assert reads_the_same(shown, printed) == same


def test_the_generated_pages_are_current():
    for path, text in reference.pages().items():
        assert path.read_text("utf-8") == text, f"{REFRESH} {name_of(path)}"


def anchors(page):
    titles = re.findall(r"^#+ (.*)", BLOCK.sub("", page.read_text("utf-8")), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles}


def links_in(page):
    prose = BLOCK.sub("", page.read_text("utf-8"))
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        yield (page.parent / file).resolve() if file else page, anchor


@pytest.mark.parametrize("page", LINKING, ids=name_of)
def test_links_lead_somewhere(page):
    for target, anchor in links_in(page):
        assert target.exists(), target
        assert not anchor or anchor in anchors(target), f"{target}#{anchor}"


def test_the_readme_lists_every_index_and_each_index_its_pages():
    for page in PAGES[1:]:
        listing = ROOT / "README.md" if page.name == "index.md" else page.with_name("index.md")
        assert page in dict(links_in(listing)), name_of(page)


def test_the_readme_shows_the_command_of_the_demo():
    (arguments,) = re.findall(r"/dormant (run .*)", (ROOT / "Makefile").read_text("utf-8"))
    assert f"python -m dormant {arguments}\n" in PAGES[0].read_text("utf-8")


# Only double quotes group words in all of sh, cmd.exe and PowerShell, and between them $ ` ! and \
# still act. Outside them, # starts no comment in cmd.exe, and a comma may make a PowerShell array.
PORTABLE = re.compile(r"""(?:(?:"[^"$`!\\]+"|[\w.:=/+%…-]+|>)(?: +|$))+""")


def commands_in(text):
    blocks = [body for _, language, body in BLOCK.findall(text) if language == "sh"]
    spans = re.findall(r"`((?:dormant [a-z]|--[a-z]|')[^`\n]*)`", BLOCK.sub("", text))
    placeholder = re.compile(r"\.\.\.| [A-Z,=]+$")
    return "".join(blocks).splitlines() + [x for x in spans if not placeholder.search(x)]


@pytest.mark.parametrize("page", LINKING, ids=name_of)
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
