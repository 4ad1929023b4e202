"""`hedge`: the policy of least expected cost when the inputs are uncertain.

`optimize` proposes the best policy for a few telling draws. A local search from the best of those
then lowers the mean cost over a spread of draws, while it meets the limits on the `critical` ones:
those at which the share that must be met runs out. The winner is judged on every draw,
and so are its cheaper neighbours, in turn, until one fails.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, Unpack

import numpy as np
import pandas as pd

from sim.errors import InputError
from sim.results.confidence import for_proportion
from sim.results.estimate import Estimate
from sim.running import arguments
from sim.scenario import Scenario
from sim.studies import ranges
from sim.studies.ensemble import CLOSER, Ensemble, Outcome
from sim.studies.inputs import draw_inputs
from sim.studies.limits import Limit, joined, parse_limits
from sim.studies.optimizing import optimize, remarks
from sim.studies.optimizing.optimum import Choice, Optimum
from sim.studies.optimizing.packaging import Packaging
from sim.studies.optimizing.space import Space, moved
from sim.studies.options import Options, open_batch
from sim.studies.packages import parse_packages
from sim.studies.study import cell, estimate_columns, has_costs, percent, readable
from sim.studies.trials import Point, Trials
from sim.studies.uncertainty import Propagation, chance_met, summary

_USUAL_PROBABILITY = 0.9
_SPREAD, _GUARDS = 20, 3  # draws on which the search judges cost, and the limits
_GAPS = (0.2, 0.1, 0.05, 0.025, 0.012)
_ATTEMPTS, _MOST_MOVES = 4, 20
_SPARE = 0.005  # of the draws: more that each attempt sets out to meet
_BOLDER, _WORTH_A_RUN = 4, 0.0025  # cheaper neighbours judged, and the least share each must gain


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Hedge(Propagation):
    """The propagation of the policy chosen, on random numbers that had no part in the choice."""

    vary: dict[str, Any]
    packages: dict[str, float] | None
    probability: float | None
    best: Choice
    """The winner, with means over the inputs; if `ok` is False, the least risky policy found."""
    optima: pd.DataFrame
    """The best policy if a mild, central or severe draw were known to be the truth."""

    def _notes(self) -> list[str]:
        rows = readable(self.optima).to_dict("records")
        lines = [
            f"Best for a {row['case']} draw: "
            + (", ".join(f"{key} = {row[key]}" for key in self.vary) if ok else "nothing feasible")
            + "."
            for row, ok in zip(rows, self.optima["feasible"], strict=True)
        ]
        return [*lines, *super()._notes()]


def hedge(
    scenario: Scenario,
    inputs: Any,
    vary: Any = None,
    *,
    limit: Any = None,
    probability: float | None = None,
    packages: Any = None,
    draws: int | None = None,
    **options: Unpack[Options],
) -> Hedge:
    """Optimise under uncertain inputs: the least expected cost that meets the limits likely enough.

    Args:
        inputs, draws: As in `sim.propagate`.
        vary, limit, packages: As in `sim.optimize`.
        probability: The least chance that the limits hold, 0.9 by default. The lower confidence
            bound of the chance must reach it.
        options: As in `sim.simulate`. `replications` is for each draw.
    """
    scenario, limits = arguments.scenario_only(scenario), parse_limits(limit)
    if probability is not None and not limits:
        raise InputError("probability: has no effect without a limit; give one")
    wanted = _USUAL_PROBABILITY if probability is None else probability
    wanted = arguments.share("probability", wanted, _USUAL_PROBABILITY)
    if not has_costs(scenario):
        raise InputError("costs: all are 0, so nothing is cheapest; add [costs]")
    given = ranges.parse_vary(scenario, vary)
    checks = None if packages is None else parse_packages(packages)
    packaging = Packaging(scenario, given, checks) if checks else None
    axes = packaging.restricted if packaging else given
    with open_batch(options) as batch:
        batch.count_on()
        table = draw_inputs(inputs, draws, batch.seed)
        needed = _needed(len(table), wanted, batch.confidence) if limits else 0
        ensemble = Ensemble(batch, scenario, table, limits)
        keys = [*table.columns, *(each.key for each in axes)]
        ranges.refuse_overlap(scenario, keys, "is both varied and uncertain")
        ensemble.prepare({})
        asked = {"vary": vary, "limit": limits, "packages": packages, **options}
        proposer = _Proposer(ensemble, asked | {"seed": batch.seed, "progress": None})
        space = Space(
            proposer.centre.scenario, axes, batch, packaging.admits if packaging else None
        )
        point, outcomes, doubts = _choose(space, ensemble, proposer, needed, wanted)
        policy = space.settings(point)
        fields = summary(ensemble, outcomes, policy)
        trials = Trials(batch, space.job, limits)
        dodges = list(remarks.on_dodges(space, trials, point, CLOSER * ensemble.replications))
    chosen = scenario.with_settings(policy)
    means = {row["metric"]: cell(row, "mean") for row in fields["table"].to_dict("records")}
    best = Choice(policy, means, chosen, packaging.checks(chosen) if packaging else {})
    fields["ok"] = not limits or fields["chance"].low >= wanted
    verdict = [_verdict(best, limits, fields["chance"], wanted)]
    if fields["ok"] and not packaging:
        verdict += remarks.on_edges(chosen, remarks.edges(space, point), limited=bool(limits))
    fields["answer"] = " ".join(verdict)
    fields["warnings"] += (*remarks.on_cycle(chosen), *dodges, *doubts)
    return Hedge(
        **fields,
        vary={each.key: each.to_dict() for each in axes},
        packages=checks,
        probability=wanted if limits else None,
        best=best,
        optima=proposer.table(),
    )


def _needed(count: int, probability: float, confidence: float) -> int:
    """The fewest draws that must meet the limits, for the lower bound to reach the probability."""
    enough = for_proportion(np.arange(count + 1), count, confidence)[:, 2] >= probability
    if not enough.any():
        least = math.ceil(math.log((1 - confidence) / 2) / math.log(probability))
        raise InputError(
            f"draws: {count:,} cannot show a probability of {probability:g}; give at least "
            f"{least:,}, and better {4 * least:,}"
        )
    return int(enough.argmax())


class _Proposer:
    """Runs `optimize` on single draws, first on the one nearest to the medians of the inputs."""

    def __init__(self, ensemble: Ensemble, asked: dict[str, Any]) -> None:
        self._ensemble, self._asked = ensemble, asked
        self._found: dict[int, Optimum] = {}
        self._cases: dict[str, int] = {}
        ranks = ensemble.draws.select_dtypes("number").rank(pct=True).to_numpy()
        self.centre = self.best_for(int(((ranks - 0.5) ** 2).sum(axis=1).argmin()), "central")

    def best_for(self, place: int, case: str | None = None) -> Optimum:
        if place not in self._found:
            asked: dict[str, Any] = {
                **self._asked,
                "replications": CLOSER * self._ensemble.replications,
            }
            self._found[place] = optimize(self._ensemble.drawn(place, {}), **asked)
        if case:
            self._cases[case] = place
        return self._found[place]

    def table(self) -> pd.DataFrame:
        rows = []
        for case in ("mild", "central", "severe"):
            found = self._found[place := self._cases[case]]
            row = {"case": case, "draw": self._ensemble.draws.index[place], "feasible": found.ok}
            estimates = {metric: found.best[metric] for metric in self._ensemble.metrics}
            rows.append(row | found.best.settings | estimate_columns(estimates))
        return pd.DataFrame(rows)


def _excess(ensemble: Ensemble, outcome: Outcome) -> float:
    """By what share the worst limit is passed by its confidence bound."""
    gaps = (
        x.excess(x.bound(outcome.estimates[x.metric])) / (x.value or 1) for x in ensemble.limits
    )
    return max(gaps, default=0.0)


def _by_severity(ensemble: Ensemble, outcomes: list[Outcome]) -> list[int]:
    """The draws, from the mildest: by the limits or, without any, by cost."""

    def severity(place: int) -> float:
        found = outcomes[place].estimates
        gaps = [x.excess(found[x.metric].mean) / (x.value or 1) for x in ensemble.limits]
        return max(gaps, default=found["cost_rate"].mean)

    return sorted(range(len(outcomes)), key=severity)


def _choose(
    space: Space, ensemble: Ensemble, proposer: _Proposer, needed: int, probability: float
) -> tuple[Point, list[Outcome], list[str]]:
    """The winner, its outcome for each draw, and a warning if a cheaper policy may do."""
    policy, count = proposer.centre.best.settings, len(ensemble.draws)
    ensemble.prepare(policy)
    outcomes = ensemble.run(range(count), policy, ensemble.replications)
    order = _by_severity(ensemble, outcomes)
    proposals = [proposer.centre]
    for case, share in ("mild", 0.05), ("severe", 0.95):
        proposals.append(proposer.best_for(order[int(share * count)], case))
    by_cost = np.argsort([outcome.estimates["cost_rate"].mean for outcome in outcomes])
    spread = by_cost[((np.arange(_SPREAD) + 0.5) * count / _SPREAD).astype(int)].tolist()
    search = _Search(space, ensemble, spread)

    @cache
    def judged(point: Point) -> tuple[list[Outcome], bool]:
        found = ensemble.judge(space.settings(point), fresh=True)
        chance = chance_met(ensemble.limits, found, ensemble.batch.confidence)
        return found, chance.low >= probability

    for attempt in range(1, _ATTEMPTS + 1):
        last = min(needed + attempt * math.ceil(_SPARE * count), count)
        critical = order[max(last - _GUARDS, 0) : last] if ensemble.limits else []
        proposals += [proposer.best_for(place) for place in critical[-1:] * (attempt == 1)]
        point, hopeful = search.best([_point(space, x) for x in proposals], critical)
        outcomes, passed = judged(point)
        if passed or not (ensemble.limits and hopeful):
            break
        order = _by_severity(ensemble, outcomes)
    if not (ensemble.limits and passed):
        return point, outcomes, []
    # A fixed-sequence test, as in `Trials.confirm`: the looks cost no confidence.
    for _ in range(_BOLDER):
        if (rival := search.cheaper(point)) is None or not judged(rival)[1]:
            return point, judged(point)[0], []
        point = rival
    untried = [
        f"{ranges.described(space.settings(rival))} would be about "
        f"{percent(1 - search.cost(rival) / search.cost(point))} cheaper, and was not judged on "
        "every draw; propagate it"
        for rival in filter(None, [search.cheaper(point)])
    ]
    return point, judged(point)[0], untried


def _point(space: Space, found: Optimum) -> Point:
    values = [(axis, found.best.settings[axis.key]) for axis in space.axes]
    return tuple(axis.values.index(value) if axis.values else value for axis, value in values)


class _Search:
    """A pattern search with shrinking steps. Policies share the random numbers of each draw."""

    def __init__(self, space: Space, ensemble: Ensemble, spread: list[int]) -> None:
        self._space, self._ensemble, self._spread = space, ensemble, spread
        self._costs: dict[Point, float] = {}

    def _merit(self, point: Point, critical: Sequence[int]) -> tuple[float, float]:
        """How far the limits are passed, then the cost."""
        ensemble, policy = self._ensemble, self._space.settings(point)
        outcomes = ensemble.judge(policy, critical)
        if (excess := max((_excess(ensemble, x) for x in outcomes), default=0.0)) > 0:
            return excess, math.inf
        return 0.0, self.cost(point)

    def cost(self, point: Point) -> float:
        """The sum of the cost rates over the spread of draws."""
        if point not in self._costs:
            ensemble, policy = self._ensemble, self._space.settings(point)
            outcomes = ensemble.run(self._spread, policy, ensemble.replications)
            self._costs[point] = sum(outcome.estimates["cost_rate"].mean for outcome in outcomes)
        return self._costs[point]

    def cheaper(self, point: Point) -> Point | None:
        """The neighbour along the main axis that costs less, whatever its risk."""
        steps = filter(self._space.job, self._steps(point, self._space.main, _GAPS[-1]))
        best = min(steps, key=self.cost, default=point)
        return best if self.cost(best) < (1 - _WORTH_A_RUN) * self.cost(point) else None

    def _steps(self, point: Point, index: int, gap: float) -> list[Point]:
        axis, span = self._space.axes[index], self._space.span(index, point)
        found = (axis.beyond(point[index], side, gap, span) for side in (-1, 1))
        return [moved(point, index, x) for x in found if x is not None]

    def best(self, starts: list[Point], critical: Sequence[int]) -> tuple[Point, bool]:
        """The best point found, and whether it meets the limits on the critical draws.

        On a limit, a step along one axis is either dearer or too risky. So every step along
        another axis is judged by the best point that the main axis then offers.
        """
        main, merit = self._space.main, cache(lambda point: self._merit(point, critical))
        others = [index for index in range(len(self._space.axes)) if index != main]
        lines: dict[Point, Point] = {}

        def settled(point: Point) -> Point:
            if (line := moved(point, main, None)) not in lines:
                lines[line] = self._descend(point, [main], _GAPS, merit, lambda near: near)
            return lines[line]

        start = min(map(settled, sorted(starts, key=merit)), key=merit)
        point = self._descend(start, others, _GAPS[:3], merit, settled)
        return point, not merit(point)[0]

    def _descend(
        self,
        point: Point,
        axes: list[int],
        gaps: Sequence[float],
        merit: Callable[[Point], tuple[float, float]],
        settled: Callable[[Point], Point],
    ) -> Point:
        for gap in gaps:
            for _ in range(_MOST_MOVES):
                steps = [step for index in axes for step in self._steps(point, index, gap)]
                best = min([point, *map(settled, filter(self._space.job, steps))], key=merit)
                if best == point:
                    break
                point = best
        return point


def _verdict(best: Choice, limits: Sequence[Limit], chance: Estimate | None, wanted: float) -> str:
    policy = ranges.described(best.settings)
    if best.checks:
        policy += f" ({', '.join(f'{task}: {name}' for task, name in best.checks.items())})"
    cost = f"Its expected cost_rate is {best['cost_rate']}."
    if chance is None:
        return f"Best: {policy}. {cost}"
    if chance.low >= wanted:
        risk = f"It meets {joined(limits)} with a chance of {chance}, for {wanted:g} asked."
        return f"Best: {policy}. {risk} {cost}"
    return (
        f"No policy was shown to meet {joined(limits)} with a chance of at least {wanted:g}. The "
        f"nearest is {policy}, with {chance}. {cost}"
    )
