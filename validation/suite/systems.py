"""The suite's systems, and the keys that safety functions need."""

from random import Random
from typing import Any

from sim.scenario import Scenario
from sim.scenario.size_limits import LONG_RUN
from validation.suite.regimes import WITH_DEAD_TIME, every, exponential, regime, weibull

_NAMES = "abcde"
_OWN_PRICES = {"inspection": 3, "repair": 7, "evident_failure": 11, "restoration": 5}


def _timed(name: str, failure: Any, inspection: Any, **keys: Any) -> Scenario:
    return regime(name, failure, inspection, clock="calendar", horizon=380, **keys)


def safety_keys() -> list[Scenario]:
    """One voted group or channel for each key."""
    pair = {"channels": 2, "needed": 1}
    steady = exponential(130)
    timed = every(100, duration=12, repair_duration=20)
    diagnosed = exponential(70, diagnostic_coverage=0.6, repair_duration=exponential(25))
    return [
        regime(
            "proof-test coverage",
            weibull(200, 1.5),
            [every(100, coverage=0.5), every(200, coverage=0.8)],
            restoration=every(450),
        ),
        _timed("tests in service", steady, timed | {"offline": False}),
        _timed("tests in turn", steady, timed, voting=pair | {"in_turn": True}),
        _timed(
            "diagnostics and both betas",
            diagnosed,
            every(100, repair_duration=20),
            voting={"channels": 3, "needed": 2, "common_cause": 0.1, "common_cause_detected": 0.4},
        ),
        regime(
            "a beta for each mode",
            [exponential(300, name="seal", common_cause=0.6), exponential(200, name="stem")],
            voting=pair | {"common_cause": 0.1},
        ),
        regime(
            "failure on demand",
            exponential(300, on_demand=0.2),
            voting=pair | {"common_cause": 0.3, "stagger": True},
            restoration=every(270),
        ),
    ]


def _structure(dice: Random, rare: bool) -> str:
    """A gate of gates. Each name is in it, and one is in it twice."""

    def gate(inputs: list[str]) -> str:
        return f"{dice.randint(1, len(inputs))} of ({', '.join(inputs)})"

    if rare:  # two unlike failures put it down; more would take splitting minutes to pin down
        a, b, c = dice.sample(_NAMES[:3], 3)
        return dice.choice([f"({a} or {b}) and ({a} or {c})", f"2 of ({a}, {b}, {c})"])
    a, b, c, d, e = dice.sample(_NAMES, len(_NAMES))
    return gate([gate([a, b]), gate([a, c, d]), e])


def _component(dice: Random, life: float) -> dict[str, Any]:
    life *= dice.uniform(0.6, 1.6)
    test = every(dice.choice([50, 100, 200]))
    repair = {"repair_duration": exponential(dice.uniform(20, 60))}
    voting = {"channels": 3, "needed": 2, "common_cause": min(0.2, 50 / life)}
    kinds: list[dict[str, Any]] = [
        {"failure": exponential(life), "inspection": test | {"detection": 0.8}},
        {"failure": weibull(life**0.5 * 18, 2), "inspection": test, "restoration": every(200)},
        {"failure": exponential(life / 2, hidden=False, **repair), "costs": _OWN_PRICES},
        {"failure": exponential(life, diagnostic_coverage=0.5, **repair), "inspection": test},
        {"failure": exponential(life), "inspection": test | {"coverage": 0.7}},
        {"failure": exponential(life), "inspection": test, "voting": voting | {"stagger": True}},
    ]
    return dice.choice(kinds)


def _system(name: str, horizon: float | str, works: str, components: dict[str, Any]) -> Scenario:
    keys: dict[str, Any] = {"horizon": horizon, "clock": "calendar", "costs": WITH_DEAD_TIME}
    return Scenario(name=name, system={"works": works}, component=components, **keys)


def random_system(seed: int, *, rare: bool = False) -> Scenario:
    """Five components of assorted kinds, or three if it is rare. The seed fixes the system."""
    dice = Random(seed)
    names = _NAMES[:3] if rare else _NAMES
    works = _structure(dice, rare)
    components = {name: _component(dice, 1e6 if rare else 250) for name in names}
    return _system(f"{'rare ' if rare else ''}random system {seed}", 400, works, components)


def random_systems() -> list[Scenario]:
    return [random_system(seed) for seed in range(4)]


def rare_systems() -> list[Scenario]:
    return [random_system(seed, rare=True) for seed in range(4, 7)]


def long_run_system() -> Scenario:
    """A latent failure, which matters only when one of two active ones comes."""
    active = {"failure": exponential(150, hidden=False, repair_duration=exponential(30))}
    standby = {"failure": exponential(120), "inspection": every(100)}
    components = {"a": active, "b": active, "standby": standby}
    return _system("long run: a system", LONG_RUN, "(a and b) or standby", components)
