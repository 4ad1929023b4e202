"""The scenarios of the suite. Units fail several times each, which narrows intervals cheaply."""

from typing import Any

from sim.scenario import Scenario
from sim.scenario.size_limits import CYCLE, LONG_RUN


def exponential(mean: float, **keys: Any) -> dict[str, Any]:
    return {"law": "exponential", "mean": mean, **keys}


def weibull(scale: float, shape: float, **keys: Any) -> dict[str, Any]:
    return {"law": "weibull", "scale": scale, "shape": shape, **keys}


def kijima(kind: int, q: float) -> dict[str, Any]:
    return {"kijima": kind, "q": q}


def every(interval: float, **keys: Any) -> dict[str, Any]:
    return {"interval": interval, **keys}


PRICES = {
    "inspection": 1,
    "campaign": 2,
    "repair": 20,
    "failed_demand": 50,
    "evident_failure": 30,
    "restoration": 15,
    "downtime": 0.3,
}
WITH_DEAD_TIME = PRICES | {"dead_time": 0.2}
DISCOUNTED = WITH_DEAD_TIME | {"discount_rate": 0.002}
_WITH_DEFECTS = WITH_DEAD_TIME | {"defect_repair": 8}
_SEASONS = {"times": [0, 60, 110], "factors": [0.5, 3, 0], "period": 150}
PLAN = every(100)
PERFECT = every(100, repair="perfect")
_RANDOM_WORK = every(100, duration=exponential(8), repair_duration=exponential(40), detection=0.8)
_CREWS_AND_SPARES: dict[str, Any] = {"crews": 2, "spares": 1, "lead_time": exponential(70)}
_CONSTANT = exponential(150)
_AGEING = weibull(220, 2)


def regime(name: str, failure: Any, inspection: Any = PLAN, **keys: Any) -> Scenario:
    keys = {"horizon": 600, "costs": WITH_DEAD_TIME} | keys
    return Scenario(name=name, failure=failure, inspection=inspection, **keys)


def _lienhardt(name: str, failure: Any, demand: Any, **keys: Any) -> Scenario:
    return regime(name, failure, PERFECT, demand=demand, costs=PRICES, **keys)


def _controlled(name: str, device: dict[str, Any], **keys: Any) -> Scenario:
    life = weibull(300, 2, hidden=False)
    return regime(name, life, (), control={**device, "acceleration": 3, **keys}, horizon=500)


def _workshop(name: str, horizon: float | str = 600, **resources: Any) -> Scenario:
    life = exponential(100, hidden=False, repair_duration=exponential(40))
    upkeep = {"crew": 0.3 * ("crews" in resources), "spare": 0.1 * ("spares" in resources)}
    keys = {"fleet": {"size": 6}, "resources": resources, "costs": PRICES | upkeep}
    return regime(name, life, (), horizon=horizon, clock="calendar", **keys)


def _group(name: str, life: Any, needed: int, channels: int, **keys: Any) -> Scenario:
    voting = {"needed": needed, "channels": channels, **keys}
    return regime(name, life, voting=voting, horizon=400)


def papers() -> list[Scenario]:
    """The papers' models: shapes below, at and above 1, rare and frequent demands."""
    work = every(100, duration=2, repair_duration=5)
    return [
        _lienhardt("rare demands", exponential(100), exponential(500)),
        _lienhardt("frequent demands", exponential(150), exponential(20)),
        _lienhardt("equal rates", exponential(120), exponential(120), fleet={"size": 2}),
        _lienhardt("residual interval", exponential(150), exponential(80), horizon=640),
        _lienhardt("rising demand", exponential(150), weibull(150, 1.5)),
        _lienhardt("ageing with demands", weibull(160, 2.5), weibull(150, 1.4), horizon=630),
        regime("shape 0.6", weibull(60, 0.6), work),
        regime("shape 1", weibull(150, 1), work, demand=exponential(90, reveals=False)),
        regime("shape 3", weibull(300, 3), work),
        regime("restoration", weibull(180, 2), work, restoration={"after_inspections": 3}),
        regime(
            "extended life",
            weibull(450, 3),
            work,
            fleet={"initial_age": 400},
            restoration=every(600, duration=9),
        ),
        regime("known stress", weibull(300, 2), load={"times": [130], "factors": [3]}),
        _controlled("hidden control device", weibull(200, 4)),
        _controlled(
            "repaired control device",
            weibull(150, 4),
            policy="repaired",
            repair_delay=50,
            recurs=False,
        ),
        _controlled(
            "recurring control fault", exponential(120), policy="repaired", repair_delay=40
        ),
    ]


