"""The shortcuts that a run may take, each allowed only if every mechanism in use permits it.

None changes an answer, and the tests hold each against the run without it. SimPy takes none within
a history. Both engines follow the same stretch of time.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from sim.mechanisms import lateness
from sim.mechanisms.catalogue import MECHANISMS, any_has, work_runs_over
from sim.mechanisms.restorations import restores_as_new
from sim.scenario import Inspection, Scenario


@dataclass(frozen=True)
class Shortcut:
    """Called with a scenario, it says whether it may be taken."""

    is_safe: Callable[[Scenario], bool]

    def __call__(self, scenario: Scenario) -> bool:
        return self not in SWITCHED_OFF.get() and self.is_safe(scenario)


SWITCHED_OFF: ContextVar[frozenset[Shortcut]] = ContextVar("switched_off", default=frozenset())


@contextmanager
def switched_off(*shortcuts: Shortcut) -> Iterator[None]:
    """Jobs that are prepared within do without these."""
    before = SWITCHED_OFF.set(SWITCHED_OFF.get() | {*shortcuts})
    try:
        yield
    finally:
        SWITCHED_OFF.reset(before)


@Shortcut
def vector_path(scenario: Scenario) -> bool:
    """It follows each mode of each channel by itself. `vector_scope` has its other limits."""
    if any_has(scenario, "needs_general_path", "couples_components", "couples_units"):
        return False
    return _has_one_clock(scenario) or not any_has(scenario, "couples_channels")


@Shortcut
def jump_passed_inspections(part: Scenario) -> bool:
    """Inspections are visited only while there is a fault, and are otherwise a fixed cost."""
    return not any_has(part, "passed_inspections_matter")


@Shortcut
def retime_one_component(scenario: Scenario) -> bool:
    """After an event, only the component that it happened to is brought up to date."""
    return not any_has(scenario, "couples_components")


@Shortcut
def work_takes_no_time(scenario: Scenario) -> bool:
    """The calendar clock is run as the operating clock is."""
    return not work_runs_over(scenario, [x for x in MECHANISMS if x is not lateness.MECHANISM])


@Shortcut
def split_only_clocks(scenario: Scenario) -> bool:
    """Splitting does not look for rare durations, delays or mishaps."""
    return not any_has(scenario, "draws_bear_on_risk")


@Shortcut
def cycle_stands_alone(scenario: Scenario) -> bool:
    """A cycle is simulated without those before it."""
    return not work_runs_over(scenario)


@Shortcut
def one_period(scenario: Scenario) -> bool:
    """One period of the dates stands for the long run, since each leaves the unit as new."""
    if work_runs_over(scenario) or any_has(scenario, "moves_dates") or _start_matters(scenario):
        return False
    return all(restores_as_new(x) or _is_cleared(x) for x in scenario.components.values())


@Shortcut
def pooled_periods(scenario: Scenario) -> bool:
    """The rows of all periods pool their samples, since the periods are independent and alike."""
    unlike = any_has(scenario, "predates_start", "survives_restoration")
    return not unlike and one_period.is_safe(scenario)


@Shortcut
def between_renewals(scenario: Scenario) -> bool:
    """Cycles from renewal to renewal stand for the long run."""
    if any_has(scenario, "survives_renewal") or _start_matters(scenario):
        return False
    return not (scenario.costs.discount_rate and renewals_need_a_warm_up(scenario))


@Shortcut
def sound_after_inspection(part: Scenario) -> bool:
    """Past service is not simulated, since the first inspection leaves no fault and no work."""
    first = _with_only(part, part.inspection[0])
    if work_runs_over(part) or any_has(first, "leaves_faults", "misses_failures"):
        return False
    return all(0 in finders for finders in _finders_of_faults(part))


def renewals_need_a_warm_up(scenario: Scenario) -> bool:
    """Whether a cycle can open with the work of the last, or with a fault that it left."""
    return work_runs_over(scenario) or any_has(scenario, "leaves_faults")


def _has_one_clock(scenario: Scenario) -> bool:
    return scenario.voting.channels * len(scenario.failure) == 1


def _start_matters(scenario: Scenario) -> bool:
    """Whether the cost is discounted from a start that is unlike the state after a renewal."""
    return bool(scenario.costs.discount_rate) and any_has(scenario, "predates_start")


def _is_cleared(part: Scenario) -> bool:
    """Whether age is of no account, and no fault is left when all dates fall together."""
    if any_has(part, "ages"):
        return False
    if part.restoration:
        return True
    tables = enumerate(part.inspection)
    sure = {t for t, table in tables if not any_has(_with_only(part, table), "misses_failures")}
    all_found = all(map(sure.intersection, _finders_of_faults(part)))
    return all_found and not any_has(part, "leaves_faults")


def _finders_of_faults(part: Scenario) -> list[tuple[int, ...]]:
    """For each hazard part whose faults wait to be found, the inspections that can find them."""
    return [x.finders for x in part.shares if x.hidden or part.failure[x.mode].defect]


def _with_only(part: Scenario, table: Inspection) -> Scenario:
    return part.model_copy(update={"inspection": (table,)})
