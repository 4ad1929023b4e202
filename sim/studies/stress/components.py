"""Tracing a system's worst stresses to its components."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from sim.errors import InputError
from sim.presenting.words import in_words, with_unit
from sim.results.estimate import Estimate, from_columns, to_columns
from sim.running.limits import MORE_IS_SAFER
from sim.studies.core.study import direction, negated
from sim.studies.stress.assumptions import InapplicableError, labels
from sim.studies.stress.runs import StressedRuns

_MOST_COMPONENTS, _MOST_TRACED = 10, 4  # components and assumptions, for stresses one by one


class Tracing:
    """The worst stresses in one component at a time, judged by the estimate `risk`."""

    def __init__(self, runs: StressedRuns, risk: str) -> None:
        self._runs, self._risk = runs, risk
        self.warnings: list[str] = []

    def _harm(self, row: Any) -> Estimate:
        change = from_columns(row, f"{self._risk}_change")
        return negated(change) if self._risk in MORE_IS_SAFER else change

    def table(self, ranked: pd.DataFrame) -> pd.DataFrame:
        """The most harmful first, from the table of stresses in all components.

        A stress is taken to harm no more in one component than in all, so the list of stresses is
        followed only until one harms less than the worst that was found.
        """
        rows: list[dict[str, Any]] = []
        if len(self._runs.scenario.components) > 1 and f"{self._risk}_change" in ranked:
            names, traced = self._suspects(), 0
            for whole in ranked.to_dict("records"):
                worst = max((self._harm(row).mean for row in rows), default=0.0)
                if not self._harm(whole).mean > worst:
                    break
                if traced == _MOST_TRACED:
                    self.warnings.append(f"only {traced} stresses were traced to components")
                    break
                found = list(self._one_by_one(whole["assumption"], whole["amount"], names))
                rows, traced = rows + found, traced + bool(found)
        rows.sort(key=lambda row: -self._harm(row).mean)
        return pd.DataFrame(rows, columns=None if rows else ["component", "assumption", "stress"])

    def _suspects(self) -> list[str]:
        runs = self._runs
        names = list(runs.scenario.components)
        if len(names) > _MOST_COMPONENTS:
            (result,) = runs.batch.simulate([runs.base], runs.replications)
            names.sort(key=lambda name: -np.nan_to_num(result.components[name]["share"].mean))
            self.warnings.append(
                f"of {len(names)} components, only the {_MOST_COMPONENTS} with the largest shares "
                "of the time down were stressed one by one"
            )
        return names[:_MOST_COMPONENTS]

    def _one_by_one(self, name: str, amount: float, among: list[str]) -> Iterator[dict[str, Any]]:
        for component in among:
            try:
                found, changes = self._runs.paired(self._runs.job(name, amount, component))
            except InapplicableError:
                continue
            except InputError as error:
                self.warnings.append(f"{in_words(name)} of {component} alone is left out: {error}")
                continue
            row = {"component": component} | labels(name, amount) | self._runs.judged(found)
            yield row | to_columns({f"{self._risk}_change": changes[self._risk]})

    def culprit(self, table: pd.DataFrame) -> Iterator[str]:
        rows, risk = table.to_dict("records"), self._risk
        if not rows or direction(harm := self._harm(rows[0]), self._runs.baseline[risk]) <= 0:
            return
        first, *others = (f"{row['component']}, with {row['stress']}" for row in rows[:2])
        size = with_unit(risk, harm, self._runs.scenario.time_unit)
        yield f"The component that hurts most alone is {first}: by {size}."
        if others and self._harm(rows[1]).high >= harm.low:
            yield f"It cannot be told from {others[0]}."
