"""How long a scenario takes to forget how it started, and to come to its next renewal.

The times are rough and lean long. They size the simulation only: the run itself measures what a
warm-up has left, and counts the cycles that did not end in time.
"""

import math
from fractions import Fraction

from scipy import special

from sim.engines.long_run.spans import DECAYS, Life, span
from sim.scenario import Scenario
from sim.scenario.checks.long_run import (
    final_demand_rate,
    final_interval,
    final_load,
    restoration_gap,
    ways_to_repair,
)
from sim.scenario.size_limits import SAME_INSTANT

_MOST_CYCLES = 200  # of a warm-up that waits for renewals to spread the dates of restorations
_RARE_RENEWAL = 1e-3  # per cycle: rarer ones are allowed for, and not waited for
_FEW_SEEN = 0.05  # of defects: below it, the chance that one is seen is too rough to go by


def _work_time(scenario: Scenario, level: float) -> float:
    """How long lateness and work on the calendar clock can go on."""
    if scenario.system:
        return max(_work_time(part, level) for part in scenario.components.values())
    times = [table.jitter for table in scenario.inspection]
    if scenario.clock == "calendar":
        times += scenario.durations.values()
    if scenario.resources and scenario.resources.lead_time:
        times.append(scenario.resources.lead_time)
    return sum(span(time).lasting(level) for time in times if time)


def warm_up_cycles(scenario: Scenario, length: float) -> int:
    """How many cycles of this length it takes for the work that runs over between them to settle.

    A cycle hands on a share of any error, about as large as the share of it that the work takes.
    """
    if not scenario.work_runs_over:
        return 1
    handed_on = min(max(2 * _work_time(scenario, 1.0) / length, 1e-9), 0.75)
    backlog = _work_time(scenario, DECAYS) + _queue_settling(scenario)
    return min(max(round(5 / -math.log(handed_on)), 1) + int(backlog / length), _MOST_CYCLES)


def _slowest_ageing(scenario: Scenario) -> float:
    return final_load(scenario) * (min(scenario.control.factor, 1.0) if scenario.control else 1.0)


def chance_of_early_renewal(scenario: Scenario) -> float:
    """About the most chance that repairs renew the unit before its restoration by age."""
    assert scenario.restoration is not None and scenario.restoration.age is not None
    if not scenario.repairs_can_renew:
        return 0.0
    age = scenario.restoration.age * max(scenario.control.factor if scenario.control else 1, 1)
    age *= max(scenario.load.ageing.rates) if scenario.load else 1
    chances = [span(mode.onset).chance_within(age) for mode in scenario.failure]
    voting = scenario.voting
    chance = math.prod(max(x**voting.channels, x * voting.common_cause) for x in chances)
    for table in scenario.inspection:
        tests = age / (final_interval(table) or age)
        chance += tests * max(table.false_alarm, table.induces_failure) ** voting.channels
    return min(chance, 1.0)


def warm_up(scenario: Scenario) -> tuple[float, float]:
    """How long to warm up, and a bound on any relative error that its drift would not show."""
    parts = scenario.components.values()
    # A demand finds nothing until the whole is down, which may take failures of other components.
    lives = [
        min((Life(mode).mean for mode in x.failure if mode.hidden), default=math.inf) for x in parts
    ]
    others = sum(filter(math.isfinite, lives)) / final_load(scenario)
    times, tolerances = zip(
        *(_own_warm_up(x, others if scenario.system else 0.0) for x in parts), strict=True
    )
    return max(times) + _queue_settling(scenario), sum(tolerances)


def _own_warm_up(scenario: Scenario, others: float) -> tuple[float, float]:
    times = [_mode_settling(scenario, share, others) for share in range(len(scenario.shares))]
    times.append(_device_settling(scenario))
    tolerance, work = 0.0, scenario.restoration
    if work and work.age and (chance := chance_of_early_renewal(scenario)):
        cycles = DECAYS / chance * (1 + 2 * scenario.fleet.frailty)
        if not _renewals_shift_phase(scenario):
            cycles = min(cycles, _MOST_CYCLES) if chance > _RARE_RENEWAL else 2
        times.append(cycles * work.age)
        tolerance = chance / 2 * math.exp(-chance * cycles)
    work_time = _work_time(scenario, 1.5 * DECAYS)
    return max(times) + 2 * work_time, tolerance


