"""Failure modes, split by what can find them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from sim.scenario.schema.tables import Failure, Voting

ShareKind = Literal["hidden", "evident", "diagnosed", "on demand"]


@dataclass(frozen=True)
class ModeShare:
    """A part of a failure mode that fails on its own, and is found in one way.

    Attributes:
        mode: Its mode's index in `failure`.
        name: Its mode's name.
        kind: "hidden", "evident", "diagnosed" or "on demand".
        fraction: Its part of the mode's hazard.
        chance: That of failing at a call, for the kind "on demand".
        common_cause: The β that applies to it.
        finders: The indices of the inspections that can find its defect or hidden failure.
    """

    mode: int
    name: str
    kind: ShareKind
    fraction: float
    chance: float
    common_cause: float
    finders: tuple[int, ...]

    @property
    def hidden(self) -> bool:
        """Whether a failure stays until it is found."""
        return self.kind in ("hidden", "on demand")


def shares(
    modes: Sequence[Failure],
    names: Sequence[str],
    coverages: Sequence[Mapping[int, float]],
    voting: Voting,
) -> tuple[ModeShare, ...]:
    """One hazard part of each mode in order, and then the others.

    `coverages` has, for each mode, that of each inspection that looks for it, by its index.
    """
    firsts = []
    others = []
    for index, mode in enumerate(modes):
        split = _split(index, mode, names[index], coverages[index], voting)
        parts = [x for x in split if x.fraction or x.chance]
        if mode.onset.constant_rate == 0:
            parts = [x for x in parts if x.chance] or parts[:1]
        firsts.append(parts[0])
        others += parts[1:]
    return (*firsts, *others)


def _split(
    index: int, mode: Failure, name: str, tests: Mapping[int, float], voting: Voting
) -> Iterator[ModeShare]:
    beta = voting.common_cause if mode.common_cause is None else mode.common_cause

    def by_coverage(kind: ShareKind, part: float, common_cause: float) -> Iterator[ModeShare]:
        seeing, below = tests if kind == "hidden" or mode.defect else {}, 0.0
        for level in sorted({*seeing.values(), 1.0}):
            finders = tuple(i for i, coverage in seeing.items() if coverage >= level)
            yield ModeShare(index, name, kind, (level - below) * part, 0.0, common_cause, finders)
            below = level

    if not mode.hidden:
        yield from by_coverage("evident", 1.0, beta)
        return
    yield from by_coverage("hidden", 1 - mode.diagnostic_coverage, beta)
    detected = beta if voting.common_cause_detected is None else voting.common_cause_detected
    yield from by_coverage("diagnosed", mode.diagnostic_coverage, detected)
    yield ModeShare(index, name, "on demand", 0.0, mode.on_demand, beta, tuple(tests))
