"""The search for the policy of least expected cost when the inputs are uncertain.

It works on one set of draws. It lowers the mean cost over a spread of them, while it meets the
limits on the critical ones: those at which the fraction that must be met runs out. Doing so for
several fractions gives a list of policies, the safest first. Another set of draws then judges them
in that order, until one fails.
"""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sim.results.estimate import Estimate, to_columns
from sim.running.limits import overall
from sim.studies.core import end_effects
from sim.studies.core.search import minimise
from sim.studies.core.space import Space
from sim.studies.core.trials import Point, Trial, Trials, last_to_pass
from sim.studies.optimize.candidates import Candidates, Question
from sim.studies.optimize.optimizing import search
from sim.studies.optimize.optimum import Optimum
from sim.studies.uncertainty.ensemble import CLOSER, Ensemble
from sim.studies.uncertainty.inputs import FEWEST_DRAWS
from sim.studies.uncertainty.propagating import chance_met, summary, without_draws

_POLICIES = 3  # about how many are run on all the draws
_SPREAD, _CRITICAL = 20, 3  # draws on which the search judges cost, and the limits


class _Judgement(NamedTuple):
    point: Point
    outcomes: list[Trial]
    chance: Estimate

    @classmethod
    def of(cls, ensemble: Ensemble, space: Space, point: Point) -> "_Judgement":
        outcomes = ensemble.judge(space.settings(point))
        return cls(
            point, outcomes, chance_met(ensemble.limits, outcomes, ensemble.batch.confidence)
        )


class _PolicyTrials(Trials):
    """A policy's trial has the mean cost of some draws, and the worst risk of the critical ones."""

    def __init__(
        self, ensemble: Ensemble, space: Space, spread: Sequence[int], critical: Sequence[int]
    ) -> None:
        super().__init__(ensemble.batch, partial(space.job, ensemble.batch), ensemble.limits)
        self._ensemble, self._space = ensemble, space
        self._spread, self._critical = spread, critical

    def _simulate(
        self, points: Sequence[Point], replications: int, seed: int | None = None
    ) -> Iterator[Trial]:
        ensemble = self._ensemble
        for point in points:
            policy = self._space.settings(point)
            costs = [x.cost for x in ensemble.run(self._spread, policy, ensemble.replications)]
            risks = ensemble.run(self._critical, policy, replications)
            worst = max(risks, key=lambda x: x.violation(self.limits, 1.0), default=None)
            found = worst.estimates if worst else {}
            limits = worst.limits if worst else ()
            cost = float(np.mean(costs))
            yield Trial(point, replications, found, cost, overall(limits, found), limits=limits)


