"""How far the answer can change when intervals are moved to give them a common period.

Moving changes their lengths a little, and the phases at which they meet. Each pace adds a sawtooth
to the time down, or a pulse where work takes time. Two of them that meet only at phases g apart
have a relative covariance of at most g² / (3 v w), where v and w are their widths.
"""

import math
from collections.abc import Callable, Iterator
from functools import cache
from itertools import combinations, product

import numpy as np

from sim.engines.long_run.paces import Pace, ratio
from sim.mechanisms.spans import span
from sim.scenario import Scenario
from sim.scenario.checks.long_run import final_interval, restoration_gap
from sim.scenario.schema.structure import Gate
from sim.scenario.size_limits import SAME_INSTANT

_HIGHEST_HARMONICS = {3: 400, 4: 120}  # multiplied together, of so many paces that beat together
_OMITTED_BEATS = 4  # of the next higher harmonics, that are allowed for
_MARGIN = 5e-4  # for the many small terms that are not counted
_MOST_TOGETHER = 10  # paces, whose beats are searched


class Moving:
    def __init__(self, scenario: Scenario, paces: list[Pace]) -> None:
        self._scenario = scenario
        self._paces = paces
        self._powers = {name: _power(part) for name, part in scenario.components.items()}
        self._power = _degree(scenario.structure, self._powers.__getitem__)
        self._redundant = list(_redundant(scenario.structure))
        if scenario.resources:  # any repair may wait for any other
            self._redundant = [Gate(1, tuple(scenario.components))]
        self._redundant_names = [set(_names(gate)) for gate in self._redundant]
        self._teeth = {pace: self._tooth(pace) for pace in paces}
        self._pulses = {pace: self._pulse(pace) for pace in paces}
        self.ratios = {(a, b): ratio(a.interval, b.interval) for a, b in combinations(paces, 2)}
        """Of each pace to each shorter one, where they line up."""

    def _tooth(self, pace: Pace) -> float:
        """The width of a sawtooth: its interval over the power with which it rises."""

        def power(name: str) -> float:
            voting = self._scenario.components[name].voting
            rounds = voting.channels if voting.stagger else 1
            return self._powers[name] * rounds if name in pace.components else 0.0

        return pace.interval / max(_degree(self._scenario.structure, power), 1.0)

    def _pulse(self, pace: Pace) -> float:
        """The width of the briefest thing that happens at a pace."""
        times = list(pace.durations)
        if self._scenario.resources:
            parts = (self._scenario.components[name] for name in pace.components)
            times += [table.repair_duration for part in parts for table in part.inspection]
        widths = [span(time).mean for time in times if time]
        return min(self._teeth[pace], pace.shortest_season or math.inf, *filter(None, widths))

    def error(
        self, counts: dict[Pace, int], length: float, families: list[list[Pace]], most: float
    ) -> float:
        """Relative, if each pace comes so often in `length`; cut short once it passes `most`."""
        moved = max(abs(length / count / pace.interval - 1) for pace, count in counts.items())
        error = (self._power + 1) * moved if moved > 10 * SAME_INSTANT else 0.0
        if len(families) == 1:
            return error
        error += _MARGIN
        for (a, b), true in self.ratios.items():
            if not (true and true * counts[a] == counts[b]):
                spacing = length / math.lcm(counts[a], counts[b])
                error += self.of_parting(a, b) + self._of_pair(a, b, spacing)
        if error > most:
            return error
        groups: list[Gate | str] = [*self._redundant, *self._scenario.components]
        return error + max(self._of_group(group, counts, length, families) for group in groups)

    def of_parting(self, longer: Pace, shorter: Pace) -> float:
        """The error of letting two paces meet at every phase, whether or not they line up."""
        if shorter.interval in longer.counted_in:
            return math.inf
        true = self.ratios[longer, shorter]
        return self._of_pair(longer, shorter, longer.interval / true.numerator) if true else 0.0

    def _of_pair(self, longer: Pace, shorter: Pace, spacing: float) -> float:
        """Between meeting at phases this far apart, and meeting at all phases."""
        coinciding = spacing / longer.interval  # the fraction of the shorter's dates
        timed = bool(longer.durations or shorter.durations)
        error = spacing**2 / (3 * self._teeth[longer] * self._teeth[shorter])
        if self._multiply(longer, shorter):
            widths = self._pulses[longer], self._pulses[shorter]
            error = max(error, min(spacing**2 / (3 * math.prod(widths)), spacing / max(widths)))
        elif not longer.components & shorter.components:
            # In series, times down add up but for their overlap, and so do dates.
            return error / 2 + (coinciding if timed or self._scenario.costs.campaign else 0.0)
        if timed and longer.components & shorter.components:  # a test in other work is dropped
            return error + spacing / shorter.interval
        return error + coinciding

    def _multiply(self, a: Pace, b: Pace) -> bool:
        """Whether the risk may hold a product of what goes by one and what goes by the other."""
        if a.shortest_season or b.shortest_season:
            return True
        both = a.components | b.components
        return any(
            names & a.components and names & b.components and len(names & both) > 1
            for names in self._redundant_names
        )

    def _of_group(
        self, group: Gate | str, counts: dict[Pace, int], length: float, families: list[list[Pace]]
    ) -> float:
        """Three or four paces can beat together, though no two of them line up."""
        names = set(_names(group))
        paces = [x for x in self._paces if x.components & names or x.shortest_season]
        kin = [own for family in families if (own := [x for x in family if x in paces])]
        order = sum(bool(x.shortest_season) for x in paces)
        order += int(_degree(group, lambda name: sum(name in x.components for x in paces)))
        if min(order, len(paces)) < 3 or len(kin) < 2:
            return 0.0
        if len(paces) > _MOST_TOGETHER or min(order, len(kin)) > max(_HIGHEST_HARMONICS):
            return math.inf
        widths = self._teeth if isinstance(group, str) else self._pulses
        error = 0.0
        for size in (x for x in _HIGHEST_HARMONICS if x <= order):
            beats = (_of_beats(some, widths, counts) for some in combinations(paces, size))
            error += max(beats, default=0.0)
            if len(kin) > 2 and len(paces) >= size:
                heights = sorted(x.interval / (math.pi * self._teeth[x]) for x in paces)
                error += 2 * _OMITTED_BEATS * math.prod(heights[-size:]) / _HIGHEST_HARMONICS[size]
        if len(kin) > 2:  # all fall together once in the period, which matters if they are brief
            heights = sorted(max(x.interval / widths[x] for x in own) for own in kin)
            error += math.prod(heights[-order:]) * min(map(widths.__getitem__, paces)) / length
        return error


