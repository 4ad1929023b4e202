"""The benchmarks of docs/background/performance.md: python benchmarks/speed.py [SECTION ...]

Every figure goes through `sim.simulate` with its default outputs. Rivals take turns within one run,
and each keeps its best time, so a ratio means the same on a busy machine as on an idle one.
"""

import argparse
import importlib.util
import math
import os
import platform
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import baselines
from broken_baselines import BROKEN

import sim
from dormant import examples
from sim.kernels.pool import cumulative_hazards

Timed = Callable[[], Any]


def best_times(*rivals: Timed, rounds: int = 5) -> list[float]:
    best = [float("inf")] * len(rivals)
    for _ in range(rounds + 1):  # the first round compiles
        for k, rival in enumerate(rivals):
            start = time.perf_counter()
            rival()
            best[k] = min(best[k], time.perf_counter() - start)
    return best


def ours(name: str, histories: float, settings: Any = None, **options: Any) -> Timed:
    scenario = examples.load(name, settings)
    replications = int(histories) // scenario.fleet.size
    return lambda: sim.simulate(scenario, replications, seed=1, **{"workers": 1, **options})


def show(label: str, figure: str) -> None:
    print(f"  {label:<58}{figure}", flush=True)


def race(label: str, us: Timed, our_count: float, them: Timed, their_count: float) -> float:
    mine, theirs = best_times(us, them, rounds=9)
    a, b = our_count / mine, their_count / theirs
    show(label, f"{a / b:.3g}×  ({a:,.0f} against {b:,.0f} histories/s)")
    return a / b


def broken() -> None:
    """The ageing example with one assumption broken, against NumPy written for that case"""
    ratios = {}
    for name, (settings, baseline) in BROKEN.items():
        us, them = ours("ageing", 1e6, settings), partial(baseline, 500_000)
        ratios[name] = race(name, us, 1e6, them, 5e5)
        found, (unavailability, _) = us()["unavailability"], them()
        assert abs(found.mean - unavailability) < 8 * found.stderr, f"{name}: the answers differ"
    show("geometric mean", f"{statistics.geometric_mean(ratios.values()):.3g}×")
    show(f"worst: {min(ratios, key=ratios.__getitem__)}", f"{min(ratios.values()):.3g}×")
    together = ("detection", "kijima", "frailty", "discount", "skip")
    settings = {key: x for name in together for key, x in BROKEN[name][0].items()}
    label = "five at once, against none"
    race(label, ours("ageing", 1e6, settings), 1e6, ours("ageing", 2e6), 2e6)
    for key in "false_alarm", "induces_failure":
        slow = ours("ageing", 5e4, {f"inspection.{key}": 0.01})
        race(f"{key}, on the general path, against none", slow, 5e4, ours("ageing", 2e6), 2e6)


def yardsticks() -> None:
    """Against other ways to do it"""
    numpy, simpy = baselines.vectorised_numpy, baselines.plain_simpy
    race("ageing against NumPy", ours("ageing", 4e6), 4e6, lambda: numpy(2_000_000), 2e6)
    on_simpy = ours("ageing", 1000, engine="simpy")
    race("ageing on SimPy against plain SimPy", on_simpy, 1000, lambda: simpy(2000), 2000)
    race("two workers against one", ours("ageing", 1e7, workers=2), 1e7, ours("ageing", 1e7), 1e7)
    if not importlib.util.find_spec("repyability"):
        show("against RePyability", "skipped: install the benchmark extra")
        return
    resting = {"failure.ages_while_failed": False}
    repairs = {"inspection.repair_duration": {"law": "lognormal", "mu": 3.5, "sigma": 0.5}}
    crewed = resting | repairs | {"clock": "calendar", "fleet.size": 20, "resources.crews": 1}
    cases = [
        ("replace-on-finding", resting, 8e6, (100_000,)),
        ("as 2oo3", resting | {"voting": {"channels": 3, "needed": 2}}, 2e6, (50_000, 3, 2)),
        ("20 units with one crew", crewed, 2e5, (2000, 20, 1, 1)),
    ]
    for label, settings, count, theirs in cases:
        us, them = (
            ours("replace-on-finding", count, settings),
            partial(baselines.repyability, *theirs),
        )
        race(
            f"{label}, against RePyability",
            us,
            count,
            them,
            theirs[0] * settings.get("fleet.size", 1),
        )
        assert math.isclose(us()["unavailability"].mean, them()[0], rel_tol=0.05), label


def mechanisms() -> None:
    """Unit histories per second on one core, as a share of the ageing example's"""
    names = ["ageing", "replace-on-finding", "relief-valve", "rising-demand", "restoration"]
    names += ["control-hidden", "control-repaired", "two-of-three", "shutdown-valve"]
    names += ["crews-and-spares"]
    times = best_times(*(ours(name, 3e5) for name in names), rounds=3)
    for name, seconds in zip(names, times, strict=True):
        show(name, f"{times[0] / seconds:.2g}×  ({3e5 / seconds:,.0f})")


