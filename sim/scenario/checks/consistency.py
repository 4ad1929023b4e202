"""Checks that span several tables of a scenario."""

from collections.abc import Iterator

from sim.scenario.checks import long_run
from sim.scenario.messages import Problem, fold, shown, suggestion, under
from sim.scenario.schema.law_keys import fixed_value
from sim.scenario.schema.maintenance import Inspection, multiples
from sim.scenario.schema.scenario_tables import ScenarioTables, label
from sim.scenario.schema.system import ABOUT_MODES, CONTROL
from sim.scenario.size_limits import CYCLE, LONG_RUN, MAX_DATES, MAX_SHARES, SAME_INSTANT


def problems(scenario: ScenarioTables) -> list[Problem]:
    """Those of a scenario without a system."""
    found = [*of_the_whole(scenario), *of_a_component(scenario)]
    # Each later stage needs the horizon or the plan that the stage before it has checked.
    if scenario.horizon == LONG_RUN:
        return found or list(long_run.problems(scenario))
    return found or list(cycle(scenario)) or list(dates(scenario))


def of_the_whole(scenario: ScenarioTables) -> Iterator[Problem]:
    """Faults in the tables that all components share."""
    if scenario.resources and scenario.clock != "calendar":
        yield "resources", 'needs clock = "calendar": on the operating clock nothing waits'
    for price, count in ("crew", "crews"), ("spare", "spares"):
        if getattr(scenario.resources, count, None) is None:
            yield from under("costs", scenario.costs.idle([price], f"without resources.{count}"))
    modes = (mode for alone in scenario.components.values() for mode in alone.failure)
    if scenario.demand and not any(mode.hidden for mode in modes):
        idle = scenario.demand.idle(["repair", "repair_duration"], "without a hidden failure")
        yield from under("demand", idle)


def of_a_component(scenario: ScenarioTables) -> list[Problem]:
    """Faults among the tables of one component, whatever the horizon."""
    found = [*_names(scenario), *_missing_partners(scenario), *_outlived(scenario)]
    found += [*_common_causes(scenario), *_time_in_tests(scenario)]
    for index, inspection in enumerate(scenario.inspection):
        faults = list(_finds(scenario, inspection)) or _idle_work(scenario, inspection)
        found += under(label(scenario, "inspection", index), faults)
    most = len(scenario.failure) * (2 * len(scenario.inspection) + 3)
    if most > MAX_SHARES and (count := len(scenario.shares)) > MAX_SHARES:
        text = f"coverages split the modes into {count} hazard parts, and the limit is {MAX_SHARES}"
        found.append(("failure", text, "give fewer modes, or fewer different coverages"))
    return found


def _names(scenario: ScenarioTables) -> Iterator[Problem]:
    inspections = [table.name or "" for table in scenario.inspection]
    for table, names in ("failure", scenario.mode_names), ("inspection", inspections):
        for index, name in enumerate(names):
            key = f"{label(scenario, table, index)}.name"
            if name and fold(name) in map(fold, names[:index]):
                yield key, f"{shown(name)} is used twice", "give each its own name"
            elif table == "failure" and fold(name) == CONTROL and scenario.control:
                yield key, f'"{CONTROL}" means the control device', "choose another name"


def _missing_partners(scenario: ScenarioTables) -> Iterator[Problem]:
    if not scenario.inspection:
        yield from under("voting", scenario.voting.idle(["stagger"], "without an [inspection]"))
    if scenario.control and not any(map(scenario.sees_control, scenario.inspection)):
        reason = f'without an [inspection] that has no finds list, or "{CONTROL}" in it'
        yield from under("control", scenario.control.idle(["inspected"], reason))
    if scenario.restoration and (count := scenario.restoration.after_inspections):
        key = "restoration.after_inspections"
        if not scenario.inspection:
            yield key, "needs an [inspection] to count"
        elif scenario.inspection[0].date(count) is None:
            yield key, f"is never reached: the inspection has fewer than {count} dates"


def _common_causes(scenario: ScenarioTables) -> Iterator[Problem]:
    voting, modes = scenario.voting, scenario.failure
    for index, mode in enumerate(modes):
        if mode.common_cause and voting.channels == 1:
            key = f"{label(scenario, 'failure', index)}.common_cause"
            yield key, "has no effect with one channel", "set voting.channels"
    if voting.common_cause and all(mode.common_cause is not None for mode in modes):
        yield "voting.common_cause", "has no effect when every mode has its own common_cause"
    if voting.common_cause_detected and not any(mode.diagnostic_coverage for mode in modes):
        yield "voting.common_cause_detected", "has no effect without failure.diagnostic_coverage"


def _time_in_tests(scenario: ScenarioTables) -> Iterator[Problem]:
    """Keys that matter only while a test is under way."""
    needs = {
        f"{label(scenario, 'inspection', index)}.offline": (table,)
        for index, table in enumerate(scenario.inspection)
        if not table.offline
    }
    turns = {"voting.in_turn": scenario.inspection} if scenario.voting.in_turn else {}
    for key, tables in (*needs.items(), *turns.items()):
        if scenario.clock != "calendar":
            yield key, "has no effect on the operating clock", 'set clock = "calendar"'
        elif all(fixed_value(table.duration) == 0 for table in tables):
            yield key, "has no effect while tests take no time", "set inspection.duration"


