"""`sweep`: a simulated sweep, with the formulas' values beside it."""

import math
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, field, fields, replace
from statistics import fmean
from typing import Any, Unpack

import pandas as pd

import sim
from sim.engines.plan import window_of
from sim.errors import InputError, MachineError
from sim.presenting.parts import Presentation, Table
from sim.running import arguments, budget
from sim.running.workers import Workers
from sim.scenario import Scenario
from sim.scenario.messages import suggestion
from sim.studies.core.options import Options, evenly_spread
from sim.studies.core.study import cut_short
from sim.studies.core.tables import estimated, plain
from sim.studies.optimize.optimum import Optimum, settings_tried
from sim.studies.sweep import Sweep
from validation.catalogue.anyway import OFFER, beyond_assumptions, has_more, wanted
from validation.catalogue.matching import ANYWAY, SEPARATOR, match
from validation.catalogue.terms import is_of_component
from validation.studies.sweep_errors import error_columns, error_tables, errors_of, in_brief

_LEAST_SOLVED = 50
_WORTH_PROCESSES = 3.0  # seconds
_CURVE_POINTS, _CURVE_DATES = 48, 500
_SOLVED = ["row", "metric", "formula", "source", "kind", "value", "left_out"]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FormulaSweep(Sweep):
    """A `Sweep` with the formulas' values beside the simulated ones.

    Attributes:
        table: A row for each valid combination: the keys, every estimate, `method`, and a
            column "METRIC: FORMULA" for each formula, empty where it does not apply. With
            `anyway`, "METRIC: FORMULA, anyway" has each published formula's value in every row,
            for the main metrics, and is followed by its error and verdict.
        formulas: A DataFrame with a row for each column "METRIC: FORMULA": `column`, `metric`,
            `formula`, `source` and `kind`.
        errors: With `anyway`, a DataFrame with a row for each value of a published formula: the
            table's `row`, the keys, `formula`, `metric`, `kind` ("anyway" where it does not
            apply), `left_out`, `value`, the estimates `simulated` and `error`, `verdict`
            and `side`.
        tolerance: With `anyway`, the relative error that a formula may have.
        scenario, vary, settings, metrics, replications, engine, rare_events, skipped: As in
            `Sweep`.
        answer, ok, warnings, seed, confidence, versions: As in `Study`.
    """

    formulas: pd.DataFrame
    errors: pd.DataFrame = field(default_factory=pd.DataFrame)
    tolerance: float | None = None
    _more_anyway: bool = False

    def presentation(self) -> Presentation:
        shown = super().presentation()
        return replace(shown, notes=[*shown.notes, OFFER]) if self._more_anyway else shown

    def _tables(self) -> Iterator[Table]:
        yield from super()._tables()
        for metric in self.metrics:
            if len(own := self.formulas[self.formulas["metric"] == metric]):
                beside = {str(x.formula): plain(str(x.column)) for x in own.itertuples()}
                kinds = own.groupby("kind", sort=False)["formula"].agg(", ".join)
                yield self._by_setting(
                    f"{metric}, simulated and by formula",
                    {"simulated": estimated(metric), **beside},
                    " ".join(f"{str(kind).capitalize()}: {x}." for kind, x in kinds.items()),
                    in_summary=metric == self.metrics[0] and self.errors.empty,
                )
        if self.tolerance:
            yield from error_tables(self, self.errors, self.tolerance)


def sweep(
    scenario: Scenario,
    vary: Any,
    *,
    anyway: bool = False,
    tolerance: float | None = None,
    **options: Unpack[Options],
) -> FormulaSweep:
    """Simulate every combination of some keys' values, beside every formula that applies.

    If the formulas would take more than about 20 s of one core, they are solved for evenly spread
    rows, at least 50, and a warning says so.

    Args:
        scenario: The fleet and its maintenance.
        vary: Dotted keys with their values: a list or array, "A,B,C", "LOW:HIGH:STEP", or
            "LOW:HIGH" for about twenty round values. Texts such as "KEY=A,B,C" do as well.
        anyway: Judge each published formula at every setting, even where it does not apply, as
            its user would: without what it cannot take. See docs/background/approximations.md.
        tolerance: With `anyway`, the relative error that a formula may have; 0.05 by default.
        **options: `replications`, `seed`, `engine`, `confidence`, `rare_events`, `checkpoint`,
            `workers`, `scheduler`, `executor` and `progress`, as in `simulate`. `replications` is
            for each combination.

    Returns:
        A `FormulaSweep`, with a row for each combination.

    Example:
        >>> import dormant
        >>> valve = dormant.examples.load("relief-valve")
        >>> vary = {"inspection.interval": [100, 500, 5000]}
        >>> study = dormant.sweep(valve, vary, replications=500, seed=1)
        >>> study.table["inspections"].tolist()
        [1000.0, 200.0, 20.0]
    """
    if wanted(anyway):
        tolerance = arguments.fraction("tolerance", 0.05 if tolerance is None else tolerance, 0.05)
    elif tolerance is not None:
        raise InputError("tolerance", "has no effect unless formulas are judged", "set anyway too")
    study = sim.sweep(scenario, vary, **options)
    found: list[tuple[Any, ...]] = []
    if study.partial:
        return _beside(study, found, tolerance, ["no formula was solved"])
    rows, seconds = _affordable(study)
    count, done, warnings, more = len(study.settings), 0, [], False
    calls = ((scenario, study.settings[row], anyway) for row in rows)
    # Solvers run in Python, so a long job goes to processes, as SimPy's blocks do.
    engine = "simpy" if seconds > _WORTH_PROCESSES else "compiled"
    machines = options.get("workers"), options.get("scheduler"), options.get("executor")
    try:
        with (
            Workers(*machines) as pool,
            closing(
                pool.map(_solve, calls, engine=engine, count=len(rows), seconds=seconds)
            ) as run,
        ):
            for row, part in zip(rows, run, strict=True):
                found += [(row, *value) for value in part]
                done += 1
        some = map(scenario.with_settings, evenly_spread(study.settings, 4))
        more = not anyway and any(map(has_more, some))
    except (KeyboardInterrupt, MachineError) as stop:
        study = cut_short(study, stop, "every row was simulated, and then ")
    if not (found or study.partial):
        warnings.append("no formula applies to any of these settings")
    elif done < count:
        warnings.append(f"formulas were solved for {done} of the {count:,} rows")
    return replace(_beside(study, found, tolerance, warnings), _more_anyway=more)


