"""Failure modes, which age by their laws and stay failed until something clears them."""

import functools
import math
from collections.abc import Iterator

from scipy import special

from sim.kernels import layout
from sim.mechanisms.base import Extents, Mechanism, Settling, Total
from sim.mechanisms.spans import DECAYS, Life
from sim.mechanisms.wording import Wording
from sim.scenario import (
    Failure,
    Fixed,
    Scenario,
)
from sim.scenario.checks.long_run import (
    chance_of_finding,
    final_demand_rate,
    final_interval,
    final_load,
    restoration_gap,
    slowest_ageing,
    ways_to_repair,
)


def time_to_see(part: Scenario, share: int, level: float) -> float:
    """How long inspections miss a failure or a defect, with chance exp(-level)."""
    times = [math.inf]
    for table in (part.inspection[t] for t in part.shares[share].finders):
        if found := chance_of_finding(table):
            tests = 1 + level / -math.log1p(-found) if found < 1 else 1
            times.append(tests * (final_interval(table) or math.inf))
    return min(times)


def time_to_find(part: Scenario, share: int, level: float, whole: Scenario) -> float:
    """How long a hidden failure goes unfound, with chance exp(-level)."""
    own = part.shares[share]
    if not own.hidden:
        return 0.0
    times = [time_to_see(part, share, level)]
    if part.demand and part.demand.reveals and (rate := final_demand_rate(part)):
        # A demand finds nothing until enough channels and components have failed.
        spare = part.voting.channels - part.voting.needed
        life = Life(part.failure[own.mode]).mean / final_load(part) if spare else 0.0
        others = _time_for_all_to_fail(whole) if whole.system else 0.0
        times.append(level * (1 / rate + (others + spare * life)))
    return min(times)


@functools.lru_cache(maxsize=1)
def _time_for_all_to_fail(whole: Scenario) -> float:
    lives = [
        min((Life(mode).mean for mode in part.failure if mode.hidden), default=math.inf)
        for part in whole.components.values()
    ]
    return sum(filter(math.isfinite, lives)) / final_load(whole)


def _settling(part: Scenario, whole: Scenario) -> Settling:
    return Settling(max(_mode_settling(part, k, whole) for k in range(len(part.shares))))


def _mode_settling(part: Scenario, index: int, whole: Scenario) -> float:
    own = part.shares[index]
    mode = part.failure[own.mode]
    gap = restoration_gap(part) or math.inf
    finding = time_to_find(part, index, DECAYS, whole)
    if (rate := mode.onset.constant_rate) is not None:
        if rate and mode.defect:  # unless inspections see them first, delays end in waves
            waves = Life(mode).renewal_settling / slowest_ageing(part)
            finding = min(finding + waves, time_to_see(part, index, DECAYS))
        return min(finding, gap) if rate or own.chance else 0.0
    times = [math.inf]
    if part.restoration and (removed := part.restoration.repair.age_removed):
        times.append(gap * (1 + DECAYS / -math.log1p(-removed) if removed < 1 else 1))
    # The hazard parts of a mode have one age, which the repair of any of them can set back.
    same_mode = [k for k, x in enumerate(part.shares) if x.mode == own.mode and x.fraction]
    renewing = [k for k in same_mode if any(x.age_removed for _, x in ways_to_repair(part, k))]
    ways = [way for k in renewing for way in ways_to_repair(part, k)]
    if removed := sum(rate * repair.age_removed for rate, repair in ways):
        # A channel and the shock of a common cause each have only a fraction of the hazard.
        fraction = min(own.common_cause or 1.0, 1 - own.common_cause or 1.0)
        fraction *= sum(part.shares[k].fraction for k in renewing)
        life = Life(mode, fraction)
        lives = sum(rate for rate, _ in ways) / removed
        cycle = life.mean + time_to_find(part, renewing[0], 1.0, whole)
        settling = life.renewal_settling + DECAYS * (lives - 1) * cycle
        # Where the hazard falls with age, lives that keep their age grow longer.
        settling = max(settling, Life(mode, fraction / lives).longest)
        if frailty := part.fleet.frailty:  # the sturdiest units reach ages that no others do
            sturdy = Life(mode, fraction / lives * _least_frailty(frailty))
            settling = max(settling * (1 + 5 * frailty), sturdy.longest)
        times.append(min(finding, gap) + settling / slowest_ageing(part))
    return min(times)


def _least_frailty(variance: float) -> float:
    """That below which units have a negligible fraction of the fleet's hazard."""
    return variance * float(special.gammaincinv(1 / variance + 1, math.exp(-DECAYS)))


def _varies(part: Scenario, extents: Extents) -> dict[int, float]:
    can_be_found = extents.inspections > 0 and any(x.hidden and x.finders for x in part.shares)
    return {
        layout.FAILURES: 1,
        layout.BREAKDOWNS: 1,
        layout.DEAD_TIME: extents.longest_down,
        layout.FINDINGS: can_be_found,
    }


def _words(say: Wording, mode: Failure) -> Iterator[str]:
    if not mode.defect:
        yield f"{say.mode(mode)} follows {say.law(mode.law)}{say.apart}."
    if mode.hidden:
        subject = "The failure" if mode.defect else "It"
        ageing = "goes on" if mode.ages_while_failed else "stops"
        yield f"{subject} stays hidden until found or cleared, and ageing {ageing} meanwhile."


MECHANISM = Mechanism(
    keys=("failure.law", "failure.name", "failure.ages_while_failed", "costs.discount_rate"),
    is_used=lambda part: True,
    passed_inspections_matter=False,
    misses_failures=False,
    leaves_faults=False,
    moves_dates=False,
    ages=lambda part: part.ages,
    predates_start=False,
    survives_renewal=False,
    survives_restoration=False,
    couples_channels=False,
    couples_components=False,
    couples_units=False,
    draws_bear_on_risk=False,
    recovers_between_dates=False,
    needs_general_path=lambda part: any(isinstance(mode.onset, Fixed) for mode in part.failure),
    delays=None,
    settling=_settling,
    totals=(
        Total("failures", "failure_rate", layout.FAILURES),
        Total("findings", "finding_rate", layout.FINDINGS, price="repair"),
    ),
    varies=_varies,
    prices={
        "repair": "per repair after an inspection",
        "dead_time": "per {time} that a unit is down",
    },
    words={"failure": _words},
)