def degradation() -> None:
    """Speed with a defect or a load, as a share of the same scenario's without it"""
    seasons = {"times": [0, 3650, 6570], "factors": [0.5, 2, 0.5], "period": 8760}
    daily = {"times": range(0, 8760, 24), "factors": [0.5 + k % 7 / 6 for k in range(365)]}
    timed = {"clock": "calendar", "inspection.duration": 2, "inspection.repair_duration": 20}
    names = ["ageing", "replace-on-finding", "relief-valve", "restoration", "control-repaired"]
    cases = {name: examples.load(name) for name in (*names, "two-of-three", "crews-and-spares")}
    cases["ageing, calendar clock"] = examples.load("ageing", timed)
    cases["ageing, 1oo2"] = examples.load("ageing", {"voting.channels": 2})
    repaired = {"clock": "calendar", "inspection.repair_duration": 20, "voting.channels": 2}
    cases["ageing, 1oo2, calendar clock"] = examples.load("ageing", repaired)
    ratios: dict[str, dict[str, float]] = {}
    for name, plain in cases.items():
        life, keys = plain.failure[0].law.to_dict(), plain.get("failure")
        own = {key: value for key, value in keys.items() if key not in life} | {"defect": life}
        changes = {
            "a random delay": {"failure": own | {"law": "weibull", "scale": 300, "shape": 2}},
            "a fixed delay": {"failure": own | {"law": "fixed", "value": 300}},
            "a seasonal load": {"load": seasons},
            "a load of 365 steps": {"load": daily | {"period": 8760}},
        }
        count = (100_000 if plain.resources else 1_000_000) // plain.fleet.size
        runs = (
            partial(sim.simulate, x, count, seed=1, workers=1, rare_events=False)
            for x in (plain, *map(plain.with_settings, changes.values()))
        )
        without, *times = best_times(*runs, rounds=3)
        for change, seconds in zip(changes, times, strict=True):
            ratios.setdefault(change, {})[name] = without / seconds
    for change, found in ratios.items():
        worst, *_, best = sorted(found, key=found.__getitem__)
        show(change, f"{found[worst]:.2g}× at worst ({worst}), {found[best]:.2g}× at best ({best})")


def python_laws() -> None:
    """Speed with the life given as a Python function, as a share of that with the built-in law"""
    for name in "ageing", "replace-on-finding", "restoration":
        plain = examples.load(name)
        own = plain.with_settings(
            {"failure.law": partial(cumulative_hazards, plain.failure[0].law)}
        )
        count = 2_000_000 // plain.fleet.size
        runs = (partial(sim.simulate, x, count, seed=1, workers=1) for x in (plain, own))
        built_in, tabulated = best_times(*runs, rounds=3)
        show(name, f"{built_in / tabulated:.2g}×")


def scaling() -> None:
    """Time, as a multiple of the case that each line starts from"""

    def ratio(label: str, base: Timed, changed: Timed) -> None:
        before, after = best_times(base, changed, rounds=3)
        show(label, f"{after / before:.3g}×")

    for name, count, interval in ("replace-on-finding", 2e7, 5), ("two-of-three", 1e6, 43.8):
        often = ours(name, count, {"inspection.interval": interval})
        ratio(f"{name}, 100 times the inspections", ours(name, count), often)
    busy = ours("relief-valve", 1e7, {"demand.mean": 9})
    ratio("relief-valve, 100 times the demands", ours("relief-valve", 1e7), busy)
    ratio("10 times the replications", ours("ageing", 2e6), ours("ageing", 2e7))
    fleets = [ours("ageing", 2000 * size, {"fleet.size": size}) for size in (1000, 10_000)]
    ratio("10 times the fleet", *fleets)
    crewed = [ours("crews-and-spares", 2e5, _crewed(size)) for size in (1000, 10_000)]
    small, large = best_times(*crewed, rounds=3)  # as many units in all, so a tenth of the fleets
    show("10 times the fleet, with crews", f"{10 * large / small:.3g}×")


def systems() -> None:
    """Systems: seconds to ±2 % on all cores, and time as they grow"""

    def system(works: str, rates: dict[str, float]) -> sim.Scenario:
        parts = {name: {"failure": {"law": "exponential", "rate": x}} for name, x in rates.items()}
        yearly = {"horizon": "10 years", "inspection": {"interval": "1 year"}}
        return sim.Scenario(**yearly, system={"works": works}, component=parts)

    final = dict.fromkeys(["pilot_a", "valve_a", "pilot_b", "valve_b"], 5e-7)
    loop = system(
        "sensors and logic and relay and (pilot_a and valve_a or pilot_b and valve_b)",
        {"sensors": 7e-7, "logic": 2e-8, "relay": 1e-8, **final},
    ).with_settings(
        {"component.sensors.voting": {"channels": 3, "needed": 2, "common_cause": 0.05}}
    )
    fourfold = system("a or b or c or d", {"a": 8e-7, "b": 9e-7, "c": 1e-6, "d": 1.1e-6})
    for label, scenario in ("a SIL 3 loop of seven", loop), ("fourfold redundancy", fourfold):
        run = partial(sim.simulate, scenario, precision=0.02, metric="unavailability", seed=1)
        show(label, f"{best_times(run, rounds=1)[0]:.2f} s  {run()['unavailability']}")
    pairs = [
        system(
            " and ".join(f"(a{k} or b{k})" for k in range(count)),
            {f"{side}{k}": 5e-7 for k in range(count) for side in "ab"},
        )
        for count in (5, 50)
    ]
    for label, count, split in ("plain", 50_000, False), ("split", 500, True):
        runs = (
            partial(sim.simulate, x, count, seed=1, workers=1, rare_events=split) for x in pairs
        )
        small, large = best_times(*runs, rounds=2)
        show(f"100 components against 10, {label}", f"{large / small:.3g}×")


