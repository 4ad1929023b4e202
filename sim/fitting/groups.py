"""A fit for each group of rows."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from sim.errors import InputError
from sim.fitting import display
from sim.fitting.result import Fit
from sim.presenting.numbers import counted, figure, percent
from sim.presenting.parts import Presentation, Table
from sim.presenting.presentable import Presentable
from sim.running.versions import versions
from sim.scenario.schema.law_keys import law_name


class Fits(Presentable, Mapping[str, Fit]):
    """What `fit` gives with `by`: each group's `Fit`, under the group's name.

    Args:
        source, by: The names of the records, and of the column of groups.
        fits, faults: Each group's fit, or why it has none.

    Attributes:
        faults: Why each group that has no fit has none. Asking for it raises this as an error.
    """

    def __init__(self, source: str, by: str, fits: dict[str, Fit], faults: dict[str, str]) -> None:
        self._source, self._by, self._fits, self.faults = source, by, fits, faults

    def __getitem__(self, name: str) -> Fit:
        if name in self.faults:
            raise InputError(self.faults[name])
        return self._fits[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._fits)

    def __len__(self) -> int:
        return len(self._fits)

    def to_dict(self) -> dict[str, Any]:
        """Each group's fit as strict JSON values, under `groups`."""
        groups = {name: fit.to_dict() for name, fit in self.items()}
        known = {"format": 1, "source": self._source, "by": self._by}
        return known | {"groups": groups, "faults": dict(self.faults)}

    def presentation(self) -> Presentation:
        shown = {name: fit.presentation() for name, fit in self.items()}
        first = next(iter(self.values()))
        unit = f" ({first.time_unit})" if first.time_unit else ""
        rows = [
            [
                *(name, f"{fit._reading.units:,}", f"{fit.failures:,}", figure(fit.exposure)),
                *(law_name(fit.law), *display.value_and_interval(fit.figures.loc["mtbf"])),
            ]
            for name, fit in self.items()
        ]
        header = [self._by, "units", "failures", f"exposure{unit}", "law", f"mean life{unit}"]
        header.append(f"{percent(first.confidence)} interval")
        tables = [
            Table(title="Groups", header=header, rows=rows, words=(0, 4, 6), summary_rows=500)
        ]
        tables += [display.titled(x, name) for name, own in shown.items() for x in own.tables]
        remarks = self._shared({name: fit._reading.remarks for name, fit in self.items()})
        return display.Opening(
            title=f"Fits to {self._source}",
            reading=" ".join(remarks),
            answer=f"{counted(len(self), 'group')} in {self._by} got a fit each.",
            tables=tables,
            data=lambda: (
                pd.concat({name: own.data() for name, own in shown.items()}, names=["group", None])
                .reset_index(level=0)
                .reset_index(drop=True)
            ),
            notes=self._shared({name: own.notes for name, own in shown.items()}),
            assumptions=shown[next(iter(shown))].assumptions,
            warnings=self._shared({name: own.warnings for name, own in shown.items()}),
            faults=[fault.removeprefix(f"{self._source}, ") for fault in self.faults.values()],
            versions=versions(),
        )

    @staticmethod
    def _shared(texts: Mapping[str, Any]) -> list[str]:
        """What holds for all groups, once, and the rest under each group's name."""
        common = [x for x in next(iter(texts.values())) if all(x in own for own in texts.values())]
        return common + [
            f"{name}: {x}" for name, own in texts.items() for x in own if x not in common
        ]