def _affordable(study: Sweep) -> tuple[list[int], float]:
    """The rows for which to solve the formulas, and about how long that takes."""
    count = len(study.settings)
    sample = study.settings[:: math.ceil(count / _LEAST_SOLVED)]
    each = fmean(_seconds(study.scenario.with_settings(settings)) for settings in sample)
    solved = min(count, max(int(budget.seconds(budget.FORMULAS) / each), _LEAST_SOLVED))
    return evenly_spread(range(count), max(solved, 2)), solved * each


def _beside(
    study: Sweep, found: list[tuple[Any, ...]], tolerance: float | None, warnings: list[str]
) -> FormulaSweep:
    """The sweep with the formulas' values, and with their errors if there is a tolerance."""
    solved = pd.DataFrame(found, columns=_SOLVED)
    long = solved[solved["kind"] != ANYWAY].drop(columns="left_out")
    long.insert(0, "column", [f"{x.metric}: {x.formula}" for x in long.itertuples()])
    legend = long.sort_values("kind", kind="stable").drop_duplicates("column").sort_index()
    values = long.pivot(index="row", columns="column", values="value")[legend["column"]]
    own: dict[str, Any] = {
        "table": study.table.join(values),
        "warnings": (*study.warnings, *warnings),
        "formulas": legend.drop(columns=["row", "value"]).reset_index(drop=True),
    }
    if tolerance:
        errors = errors_of(study, solved, tolerance)
        if errors.empty and not study.partial:
            own["warnings"] += ("no published formula can be used at any setting, even anyway",)
        own |= {
            "table": own["table"].join(error_columns(study, errors)),
            "answer": " ".join([study.answer, *in_brief(study, errors, tolerance)]),
            "errors": errors,
            "tolerance": tolerance,
        }
    return FormulaSweep(**{x.name: getattr(study, x.name) for x in fields(study)} | own)


def formula_curves(study: Optimum, key: str | None = None) -> pd.DataFrame:
    """Solve the formulas along a search's cost curve, for `dormant.plots.curve`.

    Up to 48 of the candidates are solved, with the other keys at their best. One with more than
    500 inspection dates is left out.

    Args:
        study: What `optimize` gave.
        key: The varied key along which to solve; by default each in turn.

    Returns:
        A row per value: `row` (in the study's table), `metric`, `formula`, `kind` and `value`.
    """
    if key is not None and key not in study.vary:
        raise InputError(key, "was not varied", suggestion(key, study.vary))
    tried = settings_tried(study)
    best, rows = study.best.settings, set()
    for along in [key] if key else study.vary:
        cut = [row for row, settings in enumerate(tried) if settings | {along: best[along]} == best]
        rows.update(evenly_spread(cut, _CURVE_POINTS) if cut else [])
    found = []
    for row in sorted(rows):
        scenario = study.scenario.with_settings(tried[row])
        horizon = window_of(scenario).scenario.end
        if _dates(scenario, horizon) <= _CURVE_DATES:
            found += [(row, *value) for value in _solve(scenario, {})]
    return pd.DataFrame(found, columns=_SOLVED).drop(columns=["source", "left_out"])


def _seconds(scenario: Scenario) -> float:
    """The rough time that the formulas take. It comes from the scenario, never from a clock."""
    if scenario.end == math.inf:
        return 0.2 * len(scenario.components)
    return 0.01 + 0.001 * min(_dates(scenario, scenario.end), 3000)


def _dates(scenario: Scenario, horizon: float) -> int:
    return sum(x.count(horizon) for view in scenario.components.values() for x in view.inspection)


def _solve(
    scenario: Scenario, settings: dict[str, Any], anyway: bool = False
) -> list[tuple[Any, ...]]:
    scenario = scenario.with_settings(settings)
    solutions = match(scenario)[0]
    return [
        (metric, x.formula.name, x.formula.source, x.kind, value, SEPARATOR.join(x.left_out))
        for x in [*solutions, *(beyond_assumptions(scenario, solutions) if anyway else ())]
        for metric, value in x.numbers(()).items()
        if not is_of_component(metric)
    ]
