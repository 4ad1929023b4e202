"""Hypothesis strategies for scenarios, which between them use every mechanism of a unit.

Dates and fixed values are round, so that events often coincide. A failing example shrinks towards
the first of each choice. Every number is a choice from a short list: Hypothesis mixes constants
from the imported source code into wide ranges, so the examples would change with the code.

The `draw_` functions behind the strategies also take a `random.Random` as `draw`, which is quicker.
"""

import functools
import math
import random
import re
import zlib

import numpy as np
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from scipy import stats

import sim
from sim.kernels import layout
from sim.scenario.schema.law_keys import PARAMETERS

HORIZON = 1000
USUAL = ("exponential", "weibull", "lognormal", "loglogistic", "gamma")
UNBOUNDED = (*USUAL, "gompertz", "piecewise")
CONTINUOUS = (*UNBOUNDED, "scipy", "tabulated", "uniform")
LAWS = (*CONTINUOUS, "fixed")
_FACTORS = [1.0, *(0.5 + k / 21 for k in range(32))]
_PRICES = (*layout.WORK_PRICES.names, "failed_demand", "dead_time", "campaign")
_REPEATABLE = settings(
    derandomize=True,
    database=None,
    deadline=None,
    report_multiple_bugs=False,
    suppress_health_check=[HealthCheck.too_slow],
)


