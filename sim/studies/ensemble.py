"""One policy under many draws of the inputs."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sim.errors import InputError
from sim.results.estimate import Estimate
from sim.running.job import Job
from sim.running.rare import obstacle
from sim.scenario import Scenario
from sim.studies.limits import Limit, overall
from sim.studies.options import StudyBatch
from sim.studies.ranges import described, refuse_overlap
from sim.studies.study import main_metrics

CLOSER = 10
"""How many times the replications a draw gets if it is too close to a limit to call."""

_SECONDS = {"compiled": 5.0, "simpy": 40.0}  # for all the draws
_MOST_REPLICATIONS = 50_000
_AT_ONCE = 200
_PROBES = 7


class Outcome(NamedTuple):
    replications: int
    estimates: dict[str, Estimate]


class Ensemble:
    """The scenarios that the draws give. A draw is known by its place in the table.

    Each draw has random numbers of its own, so that Monte Carlo error averages out over the draws
    and its variance can be subtracted. Policies share the random numbers of a draw.
    """

    def __init__(
        self, batch: StudyBatch, scenario: Scenario, draws: pd.DataFrame, limits: Sequence[Limit]
    ) -> None:
        refuse_overlap(scenario, draws.columns, "is given twice")
        self.batch, self.scenario, self.draws, self.limits = batch, scenario, draws, limits
        self._settings: list[Any] = draws.to_dict("records")
        words = np.random.SeedSequence([batch.seed, 1]).generate_state(len(draws), np.uint64)
        self._seeds = (words >> np.uint64(1)).tolist()
        self.splitting, self.replications = False, 0
        self.metrics: tuple[str, ...] = ()

    def drawn(self, place: int, policy: Mapping[str, Any]) -> Scenario:
        return self.job(place, policy).scenario

    def job(self, place: int, policy: Mapping[str, Any], fresh: bool = False) -> Job:
        try:
            job = self.batch.checked_job(
                self.scenario.with_settings({**self._settings[place], **policy})
            )
        except InputError as error:
            raise self._blame(place, error) from None
        splitting = self.splitting and not obstacle(job)
        return replace(job, seed=self._seeds[place] ^ fresh, splitting=splitting)

    def _blame(self, place: int, error: InputError) -> InputError:
        source = self.draws.attrs.get("source", "inputs")
        draw = f"draw {self.draws.index[place]} ({described(self._settings[place])})"
        return InputError(f"{source}: {draw} cannot be run; mend or bound the inputs.\n{error}")

    def prepare(self, policy: Mapping[str, Any]) -> None:
        """Check every draw, and choose the method and the replications."""
        self.splitting = False
        for place in range(_PROBES, len(self.draws)):
            self.job(place, policy)
        jobs = [self.job(place, policy) for place in range(_PROBES)]
        for limit in self.limits:
            limit.check(jobs[0])
        wanted = self.batch.rare_events is None and any(limit.rare for limit in self.limits)
        self.splitting = wanted or self.batch.split_where_rare(jobs, alike=True)[0].splitting
        jobs = [self.job(place, policy) for place in range(_PROBES)]
        seconds = _SECONDS[jobs[0].engine] * _PROBES / len(self.draws)
        self.replications = self.batch.size(jobs, seconds, _MOST_REPLICATIONS)
        self.metrics = tuple(dict.fromkeys([*main_metrics(jobs), *(x.metric for x in self.limits)]))

    def run(
        self, places: Sequence[int], policy: Mapping[str, Any], size: int, fresh: bool = False
    ) -> list[Outcome]:
        outcomes = []
        for start in range(0, len(places), _AT_ONCE):
            part = places[start : start + _AT_ONCE]
            jobs = [self.job(place, policy, fresh) for place in part]
            try:
                tallies = self.batch.tallies(jobs, size)
            except InputError:
                self._find_culprit(part, jobs, size)
                raise
            runs = zip(jobs, tallies, strict=True)
            outcomes += [Outcome(size, self.batch.estimates(*run)) for run in runs]
        return outcomes

    def _find_culprit(self, places: Sequence[int], jobs: list[Job], size: int) -> None:
        for place, job in zip(places, jobs, strict=True):
            try:
                self.batch.tallies([job], size)
            except InputError as error:
                raise self._blame(place, error) from None

    def judge(
        self, policy: Mapping[str, Any], places: Sequence[int] | None = None, fresh: bool = False
    ) -> list[Outcome]:
        """These draws or all, with a longer run for those too close to a limit to call."""
        places = range(len(self.draws)) if places is None else places
        found = dict(zip(places, self.run(places, policy, self.replications, fresh), strict=True))
        close = [k for k, x in found.items() if overall(self.limits, x.estimates) == "undecided"]
        found.update(
            zip(close, self.run(close, policy, CLOSER * self.replications, fresh), strict=True)
        )
        return list(found.values())
