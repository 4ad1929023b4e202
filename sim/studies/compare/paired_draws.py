"""The scenarios of a comparison, side by side under each draw of uncertain inputs."""

import math
from collections.abc import Sequence
from dataclasses import astuple, dataclass
from typing import Any

import numpy as np

from sim.errors import InputError
from sim.results.estimate import Estimate
from sim.results.result import Result
from sim.results.verdict import Status
from sim.running.limits import Limit
from sim.scenario import Scenario
from sim.scenario.checks.cautions import cautions
from sim.studies.compare.comparison import differing_keys
from sim.studies.core.options import StudyBatch
from sim.studies.core.study import unpaired
from sim.studies.uncertainty.ensemble import Ensemble
from sim.studies.uncertainty.inputs import draw_inputs
from sim.studies.uncertainty.propagating import (
    chance_among,
    chance_met,
    least_chance,
    mean_over_draws,
)


@dataclass(frozen=True, kw_only=True)
class Sides:
    """What was simulated for a comparison, by scenario. `gaps` leave out the first."""

    results: Sequence[Result]
    """With uncertain inputs, those of one draw."""
    values: Sequence[dict[str, Estimate]]
    gaps: Sequence[dict[str, Estimate]]
    warnings: Sequence[Sequence[str]]
    status: Sequence[Status]
    chances_met: Sequence[Estimate] = ()
    chances_lower: Sequence[Estimate] = ()


class PairedDraws:
    """In a draw, all the scenarios have the same inputs and the same random numbers."""

    def __init__(
        self,
        batch: StudyBatch,
        cases: Sequence[Scenario],
        inputs: Any,
        draws: int | None,
        limits: Sequence[Limit],
        probability: float | None,
    ) -> None:
        self.probability = least_chance(probability)
        table = draw_inputs(cases[0], inputs, draws, batch.seed)
        self._batch, self._limits, self.draws = batch, limits, table
        self._ensembles = [Ensemble(batch, case, table, limits, "draws") for case in cases]
        drawn = differing_keys([ensemble.drawn(0) for ensemble in self._ensembles])[0]
        if lost := [key for key in differing_keys(cases)[0] if key not in drawn]:
            raise InputError(
                "inputs",
                f"would replace {lost[0]}, in which the scenarios differ",
                "make only what they share uncertain",
            )

    def sides(self, lead: str) -> Sides:
        """Means over the draws, and the chances that `lead` is lower and that the limits hold."""
        batch, ensembles = self._batch, self._ensembles
        for ensemble in ensembles:
            ensemble.prepare({}, len(ensembles))
        size = min(ensemble.replications for ensemble in ensembles)
        values, gaps = [], []
        for place in range(len(self.draws)):
            results, paired = batch.paired([each.job(place, {}) for each in ensembles], size)
            values.append([{key: result[key] for key in result} for result in results])
            gaps.append(paired)
        rows = [each.job(0, {}).plan.row_ends.size for each in ensembles]
        chances = [
            chance_met(self._limits, each.judge({}), batch.confidence)
            for each in (ensembles if self._limits else ())
        ]
        lower = [
            [
                paired[k].get(lead) or unpaired(found[0][lead], found[k + 1][lead])
                for found, paired in zip(values, gaps, strict=True)
            ]
            for k in range(len(ensembles) - 1)
        ]
        return Sides(
            results=results,
            values=list(map(self._means, zip(*values, strict=True), rows)),
            gaps=[self._means(own, 1, -math.inf) for own in zip(*gaps, strict=True)],
            warnings=[
                [*cautions(each.scenario), *each.horizon_warnings(each.finished({}), {})]
                for each in ensembles
            ],
            status=list(map(self._status, chances)),
            chances_met=chances,
            chances_lower=list(map(self._chance_below_zero, lower)),
        )

    def _means(
        self, draws: Sequence[dict[str, Estimate]], rows: int, least: float = 0.0
    ) -> dict[str, Estimate]:
        shared = [key for key in draws[0] if all(key in each for each in draws)]
        return {
            key: mean_over_draws(
                key, np.array([astuple(x[key]) for x in draws]), rows, self._batch.confidence, least
            )
            for key in shared
        }

    def _status(self, chance: Estimate) -> Status:
        if chance.low >= self.probability:
            return "met"
        return "broken" if chance.high < self.probability else "undecided"

    def _chance_below_zero(self, gaps: Sequence[Estimate]) -> Estimate:
        counts = (np.array([(x.mean, x.high, x.low) for x in gaps]) < 0).sum(axis=0)
        return chance_among(counts, len(gaps), self._batch.confidence)
