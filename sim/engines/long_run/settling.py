"""How long a scenario takes to forget how it started, and to come to its next renewal.

The times are rough and lean long. They size the simulation only: the run itself measures what a
warm-up has left, and counts the cycles that did not end in time.
"""

import math
from fractions import Fraction
from functools import cache

import numpy as np

from sim.engines.pool import alone
from sim.kernels import laws
from sim.scenario import Duration, Failure, Scenario
from sim.scenario.limits import SAME_INSTANT
from sim.scenario.long_run import (
    final_demand_rate,
    final_interval,
    final_load,
    restoration_gap,
    ways_to_repair,
)

_DECAYS = 7  # a warm-up shrinks the trace of the start by about exp(-7)
_MOST_CYCLES = 200  # of a warm-up that waits for renewals to spread the dates of restorations
_RARE_RENEWAL = 1e-3  # per cycle: rarer ones are allowed for, and not waited for
_FEW_SEEN = 0.05  # of defects: below it, the chance that one is seen is too rough to go by


class _Law:
    """The few figures of a law that matter here, with its values capped and its hazard scaled."""

    def __init__(self, law: Duration, cap: float = math.inf, share: float = 1.0) -> None:
        (self._pool, self._place), self._cap, self._share = alone(law), cap, share
        levels, weights = _quadrature()
        values = np.array([self.tail(level) for level in levels])
        self.mean = float(weights @ values)
        bounded = 0 < self.mean < math.inf
        self._variation = float(weights @ (values / self.mean - 1) ** 2) if bounded else 0.0

    def tail(self, level: float) -> float:
        """The value that is passed with chance exp(-level)."""
        return min(laws.inverse(self._pool, self._place, level / self._share), self._cap)

    def chance_within(self, time: float) -> float:
        return -math.expm1(-laws.hazard(self._pool, self._place, time))

    @property
    def renewal_settling(self) -> float:
        """When the waves of a renewal process have died down, and its longest lives have ended."""
        if self._variation < 1e-12:
            return math.inf
        waves = _DECAYS * self.mean / (2 * math.pi**2 * self._variation)
        return self.mean + max(waves, self.longest)

    @property
    def longest(self) -> float:
        """The value beyond which lies a negligible share of the mean."""
        if not 0 < self.mean < math.inf:
            return self.mean
        return self.tail(_DECAYS + math.log(max(self.tail(_DECAYS) / self.mean, 1.0)))


class _Life(_Law):
    """The time to a mode's failure if nothing intervenes: its onset, and then any delay."""

    def __init__(self, mode: Failure, share: float = 1.0) -> None:
        self._delay: _Law | None = None
        super().__init__(mode.onset, share=share)
        if mode.defect:
            self._delay = delay = _Law(mode.law)
            parts, self.mean = (
                [(x.mean, x._variation) for x in (self, delay)],
                self.mean + delay.mean,
            )
            if self.mean < math.inf:
                self._variation = sum(own * (mean / self.mean) ** 2 for mean, own in parts)

    def tail(self, level: float) -> float:
        return super().tail(level) + (self._delay.tail(level) if self._delay else 0.0)


@cache
def _quadrature() -> tuple[np.ndarray, np.ndarray]:
    return np.polynomial.laguerre.laggauss(16)


def _work_time(scenario: Scenario, level: float) -> float:
    """How long lateness and work on the calendar clock can go on."""
    if scenario.system:
        return max(_work_time(part, level) for part in scenario.components.values())
    times = [table.jitter for table in scenario.inspection]
    if scenario.clock == "calendar":
        times += scenario.durations.values()
    if scenario.resources and scenario.resources.lead_time:
        times.append(scenario.resources.lead_time)
    return sum(_Law(time).tail(level) for time in times if time)


def warm_up_cycles(scenario: Scenario, length: float) -> int:
    """How many cycles of this length it takes for the work that runs over between them to settle.

    A cycle hands on a share of any error, about as large as the share of it that the work takes.
    """
    if not scenario.work_runs_over:
        return 1
    handed_on = min(max(2 * _work_time(scenario, 1.0) / length, 1e-9), 0.75)
    backlog = _work_time(scenario, _DECAYS) + _queue_settling(scenario)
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
    chances = [_Law(mode.onset).chance_within(age) for mode in scenario.failure]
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
    others = sum(_Life(x.failure[0]).mean for x in parts) / final_load(scenario)
    times, tolerances = zip(
        *(_own_warm_up(x, others if scenario.system else 0.0) for x in parts), strict=True
    )
    return max(times) + _queue_settling(scenario), sum(tolerances)


