"""Published formulas as their users apply them, whether or not the scenario fits."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any, NamedTuple

from sim.errors import InputError
from sim.results.metrics import RATES
from sim.scenario import Scenario
from sim.scenario.messages import fold, shown, suggestion
from validation.catalogue.leaving_out import reduced
from validation.catalogue.matching import CATALOGUE, SEPARATOR, Refusal, Solution, match
from validation.catalogue.terms import ApplicableAfterChange, Formula, Unmet

PUBLISHED = tuple(x for x in CATALOGUE if not x.source.startswith("analytic."))
"""The formulas that cite a paper or a standard, and not one of our own solvers."""

OFFER = (
    "The flag --anyway, and in Python anyway=True, also judges the published formulas whose "
    "assumptions are broken here."
)

_MOST_CHANGES = 3


class Used(NamedTuple):
    """A formula's values by metric, each with what was left out for it, or "" if it applies."""

    values: dict[str, float]
    left_out: dict[str, str]


def wanted(anyway: Any) -> bool:
    if anyway not in (True, False):
        raise InputError("anyway", f"must be True or False, not {shown(anyway)}")
    return bool(anyway)


def used(scenario: Scenario, formula: Formula) -> Used:
    """A formula's values, whether it applies or not. Raises `Unmet` if it has none."""
    solutions = match(scenario, (), [formula])[0]
    try:
        solutions += _anyway(scenario, formula, (), solutions)
    except ValueError as error:
        if not solutions:
            raise Unmet(Refusal(formula, error).reason) from None
    return Used(
        {name: value for x in solutions for name, value in x.numbers(()).items()},
        {name: SEPARATOR.join(x.left_out) for x in solutions for name in x.numbers(())},
    )


def chosen(scenario: Scenario, given: Any) -> dict[Formula, Used]:
    """The published formulas that are named; or else those that apply, or else all that can."""
    known = {fold(formula.name): formula for formula in PUBLISHED}
    names = list(given) if isinstance(given, list | tuple) else [] if given is None else [given]
    found = {}
    for name in map(str, names or known):
        if fold(name) not in known:
            fix = suggestion(name, [f'"{formula.name}"' for formula in PUBLISHED])
            raise InputError("formula", f"no published formula is called {shown(name)}", fix)
        formula = known[fold(name)]
        try:
            found[formula] = used(scenario, formula)
        except Unmet as error:
            if names:
                raise InputError("formula", f"{formula.name} is of no use here: {error}") from None
    if not found:
        raise InputError("no published formula can be used on this scenario, even anyway")
    applying = {formula: x for formula, x in found.items() if "" in x.left_out.values()}
    return found if names else applying or found


def beyond_assumptions(
    scenario: Scenario, applying: Iterable[Solution], at: tuple[float, ...] = ()
) -> Iterator[Solution]:
    """The values that published formulas give anyway, besides those that apply."""
    applying = list(applying)
    for formula in PUBLISHED:
        with suppress(ValueError):
            yield from _anyway(scenario, formula, at, [x for x in applying if x.formula is formula])


def has_more(scenario: Scenario) -> bool:
    """Whether any published formula gives a value anyway that it does not give otherwise."""
    for formula in PUBLISHED:
        with suppress(ValueError):
            own = match(scenario, (), [formula])[0]
            if _anyway(scenario, formula, (), own):
                return True
    return False


def _anyway(
    scenario: Scenario, formula: Formula, at: tuple[float, ...], own: list[Solution]
) -> list[Solution]:
    plain, left_out = reduced(scenario, formula)
    if own and not left_out:
        return []
    for _ in range(_MOST_CHANGES + 1):
        solutions, refusals = match(plain, at, [formula])
        error = refusals[0].error if refusals else Unmet("gives no value here")
        if solutions or not isinstance(error, ApplicableAfterChange):
            break
        plain = plain.with_settings(error.settings)
        left_out.append(error.left_out)
    if not solutions:
        raise error
    repeats = scenario.end / plain.end if plain.end != scenario.end else 1.0
    values = {
        name: value * repeats if name in RATES else value
        for name, value in solutions[0].values.items()
        if not any(name in solution.values for solution in own)
    }
    return [Solution(formula, False, values, tuple(dict.fromkeys(left_out)))] if values else []