def check_all(check, strategy, count):
    """Call `check(scenario, seed)` on up to `count` scenarios, and list what it returns.

    Hypothesis searches first, and shrinks any failure. Many of its examples are variations on each
    other, so the second half are independent ones. A scenario that has passed is not run again.
    """
    passed = {}

    def check_once(scenario):
        key = repr(scenario.to_dict())
        if key not in passed:
            passed[key] = check(scenario, zlib.crc32(key.encode()))

    settings(_REPEATABLE, max_examples=count // 2)(given(strategy)(check_once))()
    for scenario in fixed_sample(strategy, range(count // 2)):
        check_once(scenario)
    return list(passed.values())


def fixed_sample(strategy, seeds):
    """One value for each seed, independent of the others and the same on every run."""
    values = []

    @_REPEATABLE
    @given(strategy)
    def keep(value):
        values.append(value)

    for seed in seeds:
        keep.hypothesis.fuzz_one_input(random.Random(seed).randbytes(4096))
    assert len(values) == len(seeds)
    return values


@functools.cache
def _below(count):
    return st.sampled_from(range(count))


def choose(draw, options):
    if isinstance(draw, random.Random):
        return draw.choice(options)
    return options[draw(_below(len(options)))]


def chance(draw, probability):
    return choose(draw, range(20)) >= round(20 * (1 - probability))


def maybe(draw, probability, **keys):
    return keys if chance(draw, probability) else {}


@functools.cache
def _shifted_exponential(mean):
    return stats.expon(loc=10, scale=mean)  # slow to make


def law(draw, mean, kinds):
    kind = choose(draw, kinds)
    if kind == "scipy":
        return {"law": _shifted_exponential(mean)}
    if kind == "tabulated":  # with enough pieces to be searched through a guide
        times = [mean * k / 8 for k in range(40)]
        rates = [(1 + k % 3) / (2 * mean) for k in range(40)]
        return {"law": kind, "times": times, "rates": rates, "until": 1e40}
    if kind == "uniform":
        return {"law": kind, "low": 0.1 * mean, "high": 3 * mean}
    if kind == "fixed":
        return {"law": kind, "value": mean * choose(draw, [1, 1.5])}
    scale = mean * choose(draw, _FACTORS)
    if kind == "exponential":
        return {"law": kind, "mean": scale}
    if kind == "gompertz":
        return {"law": kind, "scale": 3 * HORIZON, "shape": 2 * HORIZON / scale}
    if kind == "piecewise":
        pieces = {"times": [0, 70, 150], "rates": [2 / scale, 0, 1 / scale]}
        return {"law": kind, **pieces, **maybe(draw, 0.5, period=220)}
    shape = choose(draw, [1, 0.5, 1.7, 3])
    return {"law": kind} | {
        "weibull": {"scale": scale, "shape": shape},
        "lognormal": {"mu": math.log(scale), "sigma": 1 / shape},
        "loglogistic": {"scale": scale, "shape": shape + 1},
        "gamma": {"scale": scale / shape, "shape": shape},
    }[kind]


class _Tables:
    """Draws the tables of one scenario. See `draw_scenario` for `general` and `reliable`."""

    def __init__(self, draw, general, reliable):
        self.draw, self.general, self.reliable = draw, general, reliable
        self.lives = LAWS if general else CONTINUOUS

    def if_general(self, probability, **keys):
        return maybe(self.draw, probability, **keys) if self.general else {}

    def duration(self, *, may_vary=False):
        mean, fixed = (0.5, [0, 1]) if self.reliable else (15, [0, 5, 25, 50])
        if (self.general or may_vary) and chance(self.draw, 0.4 if self.reliable else 0.3):
            return law(self.draw, mean, LAWS[:3])
        return choose(self.draw, fixed)

    def repair(self):
        if self.general and chance(self.draw, 0.4):
            kind, q = choose(self.draw, [1, 2]), choose(self.draw, [0, 0.3, 0.8, 1, 1.05])
            return {"kijima": kind, "q": q}
        return choose(self.draw, ["minimal", "perfect"])

    def work(self):
        return {"repair": self.repair(), "repair_duration": self.duration()}

    def hidden_mode(self):
        if self.reliable:
            return law(self.draw, 4000, USUAL)
        return law(self.draw, 300, self.lives) | self.if_general(0.3, ages_while_failed=False)

    def evident_mode(self):
        work = self.work()
        repair = work["repair"]
        if isinstance(repair, dict) and repair["kijima"] == 2:
            repair["q"] = min(repair["q"], 1)
        life = law(self.draw, 400, LAWS if repair == "perfect" else UNBOUNDED)
        return life | work | {"hidden": False}

    def with_defect(self, mode):
        """Now and then, the mode's law gives a defect, and a delay follows that."""
        if not (self.general and chance(self.draw, 0.3)):
            return mode
        defect = {key: mode.pop(key) for key in list(mode) if key in ("law", *PARAMETERS)}
        delay = choose(self.draw, ["fixed", *LAWS])
        return mode | law(self.draw, 50, [delay]) | {"defect": defect}

    def load(self):
        draw = self.draw
        times = choose(draw, [[200], [0, 50, 130], [0, 25, 100, 150, 175], range(0, 200, 5)])
        factors = [choose(draw, [2, 0.5, 1, 3]) for _ in times[:5]] * max(len(times) // 5, 1)
        if len(times) > 1 and chance(draw, 0.3):
            factors[1] = 0
        return {"times": [*times], "factors": factors, **maybe(draw, 0.5, period=250)}

    def dates(self):
        draw = self.draw
        kind = choose(draw, ["interval", "times", "phases"])
        if kind == "interval":
            return {kind: choose(draw, [100, 50, 130, 1000 / 7]), **maybe(draw, 0.3, first=25)}
        if kind == "times":
            return {kind: sorted({choose(draw, range(50, 1200, 50)) for _ in range(5)})}
        return {kind: [{"until": 400, "interval": 200}, {"interval": 75}]}

    def inspection(self, hidden):
        draw = self.draw
        table = self.dates() | {"duration": self.duration() if chance(draw, 0.5) else 0}
        if hidden:
            table |= self.work()
        if not (hidden and self.general):
            return table
        if chance(draw, 0.3):
            table["finds"] = sorted({choose(draw, hidden) for _ in hidden})
        for key, probability, usual, rare in [
            ("detection", 0.4, 0.6, 0.9),
            ("false_alarm", 0.2, 0.2, 0.02),
            ("induces_failure", 0.2, 0.15, 0.01),
            ("skip", 0.2, 0.25, 0.1),
        ]:
            if chance(draw, probability):
                table[key] = rare if self.reliable else usual
        if chance(draw, 0.2):
            table["jitter"] = law(draw, 60, LAWS[:3]) if chance(draw, 0.5) else 25
        return table

    def fleet(self):
        size = choose(self.draw, [1, 1, 3])
        ages = choose(self.draw, [0, 80, "each its own"])
        if ages == "each its own":
            ages = [70 * choose(self.draw, _FACTORS) for _ in range(size)]
        return {"size": size, "initial_age": ages, **self.if_general(0.2, frailty=0.7)}

    def demand(self, hidden):
        table = law(self.draw, 150, (*UNBOUNDED, "scipy"))
        return table | (self.work() if hidden and chance(self.draw, 0.6) else {"reveals": False})

    def restoration(self, inspections):
        plans = [{"interval": 300}, {"interval": 333}, {"age": 250}, {"age": 60}]
        if inspections:
            plans.append({"after_inspections": 2})
        return choose(self.draw, plans) | {"duration": self.duration(), "repair": self.repair()}

    def control(self, inspections):
        draw = self.draw
        table = law(draw, 200, self.lives) | {"acceleration": choose(draw, [2, 0.5, 3])}
        if chance(draw, 0.5):
            table |= {"policy": "repaired", "repair_delay": self.duration(may_vary=True)}
        elif self.general and any("finds" not in x for x in inspections) and chance(draw, 0.7):
            table["inspected"] = True
        else:
            return table
        return table | maybe(draw, 0.4, recurs=False)

    def voting(self, inspections):
        draw = self.draw
        channels = choose(draw, [2, 3])
        table = {"channels": channels, "needed": choose(draw, range(1, channels + 1))}
        if chance(draw, 0.5):
            table["common_cause"] = choose(draw, [0.2, 1])
        return table | (maybe(draw, 0.4, stagger=True) if inspections else {})


def draw_scenario(draw, *, general=True, reliable=False):
    """A scenario whose horizon is a time.

    Args:
        general: Draw from every mechanism. Otherwise, break none of the papers' assumptions.
        reliable: Make hidden failures rare and work short. Splitting then has something to do,
            and plain sampling still reaches the failures.
    """
    return sim.Scenario(**_keys(draw, _Tables(draw, general, reliable), calendar=0.4))


def _keys(draw, tables, *, calendar):
    general = tables.general
    modes = [
        {"name": f"m{k}"} | (tables.evident_mode() if chance(draw, 0.25) else tables.hidden_mode())
        for k in range(choose(draw, [1, 2, 3]) if general else 1)
    ]
    modes = [*map(tables.with_defect, modes)]
    hidden = [mode["name"] for mode in modes if mode.get("hidden", True)]
    inspectable = [mode["name"] for mode in modes if _is_inspectable(mode)]
    count = choose(draw, [1, 0, 1, 2 if general else 1])
    inspections = [tables.inspection(inspectable) for _ in range(count)]
    prices = {key: 1.5 + 0.9 * k for k, key in enumerate(_PRICES)}  # all different
    keys = {
        "horizon": choose(draw, [HORIZON, 937.5]),
        "fleet": tables.fleet(),
        "failure": modes,
        "inspection": inspections,
        "costs": prices | tables.if_general(0.3, discount_rate=1e-3),
        **tables.if_general(calendar, clock="calendar"),
    }
    if chance(draw, 0.6):
        keys["demand"] = tables.demand(hidden)
    if chance(draw, 0.5):
        keys["restoration"] = tables.restoration(inspections)
    if chance(draw, 0.4):
        keys["control"] = tables.control(inspections)
    if general and chance(draw, 0.6):
        keys["voting"] = tables.voting(inspections)
    if general and chance(draw, 0.3):
        keys["load"] = tables.load()
    return keys


def _is_inspectable(mode):
    return mode.get("hidden", True) or "defect" in mode


def draw_vector_scenario(draw, kind):
    """A scenario with whatever the vector path cannot run taken out.

    Args:
        kind: "single" for one mode and channel, "merged" for several, or "calendar".
    """
    tables = _Tables(draw, True, False)
    keys = draw_scenario(draw).to_dict()
    modes, tasks = (
        np.atleast_1d(keys.get(name, [])).tolist() for name in ("failure", "inspection")
    )
    for onset in (mode.get("defect", mode) for mode in modes):
        if "value" in onset:
            onset |= {"law": "exponential", "mean": onset.pop("value")}
    gone = {"false_alarm", "induces_failure", "inspected", "common_cause", "clock"}
    if kind == "merged":
        gone |= {"control"} | ({"repair_duration"} if len(modes) > 1 else set())
        if "demand" in keys:
            keys["demand"] = tables.demand(hidden=[])
        if "age" in keys.get("restoration", ()) and len(modes) == 1:
            keys["restoration"] = {"interval": 333, "duration": tables.duration()}
    else:
        modes, gone = modes[:1], gone | {"finds"}
    if kind == "calendar":
        tasks, gone = tasks[:1], gone | {"control", "demand", "restoration", "skip", "jitter"}
        test = choose(draw, [0, 5, 25])
        tasks = [task | {"duration": test} for task in tasks]
    if kind == "single" or (kind == "calendar" and test):
        gone.add("voting")
    if "value" in keys.get("control", ()) or keys.get("control", {}).get("inspected"):
        gone.add("control")
    if not any(map(_is_inspectable, modes)):
        tasks = [tables.dates() | {"duration": task["duration"]} for task in tasks]
    if not any(mode.get("hidden", True) for mode in modes):
        keys |= {"demand": tables.demand(hidden=[])} if "demand" in keys else {}

    def kept(value):
        if isinstance(value, dict):
            return {key: kept(item) for key, item in value.items() if key not in gone}
        return [*map(kept, value)] if isinstance(value, list) else value

    keys = kept(keys | {"failure": modes, "inspection": tasks})
    return sim.Scenario(**keys, clock="calendar" if kind == "calendar" else "operating")


def draw_workshop_scenario(draw):
    """A fleet that is short of crews, spares or both."""
    tables = _Tables(draw, True, False)
    scenario = draw_scenario(draw)
    resources = maybe(draw, 0.7, spares=choose(draw, [1, 0, 3]))
    if resources:
        resources["lead_time"] = tables.duration() if chance(draw, 0.7) else 100
    if not resources or chance(draw, 0.7):
        resources["crews"] = choose(draw, [1, 1, 2])
    fleet = {"fleet.size": choose(draw, [3, 1, 5]), "fleet.initial_age": 0}
    return scenario.with_settings({"clock": "calendar", "resources": resources, **fleet})


def _with_safety_keys(draw, tables, keys):
    """Add coverage, diagnostics, failure on demand and ways of testing, where they have effect."""
    voting, calendar = keys.get("voting", {}), keys.get("clock") == "calendar"
    hidden = [mode for mode in keys["failure"] if mode.get("hidden", True)]
    for mode in hidden:
        if mode.get("defect", mode)["law"] in UNBOUNDED and chance(draw, 0.4):
            mode |= {"diagnostic_coverage": 0.6, "repair_duration": tables.duration()}
            mode["repair"] = choose(draw, ["perfect", "minimal", {"kijima": 2, "q": 0.5}])
            voting |= maybe(draw, 0.5 * bool(voting), common_cause_detected=0.1)
        mode |= maybe(draw, 0.3, on_demand=0.01 if tables.reliable else 0.15)
    if voting and not voting.get("common_cause") and chance(draw, 0.4):
        keys["failure"][0]["common_cause"] = 0.3
    for table in keys["inspection"]:
        looks = any(map(_is_inspectable, keys["failure"]))
        table |= maybe(draw, 0.4 * looks, coverage=choose(draw, [0.7, 0.3]))
        table |= maybe(draw, 0.4 * bool(calendar and table["duration"]), offline=False)
    timed = calendar and any(table["duration"] for table in keys["inspection"])
    voting |= maybe(draw, 0.7 * bool(voting and timed and not voting.get("stagger")), in_turn=True)
    return keys


def draw_safety_scenario(draw, *, reliable=False):
    """One component with the keys of safety functions."""
    tables = _Tables(draw, True, reliable)
    return sim.Scenario(**_with_safety_keys(draw, tables, _keys(draw, tables, calendar=0.7)))


STRUCTURES = ("a and b", "a or b", "2 of (a, b, c)", "(a or b) and (a or c)", "a and (b or c)", "a")


def draw_system_scenario(draw, *, reliable=False, workshop=True):
    """A system of up to three components, each with any mechanism."""
    tables, works = _Tables(draw, True, reliable), choose(draw, STRUCTURES)
    whole = _keys(draw, tables, calendar=0.5)
    own = ("failure", "inspection", "restoration", "control", "voting")
    whole = {key: value for key, value in whole.items() if key not in own}
    parts = {}
    for name in [name for name in "abc" if re.search(rf"\b{name}\b", works)]:
        keys = _keys(draw, tables, calendar=0) | {"clock": whole.get("clock")}
        keys = _with_safety_keys(draw, tables, keys) if chance(draw, 0.5) else keys
        parts[name] = {key: keys[key] for key in own if key in keys}
    if len(parts) > 1 and chance(draw, 0.5):
        parts["a"]["costs"] = {"inspection": 11, "repair": 13, "downtime": 0.7}
    if not any(x.get("hidden", True) for part in parts.values() for x in part["failure"]):
        whole |= {"demand": tables.demand(hidden=[])}
    if workshop and whole.get("clock") and chance(draw, 0.4):
        whole["resources"] = {"crews": 1} | maybe(draw, 0.5, spares=2, lead_time=100)
    return sim.Scenario(**whole, system={"works": works}, component=parts)


scenarios = st.composite(draw_scenario)
vector_scenarios = st.composite(draw_vector_scenario)
workshop_scenarios = st.composite(draw_workshop_scenario)
safety_scenarios = st.composite(draw_safety_scenario)
system_scenarios = st.composite(draw_system_scenario)


def mechanisms(scenario):
    """What a scenario uses: each key that it sets, and each law, repair and structure by name.

    A key that is set to 0 is not used. "failure.2" stands for a second mode, and so on.
    """
    keys = scenario.to_dict()
    used = {"several units"} if scenario.fleet.size > 1 else set()
    for part in keys, *keys.pop("component", {}).values():
        for name, value in part.items():
            used.add(f"{name}={value}" if name == "clock" else name)
            for number, table in enumerate(value if isinstance(value, list) else [value], 1):
                if isinstance(table, dict):
                    used |= {f"{name}.{number}", *_used_in(name, table)}
    return used


def _used_in(name, table):
    for key, setting in table.items():
        if setting or setting is False:
            yield f"{name}.{key}"
        if key in ("law", "repair", "works") and name != "costs":
            kind = setting.get("kijima") if isinstance(setting, dict) else setting
            yield f"{name}.{key}={kind}"
