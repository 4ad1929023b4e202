"""Turning a scenario's tally into its estimates."""

import math
from functools import cached_property

import numpy as np
from scipy import special

from sim.engines.plan import Plan
from sim.engines.workload import Workload
from sim.errors import InputError
from sim.kernels import layout
from sim.mechanisms import catalogue
from sim.results import components, steady_state, unit_intervals
from sim.results import confidence as intervals
from sim.results.confidence import FEW_EVENTS
from sim.results.metrics import RATES, WORST_ROWS, total_of
from sim.results.tally import Moments, Tally

_ROW_TOTALS = {
    layout.DOWN: layout.DEAD_TIME,
    layout.FOUND: layout.FINDINGS,
    layout.FAILED_DEMAND: layout.FAILED_DEMANDS,
}


class Estimator:
    """Knows what a scenario can and cannot produce, so that "never seen" is not taken for "never".

    `weighted` says that histories were split, `guided` that a policy could change the plan, and
    `rates` that the horizon is the long run, which has rates in place of totals.
    """

    def __init__(
        self, plan: Plan, workload: Workload, *, weighted: bool, guided: bool, rates: bool
    ) -> None:
        self._plan, self._workload, self._scenario = plan, workload, plan.scenario
        self._window, self._weighted, self._guided = plan.window, weighted, guided
        self._rates = rates
        self._inspects = any(part.inspection for part in plan.parts)
        self._fleet_is_the_sample = catalogue.any_has(plan.scenario, "couples_units")

    @cached_property
    def columns(self) -> dict[str, tuple[int, float]]:
        """Each mean's column among the totals, and what that is divided by."""
        scenario, length = self._scenario, self._window.length
        unit_time = scenario.fleet.size * length
        columns = {x.name: (x.column, 1.0) for x in catalogue.TOTALS if x.is_shown is None}
        columns |= {
            "cost": (layout.COST, 1.0),
            "cost_rate": (layout.COST, self._window.cost_length),
            "unavailability": (layout.DEAD_TIME, unit_time),
            "first_failure_time": (layout.LOST_TIME, scenario.fleet.size),  # taken from the horizon
            "failure_frequency": (layout.BREAKDOWNS, unit_time),
        }
        for total in catalogue.TOTALS:
            if total.is_shown and total.is_shown(scenario):
                divisor = total.capacity(scenario) * length if total.capacity else 1.0
                columns[total.name] = total.column, divisor
        if not self._rates:
            return columns
        del columns["cost"], columns["first_failure_time"]
        return {
            RATES.get(name, name): (column, length if name in RATES else divisor)
            for name, (column, divisor) in columns.items()
        }

    @property
    def metrics(self) -> list[str]:
        names = list(self.columns)
        if "repairs" in map(total_of, self.columns):
            names.append("wait_per_repair")
        return [*names, *(WORST_ROWS if self.row_count else ["peak_unavailability"])]

    def name_of(self, total: str) -> str:
        """What a total is called here: in the long run, by the name of its rate."""
        return RATES.get(total, total) if self._rates else total

    @property
    def risks(self) -> list[str]:
        """The means that measure risk in this scenario, the main one first."""
        if not self.event_sizes[layout.DEAD_TIME]:
            return ["failure_rate" if self._rates else "first_failure_time"]
        if self.event_sizes[layout.FAILED_DEMANDS]:
            return ["unavailability", self.name_of("failed_demands")]
        return ["unavailability"]

    @property
    def row_count(self) -> int:
        """The rows of the interval table. A long run without inspections has no intervals."""
        return 0 if self._rates and not self._inspects else self._plan.row_ends.size

    @cached_property
    def event_sizes(self) -> np.ndarray:
        """About what one unseen event adds to each total; 0 where the total cannot vary."""
        sizes = catalogue.event_sizes(self._scenario, self._workload.extents)
        sizes[layout.LOST_TIME] = 0 if self._rates else self._scenario.end
        if self._guided:
            sizes[[layout.INSPECTIONS, layout.RESTORATIONS]] = 1
        sizes[layout.INSPECTIONS] *= self._inspects
        return sizes

    @cached_property
    def prices(self) -> np.ndarray:
        return catalogue.prices(self._scenario, self._workload.longest_job())

    def estimates(
        self, tally: Tally, confidence: float, *, rows: bool = True
    ) -> dict[str, np.ndarray]:
        """Each metric's (mean, stderr, low, high). The worst rows, which take longer, if asked."""
        totals, scenario = self._totals(tally, confidence), self._scenario
        found = {name: totals[column] / by for name, (column, by) in self.columns.items()}
        if not self._rates:
            lost = found["first_failure_time"]
            found["first_failure_time"] = intervals.taken_from(scenario.end, lost)
        if "wait_per_repair" in self.metrics:
            found["wait_per_repair"] = _wait_per_repair(tally.totals, totals)
        if rows and not self.row_count:
            found["peak_unavailability"] = found["unavailability"]
        elif rows:
            found["peak_unavailability"] = self._worst(tally, layout.DOWN, confidence)
            worst = self._worst(tally, layout.FAILED_DEMAND, confidence)
            found["min_no_failed_demand"] = intervals.taken_from(1.0, worst)
        return found

    def moments(self, tally: Tally) -> Moments:
        """Those of the totals over the window's length."""
        return steady_state.moments_of(tally, self._window, self._scenario.fleet.size)

    def values(self, totals: np.ndarray, tally: Tally | None) -> np.ndarray:
        """Replications' totals as they weigh in the estimates; between renewals, of this tally."""
        if tally is None:
            return totals
        return steady_state.linearised(totals, tally, self._window, self._scenario.fleet.size)

    def bias(self, tally: Tally) -> steady_state.Bias:
        """What a warm-up or a stand-in may have left. Refuses totals that are far from settled."""
        if not (self._window.segmented or self._window.tolerance):
            return steady_state.Bias(np.zeros(layout.TOTALS), np.zeros(layout.TOTALS))
        moments = self.moments(tally)
        unsettled = steady_state.unsettled(tally, self._window, moments)
        for name, (column, _) in self.columns.items():
            if unsettled[column] and name != "first_failure_time":
                raise InputError(
                    "horizon",
                    f"{name} has not settled after {self._plan.horizon:.3g} "
                    f"{self._scenario.time_unit}, so its long run is out of reach",
                    "give a time",
                )
        return steady_state.bias(tally, self._window, moments)

    def unseen(self, moments: Moments) -> np.ndarray:
        """`event_sizes`, in the light of a sample."""
        scenario, sizes = self._scenario, self.event_sizes.copy()
        if not self._rates:
            sizes[layout.LOST_TIME] -= moments.mean[layout.LOST_TIME] / scenario.fleet.size
        if self._weighted:
            sizes = intervals.typical_branch(moments, sizes)
        if moments.count == 1:
            sizes[layout.COST] = any(scenario.costs.to_dict().values())
        return sizes

    def evidence(self, moments: Moments) -> np.ndarray:
        """How many replications, in effect, carry each total.

        Short spells down, such as tests, are no evidence about the long ones of a rare failure.
        """
        count, k = moments.effective_count, layout.DEAD_TIME
        longest = self.event_sizes[k]
        if not self._weighted and moments.mean[k] < self._scenario.fleet.size * longest / 2:
            # A spell is uniform up to the longest, so its mean square is a third of that one's.
            count[k] = min(count[k], 3 * intervals.equivalent_count(moments, longest)[k])
        return count

    def scarce(self, moments: Moments) -> np.ndarray:
        """The totals with a price whose spread the sample says too little about."""
        return ((self.evidence(moments) < FEW_EVENTS) | (moments.squares == 0)) & (self.prices > 0)

    def _totals(self, tally: Tally, confidence: float) -> np.ndarray:
        scenario, length, moments = self._scenario, self._window.length, self.moments(tally)
        sizes = self.unseen(moments)
        if own := tally.unit_intervals:  # longer intervals than planned hide a failure for longer
            stretch = own.longest / (self._plan.row_ends - self._plan.row_starts).max()
            sizes[layout.DEAD_TIME] = min(sizes[layout.DEAD_TIME] * max(stretch, 1.0), length)
        ceiling = np.full(layout.TOTALS, math.inf)
        ceiling[[layout.DEAD_TIME, layout.LOST_TIME]] = scenario.fleet.size * length
        for total in catalogue.TOTALS:
            if total.capacity and total.capacity(scenario):
                ceiling[total.column] = total.capacity(scenario) * length
        if self._weighted:
            sizes[layout.COST] = self.prices @ sizes
            totals = intervals.for_split_mean(moments, confidence, sizes, ceiling)
        else:
            totals = intervals.for_mean(moments, confidence, sizes, 0.0, ceiling)

        # A costly event that the sample hardly holds must still widen the interval of the cost.
        scarce = self.scarce(moments)
        down, up = self.prices[scarce] @ np.abs(totals[scarce, 2:] - totals[scarce, :1])
        mean, _, low, high = cost = totals[layout.COST]
        cost[2:] = max(min(low, mean - down), 0.0), max(high, mean + up)

        totals[:, 2:] += self.bias(tally).bounds
        totals[:, 2:] = totals[:, 2:].clip(0.0, ceiling[:, None])
        return totals

    def spans(self, tally: Tally) -> dict[str, np.ndarray]:
        """When each row of `table` starts and ends. If units differ: means, and of how many."""
        if own := tally.unit_intervals:
            ends = own.mean_starts + own.mean_lengths
            return {"start": own.mean_starts, "end": ends, "units_seen": own.units.astype(int)}
        rows = slice(self.row_count)
        return {"start": self._plan.row_starts[rows], "end": self._plan.row_ends[rows]}

    def table(self, tally: Tally, confidence: float) -> dict[str, np.ndarray]:
        """The estimates for each inspection interval."""
        finding = self._column(tally, layout.FOUND, confidence)
        off_dates = catalogue.any_has(self._scenario, "passed_inspections_matter", "leaves_faults")
        if not (self._guided or off_dates):
            finding[~self._plan.row_inspected[: self.row_count]] = 0
        failed = self._column(tally, layout.FAILED_DEMAND, confidence)
        return {
            "unavailability": self._column(tally, layout.DOWN, confidence),
            "finding": finding,
            "no_failed_demand": intervals.taken_from(1.0, failed),
        }

    def _column(
        self, tally: Tally, quantity: int, confidence: float, only: int | None = None
    ) -> np.ndarray:
        """A quantity in each interval, or `only` in one.

        Splitting gives each history only a few failures, which would leave each of many rows
        rough. So rows that are known to be alike pool their samples.
        """
        rows, binary = tally.table[: self.row_count], quantity != layout.DOWN
        chosen = slice(None) if only is None else slice(only, only + 1)
        if own := tally.unit_intervals:
            shared = self._fleet_is_the_sample
            found = unit_intervals.column(own, quantity, confidence, chosen, shared=shared)
            can_happen = self.event_sizes[_ROW_TOTALS[quantity]] or found[:, 0].any()
            return found if can_happen else np.zeros_like(found)
        if not (self._weighted and self._plan.like_rows):
            return self._shares(tally, rows[chosen], quantity, confidence, binary=binary)
        each, whole = self._plan.like_rows
        periods = whole // each
        pooled = rows[: periods * each].reshape(periods, each, -1).sum(axis=0)
        alike = self._shares(tally, pooled, quantity, confidence, binary=binary, pooled=periods)
        rest = self._shares(tally, rows[whole:], quantity, confidence, binary=binary)
        return np.concatenate([np.resize(alike, (whole, 4)), rest])[chosen]

    def chosen_times(self, tally: Tally, confidence: float) -> dict[str, np.ndarray]:
        plan = self._plan
        places = plan.row_ends.size + np.searchsorted(plan.looks, plan.schedule.chosen_times)
        rows = tally.table[places]
        failed = self._shares(tally, rows, layout.FAILED_BY_THEN, confidence, possible=True)
        return {
            "reliability": intervals.taken_from(1.0, failed),
            "unavailability": self._shares(tally, rows, layout.DOWN, confidence),
        }

    def components(self, tally: Tally, confidence: float) -> dict[str, dict[str, np.ndarray]]:
        """Each component's unavailability and share, if the scenario is a system."""
        if not self._scenario.system:
            return {}
        length, total = self._window.length, layout.DEAD_TIME
        event = self.event_sizes[total] / (
            self._scenario.fleet.size if self._fleet_is_the_sample else 1
        )
        rows, count = tally.table[self._plan.component_rows], self.samples(tally)
        down = components.unavailabilities(rows, count, length, event, self._weighted, confidence)
        allowed = self.bias(tally).bounds[total] / (self.moments(tally).mean[total] or math.inf)
        found = [down, components.shares(rows, confidence)]
        for values in found:
            values[:, 2:] = (values[:, 2:] + values[:, :1] * allowed).clip(0.0, 1.0)
        return {
            name: {"unavailability": own, "share": share}
            for name, own, share in zip(self._scenario.components, *found, strict=True)
        }

    def samples(self, tally: Tally) -> int:
        """In the table, each unit is a sample, or each fleet if its units share resources."""
        return tally.count * (1 if self._fleet_is_the_sample else self._scenario.fleet.size)

    def _shares(
        self,
        tally: Tally,
        rows: np.ndarray,
        quantity: int,
        confidence: float,
        *,
        binary: bool = True,
        possible: bool = False,
        pooled: int = 1,
    ) -> np.ndarray:
        total = _ROW_TOTALS[quantity]
        if not (len(rows) and (possible or self.event_sizes[total] or rows[:, quantity].any())):
            return np.zeros((len(rows), 4))
        if self._window.by_renewals and quantity == layout.DOWN:  # the one row is the whole
            _, by = self.columns["unavailability"]
            return self._totals(tally, confidence)[None, total] / by
        shared = self._fleet_is_the_sample
        count = self.samples(tally) * pooled
        periods, noise = float(self._window.periods), 0.0
        if self._window.by_renewals:
            time, noise = steady_state.cycle_time(tally)
            periods = time / count / self._plan.row_ends[0]
        if binary and periods == 1 and not (shared or self._weighted):
            found = intervals.for_proportion(rows[:, quantity], count, confidence)
        else:
            sums = rows[:, quantity : quantity + 3] / periods ** np.arange(1, 4)
            moments = Moments.from_sums(count, 0.0, sums)
            event = np.full(len(rows), (1 / self._scenario.fleet.size if shared else 1) / periods)
            if self._weighted:
                # A branch that no replication made weighs about as much as all that were made.
                seen = tally.table[: self.row_count, quantity].sum() / count / periods
                if self.moments(tally).effective_count[total] < FEW_EVENTS or not 0 < seen < 1:
                    seen = 1.0
                event = np.where(moments.effective_count < FEW_EVENTS, seen, moments.mean)
            found = intervals.for_mean(moments, confidence, event, 0.0, 1.0)

        # A row shares the relative bias of its total, and the noise in the number of periods.
        allowed = self.bias(tally).bounds[total] / (self.moments(tally).mean[total] or math.inf)
        allowed += noise * special.ndtri((1 + confidence) / 2) * np.array([-1, 1])
        found[:, 1] += noise * found[:, 0]
        found[:, 2:] = (found[:, 2:] + found[:, :1] * allowed).clip(0.0, 1.0)
        return found

    def _worst(self, tally: Tally, quantity: int, confidence: float) -> np.ndarray:
        """The highest row. Picking it flatters its lower bound, so Bonferroni widens that."""
        each = self._column(tally, quantity, confidence)
        if self._weighted and self._plan.like_rows and self._plan.like_rows[1] < len(each):
            # The last row is cut short, so it is not pooled and is rough. But it is the start of
            # a row like those before it, and cannot hold more than that whole row does.
            twin = len(each) - 1 - self._plan.like_rows[0]
            recovers = catalogue.any_has(self._scenario, "recovers_between_dates")
            if quantity != layout.DOWN or not recovers:
                each = each[:-1]
            else:
                lengths = np.diff(self._plan.row_ends, prepend=0.0)
                each[-1] = np.minimum(each[-1], each[twin] * lengths[twin] / lengths[-1])
        top = int(each[:, 0].argmax())
        joint = 1 - max((1 - confidence) / len(each), 1e-15)
        low = self._column(tally, quantity, joint, only=top)[0, 2]
        if (own := tally.unit_intervals) and own.units[-1] < own.units[0]:
            # The highest row may be one that few units reach, which proves less than another.
            low = self._column(tally, quantity, joint)[:, 2].max()
            return np.array([*each[top, :2], low, each[:, 3].max()])
        return np.array([*each[top, :2], min(low, each[top, 2]), each[:, 3].max()])


def _wait_per_repair(moments: Moments, totals: np.ndarray) -> np.ndarray:
    """A ratio of means, by the delta method, keeping the lopsidedness of the waiting time."""
    waiting, repairs = totals[layout.WAITING_TIME], totals[layout.REPAIRS, 0]
    if repairs == 0:
        return np.array([0.0, math.inf, 0.0, math.inf])
    ratio = waiting[0] / repairs
    w, r, both = moments.squares[[layout.WAITING_TIME, layout.REPAIRS, layout.WAITING_PLUS_REPAIRS]]
    narrowing = math.sqrt(max(w + ratio**2 * r - ratio * (both - w - r), 0.0) / w) if w else 1.0
    stderr, down, up = (waiting[1:] - [0, waiting[0], waiting[0]]) * narrowing / repairs
    return np.array([ratio, stderr, max(ratio + down, 0.0), ratio + up])
