"""Wording what is wrong with a scenario: one short line for each key."""

import difflib
import json
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager

from pydantic import ValidationError

from sim.errors import InputError
from sim.text import printable

Problem = tuple[str, ...]
"""What a check yields: a dotted key, which may be empty, the problem, and perhaps its fix."""

_MOST_LINES = 10
_LONGEST_QUOTE = 60


class Problems(InputError):
    """All that is wrong with one table. The table around it lengthens the keys."""

    def __init__(self, problems: Iterable[Problem | InputError]) -> None:
        self._each = [x if isinstance(x, InputError) else InputError(*x) for x in problems]
        first = self._each[0]
        super().__init__(first.key, first.problem, first.fix, source=first.source)
        self.args = (self._each,)  # what unpickling calls this with

    @property
    def problems(self) -> list[InputError]:
        return list(self._each)

    def __str__(self) -> str:
        lines = self._each[:_MOST_LINES]
        if more := len(self._each) - len(lines):
            lines.append(InputError(f"and {more} more", source=self.source))
        parts = ((x.source, x.key, x.text) for x in lines)
        return "\n".join(printable(": ".join(filter(None, each))) for each in parts)


def reworded(error: InputError, change: Callable[[InputError], InputError]) -> InputError:
    """The error with `change` made to each of its problems."""
    return Problems(map(change, error.problems)) if isinstance(error, Problems) else change(error)


@contextmanager
def naming(source: str) -> Iterator[None]:
    """Give an `InputError` the name of the file, which then starts each of its lines."""

    def named(error: InputError) -> InputError:
        sources = f"{source}: {error.source}" if error.source else source
        return InputError(error.key, error.problem, error.fix, source=sources)

    try:
        yield
    except InputError as error:
        raise reworded(error, named) from None


def under(table: str, found: Iterable[Problem] | ValueError) -> list[Problem]:
    """Problems, or those of an error, with their keys as the table around them has them."""
    if isinstance(found, InputError):
        found = [(x.key, x.problem, x.fix) for x in found.problems]
    elif isinstance(found, ValueError):
        found = [("", str(found))]
    return [(dotted(table, key), *rest) for key, *rest in found]


@contextmanager
def at_key(key: str) -> Iterator[None]:
    """A value that is refused within it is that of `key`."""
    try:
        yield
    except ValueError as error:
        raise Problems(under(key, error)) from None


def translate(error: ValidationError) -> Iterator[Problem]:
    """Pydantic's errors in the scenario's words, with list positions counted from 1."""
    for detail in error.errors():
        key = ".".join(str(part + 1) if isinstance(part, int) else part for part in detail["loc"])
        cause = detail.get("ctx", {}).get("error")
        if isinstance(cause, ValueError):
            yield from under(key, cause)
        elif detail["type"] == "missing":
            yield key, "missing"
        elif detail["type"] == "model_type":
            yield key, f"must be one table of keys, not {shown(detail['input'])}"
        else:
            yield key, str(cause or detail["msg"])


def dotted(*parts: str) -> str:
    return ".".join(part for part in parts if part)


def fold(word: str) -> str:
    """A key or an enumerated word, whatever its letter case and the blanks around it."""
    return unicodedata.normalize("NFKC", word).strip().casefold()


def shown(value: object) -> str:
    """A user's value, short and written as in a file."""
    if isinstance(value, Mapping):
        return "a table"
    if isinstance(value, list | tuple):
        return "a list"
    if isinstance(value, float):
        return f"{value:.12g}"
    text = json.dumps(value, ensure_ascii=False) if isinstance(value, str | bool) else str(value)
    return printable(text if len(text) <= _LONGEST_QUOTE else text[:_LONGEST_QUOTE] + "...")


def either(words: Iterable[str]) -> str:
    *others, last = words
    return f"{', '.join(others)} or {last}" if others else last


def closest(word: str, choices: Iterable[str]) -> str | None:
    spellings = {fold(choice): choice for choice in choices}
    matches = difflib.get_close_matches(fold(word)[:_LONGEST_QUOTE], spellings, n=1, cutoff=0.65)
    return spellings[matches[0]] if matches else None


def suggestion(word: str, choices: Iterable[str]) -> str:
    """The likely meaning of a misspelt word, or else all the choices."""
    choices = list(choices)
    match = closest(word, choices)
    return f"did you mean {match}?" if match else f"use {either(choices)}"