def _renewals_shift_phase(scenario: Scenario) -> bool:
    """Whether a renewal between inspection dates moves later restorations against those dates."""
    between = [mode.repair for mode in scenario.failure if not mode.hidden]
    if scenario.demand and scenario.demand.reveals:
        between.append(scenario.demand.repair)
    late = any(table.jitter for table in scenario.inspection)
    return bool(scenario.inspection) and (late or any(repair.perfect for repair in between))


def _restoration_gap(scenario: Scenario) -> float:
    return restoration_gap(scenario) or math.inf


def _time_to_see(scenario: Scenario, share: int, level: float) -> float:
    """How long inspections miss a failure or a defect, with chance exp(-level)."""
    times = [math.inf]
    for table in (scenario.inspection[t] for t in scenario.shares[share].finders):
        if found := table.detection * (1 - table.skip):
            tests = 1 + level / -math.log1p(-found) if found < 1 else 1
            times.append(tests * (final_interval(table) or math.inf))
    return min(times)


def _time_to_find(scenario: Scenario, share: int, level: float, others: float = 0.0) -> float:
    """How long a hidden failure goes unfound, with chance exp(-level)."""
    own = scenario.shares[share]
    if not own.hidden:
        return 0.0
    times = [_time_to_see(scenario, share, level)]
    if scenario.demand and scenario.demand.reveals and (rate := final_demand_rate(scenario)):
        # A demand finds nothing until enough channels have failed.
        spare = scenario.voting.channels - scenario.voting.needed
        life = Life(scenario.failure[own.mode]).mean / final_load(scenario) if spare else 0.0
        wait = others + spare * life
        times.append(level * (1 / rate + wait))
    return min(times)


def _mode_settling(scenario: Scenario, index: int, others: float) -> float:
    own, gap = scenario.shares[index], _restoration_gap(scenario)
    mode, finding = scenario.failure[own.mode], _time_to_find(scenario, index, DECAYS, others)
    if (rate := mode.onset.constant_rate) is not None:
        if rate and mode.defect:  # unless inspections see them first, delays end in waves
            waves = Life(mode).renewal_settling / _slowest_ageing(scenario)
            finding = min(finding + waves, _time_to_see(scenario, index, DECAYS))
        return min(finding, gap) if rate or own.chance else 0.0
    times = [math.inf]
    if scenario.restoration and (removed := scenario.restoration.repair.age_removed):
        times.append(gap * (1 + DECAYS / -math.log1p(-removed) if removed < 1 else 1))
    # The shares of a mode have one age, which the repair of any of them can set back.
    kin = [k for k, x in enumerate(scenario.shares) if x.mode == own.mode and x.fraction]
    renewing = [k for k in kin if any(x.age_removed for _, x in ways_to_repair(scenario, k))]
    ways = [way for k in renewing for way in ways_to_repair(scenario, k)]
    if removed := sum(rate * repair.age_removed for rate, repair in ways):
        # A channel and the shock of a common cause each have only their share of the hazard.
        share = min(own.common_cause or 1.0, 1 - own.common_cause or 1.0)
        share *= sum(scenario.shares[k].fraction for k in renewing)
        life, lives = Life(mode, share), sum(rate for rate, _ in ways) / removed
        cycle = life.mean + _time_to_find(scenario, renewing[0], 1.0, others)
        settling = life.renewal_settling + DECAYS * (lives - 1) * cycle
        # Where the hazard falls with age, lives that keep their age grow longer.
        settling = max(settling, Life(mode, share / lives).longest)
        if frailty := scenario.fleet.frailty:  # the sturdiest units reach ages that no others do
            sturdy = Life(mode, share / lives * _least_frailty(frailty))
            settling = max(settling * (1 + 5 * frailty), sturdy.longest)
        times.append(min(finding, gap) + settling / _slowest_ageing(scenario))
    return min(times)


