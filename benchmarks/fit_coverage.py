"""How often the bounds of `sim.fit` fall on the wrong side of the truth, with few failures.

    python benchmarks/fit_coverage.py [--trials 1000] [--failures 5 10] [--only TEXT ...]
                                      [--uncorrected] [--detail] [--workers 1]

Each side of a 95 % interval should miss in 2.5 % of the samples. Records are drawn with numpy and
scipy alone. `--uncorrected` measures the plain profile likelihood on the same samples, and `--only`
keeps the rows whose name holds one of the texts. The output is Markdown.
"""

import argparse
import math
import zlib
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special, stats

import sim
from sim.fitting import estimating


class Law(NamedTuple):
    truth: dict[str, float]
    distribution: Any
    mean: Callable[..., Any] | None = None  # of arrays of parameters, where it is always finite


LAWS = {
    "weibull": Law(
        {"scale": 1, "shape": 2}, stats.weibull_min(2), lambda s, k: s * special.gamma(1 + 1 / k)
    ),
    "lognormal": Law(
        {"mu": 0, "sigma": 0.5}, stats.lognorm(0.5), lambda mu, s: np.exp(mu + s**2 / 2)
    ),
    "loglogistic": Law({"scale": 1, "shape": 3}, stats.fisk(3)),
    "gamma": Law({"scale": 1, "shape": 3}, stats.gamma(3), lambda s, k: s * k),
    "gompertz": Law({"scale": 1, "shape": 0.05}, stats.gompertz(0.05)),
    "exponential": Law({"rate": 1}, stats.expon(), lambda rate: 1 / rate),
}
FLEET = 200
PROBABILITIES = np.array([0.001, 0.01, 0.1, 0.5])
Generator = np.random.Generator


def censored(life: np.ndarray, end: Any) -> pd.DataFrame:
    return pd.DataFrame({"time": np.minimum(life, end), "status": life <= end})


def complete(law: Any, failures: int, rng: Generator) -> pd.DataFrame:
    return censored(law.rvs(failures, random_state=rng), np.inf)


def failure_censored(law: Any, failures: int, rng: Generator) -> pd.DataFrame:
    life = np.sort(law.rvs(FLEET, random_state=rng))
    return censored(life, life[failures - 1])


def time_censored(law: Any, failures: int, rng: Generator) -> pd.DataFrame:
    return censored(law.rvs(FLEET, random_state=rng), law.ppf(failures / FLEET))


def ages_with(law: Any, failures: int, units: int) -> np.ndarray:
    """Evenly spread ages, by which `failures` are expected in all."""
    ages = np.outer(law.ppf(np.geomspace(1e-3, 0.99, 500)), np.arange(1, units + 1) / units)
    return ages[np.abs(law.cdf(ages).sum(axis=1) - failures).argmin()]


def mixed_ages(law: Any, failures: int, rng: Generator) -> pd.DataFrame:
    return censored(law.rvs(FLEET, random_state=rng), ages_with(law, failures, FLEET))


def late_entry(law: Any, failures: int, rng: Generator) -> pd.DataFrame:
    """Units of many ages, each watched until it has had the same chance to fail."""
    before = np.linspace(0, 0.5, FLEET)
    life = law.isf((1 - before) * rng.random(FLEET))
    end = law.isf((1 - before) * (1 - failures / FLEET))
    return censored(life, end).assign(entry=law.ppf(before))


