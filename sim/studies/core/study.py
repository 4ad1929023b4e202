"""What the outcome of every study has."""

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from sim.errors import InputError, MachineError
from sim.files import PathLike, write_atomically
from sim.kernels import layout
from sim.presenting.numbers import percent
from sim.presenting.parts import Presentation, Table
from sim.presenting.presentable import Presentable
from sim.results.estimate import Estimate
from sim.running.goal import has_costs
from sim.running.job import Job
from sim.running.versions import versions
from sim.scenario import Scenario
from sim.scenario.messages import shown, suggestion
from sim.scenario.schema.law_keys import as_law, is_law
from sim.studies.core.sentences import limits_assumed
from sim.studies.core.tables import folded, plain, tabled

S = TypeVar("S", bound="Study")

FORMAT = 1
NO_CHANGE = Estimate(0.0, 0.0, 0.0, 0.0)
UNKNOWN = Estimate(math.nan, math.nan, math.nan, math.nan)
_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Study(Presentable):
    """What every study gives: a table, the answer that it supports, and how to get both again.

    Attributes:
        table: The numbers, as a DataFrame. An estimate `x` has the columns `x`, `x_stderr`,
            `x_low` and `x_high`.
        answer: The conclusion in a few sentences, for people to read. Its wording may change.
        seed: Gives the same study again.
        confidence: The level of the intervals.
        ok: False if a check failed, a limit cannot be met, or the study is partial.
        partial: Whether Ctrl-C or a lost machine cut the study short. The answer then says what
            it lacks.
        warnings: Reasons to doubt the answer.
        versions: Of dormant and the libraries that made the study.
    """

    table: pd.DataFrame
    answer: str
    seed: int
    confidence: float
    ok: bool = True
    partial: bool = False
    warnings: tuple[str, ...] = ()
    versions: Mapping[str, str] = field(default_factory=versions)
    _machine_failed: bool = False

    def to_dict(self) -> dict[str, Any]:
        """The study as strict JSON data."""
        return public_data(self)

    def save(self, path: PathLike) -> None:
        """Write `to_dict` as JSON.

        Args:
            path: The file to write. One that exists is replaced.
        """
        write_atomically(path, json.dumps(self.to_dict(), allow_nan=False) + "\n")

    def folded(self, *columns: str, rows: Any = None) -> pd.DataFrame:
        """The table as text, with each estimate's four columns folded into "mean [low, high]".

        Args:
            *columns: Those to show, in order; by default all.
            rows: Whatever `table.loc` takes, such as `study.table["metric"] == "cost_rate"`.

        Returns:
            A DataFrame of text.
        """
        table = self.table
        if rows is not None:
            table = table.loc[[rows] if pd.api.types.is_scalar(rows) else rows]
        text = folded(table)
        for name in columns:
            if not isinstance(name, str) or name not in text:
                fix = suggestion(str(name), list(map(str, text)))
                raise InputError("columns", f"unknown column {shown(name)}", fix)
        return text[list(dict.fromkeys(columns))] if columns else text

    def presentation(self) -> Presentation:
        text = self.folded()
        return self._presented("Study", [tabled("", text, {str(x): plain(x) for x in text})])

    def _presented(
        self,
        kind: str,
        tables: Iterable[Table],
        each: str | None = None,
        *,
        facts: Mapping[str, str] | None = None,
        notes: Sequence[str] = (),
        assumptions: Sequence[str] = (),
        described: Scenario | None = None,
    ) -> Presentation:
        """A presentation of these parts, and of the study's `scenario` and `limits` if it has any.

        `each` says what its replications are for.
        """
        scenario = getattr(self, "scenario", None)
        facts = facts if each is None else self._how_it_was_run(each)
        return Presentation(
            title=f"{kind}: {scenario.name}" if scenario and scenario.name else kind,
            answer=self.answer,
            tables=list(tables),
            data=lambda: self._marked(self.table),
            notes=notes,
            assumptions=[*assumptions, *limits_assumed(getattr(self, "limits", ()))],
            warnings=self.warnings,
            facts={"Confidence": percent(self.confidence), **(facts or {}), "Seed": str(self.seed)},
            scenarios={"": scenario} if scenario else {},
            described=described,
            versions=self.versions,
            seed=self.seed,
            ok=self.ok,
            partial=self.partial,
            machine_failed=self._machine_failed,
        )

    def _how_it_was_run(self, each: str) -> dict[str, str]:
        facts = {}
        if replications := getattr(self, "replications", None):
            facts["Replications"] = f"{replications:,} {each}".strip()
        if engine := getattr(self, "engine", None):
            facts["Engine"] = engine
        if getattr(self, "method", None) == "splitting":
            facts["Method"] = "rare-event splitting"
        return facts

    def _marked(self, table: pd.DataFrame) -> pd.DataFrame:
        """A table that is to be handed on says in every row if it is partial."""
        return table.assign(partial=True) if self.partial else table


def cut_short(study: S, stop: BaseException, after: str = "") -> S:
    """The study, marked as partial. `after` says what was done by then."""
    failed = isinstance(stop, MachineError)
    why = f"the study is partial: {after}{stop if failed else 'it was interrupted'}"
    warnings = (why, *study.warnings)
    return replace(study, ok=False, partial=True, _machine_failed=failed, warnings=warnings)


def negated(estimate: Estimate) -> Estimate:
    return Estimate(0.0 - estimate.mean, estimate.stderr, 0.0 - estimate.high, 0.0 - estimate.low)


def direction(change: Estimate, base: Estimate) -> int:
    """1 if a change is shown to be a rise, −1 a fall, else 0. Rounding error is no change."""
    noise = _ROUNDING * abs(base.mean)
    return int(change.low > noise) - int(change.high < -noise)


def unpaired(first: Estimate, other: Estimate) -> Estimate:
    """`other` minus `first` where they cannot be paired: the widest gap of their intervals."""
    stderr = math.hypot(first.stderr, other.stderr)
    return Estimate(other.mean - first.mean, stderr, other.low - first.high, other.high - first.low)


def main_metrics(jobs: Sequence[Job]) -> tuple[str, ...]:
    """The estimates worth showing for these scenarios, the one to judge them by first."""
    can_be_down = any(job.estimator.event_sizes[layout.DEAD_TIME] for job in jobs)
    wanted = {
        "cost_rate": any(has_costs(job.scenario) for job in jobs),
        "unavailability": can_be_down,
        "peak_unavailability": can_be_down,
        "failed_demands": can_be_down and any(job.scenario.demand for job in jobs),
        "failures": not can_be_down,
    }
    names = [jobs[0].estimator.name_of(name) for name, shown in wanted.items() if shown]
    # Totals and long-run rates cannot be set side by side.
    return tuple(x for x in names if all(x in job.estimator.metrics for job in jobs))


def public_data(outcome: object) -> dict[str, Any]:
    """An outcome's public attributes as strict JSON data."""
    own = {name: value for name, value in vars(outcome).items() if not name.startswith("_")}
    return jsonable({"format": FORMAT, **own})


def jsonable(value: Any) -> Any:
    """Plain data for JSON: tables as lists of rows, and null for what is missing or unbounded."""
    if isinstance(value, pd.DataFrame):
        value = value.to_dict("records")
    elif isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    elif hasattr(value, "to_dict"):
        value = value.to_dict()
    elif is_law(value):  # one from Python, among the values of a key
        value = as_law(value).to_dict()
    if isinstance(value, Mapping):
        return {str(key): jsonable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(jsonable, value))
    missing = value is pd.NA or (isinstance(value, float) and not math.isfinite(value))
    return None if missing else value
