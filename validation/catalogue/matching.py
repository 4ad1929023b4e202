"""Holding a scenario against every formula."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from analytic import SolverError
from sim.presenting.numbers import counted
from sim.presenting.parts import Presentation, Table
from sim.presenting.presentable import Presentable
from sim.running import arguments
from sim.running.versions import versions
from sim.scenario import Scenario
from sim.studies.core.study import public_data
from sim.studies.core.tables import Words, plain, tabled
from validation.catalogue.features import LONG_RUN, RUNS_OVER, SYSTEM
from validation.catalogue.iec import IEC
from validation.catalogue.published import PUBLISHED
from validation.catalogue.solvers import SOLVERS
from validation.catalogue.steady import Steady
from validation.catalogue.systems import SYSTEMS
from validation.catalogue.terms import Formula, NearMiss, OtherKind, Terms, Unmet, Values

CATALOGUE = (*SOLVERS, *SYSTEMS, *PUBLISHED, *IEC)
ANYWAY = "anyway"
"""The kind of a value from a formula that does not apply."""

SEPARATOR = "; "  # between the things that are left out
_MOST_AGES = 50
_NAMED = 3  # broken assumptions in one reason


class Solution(NamedTuple):
    formula: Formula
    exact: bool
    values: Values
    left_out: tuple[str, ...] = ()
    """What the formula was not told of, if it does not apply but is used anyway."""

    @property
    def kind(self) -> str:
        return ANYWAY if self.left_out else "exact" if self.exact else "approximate"

    def numbers(self, at: Sequence[float]) -> dict[str, float]:
        """Every value but the interval table."""
        found = {name: float(x) for name, x in self.values.items() if "." not in name}
        for name in ("reliability", "unavailability"):
            for time, x in zip(at, self.values.get(f"at.{name}", ()), strict=False):
                found[at_time(name, time)] = float(x)
        return found


class Refusal(NamedTuple):
    formula: Formula
    error: ValueError
    metric: str | None = None
    """If only this metric is ruled out."""
    is_near_miss: bool = True
    """Whether only the dates, a single assumption or the solver's reach rule it out."""

    @property
    def reason(self) -> str:
        text = str(self.error) if isinstance(self.error, Unmet) else f"cannot solve: {self.error}"
        return f"for {self.metric}, {text}" if self.metric else text


def at_time(metric: str, time: float) -> str:
    return f"{metric} at {time:.12g}"


def match(
    scenario: Scenario, at: tuple[float, ...] = (), among: Iterable[Formula] = CATALOGUE
) -> tuple[list[Solution], list[Refusal]]:
    features = Terms(scenario).features
    aged = "fleet.initial_age" in features
    ages = Counter(np.ravel(scenario.fleet.initial_age if aged else 0.0).tolist())
    kind = Steady if features.keys() & {LONG_RUN, RUNS_OVER} else Terms
    groups = {kind(scenario, at, age): count for age, count in list(ages.items())[:_MOST_AGES]}
    prices = {key for key in features if key.startswith("costs.")}
    solutions, refusals = [], []
    for formula in among:
        broken = {key: words for key, words in features.items() if key not in formula.models}
        try:
            if SYSTEM in broken:
                raise OtherKind(f"does not model {SYSTEM}")
            if formula.only_with and not formula.only_with & features.keys():
                raise OtherKind(f"is for {formula.purpose}; this scenario has none")
            if broken.keys() - prices:
                raise _unmodelled([broken[key] for key in broken if key not in prices])
            if len(ages) > _MOST_AGES:
                raise SolverError(f"there are more than {_MOST_AGES} different initial ages")
            values = _fleet_values(formula, groups)
        except ValueError as error:
            far = len(broken.keys() - prices) > 1 or isinstance(error, OtherKind)
            refusals.append(Refusal(formula, error, is_near_miss=not far))
            continue
        if not prices - {"costs.discount_rate"}:
            values.pop("cost_rate", None)
        elif broken and "cost_rate" in values:
            values["cost_rate"] = _unmodelled(list(broken.values()))
        for metric in [name for name in values if isinstance(values[name], Unmet)]:
            refusals.append(Refusal(formula, values.pop(metric), metric))
        if values:
            exact = formula.exact and formula.approximate_with not in features
            solutions.append(Solution(formula, exact, values))
    return solutions, refusals


def _unmodelled(words: list[str]) -> Unmet:
    more = [f"{len(words) - _NAMED} more"] if len(words) > _NAMED else []
    return Unmet(f"does not model {'; '.join(words[:_NAMED] + more)}")


