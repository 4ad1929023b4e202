"""What a fit gives back."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import tomlkit
from numpy.typing import ArrayLike
from scipy import stats

from sim.errors import InputError
from sim.fitting import display
from sim.fitting.nonparametric.recurrence import Trend
from sim.fitting.nonparametric.turnbull import turnbull
from sim.fitting.records.lives import Records
from sim.fitting.records.reading import Reading
from sim.fitting.state import FitState
from sim.presenting.numbers import counted, percent
from sim.presenting.parts import Presentation, Table
from sim.presenting.presentable import Presentable
from sim.running.arguments import MAX_SEED, whole
from sim.running.versions import versions
from sim.scenario.laws.family import Array
from sim.scenario.schema.law_keys import law_name
from sim.text import printable

_CONTROL_KEYS = {"acceleration": "acceleration", "control_rate": "rate"}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit(Presentable):
    """A fitted law with its uncertainty. Made by `fit`; every table that it gives is a copy.

    Attributes:
        source: The name of the records' file.
        model: "lives", "recurrent" or "control".
        law: The law's name, as in a scenario.
        log_likelihood: Its value at the estimates, for times in the records' unit.
        confidence: The level of every interval and band.
        failures: How many failures, findings or demands the records hold.
        demands: Whether the events are demands.
        exposure: How long the units were watched, in all.
        time_unit: That of every time and rate here: the one that the records state, "days" for
            dates, or None if they state none.
        trend: For recurrent records, the test of whether their rate changes with age.
        warnings: Reasons to doubt the result.
        notes: What was assumed or left out.
    """

    source: str
    model: str
    law: str
    log_likelihood: float
    confidence: float
    failures: int
    demands: bool
    trend: Trend | None
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    exposure: float
    time_unit: str | None
    _reading: Reading = field(repr=False)
    _records: Records = field(repr=False)
    _ages: tuple[float, ...] = field(repr=False)
    _fitted: FitState | None = field(repr=False)

    @property
    def _state(self) -> FitState:
        assert self._fitted is not None
        return self._fitted

    @property
    def aic(self) -> float:
        """Akaike's information criterion: lower is better."""
        return 2 * len(self._state.likelihood.free) - 2 * self.log_likelihood

    @property
    def parameters(self) -> pd.DataFrame:
        """`value`, `low`, `high` and `note` by name.

        A side that the records do not bound is at the end of the parameter's range (0, 1 or
        infinity), and the note says so.
        """
        state = self._state
        values = state.values(np.r_[state.best, state.bounds])
        table = pd.DataFrame(values, index=["value", "low", "high"]).T.rename_axis("parameter")
        words = ("", "no lower bound", "no upper bound", "no bounds")
        table["note"] = [
            "fixed" if name in state.likelihood.fixed else words[low + 2 * high]
            for name, (low, high) in zip(values, np.isinf(state.bounds.T).tolist(), strict=True)
        ]
        return table

    @property
    def figures(self) -> pd.DataFrame:
        """`value`, `low` and `high` of `mtbf`, the mean life of a new unit, and of `b10`.

        `b10` is the age by which a tenth have failed. Under minimal repair at a changing rate,
        both are of the time to the first failure.
        """
        return self._figures.copy()

    @cached_property
    def _figures(self) -> pd.DataFrame:
        return pd.DataFrame(self._lives(), ["mtbf", "b10"], ["value", "low", "high"])

    def _lives(self) -> list[Array]:
        return [self._state.mean_life(self.confidence), self._state.b10(self.confidence)]

    @property
    def at(self) -> pd.DataFrame:
        """For each `time` asked for, a new unit's `reliability`, with `low` and `high`."""
        rows = [(age, *self._reliability(age)) for age in self._ages]
        return pd.DataFrame(rows, columns=["time", "reliability", "low", "high"])

    def _reliability(self, age: float) -> Array:
        return self._state.reliability(age, self.confidence)

    @property
    def ranking(self) -> pd.DataFrame | None:
        """All laws by AIC, where none was named. One with no finite estimate has a `reason`."""
        ranking = self._state.ranking
        return None if ranking is None else ranking.copy()

    @property
    def quantity(self) -> str:
        """What `nonparametric` and `curve` measure."""
        if self._records.unit is None:
            return "probability of failure"
        events = "findings" if self._records.is_log else "demands" if self.demands else "failures"
        return f"mean cumulative {events} per unit"

    @property
    def nonparametric(self) -> pd.DataFrame:
        """The estimate that assumes no law: `time`, `value`, `low` and `high` at each step.

        It is the mean cumulative function under minimal repair, and otherwise Turnbull's estimate,
        which rises somewhere between `start` and `time`. The band is pointwise and approximate.
        """
        return self._nonparametric.copy()

    @cached_property
    def _nonparametric(self) -> pd.DataFrame:
        if not (self.failures and self._records.timed):
            return pd.DataFrame(columns=["time", "value", "low", "high"], dtype=float)
        if self._state.histories is not None:
            return self._state.histories.mean_cumulative(self.confidence)
        return turnbull(self._state.spells, self.confidence)

    def curve(self, times: ArrayLike | None = None) -> pd.DataFrame:
        """The fitted counterpart of `nonparametric` at `times`, with a pointwise confidence band.

        Like it, the curve starts at the earliest entry. For an inspection log under minimal repair
        it counts the findings expected at the logged inspections, so is level after the last.
        """
        spells = self._records.spells
        if times is None:
            latest = max(spells.lower.max(), spells.upper[spells.failed].max(initial=0))
            times = np.linspace(spells.entry.min(), latest, 201)[1:]
        ages = pd.to_numeric(np.ravel(times), errors="coerce").astype(float)
        if not (np.isfinite(ages) & (ages >= 0)).all():
            raise InputError("times must be finite numbers, 0 or more")
        value, low, high = self._curve(ages)
        return pd.DataFrame({"time": ages, "value": value, "low": low, "high": high})

    def _curve(self, ages: Array) -> Array:
        return self._state.curve(ages, self.confidence)

    def contour(self, x: str, y: str, *, points: int = 25, profile: bool = True) -> pd.DataFrame:
        """The log-likelihood on a grid of the parameters `x` and `y`, with `points` along each.

        The grid holds the joint 99 % region, where the records bound it. `confidence` is the level
        of the region on whose edge a point lies. Other parameters are refitted at each point.
        `profile=False` holds them at their estimates, as in Figure 4 of Couallier et al., which
        is quicker but understates the uncertainty. The levels are those of a large sample: with
        few failures the regions are too small.
        """
        likelihood = self._state.likelihood
        free = {likelihood.family.parameters[i].name: int(i) for i in likelihood.free}
        if x == y or x not in free or y not in free:
            raise InputError(f"a contour needs two fitted parameters; there are: {', '.join(free)}")
        points = whole("points", points, 3, 500)
        held, peak = [free[x], free[y]], self._state.best[0]
        low, high = self._state.frame
        grid = np.tile(peak, (points**2, 1))
        axes = (np.linspace(low[i], high[i], points) for i in held)
        grid[:, held] = np.reshape(np.meshgrid(*axes), (2, -1)).T
        log_likelihoods = likelihood.profile(grid, held) if profile else likelihood.surface(grid)
        drop = np.maximum(likelihood.peak.log_likelihood - log_likelihoods, 0)
        values = self._state.values(grid)
        levels = {
            "log_likelihood": self.log_likelihood - drop,
            "confidence": stats.chi2.cdf(2 * drop, 2),
        }
        return pd.DataFrame({x: values[x], y: values[y]} | levels)

    def _place(self, name: str) -> tuple[str, str]:
        """A parameter's table and key in a scenario."""
        if name in _CONTROL_KEYS:
            return "control", _CONTROL_KEYS[name]
        return "demand" if self.demands else "failure", name

    def _keyed(self, values: Mapping[Any, Any]) -> dict[str, Any]:
        """Parameters by dotted key, each table's after its law, and with the records' unit."""
        keyed: dict[str, Any] = {}
        for name, value in values.items():
            if name == "mu" and self.time_unit is not None:  # a logarithm can have no unit
                name, value = "median", np.exp(value)
            table, key = self._place(name)
            keyed[f"{table}.law"] = "exponential" if table == "control" else self.law
            keyed[f"{table}.{key}"] = self._with_unit(name, value)
        return keyed

    def _with_unit(self, name: str, value: Any) -> Any:
        """As text, so that a scenario in another unit converts it or refuses it."""
        if self.time_unit is None or name not in display.UNITS:
            return value
        if np.ndim(value):
            return [self._with_unit(name, each) for each in value]
        return f"{float(value)!r} {display.unit_of(name, self.time_unit)}"

    def _estimates(self) -> dict[str, float]:
        return {str(name): value for name, value in self.parameters["value"].items()}

    @property
    def settings(self) -> dict[str, Any]:
        """The fitted law by dotted key, for `Scenario.with_settings`.

        If the records state a unit, times and rates are text with that unit. With no failures, the
        law is that at the confidence bound.
        The control model brings its policy too, and None for the keys that this policy lacks.
        """
        settings = self._keyed(self._estimates())
        if self.model == "control":
            policy = dict.fromkeys(["policy", "repair_delay", "recurs"]) | self._control()
            if policy["repair_delay"] is not None:
                policy["repair_delay"] = self._with_unit("repair_delay", policy["repair_delay"])
            settings |= {f"control.{key}": value for key, value in policy.items()}
        return settings

    def draws(self, n: int = 1000, *, seed: int = 0) -> pd.DataFrame:
        """`n` joint draws of the parameters from `seed`, in columns such as `failure.scale`.

        A column names the law too, lest a scenario of another law take these for its own
        parameters. The draws follow the same distribution as gives the intervals, so their
        quantiles are confidence bounds on whatever is worked out from them. Units are as in
        `settings`.
        """
        n = whole("n", n, 1, 1_000_000)
        seed = whole("seed", seed, 0, MAX_SEED)
        return pd.DataFrame(self._keyed(self._drawn(n, np.random.default_rng(seed))))

    def _drawn(self, n: int, generator: np.random.Generator) -> dict[str, Array]:
        state = self._state
        bounds = state.bounds if self.confidence == 0.95 else state.bounds_at(0.95)
        unbounded = self.parameters.index[np.isinf(bounds).any(axis=0)]
        if len(unbounded):
            raise InputError(
                self.source,
                f"the records do not bound {' or '.join(unbounded)}, so draws would be arbitrary",
                "fix a parameter, or fit a simpler law",
            )
        return state.values(state.draws(n, bounds, generator))

    def _control(self) -> dict[str, Any]:
        delay = self._state.delay
        if math.isinf(delay):
            return {"policy": "hidden"}
        return {"policy": "repaired", "repair_delay": delay, "recurs": False}

    def to_dict(self) -> dict[str, Any]:
        """The fit as strict JSON values. A side that the records do not bound is None."""
        table = self.parameters
        for side, word in ("low", "lower"), ("high", "upper"):
            table[side] = table[side].mask(table["note"].isin([f"no {word} bound", "no bounds"]))
        table["fixed"] = table.pop("note") == "fixed"
        names = ("source", "model", "law", "log_likelihood", "aic", "confidence", "failures")
        result = {"format": 1} | {name: getattr(self, name) for name in names}
        result["parameters"] = dict(zip(table.index, _plain(table), strict=True))
        result |= dict(zip(self.figures.index, _plain(self.figures), strict=True))
        result |= {"exposure": self.exposure, "time_unit": self.time_unit}
        facts = ("rows", "columns", "unused", "units", "survivors", "remarks")
        result["reading"] = {name: asdict(self._reading)[name] for name in facts}
        if self._ages:
            result["at"] = _plain(self.at)
        if (ranking := self.ranking) is not None:
            result["ranking"] = _plain(ranking.reset_index().replace({"reason": {"": None}}))
        if self.model == "recurrent":
            result["demands"] = self.demands
            result["repair"] = "perfect" if self._records.renewed else "minimal"
        if self.trend is not None:
            result["trend"] = asdict(self.trend)
        if self.model == "control":
            result["control"] = self._control()
        result |= {"warnings": list(self.warnings), "notes": list(self.notes)}
        return result | {"versions": versions()}

    def to_toml(self) -> str:
        """A scenario fragment: `[failure]` or `[demand]`, and `[control]` for that model."""
        comments = {}
        for name, row in self.parameters.iterrows():
            level = "" if row["note"] == "fixed" else f"{percent(self.confidence)} interval "
            comments[".".join(self._place(str(name)))] = level + display.value_and_interval(row)[1]
        tables: dict[str, dict[str, Any]] = {}
        for key, value in self.settings.items():
            if value is not None:
                table, name = key.split(".")
                item = tables.setdefault(table, {})[name] = tomlkit.item(value)
                if key in comments:
                    item.comment(comments[key])
        shown = self.presentation()
        remarks = map(printable, [shown.heading, shown.answer, shown.footer, *shown.remarks])
        return "".join(f"# {remark}\n" for remark in remarks) + "\n" + tomlkit.dumps(tables)

    def presentation(self) -> Presentation:
        notes = list(self.notes)
        if trend := self.trend:
            notes.insert(0, f"Trend: {trend.verdict} ({trend.test} test, p = {trend.p_value:.2g}).")
        event = "demand" if self.demands else "failure"
        facts = {"Log-likelihood": f"{self.log_likelihood:.4f}", "AIC": f"{self.aic:.2f}"}
        return display.Opening(
            title=f"Fit to {self.source}",
            reading=" ".join([*self._reading.remarks, self._reading.totals(event)]),
            answer=self._answer(event),
            tables=list(self._tables(event)),
            data=self._data,
            notes=notes,
            assumptions=display.ASSUMPTIONS,
            warnings=self.warnings,
            facts={"Model": self.model} | facts,
            versions=versions(),
        )

    def _answer(self, event: str) -> str:
        values = display.in_words(self.parameters, self.time_unit)
        basis = counted(self.failures, event)
        if self.model == "control":
            basis += " and if the control device does not wear out"
        level = percent(self.confidence)
        answer = f"From {basis}, the {law_name(self.law)} law has {values}, at {level} confidence."
        return answer if self.ranking is None else f"{answer} It has the lowest AIC."

    def _tables(self, event: str) -> Iterator[Table]:
        rows = [
            display.estimate_row(str(name), display.unit_of(str(name), self.time_unit), row)
            for name, row in self.parameters.iterrows()
        ]
        yield display.estimates_table("Parameters", rows, self.confidence)
        mean_life = "mean time between demands" if self.demands else "MTBF"
        if self._records.unit is not None and self.law != "exponential":  # units age on
            mean_life = f"mean time to the first {event}"
        lives = zip((mean_life, "B10"), self.figures.iterrows(), strict=True)
        rows = [display.estimate_row(name, self.time_unit, row) for name, (_, row) in lives]
        rows += display.reliability_rows(self.at, self.time_unit, self.failures)
        yield display.estimates_table("Lives", rows, self.confidence)
        if (ranking := self.ranking) is not None:
            yield display.ranking_table(ranking)

    def _data(self) -> pd.DataFrame:
        at = self.at.rename(columns={"reliability": "value"})
        at = at.set_index(at.pop("time").map("reliability at {:.12g}".format))
        table = pd.concat([part for part in (self.parameters, self.figures, at) if len(part)])
        table = table.fillna({"note": ""}).rename_axis("parameter").reset_index()
        table["law"] = self.law
        return table if self.time_unit is None else table.assign(time_unit=self.time_unit)


def free_parameters(fit: Fit) -> list[str]:
    return [str(name) for name, note in fit.parameters["note"].items() if note != "fixed"]


def _plain(table: pd.DataFrame) -> list[dict[Any, Any]]:
    table = table.replace(np.inf, np.nan)
    return table.astype(object).where(table.notna(), None).to_dict("records")