def _own_warm_up(scenario: Scenario, others: float) -> tuple[float, float]:
    times = [_mode_settling(scenario, share, others) for share in range(len(scenario.shares))]
    times.append(_device_settling(scenario))
    tolerance, work = 0.0, scenario.restoration
    if work and work.age and (chance := chance_of_early_renewal(scenario)):
        cycles = _DECAYS / chance * (1 + 2 * scenario.fleet.frailty)
        if not _renewals_shift_phase(scenario):
            cycles = min(cycles, _MOST_CYCLES) if chance > _RARE_RENEWAL else 2
        times.append(cycles * work.age)
        tolerance = chance / 2 * math.exp(-chance * cycles)
    work_time = _work_time(scenario, 1.5 * _DECAYS)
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
        life = _Life(scenario.failure[own.mode]).mean / final_load(scenario) if spare else 0.0
        wait = others + spare * life
        times.append(level * (1 / rate + wait))
    return min(times)


def _mode_settling(scenario: Scenario, index: int, others: float) -> float:
    own, gap = scenario.shares[index], _restoration_gap(scenario)
    mode, finding = scenario.failure[own.mode], _time_to_find(scenario, index, _DECAYS, others)
    if (rate := mode.onset.constant_rate) is not None:
        if rate and mode.defect:  # unless inspections see them first, delays end in waves
            waves = _Life(mode).renewal_settling / _slowest_ageing(scenario)
            finding = min(finding + waves, _time_to_see(scenario, index, _DECAYS))
        return min(finding, gap) if rate or own.chance else 0.0
    times = [math.inf]
    if scenario.restoration and (removed := scenario.restoration.repair.age_removed):
        times.append(gap * (1 + _DECAYS / -math.log1p(-removed) if removed < 1 else 1))
    # The shares of a mode have one age, which the repair of any of them can set back.
    kin = [k for k, x in enumerate(scenario.shares) if x.mode == own.mode and x.fraction]
    renewing = [k for k in kin if any(x.age_removed for _, x in ways_to_repair(scenario, k))]
    ways = [way for k in renewing for way in ways_to_repair(scenario, k)]
    if removed := sum(rate * repair.age_removed for rate, repair in ways):
        # A channel and the shock of a common cause each have only their share of the hazard.
        share = min(own.common_cause or 1.0, 1 - own.common_cause or 1.0)
        share *= sum(scenario.shares[k].fraction for k in renewing)
        life, lives = _Life(mode, share), sum(rate for rate, _ in ways) / removed
        cycle = life.mean + _time_to_find(scenario, renewing[0], 1.0, others)
        settling = life.renewal_settling + _DECAYS * (lives - 1) * cycle
        # Where the hazard falls with age, lives that keep their age grow longer.
        settling = max(settling, _Life(mode, share / lives).longest)
        slowness = (1 + 5 * scenario.fleet.frailty) / _slowest_ageing(scenario)
        times.append(min(finding, gap) + settling * slowness)
    return min(times)


def _device_settling(scenario: Scenario) -> float:
    device = scenario.control
    if device is None or device.law.constant_rate == 0:
        return 0.0
    outage = math.inf
    if device.repair_delay is not None:
        outage = _Law(device.repair_delay).tail(_DECAYS)
    for table in filter(scenario.sees_control, scenario.inspection):
        if found := table.detection * (1 - table.skip):
            outage = min(outage, _DECAYS / found * (final_interval(table) or math.inf))
    if outage == math.inf or not device.recurs:  # it fails once in each of the unit's lives
        life = _Law(device.law).tail(_DECAYS)
    else:
        life = 0.0 if device.law.constant_rate else _Law(device.law).renewal_settling
    return min(life + (outage if outage < math.inf else 0.0), _restoration_gap(scenario))


def _queue_settling(scenario: Scenario) -> float:
    """The relaxation time of the queue for crews, which the size of the fleet bounds."""
    if not (scenario.resources and (crews := scenario.resources.crews)):
        return 0.0
    repairs = [time for key, time in scenario.durations.items() if key.endswith("repair_duration")]
    service = max(_Law(time).mean for time in repairs) / crews
    parts, size = scenario.components.values(), scenario.fleet.size
    channels = size * sum(part.voting.channels for part in parts)
    rate = sum(x.voting.channels / _Law(m.onset).mean for x in parts for m in x.failure)
    load = size * service * rate * final_load(scenario)
    return _DECAYS * service * min(1 / max(1 - math.sqrt(load), 1e-9) ** 2, 2 * channels)


def time_to_renewal(scenario: Scenario, level: float) -> tuple[float, float]:
    """About the mean time between fresh starts, and the time that is passed with exp(-level).

    With inspections, only a renewal on one of their dates is a fresh start.
    """
    age, slowness = _restoration_gap(scenario), 1 / _slowest_ageing(scenario)
    work = _work_time(scenario, level)
    if not scenario.repairs_can_renew or len(scenario.failure) * scenario.voting.channels > 1:
        return age, age + work
    mode = scenario.failure[0]
    life = _Law(mode.onset, age)

    def wait(level: float) -> float:
        if mode.defect and scenario.inspection:
            return _time_to_see(scenario, 0, level)
        delay = _Law(mode.law).tail(level) * slowness if mode.defect else 0.0
        return delay + _time_to_find(scenario, 0, level)

    mean = min(life.mean * slowness + wait(1.0), age)
    longest = min(life.tail(level) * slowness + wait(level), age) + work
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
