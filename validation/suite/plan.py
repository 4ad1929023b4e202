"""What the suite runs, and on how many replications."""

import hashlib
from collections.abc import Callable, Iterator
from typing import NamedTuple

from sim.running.job import Job
from sim.scenario import Scenario
from validation.suite import distributions, regimes, systems
from validation.suite.coverage import Coverage
from validation.suite.means import against_formulas, same_histories
from validation.suite.outcome import Line
from validation.suite.regimes import exponential, regime

Test = Callable[[Job, int, float], Iterator[Line]]
"""From a job, a number of replications and a false-alarm rate to its lines."""


class Task(NamedTuple):
    part: str
    test: Test
    scenario: Scenario
    replications: int
    engine: str = "compiled"
    splitting: bool = False
    at: tuple[float, ...] = ()

    def run(self, seed: int, false_alarm: float) -> list[Line]:
        # Each task has random numbers of its own, whatever other tasks there are.
        label = repr((seed, self.part, self.scenario.name, self.engine, self.replications))
        key = int.from_bytes(hashlib.sha256(label.encode()).digest()[:7], "big")
        job = Job(self.scenario, self.engine, key, self.at, self.splitting)
        return list(self.test(job, self.replications, false_alarm))


def tasks() -> list[Task]:
    named = {x.name: x for x in (*regimes.papers(), *regimes.mechanisms())}
    first, *splitting = _splitting()
    # Splitting and coverage take different kernels, so on a first run two workers compile one each.
    return [
        first,
        *_coverage(named),
        *splitting,
        *_means(named),
        *_distributions(named),
        *_long_runs(),
        *_systems(),
    ]


def _means(named: dict[str, Scenario]) -> Iterator[Task]:
    for scenario in named.values():
        at = (100.0, 160.0)  # on an inspection date, and between two
        on_simpy = 300 if scenario.resources else 600
        yield Task("formulas", against_formulas, scenario, 2**16, at=at)
        yield Task("formulas", against_formulas, scenario, on_simpy, "simpy")
        yield Task("histories", same_histories, scenario, 200, at=at)


def _distributions(named: dict[str, Scenario]) -> Iterator[Task]:
    lives = ("shape 0.6", "restoration", "frailty", "hidden control device")
    cases: list[tuple[Test, str]] = [(distributions.first_failures, name) for name in lives]
    cases += [(distributions.failed_demands, name) for name in ("frequent demands", "shape 1")]
    for test, name in cases:
        yield Task("distributions", test, named[name], 200_000)
        yield Task("distributions", test, named[name], 1000, "simpy")
    yield Task("distributions", distributions.all_demands, named["rising demand"], 1000, "simpy")


def _coverage(named: dict[str, Scenario]) -> Iterator[Task]:
    totals = ("cost_rate", "unavailability", "findings", "failed_demands", "first_failure_time")
    rows = ("rows.unavailability", "rows.finding", "rows.no_failed_demand")
    worst = ("peak_unavailability", "min_no_failed_demand")
    common = named["ageing with demands"].with_settings({"horizon": 600})
    scarce = regime("rare counts", exponential(2e4), demand=exponential(100))
    costly = regime(
        "a rare, costly event",
        exponential(300),
        demand=exponential(1e5),
        costs={"repair": 1, "failed_demand": 1e4},
    )
    yield Task("coverage", Coverage(worst, tight=totals + rows), common, 1000)
    yield Task("coverage", Coverage(totals + rows + worst), common, 30)
    yield Task("coverage", Coverage(totals), common, 10)
    yield Task("coverage", Coverage(worst, quantiles=True), named["equal rates"], 500)
    yield Task("coverage", Coverage(totals + rows), scarce, 100)
    yield Task("coverage", Coverage(("cost_rate", "failed_demands")), costly, 1000)


def _long_runs() -> Iterator[Task]:
    named = {x.name: x for x in (*regimes.long_runs(), *regimes.cycles())}
    for scenario in named.values():
        on_simpy, compiled, compared = (30, 2**11, 10) if scenario.resources else (100, 2**14, 50)
        yield Task("long run", against_formulas, scenario, on_simpy, "simpy")
        yield Task("long run", against_formulas, scenario, compiled)
        yield Task("histories", same_histories, scenario, compared)
    for scenario in regimes.rare_long_runs():
        yield Task("splitting", against_formulas, scenario, 20_000, splitting=True)
    rates = ("cost_rate", "unavailability", "finding_rate")
    ratio = named["long run: inspect and replace, discounted"]
    studies = [
        (ratio, 500, Coverage(("rows.finding",), tight=(*rates, "failed_demand_rate"))),
        (named["long run: age replacement"], 30, Coverage(("cost_rate", "failure_rate"))),
        (named["long run: age replacement, calendar clock"], 100, Coverage(rates[:2])),
        (named["long run: low detection"], 100, Coverage((*rates, "peak_unavailability"))),
    ]
    for scenario, replications, test in studies:
        yield Task("coverage", test, scenario, replications)


def _splitting() -> Iterator[Task]:
    for scenario in regimes.rare():
        metrics = ("unavailability", "findings", "cost_rate")
        risks = Coverage((*metrics, "failed_demands") if scenario.demand else metrics)
        yield Task("splitting", against_formulas, scenario, 50_000, splitting=True)
        yield Task("splitting", risks, scenario, 100, splitting=True)


def _systems() -> Iterator[Task]:
    """SimPy is held to the compiled engine's histories, which takes less time than its means."""
    at = (105.0, 160.0)
    steady = systems.long_run_system()
    for scenario in (*systems.safety_keys(), *systems.random_systems()):
        yield Task("systems", against_formulas, scenario, 2**15, at=at)
        yield Task("histories", same_histories, scenario, 60, at=at)
    yield Task("systems", against_formulas, steady, 2**14)
    yield Task("histories", same_histories, steady, 10)
    for scenario in systems.rare_systems():
        yield Task("systems", against_formulas, scenario, 20_000, splitting=True)