def _of_beats(paces: tuple[Pace, ...], widths: dict[Pace, float], counts: dict[Pace, int]) -> float:
    """The sum of the Fourier terms that are constant in time only before moving, or only after."""
    harmonics = _harmonics(len(paces))
    frequencies = np.array([1 / x.interval for x in paces])
    before = np.abs(harmonics @ frequencies) < SAME_INSTANT * frequencies.max()
    after = harmonics @ np.array([counts[x] for x in paces], float) == 0
    heights = np.array([x.interval / (math.pi * widths[x]) for x in paces])
    return 2 * float(np.minimum(heights / np.abs(harmonics[before != after]), 1).prod(axis=1).sum())


@cache
def _harmonics(size: int) -> np.ndarray:
    """A row for each choice of a harmonic of each pace, but for its opposite."""
    rows: list[tuple[int, ...]] = [()]
    for _ in range(size):
        most = _HIGHEST_HARMONICS[size]
        rows = [(*row, k) for row in rows for k in range(1, most // math.prod(row) + 1)]
    signs = np.array([(1, *rest) for rest in product((1, -1), repeat=size - 1)], float)
    return (np.array(rows)[:, None] * signs).reshape(-1, size)


def _power(part: Scenario) -> float:
    """About the power of its intervals as which a component's time down grows."""
    longest = max((final_interval(table) or 0.0 for table in part.inspection), default=0.0)
    gap = restoration_gap(part)
    powers = [1.0]
    for mode in part.failure:
        power = 1.0
        if mode.onset.constant_rate is None:
            life = span(mode.onset)
            power = life.steepness(min(gap or math.inf, life.tail(1.0)))
        if mode.defect and (longest or gap):
            power += span(mode.law).steepness(longest or gap or 0.0)
        powers.append(power)
    return max(powers) * (part.voting.channels - part.voting.needed + 1)


def _degree(gate: Gate | str, own: Callable[[str], float]) -> float:
    """The most that the components' own numbers add up to, over those that must fail together."""
    if isinstance(gate, str):
        return own(gate)
    return sum(sorted(_degree(x, own) for x in gate.inputs)[gate.needed - 1 :])


def _redundant(gate: Gate | str) -> Iterator[Gate]:
    """The outermost gates that have inputs to spare."""
    if isinstance(gate, str):
        return
    if gate.needed < len(gate.inputs):
        yield gate
    else:
        for each in gate.inputs:
            yield from _redundant(each)


def _names(gate: Gate | str) -> list[str]:
    return [gate] if isinstance(gate, str) else [name for x in gate.inputs for name in _names(x)]
