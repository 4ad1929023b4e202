"""`breaking_points`: how far each assumption can break before a formula leaves the tolerance."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, NamedTuple, Unpack

import pandas as pd

from sim.errors import InputError
from sim.presenting.numbers import counted, percent
from sim.presenting.parts import Presentation, Table
from sim.presenting.words import in_words, listed, noun
from sim.results.estimate import Estimate
from sim.running import arguments
from sim.running.goal import metric_called
from sim.running.limits import Limit, as_simulated
from sim.scenario import Scenario
from sim.scenario.checks.cautions import cautions
from sim.scenario.messages import shown, suggestion
from sim.studies.core.options import Options, open_batch
from sim.studies.core.study import Study
from sim.studies.core.tables import Words, positions, tabled
from sim.studies.stress.assumptions import ASSUMPTIONS, InapplicableError, parse_names
from sim.studies.stress.runs import Crossing, StressedRuns, amount_columns, skipped_table
from validation.catalogue.anyway import Used, chosen, used
from validation.catalogue.terms import Formula, Unmet
from validation.studies.verdicts import (
    is_unsafe,
    judged,
    signed_error,
    unsafe_sign,
    verdict_and_side,
)

_RISKS = ("unavailability", "first_failure_time", "cost_rate")  # the first that a formula gives
_NAMED = 3  # assumptions in a sentence


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class BreakingPoints(Study):
    """What `breaking_points` gives.

    Attributes:
        table: A row for each `formula`, `metric` and `assumption`. `unsafe_at` is the least
            amount at which the error passes the tolerance on the unsafe side, and `cautious_at`
            on the safe side; each is NaN if none is shown. The error is shown to be inside at
            the `_low` amount and outside at the `_high` one. `unsafe` and `cautious` say the same
            in words, and `left_out` what the formula could not be told.
        baseline: A DataFrame of each formula's unstressed `value`, `error`, `verdict` and `side`.
        curves: The same at every `amount` of each `assumption` that was tried.
        skipped: The assumptions that do not apply, each with the reason.
        scenario: The scenario that was given.
        tolerance: The relative error that a formula may have.
        replications: Of the unstressed scenario, and at most of a stressed one.
        method: "plain", or "splitting" for rare events.
        answer, ok, warnings, seed, confidence, versions: As in `Study`.
    """

    scenario: Scenario
    baseline: pd.DataFrame
    curves: pd.DataFrame
    skipped: dict[str, str]
    tolerance: float
    replications: int
    method: str

    def presentation(self) -> Presentation:
        columns = {
            "assumption": Words("assumption"),
            "unsafe by more than that": Words("unsafe"),
            "cautious by more than that": Words("cautious"),
        }
        tables = []
        for start in self.baseline.to_dict("records"):
            rows = _rows_of(self.table, start)
            note = f"Unstressed, its error is {signed_error(start)}: {verdict_and_side(start)}."
            if start["left_out"]:
                note += f" It does not apply, and is used anyway without: {start['left_out']}."
            title = f"{start['formula']}, for {start['metric']}, within {percent(self.tolerance)}"
            marked = positions(rows["unsafe_at"].notna())
            tables.append(tabled(title, rows, columns, note=note, marked=marked))
        names = self.table["assumption"].unique()
        meanings = [(name, ASSUMPTIONS[name].describe(0.1)) for name in names]
        tables += [
            Table(title="An amount of 0.1", header=["", "means"], rows=meanings, words=(0, 1)),
            skipped_table(self.skipped),
        ]
        told = "Each formula is told of a stress if it can take it, as it can a shorter life."
        return self._presented("Breaking points", tables, "at most, for each amount", notes=[told])


class _Target(NamedTuple):
    formula: Formula
    metric: str

    @property
    def labels(self) -> dict[str, Any]:
        return {"formula": self.formula.name, "metric": self.metric}


def breaking_points(
    scenario: Scenario,
    *,
    formula: str | Sequence[str] | None = None,
    metric: str | Sequence[str] | None = None,
    assumptions: str | Sequence[str] | None = None,
    tolerance: float = 0.05,
    **options: Unpack[Options],
) -> BreakingPoints:
    """Break each assumption further and further, until a published formula leaves the tolerance.

    At each amount the formula is used as `check` uses it with `anyway`.

    Args:
        scenario: The fleet and its maintenance.
        formula: One or several names, as `check` shows them. By default those that apply to the
            scenario or, if none does, all that can be used anyway.
        metric: One or several estimates. By default the unavailability, if the formula gives it.
        assumptions: One or several of those in docs/guides/stress.md; by default all.
        tolerance: The relative error that a formula may have.
        **options: `replications`, `seed`, `engine`, `confidence`, `rare_events`, `checkpoint`,
            `workers`, `scheduler`, `executor` and `progress`, as in `simulate`. `replications` is
            for each amount that is too close to call; more of them narrow the intervals.

    Returns:
        A `BreakingPoints`, with the amounts for each formula and assumption.

    Example:
        >>> import dormant
        >>> valve = dormant.examples.load("relief-valve")
        >>> asked = {"formula": "Lienhardt closed forms", "assumptions": "missed_detections"}
        >>> study = dormant.breaking_points(valve, **asked, replications=5000, seed=1)
        >>> print(study.table["unsafe_at"].round(2).item())
        0.04
    """
    scenario = arguments.scenario_only(scenario)
    tolerance, names = arguments.fraction("tolerance", tolerance, 0.05), parse_names(assumptions)
    formulas = chosen(scenario, formula)
    targets = list(_targets(formulas, metric))
    limits = tuple(Limit(x.metric, formulas[x.formula].values[x.metric]) for x in targets)
    rows, curves, skipped, warnings = [], [], {}, cautions(scenario)
    with open_batch(options) as batch:
        labels = [x.labels for x in targets]
        batch.ask(
            "breaking_points", scenario=scenario, targets=labels, names=names, tolerance=tolerance
        )
        runs = StressedRuns(batch, scenario, as_simulated(limits))
        for name in names:
            try:
                ASSUMPTIONS[name].applied(scenario, ASSUMPTIONS[name].most / 100)
            except (InapplicableError, InputError) as reason:
                skipped[name] = str(reason)
                continue
            for target in targets:
                row, curve, problems = _search(runs, name, target, tolerance)
                rows.append(row)
                curves += curve
                warnings += problems
    starts = [
        x.labels | _judged(formulas[x.formula], x.metric, runs.baseline, tolerance) for x in targets
    ]
    columns = ["formula", "metric", "assumption", "unsafe_at", "unsafe_at_high"]
    table = pd.DataFrame(rows, columns=None if rows else columns)
    table = pd.concat([_rows_of(table, start) for start in starts], ignore_index=True)
    return batch.outcome(
        BreakingPoints,
        table=table,
        answer=" ".join(_answer(start, _rows_of(table, start), tolerance) for start in starts),
        warnings=tuple(dict.fromkeys(warnings)),
        scenario=scenario,
        baseline=pd.DataFrame(starts),
        curves=pd.DataFrame(curves),
        skipped=skipped,
        tolerance=tolerance,
        replications=runs.replications,
        method=runs.base.method,
    )


def _targets(formulas: dict[Formula, Used], given: Any) -> Iterator[_Target]:
    known = dict.fromkeys(name for each in formulas.values() for name in each.values)
    names = arguments.one_or_several(given)
    metrics = list(dict.fromkeys(metric_called(str(name)) for name in names))
    for name in metrics:
        if name not in known:
            raise InputError("metric", f"no formula gives {shown(name)}", suggestion(name, known))
    for formula, each in formulas.items():
        usual = next(name for name in (*_RISKS, *each.values) if name in each.values)
        yield from (_Target(formula, x) for x in metrics or [usual] if x in each.values)


def _judged(
    formula: Used, metric: str, found: dict[str, Estimate], tolerance: float
) -> dict[str, Any]:
    value = formula.values[metric]
    own = {"left_out": formula.left_out[metric], "value": value}
    return own | judged(metric, value, found[metric], tolerance)


def _search(
    runs: StressedRuns, name: str, target: _Target, tolerance: float
) -> tuple[dict[str, Any], list[dict[str, Any]], list[str]]:
    """One row of the table, its curve, and what cut its searches short."""
    metric, row = target.metric, target.labels | {"assumption": name}

    @cache
    def formula_at(amount: float) -> Used:
        try:
            found = used(
                runs.job(name, amount).scenario if amount else runs.scenario, target.formula
            )
        except Unmet as error:
            raise InputError(f"{target.formula.name} {error}") from None
        if metric not in found.values:
            raise InputError(f"{target.formula.name} gives no {metric}")
        return found

    def crossing(sign: int) -> Crossing:
        """The formula's error stays short of sign × tolerance while the truth meets a limit."""

        def limits_at(amount: float) -> list[Limit]:
            return [
                Limit(metric, formula_at(amount).values[metric] / (1 + sign * tolerance), sign < 0)
            ]

        return Crossing(runs, name, limits_at)

    tried: dict[float, dict[str, Estimate]] = {}
    problems = []
    for side, sign in ("unsafe", unsafe_sign(metric)), ("cautious", -unsafe_sign(metric)):
        search = crossing(sign)
        amount = search.search()
        if amount.high == math.inf:  # only noise may have carried the estimate across
            amount = replace(amount, mean=math.nan)
        row |= amount_columns(f"{side}_at", amount) | {side: _in_words(amount, search)}
        for x, found in search.tried.items():
            tried[x] = min(found, tried.get(x, found), key=lambda each: each[metric].stderr)
        if search.problem:
            reach = f"{in_words(name)} could not be tried beyond {max(search.tried):.3g}"
            problems.append(f"{reach}: {search.problem}")
    curve = [
        target.labels
        | {"assumption": name, "amount": x}
        | _judged(formula_at(x), metric, tried[x], tolerance)
        for x in sorted(tried)
    ]
    return row | {"left_out": curve[-1]["left_out"]}, curve, problems


