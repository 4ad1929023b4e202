"""Which components a system needs: reading `system.works` into a tree of gates."""

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass

from sim.scenario.messages import fold, shown
from sim.scenario.size_limits import MAX_NAMES, MAX_NESTING

_WORD = re.compile(r"\w[\w-]*")
_TOKEN = re.compile(rf"{_WORD.pattern}|\S")
_OPERATORS = ("and", "or", "of", "not")


@dataclass(frozen=True)
class Gate:
    """Works while `needed` of its `inputs` do: other gates, or components by name."""

    needed: int
    inputs: "tuple[Gate | str, ...]"

    def works(self, up: Collection[str]) -> bool:
        """Whether it works while just the components named in `up` do."""
        working = sum(x in up if isinstance(x, str) else x.works(up) for x in self.inputs)
        return working >= self.needed


def is_name(word: str) -> bool:
    """Whether `works` can call a component so."""
    return (
        bool(_WORD.fullmatch(word)) and not fold(word).isdecimal() and fold(word) not in _OPERATORS
    )


def parse(text: str, spellings: Mapping[str, str]) -> tuple[Gate, dict[str, int]]:
    """The structure, and where each name first stands. A malformed text raises `ValueError`.

    `spellings` has the components' names by their folded forms; other names stay as written.
    """
    parser = _Parser(text, spellings)
    top = parser.any_of(0)
    parser.expect("", '"and", "or" or the end')
    return Gate(1, (top,)) if isinstance(top, str) else top, parser.places


class _Parser:
    """Recursive descent, in which "and" binds more tightly than "or"."""

    def __init__(self, text: str, spellings: Mapping[str, str]) -> None:
        self.tokens, self.spellings, self.length = _TOKEN.finditer(text), spellings, len(text)
        self.places: dict[str, int] = {}
        self.names = 0
        self.advance()

    def advance(self) -> None:
        match = next(self.tokens, None)
        self.token, self.place = (match[0], match.start() + 1) if match else ("", self.length + 1)

    def fault(self, text: str, place: int = 0) -> ValueError:
        return ValueError(f"at character {place or self.place}: {text}")

    def unexpected(self, wanted: str) -> ValueError:
        found = shown(self.token) if self.token else "the end"
        return self.fault(f"expected {wanted}, but found {found}")

    def expect(self, token: str, wanted: str) -> None:
        if fold(self.token) != token:
            raise self.unexpected(wanted)
        self.advance()

    def joined(self, by: str, part: Callable[[int], Gate | str], depth: int) -> list[Gate | str]:
        parts = [part(depth)]
        while fold(self.token) == by:
            self.advance()
            parts.append(part(depth))
        return parts

    def any_of(self, depth: int) -> Gate | str:
        parts = self.joined("or", self.all_of, depth)
        return Gate(1, tuple(parts)) if len(parts) > 1 else parts[0]

    def all_of(self, depth: int) -> Gate | str:
        parts = self.joined("and", self.term, depth)
        return Gate(len(parts), tuple(parts)) if len(parts) > 1 else parts[0]

    def term(self, depth: int) -> Gate | str:
        if is_name(self.token):
            return self.name()
        if depth == MAX_NESTING and (self.token == "(" or self.token.isdecimal()):
            raise self.fault(f"brackets are nested over {MAX_NESTING} deep, which is the limit")
        if self.token.isdecimal():
            return self.vote(depth)
        self.expect("(", 'a component, "(" or a vote such as "2 of (a, b, c)"')
        inner = self.any_of(depth + 1)
        self.expect(")", '"and", "or" or ")"')
        return inner

    def name(self) -> str:
        self.names += 1
        if self.names > MAX_NAMES:
            raise self.fault(f"has over {MAX_NAMES:,} names, which is the limit")
        name = self.spellings.get(fold(self.token), self.token)
        self.places.setdefault(name, self.place)
        self.advance()
        return name

    def vote(self, depth: int) -> Gate:
        digits, place = self.token, self.place
        self.advance()
        self.expect("of", '"of", as in "2 of (a, b, c)"')
        self.expect("(", '"(", as in "2 of (a, b, c)"')
        inputs = self.joined(",", self.any_of, depth + 1)
        self.expect(")", '"and", "or", "," or ")"')
        if len(digits) > 9 or not 1 <= int(digits) <= len(inputs):
            wanted = f"a number from 1 to {len(inputs)}, as many as it lists between commas"
            raise self.fault(f"this vote needs {wanted}", place)
        return Gate(int(digits), tuple(inputs))
