"""A system's reliability block diagram. Lengths are in blocks, and y runs downwards."""

import re
import textwrap
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any

from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from dormant.plots import style
from sim import InputError, Result, Scenario
from sim.presenting.numbers import counted
from sim.scenario.schema.structure import Gate

_COLUMNS, _ROWS = 6.5, 16  # what fits a page
_ROW_INCHES = 0.55
_RAIL, _VOTE = 0.08, 0.45  # the room beside parallel branches, and for a vote's label
_DEPTHS, _BREADTHS = range(12, 0, -1), (60, 36, 24, 16, 12, 8, 6, 4, 3, 2)
_LETTERS = 13  # in one line of a block
_TEXT: dict[str, Any] = {"ha": "center", "va": "center", "fontsize": 8, "linespacing": 1.05}


@dataclass(frozen=True)
class _Part:
    """A component, a block that stands for several, or parts in series or in parallel."""

    label: str = ""
    parts: "tuple[_Part, ...]" = ()
    in_series: bool = False
    is_component: bool = False
    width: float = 1.0
    height: float = 1.0

    def components(self) -> list[str]:
        inner = [name for part in self.parts for name in part.components()]
        return [self.label] if self.is_component else inner


def _series(parts: list[_Part]) -> _Part:
    width, height = sum(x.width for x in parts), max(x.height for x in parts)
    return _Part("", tuple(parts), in_series=True, width=width, height=height)


def _names(node: Gate | str) -> list[str]:
    return [node] if isinstance(node, str) else [x for each in node.inputs for x in _names(each)]


def _folded(node: Gate | str, depth: int, breadth: int, shares: Mapping[str, float]) -> _Part:
    """The structure down to a depth, with those inputs of each gate that matter most."""
    if isinstance(node, str):
        return _Part(node, is_component=True)
    if depth == 0:
        return _Part(f"group of\n{counted(len(set(_names(node))), 'component')}")
    count, kept = len(node.inputs), list(node.inputs)
    if count > breadth:
        weights = [max(shares.get(name, 0.0) for name in _names(x)) for x in kept]
        largest = sorted(range(count), key=lambda k: -weights[k])[: breadth - 1]
        kept = [kept[k] for k in sorted(largest)]
    parts, in_series = [_folded(x, depth - 1, breadth, shares) for x in kept], node.needed == count
    if len(kept) < count:
        parts.append(_Part(f"{count - len(kept)} more\nin {'series' if in_series else 'parallel'}"))
    if in_series:
        return _series(parts)
    vote = f"{node.needed} of\n{count}" if node.needed > 1 else ""
    width = max(x.width for x in parts) + 2 * _RAIL + (_VOTE if vote else 0)
    return _Part(vote, tuple(parts), width=width, height=sum(x.height for x in parts))


def _wrapped(whole: _Part) -> list[_Part]:
    """A long series goes on in further lines."""
    lines: list[list[_Part]] = []
    for part in whole.parts if whole.in_series else [whole]:
        if not lines or sum(x.width for x in lines[-1]) + part.width > _COLUMNS:
            lines.append([])
        lines[-1].append(part)
    return list(map(_series, lines))


def _height(lines: list[_Part]) -> float:
    return sum(line.height for line in lines) + 0.3 * (len(lines) - 1)


def _layout(scenario: Scenario, shares: Mapping[str, float]) -> list[_Part]:
    """The lines of the fullest diagram that fits a page."""

    def fitting() -> Iterator[list[_Part]]:
        for depth, breadth in product(_DEPTHS, _BREADTHS):
            lines = _wrapped(_folded(scenario.structure, depth, breadth, shares))
            if _height(lines) <= _ROWS and max(x.width for x in lines) <= _COLUMNS:
                yield lines

    return max(fitting(), key=lambda lines: sum(len(line.components()) for line in lines))


def _parts_of(outcome: Result | Scenario) -> tuple[Scenario, dict[str, float]]:
    scenario = outcome if isinstance(outcome, Scenario) else outcome.scenario
    if not scenario.system:
        raise InputError("system", "only a scenario with [system] has a block diagram")
    found = {} if isinstance(outcome, Scenario) else outcome.components
    return scenario, {name: own["share"].mean for name, own in found.items()}


def diagram_height(outcome: Result | Scenario) -> float:
    """In inches."""
    return 0.4 + _ROW_INCHES * _height(_layout(*_parts_of(outcome)))