def mechanisms() -> list[Scenario]:
    """Each way of breaking the papers' assumptions."""
    two_modes = [exponential(200, name="seal"), weibull(350, 2, name="stem")]
    return [
        regime("imperfect detection", _CONSTANT, every(100, detection=0.6)),
        regime("false alarms", weibull(150, 2), every(100, false_alarm=0.5, repair="perfect")),
        regime("induced failures", _AGEING, every(100, induces_failure=0.2)),
        regime(
            "missed inspections", {"law": "gamma", "scale": 80, "shape": 2}, PLAN | {"skip": 0.3}
        ),
        regime(
            "late inspections", _AGEING, every(100, jitter={"law": "uniform", "low": 0, "high": 70})
        ),
        regime("Kijima I repair", _AGEING, every(100, repair=kijima(1, 0.4))),
        regime("Kijima II repair, q > 1", weibull(300, 2), every(100, repair=kijima(2, 1.3))),
        regime(
            "Kijima restoration",
            {"law": "gompertz", "scale": 200, "shape": 0.5},
            restoration=every(250, repair=kijima(2, 0.5)),
        ),
        regime("restoration by age", weibull(170, 2), PERFECT, restoration={"age": 230}),
        regime(
            "renewal at demands",
            {"law": "lognormal", "mu": 4.6, "sigma": 0.7},
            {"times": [130, 200, 380, 520]},
            demand=exponential(100, repair="perfect"),
        ),
        regime(
            "seasons and discounting",
            {"law": "piecewise", "times": [0, 90], "rates": [0.004, 0.02], "period": 170},
            {"phases": [every(150, until=300), every(70)]},
            costs=DISCOUNTED,
        ),
        regime(
            "mixed ages",
            {"law": "loglogistic", "scale": 150, "shape": 3},
            fleet={"size": 2, "initial_age": [0, 250]},
        ),
        regime("paused ageing", weibull(220, 2.5, ages_while_failed=False)),
        regime("frailty", _AGEING, fleet={"frailty": 0.7}),
        regime("evident, Kijima II", weibull(150, 2, hidden=False, repair=kijima(2, 0.5)), ()),
        regime("hidden and evident modes", [_CONSTANT, weibull(200, 2, hidden=False)]),
        regime("partial and full tests", two_modes, [every(100, finds="seal"), every(300)]),
        _group("2oo3, common cause", exponential(170), 2, 3, common_cause=0.2),
        _group("2oo3, staggered", weibull(190, 2), 2, 3, common_cause=0.1, stagger=True),
        _group("1oo2", exponential(90), 1, 2),
        regime(
            "inspected control device",
            exponential(250),
            every(100, detection=0.7),
            control=exponential(150, acceleration=3, inspected=True),
        ),
        regime(
            "fixed durations",
            weibull(200, 2),
            every(100, duration=10, repair_duration=90),  # a repair ends on the next date
            clock="calendar",
        ),
        regime(
            "random durations",
            [_CONSTANT, exponential(250, hidden=False, repair_duration=exponential(20))],
            _RANDOM_WORK,
            clock="calendar",
        ),
        regime(
            "delay time",
            weibull(50, 1.5, defect=weibull(130, 2)),
            PERFECT | {"detection": 0.7},
            costs=_WITH_DEFECTS,
        ),
        regime(
            "P–F interval",
            {"law": "fixed", "value": 40, "hidden": False, "defect": weibull(110, 2)},
            PERFECT,
        ),
        regime(
            "seasonal load",
            _AGEING,
            every(100, detection=0.8),
            load=_SEASONS,
            fleet={"initial_age": 50},
        ),
        _workshop("one crew", crews=1),
        _workshop("spares", spares=2, lead_time=exponential(120)),
        _workshop("crews and spares", **_CREWS_AND_SPARES),
    ]


def _steady(name: str, failure: Any, inspection: Any = PLAN, **keys: Any) -> Scenario:
    return regime(f"long run: {name}", failure, inspection, horizon=LONG_RUN, **keys)


