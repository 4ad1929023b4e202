"""What `programme` gives: the plan, as a table, a sheet to hand on, and text."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from sim.presenting.numbers import counted, figure, percent
from sim.presenting.parts import Presentation
from sim.presenting.time_units import per_time
from sim.presenting.words import with_unit
from sim.results.estimate import Estimate, column_names
from sim.scenario import Scenario
from sim.studies.core.study import Study, negated
from sim.studies.core.tables import Words, estimated, plain, positions, tabled

NOT_RUN = "not run"
_TASKS_DESCRIBED = 30
_ESTIMATES = ("risk", "cost_rate", "saving", "current_risk", "current_cost_rate")
COLUMNS = [
    *("row", "name", "status", "package", "interval", "current_interval", "current_status"),
    *("note", "limit", "risk_metric", "risk_limit"),
    *(column for name in _ESTIMATES for column in column_names(name)),
    *("horizon", "method", "replications"),
]
_LEADING = ("name", "decision", "package", "every", "risk", "risk_limit", "note")
_UNPLANNED = {
    "infeasible": "no package meets the limit",
    "undecided": "too close to the limit to tell",
    "bad row": "correct the row",
    NOT_RUN: NOT_RUN,
}
_KEY = (
    "risk is the estimate that risk_metric names, at the chosen package or else the safest. "
    "Columns that end in _low and _high bound an estimate's confidence interval."
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Programme(Study):
    """What `programme` gives.

    Attributes:
        table: A row for each task, good or bad, in the order given: its `status`, `package` and
            `interval`, its `risk`, `cost_rate` and `saving`, and the same for the current
            interval. docs/guides/programme.md lists the columns.
        saving: The `Estimate` of the sum of the rows' savings, per unit of time.
        problems: A DataFrame of every fault in the input: its row, name, column and problem.
        candidates: A DataFrame of the search's estimates for every row and package.
        packages: The check packages' intervals by name.
        time_unit: That of all times and rates here; empty if the task list states none.
        reading: How the task list was read, in sentences.
        scenarios: Each row's scenario at the interval that it reports; None for a row that is bad
            or was not run.
        replications: What was asked for. The table has each row's own.
        answer, ok, warnings, seed, confidence, versions: As in `Study`.
    """

    packages: dict[str, float]
    scenarios: tuple[Scenario | None, ...]
    replications: int | None
    problems: pd.DataFrame
    candidates: pd.DataFrame
    saving: Estimate
    time_unit: str = ""
    reading: tuple[str, ...] = ()
    _given: pd.DataFrame = field(default_factory=pd.DataFrame)  # the user's cells, row for row
    _texts: Mapping[str, str] = field(default_factory=dict)  # the packages as they were written

    @property
    def sheet(self) -> pd.DataFrame:
        """The plan to hand on: the decision, the task list's own columns, and the estimates."""
        table = self.table.assign(
            decision=[_decision(row) for row in self.table.to_dict("records")],
            every=self.table["package"].map(self._texts),
            time_unit=self.time_unit,
        )
        table = table.drop(columns=[] if self.time_unit else ["every", "time_unit"])
        cells = [[*map(_as_typed, row)] for row in self._given.astype(object).values]
        own = pd.DataFrame(cells, columns=self._given.columns, dtype=object)
        if "name" in own and own["name"].fillna("").map(str).tolist() == table["name"].tolist():
            own = own.drop(columns="name")
        own = own.rename(columns=lambda x: f"{x} (given)" if str(x).casefold() in table else x)
        lead = table[[name for name in _LEADING if name in table]]
        rest = table.drop(columns=lead.columns)
        sheet = pd.concat([lead, own, rest[sorted(rest, key=lambda x: x != "time_unit")]], axis=1)
        sheet = self._marked(sheet)
        checks = f"Confidence: {percent(self.confidence)}. Seed: {self.seed}."
        sheet.attrs = {
            "marked": positions(table["status"] != "planned"),
            "estimates": [column for name in _ESTIMATES for column in column_names(name)],
            "about": [self.answer, *self.reading, *self._assumed(), _KEY, checks],
        }
        return sheet

    def _assumed(self) -> list[str]:
        return [
            "Each row is one hidden function, independent of the others, as its cells describe it.",
            f"A package meets a limit only if its {percent(self.confidence)} bound does.",
        ]

    def presentation(self) -> Presentation:
        table, problems = self.table, self.problems
        good = table[~table["status"].isin(["bad row", NOT_RUN])]
        task = {"row": plain("row"), "task": Words("name")}
        package = Words(
            lambda row: (
                f"{row['package']} ({self._texts.get(row['package']) or figure(row['interval'])})"
                if row["status"] == "planned"
                else row["status"]
            )
        )
        now = f"now ({self.time_unit})" if self.time_unit else "now"
        plan = {now: plain("current_interval"), "package": package}
        risks = {"limit": Words("limit"), "risk": estimated("risk"), "horizon": plain("horizon")}
        costs = {
            "cost_rate": estimated("cost_rate"),
            "cost_rate now": estimated("current_cost_rate"),
            "risk now": estimated("current_risk"),
        }
        shape: dict[str, Any] = {"keys": 2, "marked": positions(good["status"] != "planned")}
        causes = task | {"column": Words("column"), "problem": Words("problem")}
        saves = table["saving"].fillna(0).any()
        title = f"The plan, with savings {per_time(self.time_unit)}" if saves else "The plan"
        if saves:
            plan["saving"] = estimated("saving", signed=True)
        tables = [
            tabled(title, good, task | plan, **shape),
            tabled("Its risks", good, task | risks, **shape),
            tabled(
                "Its costs, and the present plan", good, task | costs, in_summary=False, **shape
            ),
            tabled("Notes", good[good["note"] != ""], task | {"note": Words("note")}, keys=2),
            tabled("Bad rows", problems, causes, in_summary=False),
        ]

        scenarios = {
            f"row {row} ({name})" if name else f"row {row}": scenario
            for row, name, scenario in zip(table["row"], table["name"], self.scenarios, strict=True)
            if scenario and len(good) <= _TASKS_DESCRIBED
        }
        faults = [
            f"row {x.row}, column {x.column}: {x.problem}"
            if x.column
            else f"row {x.row}: {x.problem}"
            for x in problems.itertuples()
        ]
        shown = self._presented(
            "Programme", tables, "for each package", assumptions=self._assumed()
        )
        if self.partial:  # that it is partial matters more than that some rows are bad
            shown, faults = replace(shown, warnings=[*shown.warnings, *faults]), []
        return replace(
            shown, data=lambda: self.sheet, notes=self.reading, scenarios=scenarios, faults=faults
        )


