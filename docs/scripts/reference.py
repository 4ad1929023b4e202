"""The pages of the reference that are written from the code: keys, flags and Python names."""

import inspect
import json
from collections import Counter
from pathlib import Path

import typer

import analytic
import dormant
from dormant.cli.app import app
from sim import scenario
from sim.scenario.key_help import KEY_HELP
from sim.scenario.laws import ALL_LAWS

FOLDER = Path(__file__).parents[1] / "reference"
NOTICE = "<!-- Written from {} by `python -m docs.scripts.refresh`. Do not edit. -->"
SHARED_FROM = 6  # a flag of this many commands is explained once, for all

TABLES_WITHIN = {
    "An entry of `inspection.phases`": scenario.Phase,
    "A `repair` in braces": scenario.Repair,
    "`control.acceleration` by temperature": scenario.Arrhenius,
    "`control.acceleration` by another stress": scenario.InversePower,
}


def _table(headings, rows):
    lines = [f"| {' | '.join(row)} |" for row in (headings, *rows)]
    lines.insert(1, "|---" * len(headings) + "|")
    return "\n".join(lines)


def _default(field):
    if field.is_required():
        return "required"
    value = field.default
    if isinstance(value, scenario.Repair):
        value = {0: "perfect", 1: "minimal"}[value.q]
    if isinstance(value, float):
        return f"`{value:g}`"
    if isinstance(value, int | str) and value != "":
        return f"`{json.dumps(value)}`"
    return ""


def _keys_of(table, without=()):
    rows = [
        (f"`{key}`", _default(table.model_fields[key]), line)
        for key, line in KEY_HELP[table].items()
        if key not in without
    ]
    return _table(("Key", "Default", "Meaning"), rows)


def _law_row(law):
    keys = dict(KEY_HELP[law])
    meaning = keys.pop("law")
    listed = " ".join(f"`{key}`: {line}" for key, line in keys.items())
    return f"`{law.model_fields['law'].default}`", meaning, listed


def _keys_page():
    top_level = KEY_HELP[scenario.Scenario]
    by_name = {table.__name__.lower(): table for table in KEY_HELP}
    tables = {key: by_name[key] for key in top_level if key in by_name}
    yield "# Scenario keys"
    yield NOTICE.format("the schema and sim/scenario/key_help.py")
    yield (
        "[The scenario file](scenario.md) says how to write laws, durations and repairs, and\n"
        "[the model](../background/model.md) what the keys do."
    )
    yield "## Top level"
    yield _keys_of(scenario.Scenario, without=tables)
    for key, table in tables.items():
        yield from (f"## `[{key}]`", top_level[key], _keys_of(table))
    for title, table in TABLES_WITHIN.items():
        yield from (f"## {title}", _keys_of(table))
    yield "## Laws"
    yield _table(("`law`", "Is", "Keys"), map(_law_row, ALL_LAWS))


def _flag_row(parameter):
    spellings = [x for x in (*parameter.opts, *parameter.secondary_opts) if x.startswith("--")]
    written = " ".join(filter(None, ["`, `".join(spellings), parameter.metavar]))
    is_required_flag = spellings and parameter.required
    return f"`{written}`", parameter.help + (" Required." if is_required_flag else "")


def _commands_page():
    commands = typer.main.get_command(app).commands
    flags = {name: [_flag_row(x) for x in command.params] for name, command in commands.items()}
    uses = Counter(row for rows in flags.values() for row in rows if row[0].startswith("`--"))
    shared = [row for row, count in uses.items() if count >= SHARED_FROM]
    yield "# Commands"
    yield NOTICE.format("the commands' help")
    yield (
        "`dormant --version` shows the version, and `--help` a command's flags.\n"
        "[Using the command](command-line.md) has the output and the exit codes.\n"
        "[Tables](files.md) are read from CSV, TSV, xlsx, xls and ods."
    )
    yield _table(("Command", "Does"), [(f"[`{x}`](#{x})", commands[x].help) for x in commands])
    yield from ("## Shared flags", _table(("Flag", "Effect"), shared))
    for name, rows in flags.items():
        yield f"## {name}"
        yield _table(("Argument or flag", "Effect"), [row for row in rows if row not in shared])
        if taken := [row[0].strip("`").split()[0].rstrip("`,") for row in rows if row in shared]:
            yield "Shared flags: " + ", ".join(f"`{flag}`" for flag in taken) + "."


def _summary(thing):
    return " ".join(inspect.getdoc(thing).split("\n\n")[0].split()).replace("|", r"\|")


def _name_row(name, thing):
    if inspect.isfunction(thing) or inspect.isclass(thing):
        return f"`{name}`", _summary(thing)
    return f"`{name}`", "A type." if callable(thing) else "A constant."


def _names_in(module):
    members = {name: getattr(module, name) for name in module.__all__}
    inner = [thing for thing in members.values() if inspect.ismodule(thing)]
    rows = [_name_row(name, thing) for name, thing in members.items() if thing not in inner]
    yield from (f"## `{module.__name__}`", _summary(module), _table(("Name", "Is"), rows))
    for each in inner:
        yield from _names_in(each)


def _names_page():
    yield "# Python names"
    yield NOTICE.format("the docstrings")
    yield (
        "These names keep working in later releases, and `help()` gives each one's arguments and\n"
        "attributes. [From Python](../guides/from-python.md) is the guide.\n"
        "[Tables](files.md) are read from CSV, TSV, xlsx, xls and ods."
    )
    yield from _names_in(dormant)
    yield from _names_in(analytic)


def pages():
    """The text of each of these pages, by its path."""
    parts = {"keys.md": _keys_page(), "commands.md": _commands_page(), "python.md": _names_page()}
    return {FOLDER / name: "\n\n".join(page) + "\n" for name, page in parts.items()}
