"""What the headings of a table mean: by a `Vocabulary`, or by the user's `column` and `ignore`."""

import re
import unicodedata
from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any, NamedTuple

from sim.errors import InputError
from sim.scenario.messages import fold
from sim.tables.cells.text import some

INVISIBLE = "\ufeff\u200b\u200e\u200f\x1a"
_BRACKETS = re.compile(r"(?<!\s)\s*[(\[][^()\[\]]*[)\]]\s*$")
_CAMEL_CASE = re.compile(r"(?<=[a-z]{2})(?<!Moo|Koo)(?=[A-Z])")  # MooN and KooN are one word
_HEADINGS_SHOWN = 12


class Heading(NamedTuple):
    role: str | None
    unit: str  # as it was written; any text in closing brackets counts
    words: tuple[str, ...]  # without the unit


def key(heading: object) -> str:
    """A heading, whatever its letter case and whether spaces, hyphens or underscores part it."""
    plain = unicodedata.normalize("NFKC", str(heading)).strip(f" \t\n#:*'{INVISIBLE}")
    return re.sub(r"[\s_-]+", "_", plain.casefold())


def stem(heading: object) -> str:
    """The `key` of a heading without its closing bracket, which may hold a unit."""
    return key(_BRACKETS.sub("", str(heading)))


def words_of(heading: str) -> list[str]:
    return re.findall(r"[^\W_]+", fold(_CAMEL_CASE.sub(" ", heading)))


def phrases(by_role: Mapping[Any, str]) -> dict[str, Any]:
    """Each phrase with its role, from a list with commas for each role."""
    return {phrase: role for role, listing in by_role.items() for phrase in listing.split(", ")}


class Vocabulary:
    """The headings that one kind of table knows, each with its role.

    Two headings are the same if they have the same `spelling`, which is where kinds of table
    differ: one may pass over small words, and another over their order.
    """

    def __init__(self, roles: Mapping[str, str], spelling: Callable[[str], Hashable] = key) -> None:
        self._spelling = spelling
        self._roles = {spelling(heading): role for heading, role in roles.items()}

    @classmethod
    def of(cls, names: Iterable[str]) -> "Vocabulary":
        """That in which each name is its own role."""
        return cls({name: name for name in names})

    def role(self, heading: str) -> str | None:
        return self._roles.get(self._spelling(heading))

    def guess(self, heading: str) -> str | None:
        """The role of a heading, with its closing bracket or without."""
        return self.role(heading) or self.role(stem(heading))


def find(option: str, wanted: object, headings: Iterable[Any]) -> Any:
    """The one heading that the user means by `wanted`, which may leave out the bracket."""
    headings = list(headings)
    for form in (str, key, stem):
        text = str(wanted) if form is str else key(wanted)
        found = [heading for heading in headings if form(heading) == text]
        if len(found) == 1:
            return found[0]
        if found:
            raise InputError(option, f"{len(found)} columns are headed {wanted!r}", "rename one")
    raise InputError(option, f"no column is headed {wanted!r}", f"there are {listed(headings)}")


def listed(headings: list[Any]) -> str:
    return some(headings, _HEADINGS_SHOWN)


def choose(
    headings: Iterable[Any],
    role_of: Callable[[str], str | None],
    column: Mapping[str, str] | None,
    ignore: Iterable[str] | str | None,
    roles: str,
) -> tuple[dict[str, Any], list[Any]]:
    """Check a user's `column` and `ignore` against the headings of a file or a DataFrame.

    The caller reads each chosen heading in its role, keeping any unit that the heading states, and
    passes over the ignored ones. It gives roles to the other headings by their names, as before.

    Args:
        headings: The table's own, such as `frame.columns`.
        role_of: The role that a word names, or None if it names none.
        column: A heading for each role, as `--column ROLE=HEADING` gives them.
        ignore: Headings, as `--ignore HEADING` gives them.
        roles: Some roles, in words, for the message about an unknown one.

    Returns:
        The heading of each chosen role, and the ignored headings, both as the table spells them.
    """
    headings = list(headings)
    wanted = [ignore] if isinstance(ignore, str) else ignore or ()
    ignored = [find("ignore", heading, headings) for heading in wanted]
    if not isinstance(column or {}, Mapping):
        raise InputError("column", "give a heading for each role, as in {'time': 'Hours'}")
    chosen: dict[str, Any] = {}
    for word, text in (column or {}).items():
        role, heading = role_of(str(word)), find("column", text, headings)
        if role is None:
            raise InputError(
                "column", f"{word!r} is not a role", f"write ROLE=HEADING, with {roles}"
            )
        if role in chosen:
            raise InputError("column", f"{word} is given twice", "keep one")
        if heading in ignored or heading in chosen.values():
            raise InputError("column", f"{text!r} has another role or is ignored", "keep one")
        chosen[role] = heading
    return chosen, ignored