def _as_typed(cell: Any) -> Any:
    return int(cell) if type(cell) is float and cell.is_integer() and abs(cell) < 1e15 else cell


def _decision(row: Mapping[Any, Any]) -> str:
    if row["status"] != "planned":
        return _UNPLANNED[row["status"]]
    if pd.isna(now := row["current_interval"]):
        return "assign"
    if math.isclose(now, row["interval"]):
        return "keep"
    return "extend" if now < row["interval"] else "shorten"


def answer(table: pd.DataFrame, saving: Estimate, time_unit: str) -> str:
    counts = table["status"].value_counts()
    run, parts = len(table) - counts.get(NOT_RUN, 0), []
    if run < len(table):
        parts.append(
            f"The plan stops before row {table['row'].iloc[run]}: it lacks {len(table) - run:,} of "
            f"the {len(table):,} tasks, and its figures are for the others alone."
        )
    parts.append(f"A package was found for {counts.get('planned', 0):,} of {counted(run, 'task')}.")
    if table["saving"].fillna(0).any():
        size = with_unit("cost_rate", saving if saving.mean >= 0 else negated(saving), time_unit)
        side = "less" if saving.mean >= 0 else "more"
        parts.append(f"The plan costs {size} {side} than the current intervals.")
    troubles = {
        "The current interval breaks the limit for": (table["current_status"] == "broken").sum(),
        "No package meets the limit for": counts.get("infeasible", 0),
        "It is too close to the limit to tell for": counts.get("undecided", 0),
        "There are errors in the input for": counts.get("bad row", 0),
    }
    parts += [f"{text} {counted(count, 'task')}." for text, count in troubles.items() if count]
    return " ".join(parts)