def _outlived(scenario: ScenarioTables) -> Iterator[Problem]:
    oldest = max(_initial_ages(scenario))
    laws = {
        label(scenario, "failure", i) + (".defect" if mode.defect else ""): mode.onset
        for i, mode in enumerate(scenario.failure)
    }
    if scenario.control:
        laws["control"] = scenario.control.law
    for table, law in laws.items():
        if oldest >= law.longest:
            limit = f"{shown(law.longest)}, the longest life that {table}.law allows"
            yield "fleet.initial_age", f"must be below {limit}", "units start working"


def _initial_ages(scenario: ScenarioTables) -> set[float]:
    ages = scenario.fleet.initial_age
    return set(ages) if isinstance(ages, tuple) else {ages}


def _finds(scenario: ScenarioTables, inspection: Inspection) -> Iterator[Problem]:
    modes = dict(zip(map(fold, scenario.mode_names), scenario.failure, strict=True))
    seen = set()
    for name in inspection.finds or ():
        if fold(name) in seen:
            yield "finds", f"lists {shown(name)} twice"
        elif fold(name) in modes:
            if not modes[fold(name)].inspectable:
                only = "inspections find only hidden modes and defects"
                yield "finds", f"{shown(name)} is evident, and {only}"
        elif fold(name) != CONTROL:
            yield "finds", f"unknown mode {shown(name)}", suggestion(name, scenario.mode_names)
        elif not scenario.sees_control(inspection):
            yield "finds", f'"{CONTROL}" needs a [control] table with inspected = true'
        seen.add(fold(name))


def _idle_work(scenario: ScenarioTables, inspection: Inspection) -> list[Problem]:
    if scenario.found_by(inspection):
        return []
    keys = list(ABOUT_MODES)
    if not scenario.sees_control(inspection):
        keys.append("detection")
    return list(inspection.idle(keys, "in an inspection that looks for no hidden mode"))


def cycle(scenario: ScenarioTables) -> Iterator[Problem]:
    if scenario.horizon != CYCLE:
        return
    if scenario.restoration is None:
        yield "horizon", '"cycle" needs a [restoration]', "add one, or give a time"
    elif scenario.restoration.age and (reason := _no_cycle(scenario, scenario.restoration.age)):
        yield "horizon", f'"cycle" has no fixed length, since {reason}', f'use "{LONG_RUN}"'


def _no_cycle(scenario: ScenarioTables, age: float) -> str | None:
    """Why restoration by age does not come at one known time, if it does not."""
    ages = _initial_ages(scenario)
    if len(ages) > 1:
        return "the units' initial ages differ"
    if ages.pop() * (1 + SAME_INSTANT) >= age:
        return "fleet.initial_age already reaches restoration.age"
    if scenario.repairs_can_renew:
        return "a perfect repair can renew the unit and put off its restoration"
    return None


def dates(scenario: ScenarioTables) -> Iterator[Problem]:
    """Planned dates that run together, or are too many over all components."""
    end, counts = scenario.end, dict[str, int]()
    for name, alone in scenario.components.items():
        for own, count, crowded in _plans(alone, end):
            key = scenario.key_of(name, own)
            counts[key] = counts.get(key, 0) + count
            if crowded:
                yield (
                    key,
                    f"gives dates within {SAME_INSTANT:g} of each other, relatively",
                    "lengthen it",
                )
    if (total := sum(counts.values())) > MAX_DATES:
        size = f"{total:,}" if total < 10**9 else f"{total:.3g}"
        span = "the horizon, over all components" if scenario.system else "the horizon"
        text = f"gives {size} planned dates within {span}, and the limit is {MAX_DATES:,}"
        yield max(counts, key=counts.__getitem__), text, "plan fewer, or shorten the horizon"


def _plans(scenario: ScenarioTables, end: float) -> Iterator[tuple[str, int, bool]]:
    """Each key that sets dates, how many it gives, and whether they run together."""
    rounds = scenario.voting.channels if scenario.voting.stagger else 1
    for index, table in enumerate(scenario.inspection):
        plan = "interval" if table.interval else "times" if table.times else "phases"
        count = table.count(end) * rounds
        crowded = count <= MAX_DATES and _runs_together(table, end)
        yield f"{label(scenario, 'inspection', index)}.{plan}", count, crowded
    if (work := scenario.restoration) and work.after_inspections:
        count = scenario.inspection[0].count(end) // work.after_inspections
        yield "restoration.after_inspections", count, False
    elif work and (step := work.interval or work.age):
        yield f"restoration.{'interval' if work.interval else 'age'}", multiples(step, end), False


def _runs_together(inspection: Inspection, end: float) -> bool:
    """Whether a step is so small beside its dates that they would be one instant."""
    steps = [(inspection.interval, end)] if inspection.interval and inspection.count(end) else []
    steps += [(phase.interval, min(phase.until or end, end)) for phase in inspection.phases or ()]
    return any(step <= SAME_INSTANT * last for step, last in steps)