def inspected(life: np.ndarray, interval: float, end: float) -> pd.DataFrame:
    lower = np.minimum(life // interval * interval, end)
    return pd.DataFrame({"lower": lower, "upper": np.where(life < end, lower + interval, np.nan)})


def inspected_until_failed(law: Any, failures: int, rng: Generator) -> pd.DataFrame:
    return inspected(law.rvs(failures, random_state=rng), law.median() / 4, np.inf)


def inspected_fleet(law: Any, failures: int, rng: Generator) -> pd.DataFrame:
    end = law.ppf(failures / FLEET)
    return inspected(law.rvs(FLEET, random_state=rng), end / 6, end)


def inspected_once(law: Any, failures: int, rng: Generator) -> pd.DataFrame:
    age = ages_with(law, failures, FLEET)
    failed = law.rvs(FLEET, random_state=rng) < age
    return pd.DataFrame({"lower": age * ~failed, "upper": np.where(failed, age, np.nan)})


def minimal_repair(law: Any, failures: int, rng: Generator, units: int = 3) -> pd.DataFrame:
    hazard = failures / units
    rows = []
    for unit in range(units):
        times = law.isf(np.exp(-rng.uniform(0, hazard, rng.poisson(hazard))))
        rows += [(unit, time, 1) for time in times] + [(unit, law.isf(math.exp(-hazard)), 0)]
    return pd.DataFrame(rows, columns=["unit", "time", "event"])


def until_last_failure(law: Any, failures: int, rng: Generator) -> pd.DataFrame:
    times = law.isf(np.exp(-rng.exponential(size=failures).cumsum()))
    return pd.DataFrame({"unit": 1, "time": times, "event": 1})


def perfect_repair(law: Any, failures: int, rng: Generator, units: int = 2) -> pd.DataFrame:
    # By the renewal theorem, so that `failures` are expected.
    end = law.mean() * (failures / units + (1 - law.var() / law.mean() ** 2) / 2)
    rows = []
    for unit in range(units):
        times = law.rvs(10 * failures, random_state=rng).cumsum()
        rows += [(unit, time, 1) for time in times[times < end]] + [(unit, end, 0)]
    return pd.DataFrame(rows, columns=["unit", "time", "event"])


def inspection_log(law: Any, failures: int, rng: Generator, units: int = 20) -> pd.DataFrame:
    ages = np.linspace(0, law.isf(math.exp(-failures / units)), 11)
    failed = rng.random((units, 10)) < -np.expm1(np.diff(law.logsf(ages)))
    unit, visit = np.indices(failed.shape).reshape(2, -1)
    result = np.where(failed.ravel(), "failed", "passed")
    return pd.DataFrame({"unit": unit, "time": ages[visit + 1], "result": result})


class Case(NamedTuple):
    records: str
    law: str
    sample: Callable[[Any, int, Generator], pd.DataFrame]
    options: dict[str, Any]

    @property
    def name(self) -> str:
        return f"{self.records}, {self.law}"


MINIMAL = {"model": "recurrent", "repair": "minimal"}
PERFECT = {"model": "recurrent", "repair": "perfect"}
CASES = [
    *(Case("complete", law, complete, {}) for law in LAWS),
    *(Case("failure-censored", law, failure_censored, {}) for law in ("weibull", "lognormal")),
    *(Case("time-censored", law, time_censored, {}) for law in LAWS),
    Case("mixed ages", "weibull", mixed_ages, {}),
    Case("late entry", "weibull", late_entry, {}),
    Case("inspected until failed", "weibull", inspected_until_failed, {}),
    Case("inspected 6 times", "weibull", inspected_fleet, {}),
    Case("inspected once", "weibull", inspected_once, {}),
    Case("minimal repair", "weibull", minimal_repair, MINIMAL),
    Case("minimal repair to a failure", "weibull", until_last_failure, MINIMAL),
    *(Case("perfect repair", law, perfect_repair, PERFECT) for law in ("weibull", "exponential")),
    Case("inspection log", "weibull", inspection_log, MINIMAL),
    Case("law chosen by AIC", "weibull", complete, {"law": None}),
]


def bounds(fit: sim.Fit, case: Case, records: pd.DataFrame) -> dict[tuple[str, str], tuple]:
    """The low bound, the truth and the high bound, by kind and name of quantity."""
    law, found = LAWS[case.law], {}
    ages, truth = law.distribution.ppf(PROBABILITIES), PROBABILITIES
    if "result" in records:
        visits = np.unique(records["time"])
        chances = -np.expm1(np.diff(law.distribution.logsf(np.r_[0, visits])))
        ages, truth = visits[[0, 4, 9]], chances.cumsum()[[0, 4, 9]]
    elif case.options == MINIMAL:
        truth = -np.log1p(-PROBABILITIES)
    for row, value in zip(fit.curve(ages).itertuples(), truth, strict=True):
        found["curve", f"{value:.3f}"] = row.low, value, row.high
    if "law" in case.options:
        return found
    table = fit.parameters
    for name, value in law.truth.items():
        found["parameters", name] = table.at[name, "low"], value, table.at[name, "high"]
    if law.mean is not None and not table["note"].any():
        with np.errstate(over="ignore"):
            means = law.mean(*fit.draws(2000).select_dtypes("number").to_numpy().T)
        low, high = np.quantile(means, [0.025, 0.975], method="nearest")
        found["mean life", "mean"] = low, law.distribution.mean(), high
    return found


def study(trials: int, uncorrected: bool, cell: tuple[int, int]) -> pd.DataFrame:
    """A row for each quantity of each fit that was not refused."""
    if uncorrected:
        estimating.MANY_FAILURES = 0
    case, failures = CASES[cell[0]], cell[1]
    rng = np.random.default_rng([zlib.crc32(case.name.encode()), failures])
    rows = []
    for trial in range(trials):
        records = case.sample(LAWS[case.law].distribution, failures, rng)
        try:
            fit = sim.fit(records, **{"law": case.law} | case.options)
        except sim.InputError as error:
            if not any(reason in str(error) for reason in ("no finite estimate", "no failures")):
                raise
            continue
        warned = any("miss more often" in warning for warning in fit.warnings)
        for quantity, (low, truth, high) in bounds(fit, case, records).items():
            rows.append((trial, *quantity, low > truth, high < truth, warned))
    return pd.DataFrame(rows, columns=["trial", "kind", "name", "low", "high", "warned"])


def summary(rows: pd.DataFrame, trials: int, detail: bool) -> list[str]:
    """The share of fits refused and warned; then the worst low and high bound of each kind."""
    fits = rows.drop_duplicates("trial")
    cells = [f"{100 * count / trials:.0f}" for count in (trials - len(fits), fits["warned"].sum())]
    missed = 100 * rows.groupby(["kind", "name"], sort=False)[["low", "high"]].mean()
    if detail:
        return cells + [f"{name}: {a:.1f} / {b:.1f}" for (_, name), (a, b) in missed.iterrows()]
    worst = {kind: f"{a:.1f} / {b:.1f}" for kind, (a, b) in missed.groupby("kind").max().iterrows()}
    return cells + [worst.get(kind, "") for kind in ("parameters", "curve", "mean life")]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--trials", type=int, default=1000)
    parser.add_argument("--failures", type=int, nargs="+", default=[5, 10])
    parser.add_argument("--only", nargs="+", default=[""])
    parser.add_argument("--uncorrected", action="store_true")
    parser.add_argument("--detail", action="store_true", help="show every quantity")
    parser.add_argument("--workers", type=int, default=1)
    options = parser.parse_args()
    chosen = [i for i, case in enumerate(CASES) if any(text in case.name for text in options.only)]
    cells = [(i, failures) for i in chosen for failures in options.failures]
    error = 100 * math.sqrt(0.025 * 0.975 / options.trials)
    print(f"Misses of the low / high bound in %. The standard error at 2.5 is {error:.2f}.\n")
    print("| Records, law | Failures | Refused | Warned | Parameters | Curve | Mean life |")
    print("|---" * 7 + "|")
    with ProcessPoolExecutor(options.workers, get_context("spawn")) as pool:
        results = pool.map(partial(study, options.trials, options.uncorrected), cells)
        for (i, failures), rows in zip(cells, results, strict=True):
            figures = summary(rows, options.trials, options.detail)
            print(f"| {' | '.join([CASES[i].name, str(failures), *figures])} |", flush=True)


if __name__ == "__main__":
    main()
