"""Planned work on the whole unit, by date, by count of inspections or by age."""

import math
from collections.abc import Iterator

from sim.kernels import layout
from sim.mechanisms.base import Extents, Mechanism, Settling, Total
from sim.mechanisms.spans import DECAYS, span
from sim.mechanisms.wording import Wording
from sim.presenting.numbers import counted
from sim.scenario import Restoration, Scenario
from sim.scenario.checks.long_run import final_interval

_MOST_CYCLES = 200  # of a warm-up that waits for renewals to spread the dates of restorations
_RARE_RENEWAL = 1e-3  # per cycle: rarer ones are allowed for, and not waited for


def restores_as_new(part: Scenario) -> bool:
    return part.restoration is not None and part.restoration.repair.perfect


def _age(part: Scenario) -> float | None:
    return part.restoration.age if part.restoration else None


def _repairs_put_it_off(part: Scenario) -> bool:
    return bool(_age(part)) and part.repairs_can_renew


def chance_of_early_renewal(part: Scenario) -> float:
    """About the most chance that repairs renew the unit before its restoration by age."""
    if not ((age := _age(part)) and part.repairs_can_renew):
        return 0.0
    age *= max(part.control.factor if part.control else 1, 1)
    age *= max(part.load.ageing.rates) if part.load else 1
    chances = [span(mode.onset).chance_within(age) for mode in part.failure]
    voting = part.voting
    chance = math.prod(max(x**voting.channels, x * voting.common_cause) for x in chances)
    for table in part.inspection:
        tests = age / (final_interval(table) or age)
        chance += tests * max(table.false_alarm, table.induces_failure) ** voting.channels
    return min(chance, 1.0)


def _settling(part: Scenario, whole: Scenario) -> Settling:
    if not ((age := _age(part)) and (chance := chance_of_early_renewal(part))):
        return Settling(0.0)
    cycles = DECAYS / chance * (1 + 2 * part.fleet.frailty)
    if not _renewals_shift_phase(part):
        cycles = min(cycles, _MOST_CYCLES) if chance > _RARE_RENEWAL else 2
    return Settling(cycles * age, chance / 2 * math.exp(-chance * cycles))


def _renewals_shift_phase(part: Scenario) -> bool:
    """Whether a renewal between inspection dates moves later restorations against those dates."""
    between = [mode.repair for mode in part.failure if not mode.hidden]
    if part.demand and part.demand.reveals:
        between.append(part.demand.repair)
    late = any(table.jitter for table in part.inspection)
    return bool(part.inspection) and (late or any(repair.perfect for repair in between))


def _varies(part: Scenario, extents: Extents) -> dict[int, float]:
    repairs = [mode.repair for mode in part.failure if not mode.hidden or mode.diagnostic_coverage]
    repairs += [table.repair for table in (*part.inspection, part.demand) if table]
    return {layout.RESTORATIONS: bool(_age(part)) and any(x.perfect for x in repairs)}


def _words(say: Wording, plan: Restoration | None) -> Iterator[str]:
    if plan is None:
        yield "There is no planned restoration."
        return
    if plan.after_inspections:
        yield f"Units are restored after every {counted(plan.after_inspections, 'inspection')}."
    elif plan.age:
        yield f"A unit is restored at the age of {say.time(plan.age)}."
    else:
        yield f"Units are restored every {say.time(plan.interval)}."
    yield say.work("The restoration", plan.repair, plan.duration)


MECHANISM = Mechanism(
    keys=(
        "restoration.interval",
        "restoration.after_inspections",
        "restoration.age",
        "restoration.repair",
    ),
    is_used=lambda part: part.restoration,
    passed_inspections_matter=False,
    misses_failures=False,
    leaves_faults=False,
    moves_dates=lambda part: (
        _repairs_put_it_off(part) or (_age(part) and part.fleet.initial_age != 0)
    ),
    ages=False,
    predates_start=False,
    survives_renewal=lambda part: not (_age(part) and restores_as_new(part)),
    survives_restoration=False,
    couples_channels=_repairs_put_it_off,
    couples_components=False,
    couples_units=False,
    draws_bear_on_risk=False,
    recovers_between_dates=True,
    needs_general_path=False,
    delays=None,
    settling=_settling,
    totals=(Total("restorations", "restoration_rate", layout.RESTORATIONS, price="restoration"),),
    varies=_varies,
    prices={"restoration": "per restoration"},
    words={"restoration": _words},
)
