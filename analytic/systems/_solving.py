"""A system's curves from those of its components, integrated from date to date."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from analytic import _checks as check
from analytic._numerics import TOLERANCE, Array, Rule, SolverError, converge, floats
from analytic.dates import by_interval, chosen_times, instants, positions, within
from analytic.laws import Exponential, Law
from analytic.outcome import Outcome
from analytic.systems._instant import InstantWork
from analytic.systems._parts import COUNTS, Component, hazard_parts
from analytic.systems._structure import Gate, diagram
from analytic.systems._timed import TimedWork

_TOTALS = (*COUNTS, "restorations", "dead_time", "critical_time")
_MOST_STEPS = 400_000  # times components
_AT_ONCE = 2_000_000  # values of a curve, over all components


@dataclass(frozen=True, kw_only=True, eq=False)
class SystemOutcome(Outcome):
    """An `Outcome` of a system. Its counts add up those of the components.

    Attributes:
        names: The components' names.
        total_by_component: A row for each of them, which `components` reads.
        total_passages: How often a failure takes the system from up to down. None with failures
            on demand, for which that depends on the order of the work at one instant.
        failure_frequency: Those passages per unit of time.
        components: For each name: its `unavailability`; its `share` of the system's time down,
            during which the system would work if that component did; and its totals.
    """

    names: tuple[str, ...]
    total_by_component: Array
    total_passages: float | None

    @property
    def failure_frequency(self) -> float | None:
        return None if self.total_passages is None else self.total_passages / float(self.edges[-1])

    @property
    def components(self) -> dict[str, dict[str, float]]:
        found = {}
        for name, row in zip(self.names, self.total_by_component.tolist(), strict=True):
            own = dict(zip(_TOTALS, row, strict=True))
            own["share"] = own.pop("critical_time") / (self.dead_time or np.inf)
            found[name] = own | {"unavailability": own["dead_time"] / float(self.edges[-1])}
        return found


def solve(
    structure: Gate | str,
    components: Mapping[str, Component],
    horizon: float,
    *,
    clock: Literal["calendar", "operating"] = "calendar",
    initial_age: float = 0.0,
    demand: Law | None = None,
    at: ArrayLike = (),
    tolerance: float = TOLERANCE,
) -> SystemOutcome:
    """A system whose components fail and are repaired independently. Demands do not reveal.

    A component whose work takes no time may have any laws, with minimal repair. One whose work
    takes time needs constant rates. Its durations are fixed or exponential, and exponential
    for work that can begin at any time, such as the repair of an evident failure. Tiny
    probabilities keep their relative accuracy. `analytic.long_run` gives the steady state.

    Args:
        structure: Which components must work.
        components: Each component, by name.
        horizon: The length of time to solve for.
        clock: On the "operating" clock, durations only count in `maintenance_time`.
        initial_age: The age of every component at time 0.
        demand: The law whose hazard is the rate of demands; None for no demands.
        at: Times at which to give the point unavailability.
        tolerance: The relative accuracy to reach, or else raise `SolverError`.

    Returns:
        One system's expected values, with a row between any two planned dates of tests.

    Example:
        >>> from analytic.laws import Exponential
        >>> from analytic.systems import Component, Gate, Mode, ProofTest, solve
        >>> valve = Component([Mode(Exponential(1e-6))], [ProofTest([1000])])
        >>> pair = solve(Gate(1, ["a", "b"]), {"a": valve, "b": valve}, 1000)
        >>> print(f"{pair.unavailability:.3g} {pair.failure_frequency:.3g}")
        3.33e-07 9.99e-10
    """
    check.laws(demand=demand)
    check.non_negative(initial_age=initial_age)
    check.one_of(("calendar", "operating"), clock=clock)
    at, logic = chosen_times(at, horizon), diagram(structure, components)
    on_demand = any(mode.on_demand for x in components.values() for mode in x.modes)
    if on_demand and demand:
        raise SolverError("failures on demand are solved only where there are no demands")
    demand = demand or Exponential(0.0)
    solved = {x: _alone(x, horizon, clock, initial_age) for x in set(components.values())}
    parts = [solved[components[name]] for name in logic.names]
    planned = [within(test.dates, horizon) for x in solved for test in x.tests]
    edges = instants(horizon, *planned)
    timeline = instants(horizon, edges, at, demand.kinks(horizon), *(x.kinks for x in parts))
    if timeline.size * len(parts) > _MOST_STEPS:
        raise SolverError("too many dates for this many components")

    def stretch(times: Array, rule: Rule) -> dict[str, Any]:
        nodes, lengths = np.r_[0, rule.nodes, 1], np.diff(times)
        curves = {part: part.curves(times, nodes) for part in solved.values()}
        down, up, failing = np.stack([curves[part] for part in parts], axis=1)
        system, decides = logic.evaluate(down, up)

        def areas(curve: Array) -> Array:
            inside = curve.reshape(*curve.shape[:-1], -1, nodes.size)[..., 1:-1]
            return inside @ rule.weights * lengths

        demands = demand.hazard(times[:-1, None] + np.outer(lengths, nodes)).ravel()
        return {
            "dead": areas(system),
            "opening": system[:: nodes.size],
            "closing": system[nodes.size - 1 :: nodes.size],
            "demands": areas(system * demands),
            "passages": areas((decides * failing).sum(axis=0)),
            "own": areas(down),
            "critical": areas(down * decides),
        }

    def integrate(rule: Rule) -> dict[str, Any]:
        count = max(_AT_ONCE // (rule.nodes.size * len(parts)), 1)
        starts = range(0, timeline.size - 1, count)
        each = [stretch(timeline[k : k + count + 1], rule) for k in starts]
        steps = {name: np.concatenate([x[name] for x in each], axis=-1) for name in each[0]}
        points = np.append(steps["opening"][0], steps["closing"])
        return {
            "interval_dead_time": by_interval(timeline, edges, steps["dead"]),
            "point_unavailability": points[positions(timeline, at)],
            "failed_demands": steps["demands"].sum(),
            "total_passages": steps["passages"].sum(),
            "own": steps["own"].sum(axis=1),
            "critical": steps["critical"].sum(axis=1),
        }

    found = converge(integrate, tolerance)
    times = dict(zip(logic.names, np.c_[found.pop("own"), found.pop("critical")], strict=True))
    table = floats(
        [
            [*solved[x].counts.values(), within(x.restorations, horizon).size, *times[name]]
            for name, x in components.items()
        ]
    )
    totals: dict[str, Any] = dict(zip(_TOTALS[:-2], table.sum(axis=0).tolist(), strict=False))
    found["failed_demands"] = float(found["failed_demands"])
    found["total_passages"] = None if on_demand else float(found["total_passages"])
    return SystemOutcome(
        edges=edges, names=tuple(components), total_by_component=table, **totals, **found
    )


def _alone(part: Component, horizon: float, clock: str, age: float) -> InstantWork | TimedWork:
    durations = [x.mode.repair_duration for x in hazard_parts(part) if not x.hidden]
    durations += [x for test in part.tests for x in (test.duration, test.repair_duration)]
    if clock == "calendar" and any([*durations, part.restoration_duration]):
        return TimedWork(part, horizon)
    if part.in_turn and clock != "calendar":
        raise ValueError('in_turn needs clock = "calendar"')
    return InstantWork(part, horizon, age)
