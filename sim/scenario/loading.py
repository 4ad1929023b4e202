"""Reading a scenario from TOML or JSON."""

import json
import os
import re
import tomllib
from collections.abc import Mapping
from typing import Any

from sim.errors import InputError
from sim.files import PathLike
from sim.scenario.editing.settings import read_toml
from sim.scenario.messages import naming, shown
from sim.scenario.model import Scenario
from sim.scenario.size_limits import MAX_FILE_BYTES
from sim.text import decode, printable


def load(path: PathLike, settings: Mapping[str, Any] | None = None) -> Scenario:
    """Read a scenario file.

    Args:
        path: A TOML or JSON file.
        settings: Dotted keys to change, as `Scenario.with_settings` takes them.

    Example:
        >>> import pathlib, dormant
        >>> _ = pathlib.Path("valve.toml").write_text(dormant.examples.text("relief-valve"))
        >>> dormant.load("valve.toml", {"horizon": "long-run"}).fleet.size
        10
    """
    source = printable(str(path))
    with naming(source):
        data = read_bytes(path)
    text = decode(data, source)
    with naming(source):
        return loads(text, settings)


def loads(text: str, settings: Mapping[str, Any] | None = None) -> Scenario:
    """Read a scenario from the text of a file.

    Args:
        text: TOML or JSON.
        settings: Dotted keys to change, as `Scenario.with_settings` takes them.
    """
    text = text.lstrip("\ufeff")
    try:
        keys = _from_json(text) if re.match(r"\s*(\{|\[\s*\{)", text) else _from_toml(text)
    except InputError:
        raise
    except (RecursionError, ValueError):
        raise InputError("has brackets nested too deeply, or a key or number too long") from None
    if not keys:
        raise InputError("", "is empty", "a scenario needs at least horizon and [failure]")
    scenario = Scenario(**keys)
    return scenario.with_settings(settings) if settings else scenario


def read_bytes(path: PathLike) -> bytes:
    try:
        with open(path, "rb") as stream:
            data = stream.read(MAX_FILE_BYTES + 1)
    except FileNotFoundError:
        raise InputError("no such file") from None
    except OSError as error:
        if os.path.isdir(path):  # Windows says only that permission is denied
            raise InputError("", "is a folder", "give a scenario file") from None
        raise InputError(f"cannot be read ({error.strerror})") from None
    if len(data) > MAX_FILE_BYTES:
        raise InputError(f"is larger than {MAX_FILE_BYTES >> 20} MiB, the limit for a scenario")
    return data


def _from_json(text: str) -> dict[str, Any]:
    try:
        keys = json.loads(text, object_pairs_hook=_without_duplicates)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(place, f"not valid JSON ({error.msg})") from None
    if not isinstance(keys, dict):
        raise InputError("", "holds a list", "give one scenario, in {braces}")
    return keys


def _without_duplicates(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for key, value in pairs:
        if key in table:
            raise InputError("", f"the key {shown(key)} is given twice in one table", "keep one")
        table[key] = value
    return table


def _from_toml(text: str) -> dict[str, Any]:
    try:
        return read_toml(text)
    except tomllib.TOMLDecodeError as error:
        reason, _, place = str(error).rpartition(" (at ")
        lines = text.rstrip().split("\n")
        match = re.match(r"line (\d+)", place)
        number = min(int(match[1]), len(lines)) if match else len(lines)
        line = lines[number - 1].strip()
        fix = next((fix for sign, fix in _SLIPS if re.search(sign, f"{line}\n{reason}")), "")
        problem = f"not valid TOML ({reason}) in `{printable(line[:60])}`"
        raise InputError(f"line {number}", problem, fix) from None


_QUOTE_UNITS = 'put a number and its unit in quotes, as in "4 years"'
_SLIPS = (
    (r"Cannot declare", "write [[double brackets]] on each of several failures or inspections"),
    (r"Cannot overwrite", "a key may be given only once"),
    (r"^[^=\n]*\w[,;\t][^=\n]*\n", "this looks like a table, not a scenario"),
    (r"^```", "remove the ``` lines"),
    (r"[\xa0\u202f]", "replace the no-break space with a plain one"),
    (r"=\s*\[?[“”‘’„]", 'use straight quotes: "'),
    (r"=\s*(True|False|TRUE|FALSE)\b", "write true and false in lower case"),
    (r"^[^\"\n#]*[=\[,]\s*[\d._]+(e-?\d+)? *(?!e[-+]?\d)[A-Za-z%/]", _QUOTE_UNITS),
    (r"^\w+\s*=\s*-?\d+[, ]\d", "write numbers as 10000 or 0.5"),
    (r"^\w+\s*=\s*-?\.\d", "put a 0 before the decimal point"),
    (r"^\w+\s*=\s*[A-Za-z]", "put words in quotes"),
)
