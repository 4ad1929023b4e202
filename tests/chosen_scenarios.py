"""A few hundred random scenarios, chosen to meet every mechanism and the pairs that matter.

Each family has a path through the engines. A new mechanism goes into `paired` in each family whose
path runs it, or into `alone` if it cannot bear on the others.
"""

import functools
import itertools
from collections import Counter
from collections.abc import Callable
from random import Random
from typing import NamedTuple

from sim.running.job import Job
from tests import strategies
from tests.histories import TIMES

MEETINGS = 5  # of each mechanism, in each family
MOST_CANDIDATES = 3000


class Family(NamedTuple):
    draw: Callable
    paired: set[str]
    alone: set[str]
    staged: bool = False
    replications: int = 12
    never_together: tuple[set[str], ...] = ()

    def needs(self):
        """How many scenarios must have each mechanism, and each pair."""
        apart = RESTORATIONS, *self.never_together
        pairs = [x for x in _pairs(self.paired) if not any(group >= set(x) for group in apart)]
        return Counter(dict.fromkeys(self.paired | self.alone, MEETINGS)) + Counter(pairs)

    def met_by(self, used):
        return {*used, *_pairs(used & self.paired)}


def _pairs(names):
    return itertools.combinations(sorted(names), 2)


def _keys(table, names):
    return {f"{table}.{name}" for name in names.split()}


def _repairs(*tables):
    return {f"{table}.repair={x}" for table in tables for x in ("minimal", "perfect", 1, 2)}


RESTORATIONS = _keys("restoration", "interval age after_inspections")
EVIDENT_AND_PAUSED = _keys("failure", "hidden ages_while_failed")  # they need two modes

LAWS = {f"failure.law={law}" for law in strategies.CONTINUOUS}
ALONE = {
    *LAWS,
    *_repairs("inspection"),
    *_keys("failure", "repair=minimal repair=perfect"),
    *_keys("inspection", "interval first times phases"),
    *_keys("load", "times period"),
}
ALONE_ON_ONE_CHANNEL = {
    *ALONE,
    *_repairs("failure", "demand", "restoration"),
    *_keys("control", "policy recurs"),
}
EVERYWHERE = {
    *_keys("failure", "hidden ages_while_failed defect"),
    *_keys("fleet", "frailty initial_age"),
    *("inspection.detection", "costs.discount_rate", "load", "several units"),
}
OFF_THE_CALENDAR = EVERYWHERE | RESTORATIONS | _keys("inspection", "skip jitter 2") | {"demand"}
SEVERAL = {"failure.2", "voting.channels", "voting.stagger"}
GENERAL = {
    *OFF_THE_CALENDAR,
    *SEVERAL,
    *_keys("inspection", "finds false_alarm induces_failure duration"),
    *("voting.common_cause", "control", "demand.repair", "clock=calendar"),
}
SAFETY = {
    *_keys("failure", "on_demand diagnostic_coverage common_cause"),
    *_keys("inspection", "coverage offline"),
}
# Those that the later families meet in pairs, beside their own.
MAIN = {"failure.hidden", "failure.defect", "load", "control", "demand", "restoration", "voting"}

FAMILIES = {
    "one channel": Family(
        lambda draw: strategies.draw_vector_scenario(draw, "single"),
        OFF_THE_CALENDAR | {"control", "demand.repair"},
        ALONE_ON_ONE_CHANNEL | {"demand.reveals"},
        staged=True,
        never_together=(EVIDENT_AND_PAUSED, {"failure.hidden", "demand.repair"}),
    ),
    "merged": Family(
        lambda draw: strategies.draw_vector_scenario(draw, "merged"),
        OFF_THE_CALENDAR | SEVERAL,
        ALONE | {"inspection.finds", "demand.reveals"},
        staged=True,
    ),
    "calendar": Family(
        lambda draw: strategies.draw_vector_scenario(draw, "calendar"),
        EVERYWHERE | {"voting.channels", "inspection.duration", "inspection.repair_duration"},
        ALONE,
        staged=True,
        never_together=(EVIDENT_AND_PAUSED, {"inspection.duration", "voting.channels"}),
    ),
    "general": Family(
        strategies.draw_scenario,
        GENERAL,
        ALONE_ON_ONE_CHANNEL | {"demand.reveals", "control.inspected", "failure.law=fixed"},
    ),
    "safety": Family(
        strategies.draw_safety_scenario,
        SAFETY | MAIN | {"voting.in_turn", "clock=calendar"},
        {"voting.common_cause_detected"},
        replications=6,
    ),
    "system": Family(
        strategies.draw_system_scenario,
        SAFETY | MAIN | {"resources", "clock=calendar"},
        GENERAL | {f"system.works={works}" for works in strategies.STRUCTURES},
        replications=3,
    ),
    "workshop": Family(
        strategies.draw_workshop_scenario,
        MAIN | _keys("resources", "crews spares lead_time") | {"inspection.duration"},
        GENERAL - {"fleet.initial_age"},
        replications=4,
    ),
}


def times_for(name, scenario):
    """The times to ask about. With tests that take time, any would leave the vector path."""
    timed = name == "calendar" and any(table.duration for table in scenario.inspection)
    return () if timed else TIMES


@functools.cache
def chosen(name):
    """By seed, each random scenario on the family's path that meets something still needed."""
    family = FAMILIES[name]
    needs = family.needs()
    kept = {}
    for seed in range(MOST_CANDIDATES):
        scenario = family.draw(Random(seed))
        met = needs.keys() & family.met_by(strategies.mechanisms(scenario))
        job = Job(scenario, "compiled", seed, times_for(name, scenario))
        if met and job.plan.staged == family.staged:
            kept[seed] = scenario
            needs -= Counter(met)
        if not needs:
            break
    return kept