def long_runs() -> list[Scenario]:
    """For each of the simulator's methods in turn: one period, between renewals, a warm-up."""
    evident = weibull(200, 2.5, hidden=False)
    by_age = {"age": 180}
    two_modes = [exponential(120, name="seal"), exponential(400, name="stem")]
    return [
        _steady("restoration", _AGEING, restoration={"after_inspections": 3}),
        _steady("demands", _CONSTANT, demand=exponential(80), costs=PRICES),
        _steady(
            "block replacement, discounted",
            evident | {"repair": "minimal"},
            (),
            restoration=every(250),
            costs=DISCOUNTED,
        ),
        _steady(
            "2oo3, partial and full tests",
            two_modes,
            [every(100, finds="seal"), every(300)],
            voting={"needed": 2, "channels": 3, "common_cause": 0.2},
        ),
        _steady("age replacement", evident, (), restoration=by_age),
        _steady(
            "inspect and replace, discounted",
            _AGEING,
            PERFECT | {"detection": 0.7},
            demand=exponential(150),
            fleet={"size": 2},
            costs=DISCOUNTED,
        ),
        _steady(
            "age replacement, calendar clock",
            evident | {"repair_duration": 40},
            (),
            restoration=by_age | {"duration": 10},
            clock="calendar",
        ),
        _steady("low detection", exponential(400), every(100, detection=0.4, skip=0.2)),
        _steady(
            "2oo3, staggered",
            exponential(100),
            voting={"needed": 2, "channels": 3, "common_cause": 0.1, "stagger": True},
        ),
        _steady(
            "discounted from an initial age",
            _AGEING,
            every(100, first=40),
            fleet={"initial_age": 300},
            restoration=every(300, repair=kijima(2, 0.2)),
            costs=DISCOUNTED,
        ),
        _steady("random durations", _CONSTANT, _RANDOM_WORK, clock="calendar"),
        _steady(
            "delay time",
            weibull(60, 2, defect=_CONSTANT),
            every(100, detection=0.6),
            costs=_WITH_DEFECTS,
        ),
        _steady(
            "delay time, replaced", weibull(60, 2, defect=_AGEING), PERFECT, costs=_WITH_DEFECTS
        ),
        _steady("seasonal load", _CONSTANT, every(100, detection=0.8), load=_SEASONS),
        _overhaul("long run: timed overhaul", LONG_RUN, repair_duration=30),
        _workshop("long run: crews and spares", LONG_RUN, **_CREWS_AND_SPARES),
    ]


def _overhaul(name: str, horizon: str, repair_duration: float, **keys: Any) -> Scenario:
    work = every(100, duration=5, repair_duration=repair_duration)
    keys |= {"horizon": horizon, "clock": "calendar", "restoration": every(300, duration=40)}
    return regime(name, weibull(200, 2), work, **keys)


def cycles() -> list[Scenario]:
    """One cycle of a policy that repeats: alone, and opened by the work that closed the last."""
    return [
        regime(
            "cycle: discounted",
            _AGEING,
            horizon=CYCLE,
            restoration={"after_inspections": 4},
            costs=DISCOUNTED,
        ),
        # Long repairs would make each cycle depend on the last, and so widen its intervals.
        _overhaul("cycle: timed overhaul, discounted", CYCLE, repair_duration=4, costs=DISCOUNTED),
    ]


def rare_long_runs() -> list[Scenario]:
    """Between renewals, and after a warm-up."""
    return [
        _steady("rare, replaced by age", weibull(6e5, 2.5), PERFECT, restoration={"age": 400}),
        _steady("rare, low detection", exponential(1e8), every(100, detection=0.5)),
    ]


def rare() -> list[Scenario]:
    """Risks that plain sampling would hardly ever see."""

    def group(name: str, needed: int, channels: int, **keys: Any) -> Scenario:
        return _group(name, exponential(2e6), needed, channels, **keys)

    ageing = weibull(6e5, 2.5)
    return [
        group("rare pair", 1, 2),
        regime("rare, ageing", ageing),
        group("rare 2oo3", 2, 3),
        group("rare 2oo3, staggered", 2, 3, stagger=True),
        group("rare 2oo3, common cause", 2, 3, common_cause=1e-4),
        group("rare 2oo3, both", 2, 3, common_cause=1e-4, stagger=True),
        regime("rare demands on a rare fault", exponential(1e6), demand=exponential(1e7)),
        regime("rare, imperfect detection", exponential(1e8), every(100, detection=0.6)),
        regime("rare failures of frequent defects", exponential(1e8, defect=exponential(150))),
        regime("rare, under load", ageing, load=_SEASONS),
        regime("rare, restored", ageing, restoration=every(250)),
    ]
