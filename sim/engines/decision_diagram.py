"""A system's structure as a binary decision diagram, in which no path meets a component twice."""

import functools

from sim.scenario import Gate

_MOST_STEPS = 300_000
WORKS, DOWN = 0, 1

Node = tuple[str, int, int]
"""A component, and the nodes that follow if it is up and if it is down."""


class _TooLarge(Exception):
    pass


@functools.lru_cache(maxsize=8)
def decision_diagram(structure: Gate) -> list[Node] | None:
    """The nodes from number 2 on, each after those that it leads to. None if there are too many."""
    builder = _Builder()
    try:
        top = builder.down(structure)
    except _TooLarge:
        return None
    needed = {top}
    for number in range(top, DOWN, -1):
        if number in needed:
            needed.update(builder.nodes[number][1:])
    kept = sorted(needed)
    places = {number: place for place, number in enumerate(kept)}
    names = list(builder.ranks)
    return [
        (names[rank], places[if_up], places[if_down])
        for rank, if_up, if_down in (builder.nodes[number] for number in kept[2:])
    ]


class _Builder:
    """Components are asked about in the order in which they first stand in the structure."""

    def __init__(self) -> None:
        self.ranks: dict[str, int] = {}
        self.nodes = [(2**31, end, end) for end in (WORKS, DOWN)]
        self._numbers: dict[tuple[int, int, int], int] = {}
        self._choices: dict[tuple[int, int, int], int] = {}

    def down(self, part: Gate | str) -> int:
        if isinstance(part, str):
            return self._node(self.ranks.setdefault(part, len(self.ranks)), WORKS, DOWN)
        inputs = [self.down(each) for each in part.inputs]
        # Whether at least 0, 1, 2, … of the inputs from here on are down.
        at_least = [DOWN] + [WORKS] * (len(inputs) - part.needed + 1)
        for each in reversed(inputs):
            for k in range(len(at_least) - 1, 0, -1):
                at_least[k] = self._choose(each, at_least[k], at_least[k - 1])
        return at_least[-1]

    def _choose(self, test: int, if_up: int, if_down: int) -> int:
        if test == DOWN:
            return if_down
        if test == WORKS or if_up == if_down:
            return if_up
        three = test, if_up, if_down
        if three not in self._choices:
            if len(self._choices) > _MOST_STEPS:
                raise _TooLarge
            rank = min(self.nodes[x][0] for x in three)
            sides = [self.nodes[x][1:] if self.nodes[x][0] == rank else (x, x) for x in three]
            up, down = (self._choose(*side) for side in zip(*sides, strict=True))
            self._choices[three] = self._node(rank, up, down)
        return self._choices[three]

    def _node(self, rank: int, if_up: int, if_down: int) -> int:
        if if_up == if_down:
            return if_up
        node = rank, if_up, if_down
        if node not in self._numbers:
            self._numbers[node] = len(self.nodes)
            self.nodes.append(node)
        return self._numbers[node]