def block_diagram(outcome: Result | Scenario, ax: Axes | None = None) -> Axes:
    """The reliability block diagram of a system.

    What does not fit a page is folded into blocks such as "150 more in series".

    Args:
        outcome: A scenario with `[system]`, or its result. With a result, blocks are shaded by
            their share of the time down, and those with the least are folded first.
        ax: The matplotlib Axes to draw on; by default, that of a new figure.

    Returns:
        The Axes.
    """
    scenario, shares = _parts_of(outcome)
    lines = _layout(scenario, shares)
    ax = style.axes(ax, height=0.4 + _ROW_INCHES * _height(lines))
    pen, width, top = _Pen(ax, scenario, shares), max(line.width for line in lines), 0.0
    x, y = [-0.15], [lines[0].height / 2]
    for line in lines:
        middle = top + line.height / 2
        pen.wire([*x, -0.08, 0], [*y, middle, middle])
        pen.draw(line, 0, middle)
        top += line.height + 0.3
        x, y = [line.width, width + 0.08, width + 0.08, -0.08], [middle, middle, *[top - 0.15] * 2]
    pen.wire([line.width, width + 0.15], [middle, middle])
    ax.plot([-0.15, width + 0.15], [lines[0].height / 2, middle], "o", color=style.INK, ms=4)
    if any(pen.repeated.intersection(line.components()) for line in lines):
        note = "A block with a dashed outline is one component that stands in several places."
        ax.text(width / 2, top - 0.1, note, color="#555555", **_TEXT)
    margin = (_COLUMNS - width) / 2 + 0.2
    ax.set(xlim=(-margin, width + margin), ylim=(top + 0.1, -0.05))
    ax.set_axis_off()
    return ax


class _Pen:
    def __init__(self, ax: Axes, scenario: Scenario, shares: Mapping[str, float]) -> None:
        self._ax, self._components, self._shares = ax, scenario.components, shares
        self.repeated = {x for x, count in Counter(_names(scenario.structure)).items() if count > 1}

    def wire(self, x: list[float], y: list[float]) -> None:
        self._ax.plot(x, y, color=style.INK, linewidth=0.9, zorder=1)

    def draw(self, part: _Part, left: float, middle: float) -> None:
        if not part.parts:
            self._block(part, left, middle)
        elif part.in_series:
            for each in part.parts:
                self.draw(each, left, middle)
                left += each.width
        else:
            self._parallel(part, left, middle)

    def _parallel(self, part: _Part, left: float, middle: float) -> None:
        right, top = left + part.width, middle - part.height / 2
        fork, join = left + _RAIL, right - _RAIL - (_VOTE if part.label else 0)
        for each in part.parts:
            start, y = (fork + join - each.width) / 2, top + each.height / 2
            self.wire([left, fork, fork, start], [middle, middle, y, y])
            self.wire([start + each.width, join, join, right], [y, y, middle, middle])
            self.draw(each, start, y)
            top += each.height
        if part.label:
            ring = {"boxstyle": "circle,pad=0.15", "facecolor": "white", "linewidth": 0.9}
            self._ax.text((join + right) / 2, middle, part.label, bbox=ring, **_TEXT)

    def _block(self, part: _Part, left: float, middle: float) -> None:
        label, fill, dashes = part.label, (0.93, 0.93, 0.93), ":"
        if part.is_component:
            share = self._shares.get(label, 0.0) / (max(self._shares.values(), default=0) or 1)
            fill = (1 - 0.5 * share, 1 - 0.35 * share, 1 - 0.18 * share)
            dashes = "--" if label in self.repeated else "-"
            label = self._caption(label)
        self.wire([left, left + 1], [middle, middle])
        look: dict[str, Any] = {"fc": fill, "ec": style.INK, "ls": dashes, "lw": 0.9, "zorder": 2}
        self._ax.add_patch(Rectangle((left + 0.06, middle - 0.4), 0.88, 0.8, **look))
        self._ax.text(left + 0.5, middle, label, **_TEXT)

    def _caption(self, name: str) -> str:
        """The name in two lines at most, and any vote. A name that is cut keeps its end."""
        pieces = textwrap.wrap(re.sub(r"(?<=[_-])", " ", name), _LETTERS + 1)
        lines = [name] if len(name) <= _LETTERS else [x.replace(" ", "") for x in pieces]
        if len(lines) > 2 or max(map(len, lines)) > _LETTERS:
            cut = (
                name if len(name) <= 2 * _LETTERS else f"{name[: _LETTERS - 1]}…{name[-_LETTERS:]}"
            )
            lines = [cut[:_LETTERS], cut[_LETTERS:]]
        vote = self._components[name].voting
        votes = [f"{vote.needed}oo{vote.channels}"] if vote.channels > 1 else []
        return "\n".join([*lines, *votes])
