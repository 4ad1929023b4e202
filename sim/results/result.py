"""The result of a simulation."""

from __future__ import annotations

import json
import math
from collections.abc import Callable
from dataclasses import asdict, astuple, dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from sim.errors import InputError
from sim.files import PathLike, write_atomically
from sim.presenting.parts import Presentation
from sim.presenting.presentable import Presentable
from sim.results import display, statistic
from sim.results.estimate import FIELDS, Estimate, column_names
from sim.results.revision import outdated
from sim.results.run_data import FACTS, FORMAT, Columns, RunData, converted_components
from sim.results.verdict import verdict_from
from sim.scenario import Scenario
from sim.scenario.messages import naming
from sim.text import decode

if TYPE_CHECKING:
    import pandas as pd

EVENT_COLUMNS = ("replication", "time", "unit", "event", "channel", "mode")

_TABLES = {
    "intervals": (("start", "end"), ("unavailability", "finding", "no_failed_demand")),
    "at": (("time",), ("reliability", "unavailability")),
}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(RunData, Presentable):
    """What `simulate` gives: estimates with their intervals, and how to get them again.

    `result["cost_rate"]` is one `Estimate`, and iterating gives the names of them all.

    Attributes:
        estimates: A DataFrame of every metric's mean, stderr, low and high.
        intervals: A DataFrame with a row for each inspection interval.
        at: A DataFrame of reliability and point unavailability at the chosen times.
        quantiles: A DataFrame of the quantiles of one fleet's cost and failed demands.
        distribution: A DataFrame of their distribution functions.
        events: The event log of a run with `events=True`, as a DataFrame.
        per_replication: For a run with `per_replication=True`, a DataFrame of each one's totals.
        limits: A `Verdict` on each risk limit that was given.
        verdict: The worst of them: "met", "undecided" or "broken". None without limits.
        components: For a system, each component's `unavailability` and `share`, as `Estimate`s.
        sil: Of a safety function, the low-demand SIL band of the unavailability.
        scenario: What was simulated.
        engine: "compiled" or "simpy".
        engine_reason: Why that engine ran.
        seed: Gives the same result again.
        replications: How many fleets were simulated.
        confidence: The level of every interval.
        versions: Of dormant and the libraries that made the result.
        method: "plain", or "splitting" for rare events.
        effective_sample_size: With splitting, how many plain replications of equal weight the
            estimate of risk is worth.
        stop_reason: Why a run to a precision, or an interrupted one, ended.
        partial: Whether Ctrl-C or a lost machine cut the run short.
        policy: The name of the policy function, if there was one.
        warnings: Reasons to doubt the result.
        censored_share: The fraction of units that reach the horizon without a failure.
            `first_failure_time` counts them as failing there, so it is less than the MTTF. None
            for the long run, and for a saved result that does not record it.

    Example:
        >>> import dormant
        >>> valve = dormant.examples.load("relief-valve")
        >>> result = dormant.simulate(valve, replications=500, seed=1)
        >>> round(result["cost_rate"].mean, 1)
        0.2
        >>> list(result.estimates.columns)
        ['mean', 'stderr', 'low', 'high']
    """

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Result) and self._saved() == other._saved()

    @property
    def estimates(self) -> pd.DataFrame:
        """A row per metric: mean, stderr, low, high."""
        rows = [{"metric": name, **asdict(self[name])} for name in self]
        return _frame(rows).set_index("metric")

    @property
    def intervals(self) -> pd.DataFrame:
        """A row per inspection interval. Each metric has _stderr, _low and _high beside it.

        Under a policy, row k is each unit's k-th interval: `start` and `end` are means, and
        `units_seen` is how many of the simulated units had one.
        """
        return _flat(self._tables["intervals"])

    @property
    def at(self) -> pd.DataFrame:
        """Reliability and point unavailability at the chosen times, laid out as `intervals`."""
        return _flat(self._tables["at"])

    @property
    def quantiles(self) -> pd.DataFrame:
        """How one fleet's cost and failed demands vary. Empty for a split or long run."""
        columns = ["metric", "probability", "value", "low", "high"]
        return _frame(self._quantiles, columns).astype({"high": float}).fillna({"high": math.inf})

    @property
    def distribution(self) -> pd.DataFrame:
        """The fraction of fleets whose cost, or count of failed demands, is at most each value."""
        return _frame(self._distribution, ["metric", "value", "share", "low", "high"])

    @property
    def events(self) -> pd.DataFrame:
        """The event log of a run with `events=True`."""
        if self._events is None:
            raise InputError("events", "this run kept no log", "simulate with events=True")
        return _frame(self._events, EVENT_COLUMNS).astype({"channel": "Int64"})

    @property
    def per_replication(self) -> pd.DataFrame:
        """A row for each replication, with a column for each estimate that is a mean over them."""
        if self._per_replication is None:
            raise InputError(
                "per_replication", "this run kept no totals", "simulate with per_replication=True"
            )
        return _frame({"replication": np.arange(self.replications) + 1, **self._per_replication})

    def estimate(
        self, function: Callable[[pd.DataFrame], Any], *, minus: Result | None = None
    ) -> Estimate:
        """Estimate your own function of `per_replication`, with its confidence interval.

        Args:
            function: Takes that DataFrame. It gives a value for each row, whose mean is estimated,
                or one number, such as a ratio of sums or a quantile.
            minus: Another result with as many replications, to estimate the difference from it.
                If it has the same seed, the two are paired and the interval is narrower.

        Returns:
            The estimate, at the result's confidence level.

        Example:
            >>> import dormant
            >>> valve = dormant.examples.load("relief-valve")
            >>> result = dormant.simulate(valve, 2000, seed=1, per_replication=True)
            >>> round(result.estimate(lambda fleets: fleets.failed_demands > 4).mean, 1)
            0.5
        """
        if not (minus is None or isinstance(minus, Result)):
            raise InputError("minus", f"must be a Result, not a {type(minus).__name__}")
        sides = [self] if minus is None else [self, minus]
        samples = [statistic.Sample(side.per_replication, side._estimates) for side in sides]
        return statistic.estimate(function, samples, self.confidence)

    def _saved(self) -> dict[str, Any]:
        saved = self.to_dict()
        if self._events is not None:
            saved["events"] = list(map(list, self._events))
        if self._per_replication is not None:
            saved["per_replication"] = {k: x.tolist() for k, x in self._per_replication.items()}
        return saved

    def save(self, path: PathLike) -> None:
        """Write the result as JSON, with its event log and `per_replication` if it has them.

        Args:
            path: The file to write. One that exists is replaced.
        """
        write_atomically(path, json.dumps(self._saved(), allow_nan=False) + "\n")

    @classmethod
    def load(cls, path: PathLike) -> Result:
        """Read what `save`, or `dormant run --json`, wrote.

        Args:
            path: The JSON file.

        Returns:
            The result, with a warning if its method has since been corrected.
        """
        try:
            text = decode(Path(path).read_bytes(), str(path))
        except OSError as error:
            raise InputError(path, f"cannot be read ({error.strerror})") from None
        with naming(str(path)):
            try:
                return cls._from_saved(json.loads(text))
            except InputError:
                raise
            except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
                raise InputError("is damaged, or is not a saved result of a run") from None

    @classmethod
    def _from_saved(cls, saved: dict[str, Any]) -> Result:
        if saved["format"] > FORMAT:
            raise InputError("", f"is a result of format {saved['format']}", "upgrade dormant")
        scenario = Scenario(**saved["scenario"])
        faults = outdated(
            saved.get("revision", 1),
            scenario,
            split=saved["method"] == "splitting",
            policy=saved["policy"] is not None,
        )
        doubts = [f"this comes from {fault}; run it again" for fault in faults]
        totals = saved.get("per_replication")
        return cls(
            scenario=scenario,
            **{fact: saved[fact] for fact in FACTS},
            warnings=(*doubts, *saved["warnings"]),
            _estimates={k: Estimate.from_dict(v) for k, v in saved["estimates"].items()},
            censored_share=saved.get("censored_share"),
            _components=converted_components(saved.get("components", {}), Estimate.from_dict),
            _sil=saved["sil"],
            _tables={name: _columns(saved[name], *keys) for name, keys in _TABLES.items()},
            _quantiles=list(map(dict, saved["quantiles"])),
            _distribution=list(map(dict, saved["distribution"])),
            _events=saved.get("events"),
            _per_replication=totals and {k: np.array(x) for k, x in totals.items()},
            limits=tuple(map(verdict_from, saved.get("limits", ()))),
        )

    def presentation(self) -> Presentation:
        return replace(display.presentation(self), machine_failed=self._machine_failed)


def _frame(rows: Any, columns: Any = None) -> pd.DataFrame:
    import pandas as pd  # a run that only prints or saves never needs it

    return pd.DataFrame(rows, columns=columns)


def _flat(table: Columns) -> pd.DataFrame:
    flat: Columns = {}
    for name, values in table.items():
        if values.ndim == 1:
            flat[name] = values
        else:
            flat.update(zip(column_names(name), values.T, strict=True))
    return _frame(flat)


def _columns(
    rows: list[dict[str, Any]], keys: tuple[str, ...], metrics: tuple[str, ...]
) -> Columns:
    table = {key: np.array([row[key] for row in rows], float) for key in keys}
    if rows and "units_seen" in rows[0]:
        table["units_seen"] = np.array([row["units_seen"] for row in rows], int)
    for metric in metrics:
        cells = [astuple(Estimate.from_dict(row[metric])) for row in rows]
        table[metric] = np.array(cells, float).reshape(-1, len(FIELDS))
    return table
