"""Which components a system needs, as a reduced binary decision diagram (Bryant's)."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np

from analytic import _checks as check
from analytic._numerics import Array, SolverError, floats

_MOST_COMPONENTS = 400
_MOST_STEPS = 100_000  # in building a diagram
_MOST_VALUES = 4_000_000  # held at once, and 500 times that in all
_DOWN, _UP = 0, 1


@dataclass(frozen=True)
class Gate:
    """Works while `needed` of its inputs work: all of them in series, or 1 in parallel.

    Attributes:
        needed: How many of the inputs must work.
        inputs: Gates, and names of components. A name may recur anywhere in the structure.
    """

    needed: int
    inputs: Sequence["Gate | str"]

    def __post_init__(self) -> None:
        if isinstance(self.inputs, str) or not all(isinstance(x, Gate | str) for x in self.inputs):
            raise ValueError("inputs must be a list of gates and names")
        object.__setattr__(self, "inputs", tuple(self.inputs))
        check.counting(needed=self.needed)
        check.non_negative(**{"the number of inputs - needed": len(self.inputs) - self.needed})


def _names(part: Gate | str, arrange: Callable[..., Sequence[Gate | str]] = list) -> Iterator[str]:
    if isinstance(part, str):
        yield part
    else:
        for each in arrange(part.inputs):
            yield from _names(each, arrange)


def _smallest_first(inputs: Sequence[Gate | str]) -> list[Gate | str]:
    return sorted(inputs, key=lambda part: len(list(_names(part))))


class Diagram:
    """A node asks whether one component works, and leads to one of two earlier nodes."""

    def __init__(self, structure: Gate | str, names: Sequence[str]) -> None:
        self.names = names
        nodes = [(len(names), end, end) for end in (_DOWN, _UP)]  # component, if up, if down

        @cache
        def node(level: int, if_up: int, if_down: int) -> int:
            if if_up == if_down:
                return if_up
            nodes.append((level, if_up, if_down))
            return len(nodes) - 1

        chosen: dict[tuple[int, ...], int] = {}

        def choose(*three: int) -> int:
            """If the first works then the second, or else the third."""
            test, then, otherwise = three
            if test in (_DOWN, _UP) or then == otherwise:
                return then if test == _UP else otherwise
            if three not in chosen:
                if len(chosen) > _MOST_STEPS:
                    raise SolverError("the structure's decision diagram is too large")
                level = min(nodes[x][0] for x in three)
                up, down = zip(
                    *(nodes[x][1:] if nodes[x][0] == level else (x, x) for x in three), strict=True
                )
                chosen[three] = node(level, choose(*up), choose(*down))
            return chosen[three]

        def build(part: Gate | str) -> int:
            if isinstance(part, str):
                return node(names.index(part), _UP, _DOWN)
            needed, count = int(part.needed), len(part.inputs)
            at_least = [_UP] + [_DOWN] * needed  # of the inputs taken so far
            for left, test in zip(range(count - 1, -1, -1), ordered(part), strict=True):
                for k in range(needed, max(needed - left, 1) - 1, -1):
                    at_least[k] = choose(test, at_least[k - 1], at_least[k])
            return at_least[needed]

        def ordered(gate: Gate) -> list[int]:
            return sorted([build(x) for x in gate.inputs], key=lambda x: -nodes[x][0])

        used = {build(structure)}
        for index in range(len(nodes) - 1, _UP, -1):
            if index in used:
                used.update(nodes[index][1:])
        place = {old: new for new, old in enumerate(sorted(used))}
        self._nodes = [(nodes[x][0], place[nodes[x][1]], place[nodes[x][2]]) for x in place]

    def evaluate(self, down: Array, up: Array) -> tuple[Array, Array]:
        """The chance that the system is down, and that each component decides it (Birnbaum's).

        The arguments have a row for each component and a column for each time. The first result
        is a sum of positive terms.
        """
        if down.shape[1] * len(self._nodes) > 500 * _MOST_VALUES:
            raise SolverError("too many dates for a structure of this size")
        system, decides = np.empty(down.shape[1]), np.zeros_like(down)
        width, inner = _MOST_VALUES // len(self._nodes), list(enumerate(self._nodes))[2:]
        for start in range(0, system.size, width):
            span = slice(start, start + width)
            q, p = down[:, span], up[:, span]
            fails, reached = np.zeros((2, len(self._nodes), q.shape[1]))
            fails[_DOWN] = reached[-1] = 1
            for index, (level, if_up, if_down) in inner:
                fails[index] = p[level] * fails[if_up] + q[level] * fails[if_down]
            for index, (level, if_up, if_down) in reversed(inner):
                decides[level, span] += reached[index] * (fails[if_down] - fails[if_up])
                reached[if_up] += reached[index] * p[level]
                reached[if_down] += reached[index] * q[level]
            system[span] = fails[-1]
        return system, np.maximum(decides, 0)


@lru_cache(maxsize=8)
def _diagram(structure: Gate | str) -> Diagram:
    """The size depends on the order of the components, so a second order is tried if need be."""
    try:
        return Diagram(structure, list(dict.fromkeys(_names(structure))))
    except SolverError:
        return Diagram(structure, list(dict.fromkeys(_names(structure, _smallest_first))))


def diagram(structure: Gate | str, given: Mapping[str, object]) -> Diagram:
    if odd := set(_names(structure)) ^ given.keys():
        raise ValueError(f"{min(odd)!r} must be both in the structure and among the components")
    if len(given) > _MOST_COMPONENTS:
        raise SolverError(f"at most {_MOST_COMPONENTS} components can be solved")
    return _diagram(structure)


def unavailability(structure: Gate | str, down: Mapping[str, float]) -> float:
    """The chance that a system is down, from those of its independent components.

    That is exact at one instant. Given averages over time, it is the hand method that multiplies
    them, which is too low for redundant components that are tested together.

    Args:
        structure: Which components must work.
        down: The chance that each component is down, by name.
    """
    check.probability(down=list(down.values()))
    found = diagram(structure, down)
    chances = floats([[down[name]] for name in found.names])
    return float(found.evaluate(chances, 1 - chances)[0][0])