class HedgeSearch:
    """It starts from the best policies for a central, a mild and a severe draw."""

    def __init__(self, ensemble: Ensemble, question: Question) -> None:
        self._ensemble, self._question = ensemble, question
        ranks = ensemble.draws.select_dtypes("number").rank(pct=True).to_numpy()
        self._centre = int(((ranks - 0.5) ** 2).sum(axis=1).argmin())
        self._central = Candidates(ensemble.drawn(self._centre), question, ensemble.batch)
        self.space = question.space(self._central.space.scenario)
        self.optima = pd.DataFrame(columns=["case", "draw", "feasible"])
        self._leader: Point = None  # the safest policy listed, until a riskier one passes

    def run(self, fractions: Sequence[float], judges: Ensemble, wanted: float) -> _Judgement:
        """List the best policy for each fraction, and judge them in that order."""
        self._start()
        listed = []
        for fraction in fractions:
            listed.append(self._best_meeting(fraction))
            self._leader = listed[0]

        def passes(judged: _Judgement) -> bool:
            if enough := judged.chance.low >= wanted:
                self._leader = judged.point
            return enough

        judges.prepare(self.space.settings(listed[0]), _POLICIES)
        judgements = (_Judgement.of(judges, self.space, point) for point in dict.fromkeys(listed))
        return last_to_pass(judgements, passes)

    def so_far(self, judges: Ensemble) -> tuple[Point, dict[str, Any]]:
        """The best policy of a search that was stopped, and the fields of a `Propagation`."""
        if self._leader is None:
            point = self.space.point_of(self._central.so_far().best.settings)
            text = "It is for one central draw, and makes no allowance for the uncertain inputs."
            return point, without_draws(judges) | {"answer": text}
        policy = self.space.settings(self._leader)
        if len(outcomes := judges.finished(policy)) < FEWEST_DRAWS:
            text = "Its cost and risk over the uncertain inputs are not yet known."
            return self._leader, without_draws(judges) | {"answer": text}
        fields = summary(judges, outcomes, policy)
        return self._leader, fields | {
            "answer": f"Its figures rest on {len(outcomes):,} of {len(judges.draws):,} draws.",
            "chance": None,
            "draws": fields["draws"].replace({"limits": {"met": "unconfirmed"}}),
        }

    def _start(self) -> None:
        ensemble, centre = self._ensemble, self._centre
        ensemble.prepare({}, _POLICIES)
        central = search(self._central, CLOSER * ensemble.replications)
        ensemble.prepare(central.best.settings, _POLICIES)
        outcomes = self._rank_draws(central.best.settings)
        by_cost, count = np.argsort([trial.cost for trial in outcomes]), len(outcomes)
        self._spread = by_cost[((np.arange(_SPREAD) + 0.5) * count / _SPREAD).astype(int)].tolist()

        mild, severe = (self._order[int(fraction * count)] for fraction in (0.05, 0.95))
        cases = {
            "mild": (mild, self._best_for(mild)),
            "central": (centre, central),
            "severe": (severe, self._best_for(severe)),
        }
        self.optima = pd.DataFrame(
            {"case": case, "draw": ensemble.draws.index[place], "feasible": found.ok}
            | found.best.settings
            | to_columns({metric: found.best[metric] for metric in ensemble.metrics})
            for case, (place, found) in cases.items()
        )
        self._starts = [self.space.point_of(found.best.settings) for _, found in cases.values()]
        self._ranked_near_limit = False

    def _best_for(self, place: int) -> Optimum:
        ensemble = self._ensemble
        size = CLOSER * ensemble.replications
        return search(Candidates(ensemble.drawn(place), self._question, ensemble.batch), size)

    def _rank_draws(self, policy: dict[str, Any]) -> list[Trial]:
        """Order the draws from the mildest: by the limits or, without any, by cost."""
        ensemble = self._ensemble
        outcomes = ensemble.run(range(len(ensemble.draws)), policy, ensemble.replications)

        def severity(trial: Trial) -> float:
            gaps = [x.relative_excess(trial.estimates[x.metric].mean) for x in ensemble.limits]
            return max(gaps, default=trial.cost)

        self._order = [trial.point[0] for trial in sorted(outcomes, key=severity)]
        return outcomes

    def _best_meeting(self, fraction: float) -> Point:
        """The cheapest policy that meets the limits on this fraction of the draws."""
        ensemble, count = self._ensemble, len(self._order)
        last = min(max(math.ceil(fraction * count), 1), count)
        critical = self._order[max(last - _CRITICAL, 0) : last] if ensemble.limits else []
        trials = _PolicyTrials(ensemble, self.space, self._spread, critical)
        sizes = [ensemble.replications, CLOSER * ensemble.replications]
        point = minimise(self.space, trials, self._starts, sizes)[0].point
        self._starts = [point, *self._starts[:1]]
        if ensemble.limits and not self._ranked_near_limit:  # the order depends on the policy
            self._ranked_near_limit = True
            self._rank_draws(self.space.settings(point))
            return self._best_meeting(fraction)
        return point

    def horizon_warnings(self, point: Point) -> Iterator[str]:
        trials = _PolicyTrials(self._ensemble, self.space, self._spread, [])
        trials.limits = ()
        return end_effects.horizon_warnings(self.space, trials, point, self._ensemble.replications)