def _in_words(amount: Estimate, search: Crossing) -> str:
    if amount.high == 0:
        return "even unstressed"
    if search.status(0.0) != "met":
        surely = f"; surely at {amount.high:.2g}" if amount.high < math.inf else ""
        return f"perhaps even unstressed{surely}"
    if amount.high < math.inf:
        return f"from {amount}"
    if not amount.low:
        return "cannot tell"
    return f"never, up to {amount.low:.3g}{'; cannot tell beyond' if search.is_in_doubt else ''}"


def _rows_of(table: pd.DataFrame, start: Any) -> pd.DataFrame:
    """Those of one formula and metric, the assumption that bites soonest first."""
    own = (table["formula"] == start["formula"]) & (table["metric"] == start["metric"])
    return table[own].sort_values("unsafe_at", kind="stable")


def _answer(start: dict[str, Any], rows: pd.DataFrame, tolerance: float) -> str:
    subject, by = f"For {noun(start['metric'])}, {start['formula']}", percent(tolerance)
    if is_unsafe(start):
        return f"{subject} is unsafe by more than {by} even unstressed."
    if rows.empty:
        return f"{subject} could not be stressed."
    if rows["unsafe"].str.startswith("perhaps").any():
        return f"{subject} may be unsafe by more than {by} even unstressed; raise replications."
    found = rows[rows["unsafe_at_high"] < math.inf]
    if found.empty:
        return f"{subject} is not shown to be unsafe by more than {by} under any stress."
    stresses = [
        ASSUMPTIONS[row["assumption"]].describe(float(f"{row['unsafe_at']:.2g}"))
        for row in found.head(_NAMED).to_dict("records")
    ]
    rest = len(found) - _NAMED
    more = [f"with {counted(rest, 'other assumption')} broken"] if rest > 0 else []
    causes = listed([f"with about {x}" if x[0].isdigit() else f"with {x}" for x in stresses] + more)
    return f"{subject} turns unsafe by more than {by} {causes}."