def _least_frailty(variance: float) -> float:
    """That below which units have a negligible fraction of the fleet's hazard."""
    return variance * float(special.gammaincinv(1 / variance + 1, math.exp(-DECAYS)))


def _device_settling(scenario: Scenario) -> float:
    device = scenario.control
    if device is None or device.law.constant_rate == 0:
        return 0.0
    outage = math.inf
    if device.repair_delay is not None:
        outage = span(device.repair_delay).lasting(DECAYS)
    for table in filter(scenario.sees_control, scenario.inspection):
        if found := table.detection * (1 - table.skip):
            outage = min(outage, DECAYS / found * (final_interval(table) or math.inf))
    if outage == math.inf or not device.recurs:  # it fails once in each of the unit's lives
        life = span(device.law).tail(DECAYS)
    else:
        life = 0.0 if device.law.constant_rate else span(device.law).renewal_settling
    return min(life + (outage if outage < math.inf else 0.0), _restoration_gap(scenario))


def _queue_settling(scenario: Scenario) -> float:
    """The relaxation time of the queue for crews, which the size of the fleet bounds."""
    if not (scenario.resources and (crews := scenario.resources.crews)):
        return 0.0
    repairs = [time for key, time in scenario.durations.items() if key.endswith("repair_duration")]
    service = max(span(time).mean for time in repairs) / crews
    parts, size = scenario.components.values(), scenario.fleet.size
    channels = size * sum(part.voting.channels for part in parts)
    rate = sum(x.voting.channels / span(m.onset).mean for x in parts for m in x.failure)
    load = size * service * rate * final_load(scenario)
    # One long repair builds up a queue, which then takes several times as long to clear.
    service *= max((1 + max(span(time).variation for time in repairs)) / 2, 1.0)
    return DECAYS * service * min(1 / max(1 - math.sqrt(load), 1e-9) ** 2, 2 * channels)


def time_to_renewal(scenario: Scenario, level: float) -> tuple[float, float]:
    """About the mean time between fresh starts, and one beyond which lies exp(-level) of all.

    With inspections, only a renewal on one of their dates is a fresh start.
    """
    age, slowness = _restoration_gap(scenario), 1 / _slowest_ageing(scenario)
    work = _work_time(scenario, level)
    if not scenario.repairs_can_renew or len(scenario.failure) * scenario.voting.channels > 1:
        return age, age + work
    mode = scenario.failure[0]
    life = span(mode.onset, age)

    def wait(level: float) -> float:
        if mode.defect and scenario.inspection:
            return _time_to_see(scenario, 0, level)
        delay = span(mode.law).lasting(level) * slowness if mode.defect else 0.0
        return delay + _time_to_find(scenario, 0, level)

    mean = min(life.mean * slowness + wait(1.0), age)
    longest = min(life.lasting(level) * slowness + wait(level), age) + work
    chance = 1.0  # that a life ends in a fresh start
    if scenario.inspection:
        by_inspection, *between_dates = (rate for rate, _ in ways_to_repair(scenario, 0))
        chance = by_inspection / (by_inspection + sum(between_dates))
        if age < math.inf:
            interval = final_interval(scenario.inspection[0]) or math.inf
            ratio = Fraction(age / interval).limit_denominator(1000)
            lines_up = math.isclose(ratio, age / interval, rel_tol=SAME_INSTANT / 10)
            on_date = 1 / ratio.denominator if lines_up else 0.0
            seen = life.chance_within(age / slowness) * min(age / interval, 1.0) / 2
            chance *= max(on_date, seen)
    if not chance or (mode.defect and chance < _FEW_SEEN):
        return math.inf, math.inf
    return mean / chance, longest + level * mean * (1 / chance - 1)