def _fleet_values(formula: Formula, groups: dict[Terms, int]) -> Values:
    """Average over the initial ages, and only then pick the worst rows."""
    with np.errstate(all="ignore"):
        parts = [terms.reported(formula.solve(terms)) for terms in groups]
    values: Values = {}
    for name, first in parts[0].items():
        if isinstance(first, Unmet):
            values[name] = first
            continue
        each = [part.get(name, 0.0) for part in parts]
        values[name] = np.average(each, axis=0, weights=list(groups.values()))
        if not np.isfinite(values[name]).all():
            raise SolverError(f"{name} is not a finite number")
        if name == "rows.unavailability":
            values["peak_unavailability"] = values[name].max()
        elif name == "rows.no_failed_demand":
            values["min_no_failed_demand"] = values[name].min()
    return values


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Formulas(Presentable):
    """What the formulas say of a scenario, with no simulation.

    Attributes:
        table: A row per value: `formula`, `source`, `kind` ("exact" or "approximate"), `metric`
            and `value`.
        not_applicable: A DataFrame of every formula that is ruled out: `formula`, `source` and
            `reason`. Only the near misses among them are printed.
        scenario: The scenario that was given.
        warnings: Formulas that only the dates rule out, and work that the horizon leaves out.
        versions: Of dormant and the libraries that gave the values.
    """

    scenario: Scenario
    table: pd.DataFrame
    not_applicable: pd.DataFrame
    warnings: tuple[str, ...]
    versions: dict[str, str] = field(default_factory=lambda: dict(versions()))
    _near_misses: tuple[bool, ...] = ()  # for each row of not_applicable

    def to_dict(self) -> dict[str, Any]:
        """As strict JSON data."""
        return public_data(self)

    def presentation(self) -> Presentation:
        count = self.table["formula"].nunique()
        values = {name: Words(name) for name in ("formula", "kind", "metric")}
        sources = {"formula": Words("formula"), "source": Words("source")}
        return Presentation(
            title=f"Formulas: {self.scenario.name}" if self.scenario.name else "Formulas",
            answer=f"This scenario is covered by {counted(count, 'formula')}."
            if count
            else "No formula applies to this scenario.",
            tables=[
                tabled("Values", self.table, {**values, "value": plain("value")}, summary_rows=250),
                tabled("Sources", self.table.drop_duplicates("formula"), sources),
                ruled_out(self.not_applicable, self._near_misses),
            ],
            data=lambda: self.table,
            notes=others_note(self.not_applicable, self._near_misses),
            warnings=self.warnings,
            scenarios={"": self.scenario},
            versions=self.versions,
        )


def ruled_out(not_applicable: pd.DataFrame, near_misses: Sequence[bool] | None) -> Table:
    """A row for each reason, with the formulas that share it: the near misses, or else all."""
    rows = not_applicable if near_misses is None else not_applicable.loc[list(near_misses)]
    shared = rows.groupby("reason", sort=False)["formula"].agg("; ".join).reset_index()
    title = "Not applicable" if near_misses is None else "Not applicable, but near misses"
    columns = {"formula": Words("formula"), "why": Words("reason")}
    return tabled(title, shared, columns, summary_rows=len(shared))


def others_note(not_applicable: pd.DataFrame, near_misses: Sequence[bool]) -> list[str]:
    if not (others := len(not_applicable) - sum(near_misses)):
        return []
    return [
        f"Several assumptions rule out {counted(others, 'other formula')}. They are listed by "
        "the flag --all, and in Python by not_applicable."
    ]


def formulas(scenario: Scenario, *, at: Iterable[float | str] = ()) -> Formulas:
    """The value of every formula that applies, and the assumption that rules out each other one.

    Args:
        scenario: The fleet and its maintenance.
        at: Times at which to give reliability and point unavailability too.

    Returns:
        A `Formulas`, with a row for each value.

    Example:
        >>> import dormant
        >>> valve = dormant.examples.load("relief-valve")
        >>> table = dormant.formulas(valve).table.query("kind == 'exact' and metric == 'cost_rate'")
        >>> print(table["value"].iloc[0].round(4))
        0.1858
    """
    scenario = arguments.scenario_only(scenario)
    times = arguments.chosen_times(at, scenario)
    return listing(scenario, times, *match(scenario, times))


def rows_of(
    solutions: Iterable[Solution], at: Sequence[float], *, left_out: bool = False
) -> pd.DataFrame:
    rows = [
        (x.formula.name, x.formula.source, x.kind, *number, SEPARATOR.join(x.left_out))
        for x in solutions
        for number in x.numbers(at).items()
    ]
    table = pd.DataFrame(rows, columns=["formula", "source", "kind", "metric", "value", "left_out"])
    return table if left_out else table.drop(columns="left_out")


def listing(
    scenario: Scenario, at: Sequence[float], solutions: list[Solution], refusals: list[Refusal]
) -> Formulas:
    return Formulas(
        scenario=scenario,
        table=rows_of(solutions, at),
        not_applicable=pd.DataFrame(
            [(x.formula.name, x.formula.source, x.reason) for x in refusals],
            columns=["formula", "source", "reason"],
        ),
        warnings=tuple(_warnings(scenario, refusals)),
        _near_misses=tuple(x.is_near_miss for x in refusals),
    )


def _warnings(scenario: Scenario, refusals: list[Refusal]) -> Iterator[str]:
    near = [x for x in refusals if isinstance(x.error, NearMiss)]
    for reason in dict.fromkeys(x.reason for x in near):
        names = " | ".join(x.formula.name for x in near if x.reason == reason)
        yield f"left out only for the dates: {names}: {reason}"
    for name, view in scenario.components.items():
        count = view.restoration.after_inspections if view.restoration else None
        if count and view.end < np.inf and (fit := view.inspection[0].count(view.end)) < count:
            whose = f" of {name}" if scenario.system else ""
            yield (
                f"the restoration{whose} after {count} inspections is in no value, since only "
                f'{fit} fall within the horizon; horizon = "cycle" takes it in'
            )
