"""The bundled example scenarios. Listing and printing them does not import the simulator."""

from __future__ import annotations

import difflib
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from importlib.resources import as_file, files
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from sim.scenario import Scenario

__all__ = ["load", "names", "summary", "text"]


def names() -> list[str]:
    """The names of the examples, in alphabetical order."""
    found = (entry.name for entry in files(__name__).iterdir())
    return sorted(name.removesuffix(".toml") for name in found if name.endswith(".toml"))


def text(name: str) -> str:
    """An example's scenario file, with its comments; for "programme", a task list as CSV.

    Args:
        name: One of `names()`, or "programme".
    """
    if _canonical(name) == "programme":
        return files(__name__).joinpath("programme.csv").read_text(encoding="utf-8")
    if _canonical(name) not in names():
        raise _unknown(name, "no such example")
    return files(__name__).joinpath(f"{_canonical(name)}.toml").read_text(encoding="utf-8")


def summary(name: str) -> str:
    """What an example shows, in one line: the first comment of its file.

    Args:
        name: One of `names()`, in any letter case.
    """
    return text(name).partition("\n")[0].removeprefix("# ")


def load(
    name_or_path: str | os.PathLike[str], settings: Mapping[str, Any] | None = None
) -> Scenario:
    """Read the scenario file at a path or, if there is none, the example of that name.

    A name with a folder or an extension is only ever a path, so that an example never stands in
    for a user's own file that is missing.

    Args:
        name_or_path: The path of a TOML or JSON file, or one of `names()`.
        settings: Dotted keys to change, with their new values.

    Example:
        >>> import dormant
        >>> dormant.examples.load("relief-valve", {"fleet.size": 3}).fleet.size
        3
    """
    from sim import scenario
    from sim.scenario.messages import naming

    name = os.fspath(name_or_path)
    is_example = _canonical(name) in names()
    if os.path.exists(name) and not (is_example and os.path.isdir(name)):
        return scenario.load(name, settings)
    if not is_example:
        raise _unknown(name, "no such file" if os.path.dirname(name) else "no such file or example")
    with naming(name):
        return scenario.loads(text(name), settings)


@contextmanager
def records_file(name_or_path: str) -> Iterator[str | os.PathLike[str]]:
    """The path itself or, if there is no such file, that of the example workbook "findings"."""
    if _canonical(name_or_path) != "findings" or os.path.isfile(name_or_path):
        yield name_or_path
        return
    with as_file(files(__name__).joinpath("findings.xlsx")) as path:
        yield path


def _canonical(name: str) -> str:
    return name.strip().casefold().replace("_", "-")


def _unknown(name: str, fault: str) -> Exception:
    from sim.errors import InputError
    from sim.text import printable

    key = printable(name) or repr(name)
    if os.path.dirname(name):
        return InputError(key, fault)
    if matches := difflib.get_close_matches(_canonical(os.path.splitext(name)[0]), names(), n=1):
        return InputError(key, fault, f"did you mean {matches[0]}?")
    return InputError(key, fault, "`dormant examples` lists the examples")
