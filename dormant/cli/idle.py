"""What the studies make of their flags, so that one without effect is refused before the work."""

from contextlib import suppress

from sim.errors import InputError
from sim.running.packages import parse_packages
from sim.scenario import Scenario
from sim.scenario.schema.quantities import time_or_zero
from sim.studies.optimize.candidates import Question
from sim.studies.postpone import postponing
from sim.studies.stress.assumptions import ASSUMPTIONS, InapplicableError, parse_amounts


def keys_overridden_by_packages(
    scenario: Scenario, vary: list[str] | None, packages: str | None
) -> list[str]:
    """The keys that `optimize` sets."""
    return [each.key for each in Question(scenario, vary, (), packages).free]


def span_overridden_by_postpone(scenario: Scenario, *, by: bool) -> list[str]:
    """The keys of the span, which `postpone` sets unless it takes the longest span from them."""
    keys = ["horizon"] if by else []
    if scenario.restoration and (by or not isinstance(scenario.horizon, str)):
        keys.append("restoration.interval")
    return keys


def dates_overridden_by_postpone(
    scenario: Scenario, age: float | str, intervals: str | None, packages: str | None, *, by: bool
) -> list[str]:
    """The keys of the dates, which `postpone` sets unless it has another use for them."""
    if not scenario.inspection or (isinstance(scenario.horizon, str) and not by):
        return []
    try:
        past = postponing.past_service(scenario, time_or_zero(age, scenario.units))
    except ValueError:
        return []  # the study says what is wrong
    if packages is None:
        tried = postponing.intervals_to_try(scenario, intervals)
    else:
        tried = list(parse_packages(packages, scenario.units).values())
    used = past or scenario.inspection[0].interval in tried
    return [] if used else ["inspection.1.interval"]


def refuse_idle_amounts(scenario: Scenario, amounts: str | None) -> None:
    for name, amount in parse_amounts(amounts).items():
        if amount not in (0, ASSUMPTIONS[name].usual):
            try:
                with suppress(InputError):  # the study says why it cannot be simulated
                    ASSUMPTIONS[name].applied(scenario, amount)
            except InapplicableError as reason:
                raise InputError(
                    f"--amount {name}", f"has no effect, since {reason}", "leave it out"
                ) from None
