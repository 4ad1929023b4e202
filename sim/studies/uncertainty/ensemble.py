"""Policies under many draws of the inputs."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from sim.errors import InputError
from sim.running import budget
from sim.running.job import Job
from sim.running.limits import Limit, why_undecided
from sim.scenario import Scenario
from sim.studies.core.options import StudyBatch, evenly_spread
from sim.studies.core.ranges import described, refuse_overlap
from sim.studies.core.study import main_metrics
from sim.studies.core.trials import Trial, Trials
from sim.studies.uncertainty.inputs import cannot_run

CLOSER = 10
"""How many times the replications a draw gets if it is too close to a limit to call."""


class Ensemble:
    """The scenarios that the draws give. A draw is known by its place in the table.

    Each draw has random numbers of its own, so that Monte Carlo error averages out over the draws
    and its variance can be subtracted. Policies share the random numbers of a draw. `purpose`
    keeps those of one ensemble apart from another's.
    """

    def __init__(
        self,
        batch: StudyBatch,
        scenario: Scenario,
        draws: pd.DataFrame,
        limits: Sequence[Limit],
        purpose: str,
    ) -> None:
        refuse_overlap(scenario, draws.columns, "is given twice")
        self.batch, self.scenario, self.draws, self.limits = batch, scenario, draws, limits
        self._settings: list[Any] = draws.to_dict("records")
        self._policies: dict[str, Mapping[str, Any]] = {}
        self._purpose, self._trials = purpose, Trials(batch, self._job, limits)
        self.replications = 0
        self.metrics: tuple[str, ...] = ()

    def drawn(self, place: int) -> Scenario:
        try:
            return self.scenario.with_settings(self._settings[place])
        except InputError as error:
            raise self._blame(place, error) from None

    def _job(self, point: tuple[int, str]) -> Job:
        place, policy = point
        scenario = self.scenario.with_settings({**self._settings[place], **self._policies[policy]})
        return self.batch.job(scenario, self.batch.seed_for(self._purpose, place))

    def _points(self, places: Iterable[int], policy: Mapping[str, Any]) -> list[tuple[int, str]]:
        """Raises for the first draw that cannot be run."""
        self._policies[repr(policy)] = policy
        points = [(place, repr(policy)) for place in places]
        for point in points:
            if not self._trials.is_valid(point):
                raise self._blame(point[0], self._trials.problems[point])
        return points

    def job(self, place: int, policy: Mapping[str, Any]) -> Job:
        return self._trials.job(self._points([place], policy)[0])

    def _blame(self, place: int, error: InputError) -> InputError:
        source = self.draws.attrs.get("source", "inputs")
        draw = f"draw {self.draws.index[place]} ({described(self._settings[place])})"
        return cannot_run(source, draw, error)

    def prepare(self, policy: Mapping[str, Any], policies: int = 1) -> None:
        """Check every draw, and choose a method and a size for running this many policies."""
        points = self._points(range(len(self.draws)), policy)
        self._trials.choose_method(evenly_spread(points, 3))
        jobs = self._trials.sample(points)
        self.replications = self.batch.size(jobs, budget.DRAW, runs=policies * len(points))
        self.metrics = tuple(dict.fromkeys([*main_metrics(jobs), *(x.metric for x in self.limits)]))

    def run(self, places: Sequence[int], policy: Mapping[str, Any], size: int) -> list[Trial]:
        points = self._points(places, policy)
        try:
            return self._trials.run(points, size)
        except InputError as error:  # trials are kept as they finish, so the next is to blame
            done = {trial.point for trial in self._trials.latest() if trial.replications >= size}
            culprit = next((point for point in points if point not in done), points[0])
            raise self._blame(culprit[0], error) from None

    def judge(self, policy: Mapping[str, Any]) -> list[Trial]:
        """Every draw, with a longer run for those too close to a limit to call.

        They run in a random order, so that those which are finished at any time are a fair sample
        even of a table that is sorted.
        """
        order = np.random.default_rng(self.batch.seed_for("order")).permutation(len(self.draws))
        found = self.run(order.tolist(), policy, self.replications)
        close = [trial.point[0] for trial in found if trial.status == "undecided"]
        self.run(close, policy, CLOSER * self.replications)
        return self.finished(policy)

    def horizon_warnings(self, outcomes: Iterable[Trial], policy: Mapping[str, Any]) -> list[str]:
        """That some draws meet the limits only because the horizon cuts an interval short."""
        for trial in outcomes:
            if trial.status == "undecided":
                scenario = self.job(trial.point[0], policy).scenario
                if reason := why_undecided(scenario, self.limits, trial.estimates):
                    return [f"some draws are not counted as meeting the limits: {reason}"]
        return []

    def finished(self, policy: Mapping[str, Any]) -> list[Trial]:
        """The largest trial so far of each draw that has one, in the order of the table."""
        own = (trial for trial in self._trials.latest() if trial.point[1] == repr(policy))
        return sorted(own, key=lambda trial: trial.point)
