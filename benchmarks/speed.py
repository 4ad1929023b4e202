"""The benchmarks of docs/performance.md: python benchmarks/speed.py [SECTION ...]

Every figure goes through `sim.simulate` with its default outputs. Rivals take turns within one run,
and each keeps its best time, so a ratio means the same on a busy machine as on an idle one.
"""

import argparse
import importlib.util
import os
import platform
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import baselines

import sim
from dormant import examples

Timed = Callable[[], object]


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


def race(label: str, us: Timed, our_count: float, them: Timed, their_count: float) -> None:
    mine, theirs = best_times(us, them)
    a, b = our_count / mine, their_count / theirs
    show(label, f"{a / b:.3g}×  ({a:,.0f} against {b:,.0f} histories/s)")


def yardsticks() -> None:
    """Against other ways to do it"""
    numpy, simpy = baselines.vectorised_numpy, baselines.plain_simpy
    race("ageing against NumPy", ours("ageing", 8e6), 8e6, lambda: numpy(4_000_000), 4e6)
    on_simpy = ours("ageing", 4000, engine="simpy")
    race("ageing on SimPy against plain SimPy", on_simpy, 4000, lambda: simpy(6000), 6000)
    label, replace = "replace-on-finding against RePyability", ours("replace-on-finding", 2e7)
    if importlib.util.find_spec("repyability"):
        race(label, replace, 2e7, lambda: baselines.repyability(200_000), 2e5)
    else:
        show(label, "skipped: install the benchmark extra")
    race("two workers against one", ours("ageing", 3e7, workers=2), 3e7, ours("ageing", 3e7), 3e7)


def mechanisms() -> None:
    """Unit histories per second on one core, as a share of the ageing example's"""
    names = ["ageing", "replace-on-finding", "relief-valve", "rising-demand", "restoration"]
    names += ["control-hidden", "control-repaired", "two-of-three", "shutdown-valve"]
    times = best_times(*(ours(name, 2e6) for name in names), rounds=3)
    for name, seconds in zip(names, times, strict=True):
        show(name, f"{times[0] / seconds:.2g}×  ({2e6 / seconds:,.0f})")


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
    crewed = [ours("crews-and-spares", 5000, _crewed(size)) for size in (100, 1000)]
    small, large = best_times(*crewed, rounds=3)  # as many units in all, so a tenth of the fleets
    show("10 times the fleet, with crews, on SimPy", f"{10 * large / small:.3g}×")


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
    small, large = (megabytes("crews-and-spares", 1, _crewed(n), traced) for n in (100, 1000))
    show("10 times the fleet, with crews, on SimPy", f"{large / small:.3g}×  ({large:.1f} MB)")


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


SECTIONS = {f.__name__: f for f in (yardsticks, mechanisms, scaling, memory, rare, start_up)}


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
