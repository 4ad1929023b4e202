"""What a run found, as plain data. `display` puts it in words, and `Result` hands it to users."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sim.results.estimate import FIELDS, Estimate, finite
from sim.results.metrics import WORST_ROWS
from sim.results.revision import REVISION
from sim.results.sil import Safety, safety
from sim.results.unit_intervals import has_rare_rows
from sim.results.verdict import Status, Verdict, worst
from sim.scenario import Scenario
from sim.scenario.messages import suggestion

FORMAT = 1

Columns = dict[str, np.ndarray]
"""A table by columns. One with four numbers per row holds estimates."""

FACTS = (
    *("engine", "engine_reason", "seed", "replications", "confidence", "versions"),
    *("method", "effective_sample_size", "stop_reason", "partial", "policy"),
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RunData:
    """The attributes are described in `Result`."""

    scenario: Scenario
    engine: str
    engine_reason: str
    seed: int
    replications: int
    confidence: float
    versions: Mapping[str, str]
    method: str = "plain"
    effective_sample_size: float | None = None
    stop_reason: str | None = None
    partial: bool = False
    policy: str | None = None
    warnings: tuple[str, ...] = ()
    censored_share: float | None = None
    limits: tuple[Verdict, ...] = ()
    _estimates: dict[str, Estimate] = field(default_factory=dict)
    _components: dict[str, dict[str, Estimate]] = field(default_factory=dict)
    _sil: dict[str, int] | None = None
    _tables: dict[str, Columns] = field(default_factory=dict)
    _quantiles: list[dict[str, Any]] = field(default_factory=list)
    _distribution: list[dict[str, Any]] = field(default_factory=list)
    _events: list[Any] | None = None
    _per_replication: Columns | None = None
    _machine_failed: bool = False

    def __getitem__(self, metric: str) -> Estimate:
        if metric not in self._estimates:
            raise KeyError(f"no estimate {metric!r}; {suggestion(str(metric), self._estimates)}")
        return self._estimates[metric]

    def __iter__(self) -> Iterator[str]:
        return iter(self._estimates)

    @property
    def verdict(self) -> Status | None:
        """The worst status among the limits: "met", "undecided" or "broken". None without any."""
        return worst(each.status for each in self.limits) if self.limits else None

    def _rests_on_few_units(self, metric: str) -> bool:
        """Whether it is the worst row of an interval table that has rare rows."""
        return metric in WORST_ROWS and has_rare_rows(self._tables["intervals"].get("units_seen"))

    @property
    def components(self) -> dict[str, dict[str, Estimate]]:
        """By name, each one's "unavailability" and "share"; empty unless the scenario is a system.

        The share is the part of the system's time down in which it would work if that one were up.
        """
        return {name: dict(own) for name, own in self._components.items()}

    @property
    def sil(self) -> dict[str, int] | None:
        """Of a safety function: the low-demand SIL band of the unavailability, at worst and best.

        0 means no SIL. The band describes this one figure, and is no claim of compliance. It is
        None where there can be more than one demand a year.
        """
        return self._sil and dict(self._sil)

    def to_dict(self) -> dict[str, Any]:
        """Everything but the event log and `per_replication`, as strict JSON data."""
        components = converted_components(self._components, Estimate.to_dict)
        verdicts = {"verdict": self.verdict, "limits": [each.to_dict() for each in self.limits]}
        return {
            "format": FORMAT,
            "revision": REVISION,
            "scenario": self.scenario.to_dict(),
            **{fact: getattr(self, fact) for fact in FACTS},
            "estimates": {name: self[name].to_dict() for name in self},
            **({"components": components} if components else {}),
            **(verdicts if self.limits else {}),
            "sil": self.sil,
            **({"safety": found.to_dict()} if (found := safety_of(self)) else {}),
            "censored_share": self.censored_share,
            **{name: _rows(table) for name, table in self._tables.items()},
            "quantiles": [dict(row) for row in self._quantiles],
            "distribution": [dict(row) for row in self._distribution],
            "warnings": list(self.warnings),
        }


def safety_of(run: RunData) -> Safety | None:
    return safety(run.scenario, run._estimates)


def converted_components(
    components: Mapping[str, Mapping[str, Any]], convert: Any
) -> dict[str, dict[str, Any]]:
    return {name: {k: convert(x) for k, x in own.items()} for name, own in components.items()}


def _rows(table: Columns) -> list[dict[str, Any]]:
    def cell(value: Any) -> Any:
        if isinstance(value, list):
            return dict(zip(FIELDS, map(finite, value), strict=True))
        return value

    rows = zip(*(values.tolist() for values in table.values()), strict=True)
    return [dict(zip(table, map(cell, row), strict=True)) for row in rows]
