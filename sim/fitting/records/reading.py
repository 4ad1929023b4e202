"""From a table to checked records, with an account of how it was read."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from sim.errors import InputError
from sim.fitting.records.exposure import read_exposure
from sim.fitting.records.histories import read_histories
from sim.fitting.records.lives import Records, read_lives
from sim.presenting.numbers import counted, figure
from sim.scenario.laws.family import Array
from sim.scenario.messages import fold
from sim.tables.cells.text import labels, quoted, some
from sim.tables.records import roles
from sim.tables.records.ages import read_ages
from sim.tables.records.codes import WORKING, are_outcomes, read_codes, says_working
from sim.tables.records.columns import Choices, Columns

_ROLE_WORDS = {
    "unit": "unit",
    "installed": "age zero",
    "entry": "start of observation",
    "lower": "lower bound",
    "upper": "upper bound",
    "time": "time",
    "until": "end of observation",
    "time unit": "unit of time",
    "failures": "number of failures in it",
    **{role: role for role in ("status", "event", "result", "count", "group")},
}


@dataclass(frozen=True)
class Reading:
    """How a table, or one group of its rows, was read."""

    rows: int
    columns: dict[str, str]  # the heading of each role
    unused: list[str]
    modes: list[str]  # the unused columns that tell failures apart
    units: int
    failures: int
    survivors: int
    exposure: float
    time_unit: str | None
    remarks: list[str]

    def totals(self, event: str) -> str:
        units = counted(self.units, "unit")
        outcomes = f"{counted(self.failures, event)} and {counted(self.survivors, 'survivor')}"
        exposure = f"{figure(self.exposure)} {self.time_unit or 'units of time'}"
        return f"In all: {units}, {outcomes}, watched for {exposure}."


class Table:
    """A user's records, with each column given its role and read."""

    def __init__(self, records: pd.DataFrame, model: str | None, choices: Choices) -> None:
        self.columns = columns = Columns(records)
        self._choices, histories = choices, model == "recurrent"
        self._ends = fold(str(choices.until)) == "last"
        self.one_group = False
        self.unused, self._modes = roles.assign(columns, choices, histories=histories)
        if not histories and "event" in columns and "group" not in columns and columns.repeats():
            histories = True  # so that its codes raise no question before the model does
        self.codes = read_codes(columns, choices.failed, histories=histories)
        is_log = self.codes.inspected and columns.repeats()
        self.model = model or ("recurrent" if is_log else "lives")
        if "failures" in columns:
            self.model = "recurrent"
            if model not in (None, "recurrent") or choices.gaps is not None or self._ends:
                option = "times" if choices.gaps is not None else "until" if self._ends else "model"
                raise columns.error(
                    f"{columns.name('failures')} counts failures in an operating time; leave out "
                    f"{option}, or set {columns.choice('count', columns.heading['failures'])} if "
                    "so many failed at just that age"
                )
        elif self.model == "recurrent":
            self._arrange_histories()
        elif choices.gaps is not None or self._ends:
            option = "times" if choices.gaps is not None else "until"
            raise InputError(f"{option} applies to the model recurrent, not lives; leave it out")
        self.clock = read_ages(columns, choices.dates, is_log=is_log)
        roles.raise_doubts(columns, [x for x in self._modes if not self._can_pool(x)])

    def _working(self) -> Array:
        columns = self.columns
        if "kind" in columns.values:
            return columns.values["kind"] == WORKING
        return np.isnan(columns.get("upper" if "upper" in columns else "time"))

    def _gives_modes(self, heading: str) -> bool:
        """Whether a column tells failures apart. Survivors have no mode, and survived every one."""
        codes, names = labels(self.columns.frame[heading])
        working = self._working()
        own = np.unique(codes[working & (codes >= 0)])
        if np.isin(own, codes[~working]).any():
            return False
        return roles.says_mode(heading) or bool(
            working.any() and all(are_outcomes([names[x]]) for x in own)
        )

    def _can_pool(self, heading: str) -> bool:
        """Whether the rows give the law of failure by any of the modes in a column."""
        of_failures = labels(self.columns.frame[heading][~self._working()])[1]
        return self._gives_modes(heading) and not any(map(says_working, of_failures))

    def _arrange_histories(self) -> None:
        columns = self.columns
        if "unit" not in columns:
            raise columns.missing("unit, time and event, or unit, time and result", "unit")
        if "lower" in columns:
            is_stretch = self.codes.inspected or ("upper" in columns and self.codes.role)
            if "entry" in columns or not is_stretch:
                raise columns.missing("unit, time and event, or unit, time and result", "ROLE")
            columns.move("lower", "entry")
            if "upper" in columns:
                columns.move("upper", "time")

    def groups(self) -> dict[str, Columns]:
        """The rows of each group that was asked for."""
        columns = self.columns
        heading, wanted = roles.group_choice(str(self._choices.by), list(columns.frame.columns))
        codes, names = labels(columns.frame[heading])
        all_fail = "kind" not in columns.values and not {"upper", "failures"} & {*columns.heading}
        words = [name for name in names if name[1:]]  # an S alone may be a site
        if all_fail and (are_outcomes(words) or are_outcomes(names, surely=True)):
            raise columns.error(
                f"{quoted(heading)} also says which rows failed; leave out by, set "
                f"{columns.choice('status', heading)}, and set failed to the values to be fitted"
            )
        working = self._working()
        of_modes = "failures" not in columns and self._gives_modes(heading)
        columns.reject((codes < 0) & ~(working & of_modes), "group", "needs a value")
        columns.raise_faults()
        found = {}
        for code, name in enumerate(names):
            if not of_modes:
                found[name] = columns.only(codes == code)
            elif (codes[~working] == code).any():
                found[name] = columns.only(np.ones(len(columns), bool))
                found[name].values["other mode"] = codes != code
        if wanted is not None:
            self.one_group = True
            listed, found = some(found), {x: found[x] for x in found if fold(x) == fold(wanted)}
            if not found:
                raise InputError("by", f"{quoted(heading)} has no {quoted(wanted)}, but {listed}")
        for name, part in found.items():
            part.source = f"{columns.source}, {heading} = {name}"
        return found

    def read(self, columns: Columns, repair: str | None) -> tuple[Records, Reading]:
        """The records in `columns`, which are this table's or a group's."""
        remarks = [self.codes.remark, self.clock.remark, columns.hidden_rows]
        if "other mode" in columns.values:
            if repair == "perfect":
                raise columns.error("modes of failure cannot be fitted apart under perfect repair")
            remarks.append("A unit that failed by another mode survived this one until then.")
        if "failures" in columns:
            records = read_exposure(columns)
        elif self.model == "recurrent":
            gaps = self._choices.gaps
            records = read_histories(columns, self.codes, self.clock, repair, gaps, self._ends)
        else:
            records = read_lives(columns, self.codes)
        pooled = [] if "other mode" in columns.values else self._modes
        spells = records.spells
        ends = np.where(spells.failed, spells.upper, spells.lower)
        return records, Reading(
            rows=len(columns),
            columns={
                role: columns.heading[role] for role in _ROLE_WORDS if role in columns.heading
            },
            unused=self.unused,
            modes=[x for x in pooled if len(labels(columns.frame[x])[1]) > 1],
            units=records.units,
            failures=int(spells.weight[spells.failed].sum()),
            survivors=records.survivors,
            exposure=float(spells.weight @ (ends - spells.entry)),
            time_unit=self.clock.time_unit,
            remarks=[self._layout(), *filter(None, remarks), *records.remarks],
        )

    def _layout(self) -> str:
        columns = self.columns
        if columns.made_from:
            return f"Read as lists of ages: {some(columns.made_from)}."
        layout = "an inspection log" if self.codes.inspected else "histories"
        if "failures" in columns:
            layout = "counts of failures"
        parts = [
            f"{quoted(columns.constant.get(role, columns.heading.get(role)))} is the {word}"
            for role, word in _ROLE_WORDS.items()
            if role in columns
        ]
        parts[1:] = [part.replace("' is the ", "' the ") for part in parts[1:]]
        text = f"Read as {layout if self.model == 'recurrent' else 'lives'}: {', '.join(parts)}."
        if self.unused:
            text += f" Not used: {some(self.unused, 12)}."
        if columns.encoding:
            text += f" The encoding was guessed to be {columns.encoding}."
        return text
