"""What a search is asked, and the candidates that it has tried."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from sim.errors import InputError
from sim.presenting.words import with_unit
from sim.results.estimate import Estimate, to_columns
from sim.running.goal import has_costs
from sim.running.job import Job
from sim.running.limits import Limit
from sim.running.packages import parse_packages
from sim.scenario import Scenario
from sim.scenario.checks.cautions import cautions
from sim.scenario.checks.long_run import final_interval, restoration_gap
from sim.scenario.size_limits import LONG_RUN
from sim.studies.core import ranges
from sim.studies.core.options import StudyBatch
from sim.studies.core.ranges import Range, moved_by
from sim.studies.core.space import Space
from sim.studies.core.study import main_metrics
from sim.studies.core.trials import Point, Trial, Trials
from sim.studies.optimize.optimum import Choice, Optimum, unconfirmed
from sim.studies.optimize.packaging import Packaging

_MULTIPLES = (1 / 8, 1 / 4, 1 / 2, 3 / 4, 1, 1.5, 2, 3, 4, 6, 8)  # of a component's own interval


class Question:
    """What may vary, and what must hold."""

    def __init__(
        self, scenario: Scenario, vary: Any, limits: tuple[Limit, ...], packages: Any
    ) -> None:
        given = ranges.parse_vary(scenario, vary)
        ranges.refuse_usage(each.key for each in given)
        if scenario.system and not given and packages is None:
            given = [_around_its_own(scenario, key) for key in ranges.component_intervals(scenario)]
        self.limits = limits
        self.packages = None if packages is None else parse_packages(packages, scenario.units)
        self.packaging = Packaging(scenario, given, self.packages) if self.packages else None
        self.free: Sequence[Range] = self.packaging.free if self.packaging else given
        if not self.free:
            raise InputError("vary", 'name a key, as in {"inspection.interval": "100:2000"}')
        for each in self.free:
            each.check_filled()
        self.keys = [each.key for each in self.free]
        ranges.refuse_overlap(scenario, self.keys, "is varied twice")
        self._scenario = scenario
        self._moved = sorted({name for key in self.keys for name in moved_by(scenario, key)})

    def check_aim(self) -> None:
        if not (has_costs(self._scenario) or self.limits):
            raise InputError(
                "costs", "all are 0, so nothing is cheapest", "add [costs], or a limit"
            )

    def task_rate(self, candidate: Scenario) -> float:
        """Of the components that the keys move. Without costs, the lowest is the best."""
        components = candidate.components
        return sum(_task_rate(components[name]) for name in self._moved if name in components)

    def to_dict(self) -> dict[str, Any]:
        vary = {each.key: each.to_dict() for each in self.free}
        return {"vary": vary, "limit": self.limits, "packages": self.packages}

    def space(self, scenario: Scenario) -> Space:
        if self.packaging:
            return Space(scenario, self.packaging.restricted, self.packaging.admits)
        return Space(scenario, self.free)

    def choice(self, space: Space, point: Point, estimates: dict[str, Estimate]) -> Choice:
        scenario = space.scenario.with_settings(space.settings(point))
        checks = self.packaging.checks(scenario) if self.packaging else {}
        return Choice(space.settings(point), estimates, scenario, checks)


def _around_its_own(scenario: Scenario, key: str) -> Range:
    own = scenario.get(key)
    return Range(key).listing(k * own for k in _MULTIPLES if k <= 1 or k * own <= scenario.end)


class Candidates(Trials):
    """The trials of one search, which can say at any time what it has found."""

    def __init__(self, scenario: Scenario, question: Question, batch: StudyBatch) -> None:
        self.question, self.space = question, question.space(scenario)
        super().__init__(batch, partial(self.space.job, batch), question.limits)
        self.winner: Trial | None = None
        self.priced = has_costs(scenario)

    def _cost(self, job: Job, found: dict[str, Estimate]) -> float:
        return super()._cost(job, found) if self.priced else self.question.task_rate(job.scenario)

    def skipped(self) -> list[str]:
        """The warning about those that are not valid. It raises if none is."""
        problems = [(self.space.settings(point), error) for point, error in self.problems.items()]
        return ranges.skipped_warning(problems, self.valid_count)

    def optimum(self, winner: Trial, **fields: Any) -> Optimum:
        question, job, limits = self.question, self.job(winner.point), self.question.limits
        return Optimum(
            table=_table(self.space, self.latest(), winner),
            seed=self.batch.seed,
            confidence=self.batch.confidence,
            scenario=self.space.scenario,
            vary=question.to_dict()["vary"],
            limits=limits,
            best=question.choice(self.space, winner.point, winner.estimates),
            metrics=tuple(dict.fromkeys([*main_metrics([job])[:2], *(x.metric for x in limits)])),
            replications=winner.replications,
            engine=job.engine,
            method=job.method,
            skipped=len(self.problems),
            packages=question.packages,
            **fields,
        )

    def so_far(self) -> Optimum:
        """Of a search that was stopped. Bounds rank them, as their trials differ in size."""
        self.batch.need(tried := self.latest())
        leader = self.winner or min(
            tried,
            key=lambda x: (x.violation(self.limits, 1.0), x.estimates["cost_rate"].high, x.cost),
        )
        found = self.optimum(
            leader,
            answer="",
            warnings=(*cautions(self.job(leader.point).scenario), *self.skipped()),
            near_best={},
            edges={},
            fresh_seed=self.batch.seed_for("confirmation") if self.winner else self.batch.seed,
        )
        cost = with_unit("cost_rate", found.best["cost_rate"], found.scenario.time_unit)
        figures = f" It costs {cost} by the search's own figures, which may flatter it."
        return replace(
            found,
            table=found.table.replace({"limits": {"met": "unconfirmed"}}),
            answer=f"{unconfirmed(found.best, self.limits)}{figures if self.priced else ''} "
            f"Candidates tried: {len(tried):,}.",
        )


def _task_rate(alone: Scenario) -> float:
    """A component's planned inspections and restorations per unit of time.

    It goes by their periods, so that a task which falls just past the horizon is no saving.
    """
    rate = 1 / (restoration_gap(alone) or math.inf)
    for table in alone.inspection:
        if table.interval or alone.horizon == LONG_RUN:
            rate += 1 / (final_interval(table) or math.inf)
        else:
            rate += table.count(alone.end) / alone.end
    return rate


def _table(space: Space, tried: list[Trial], winner: Trial) -> pd.DataFrame:
    return pd.DataFrame(
        space.settings(x.point)
        | to_columns(x.estimates)
        | {"limits": x.status, "replications": x.replications, "best": x.point == winner.point}
        for x in sorted(tried, key=lambda trial: trial.point)
    )