def _crewed(size: int) -> dict[str, int]:
    return {"fleet.size": size, "resources.crews": size // 30, "resources.spares": size // 15}


def memory() -> None:
    """Memory"""

    def megabytes(name: str, replications: int, settings: Any, measure: str) -> float:
        script = (
            "import tracemalloc, sim; from dormant import examples\n"
            f"scenario = examples.load({name!r}, {settings!r}); sim.simulate(scenario, 1)\n"
            f"{'tracemalloc.start()' if 'tracemalloc' in measure else ''}\n"
            f"sim.simulate(scenario, {replications}, seed=1); print({measure})"
        )
        return float(subprocess.check_output([sys.executable, "-c", script])) / 1e6

    resident = "1024 * int(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    for count in (10**7, 10**9):
        show(
            f"process, {count:,} histories", f"{megabytes('ageing', count, None, resident):.0f} MB"
        )
    traced = "tracemalloc.get_traced_memory()[1]"
    small, large = (megabytes("crews-and-spares", 1, _crewed(n), traced) for n in (1000, 10_000))
    show("10 times the fleet, with crews", f"{large / small:.3g}×  ({large:.1f} MB)")


def rare() -> None:
    """Rare events: seconds to ±1 % on all cores, and the gain over plain sampling"""
    pair = examples.load("rare-pair")
    cases = {
        "rare-pair": pair,
        "ageing single unit": examples.load("ageing", {"failure.scale": 5e6}),
        "2oo3": pair.with_settings({"voting.channels": 3, "voting.needed": 2}),
        "2oo3, ageing, staggered, common cause": examples.load(
            "two-of-three",
            {"failure": {"law": "weibull", "scale": 1e7, "shape": 2.5}, "voting.stagger": True},
        ),
    }
    for label, scenario in cases.items():
        show(label, _to_one_percent(scenario))


def _to_one_percent(scenario: sim.Scenario) -> str:
    def run() -> sim.Result:
        return sim.simulate(scenario, precision=0.01, metric="unavailability", seed=1)

    seconds, plain = best_times(run, lambda: sim.simulate(scenario, 10**6, seed=1), rounds=2)
    result = run()
    # Plain sampling needs at least (1.96 / 0.01)² units that go down, and about as many do so as
    # fail by the horizon.
    failing = 1 - sim.simulate(scenario, 10**5, seed=1, rare_events=True, at=[scenario.end]).at
    needed = (1.96 / 0.01) ** 2 / failing["reliability"][0] * plain / 10**6
    return f"{seconds:.2f} s  {result['unavailability']}  (≥ {needed / seconds:.0g}×)"


def start_up() -> None:
    """A whole `dormant run`, in seconds"""

    def command(name: str, cache: str) -> Timed:
        line, env = [sys.executable, "-m", "dormant", "run", name], {"NUMBA_CACHE_DIR": cache}
        return lambda: subprocess.run(line, env=os.environ | env, capture_output=True, check=True)

    for name in ("relief-valve", "shutdown-valve", "crews-and-spares"):
        with tempfile.TemporaryDirectory() as cache:
            (first,) = best_times(command(name, cache), rounds=0)
            (warm,) = best_times(command(name, cache), rounds=2)
        show(name, f"{first:.1f} the first time, then {warm:.2f}")


SECTIONS = {
    f.__name__: f
    for f in (
        broken,
        yardsticks,
        mechanisms,
        degradation,
        python_laws,
        scaling,
        systems,
        memory,
        rare,
        start_up,
    )
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(SECTIONS)}; by default all")
    names = parser.parse_args().sections or list(SECTIONS)
    if unknown := set(names) - set(SECTIONS):
        parser.error(f"unknown section {unknown.pop()}")
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    cpu = next((line.split(": ")[1] for line in lines if "model name" in line), platform.machine())
    print(f"{cpu}, {os.cpu_count()} cores, Python {platform.python_version()}")
    for name in names:
        print(SECTIONS[name].__doc__)
        SECTIONS[name]()


if __name__ == "__main__":
    main()
