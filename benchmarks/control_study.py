"""The simulation study of Couallier et al., section 4: bias and coverage against sample size.

    python benchmarks/control_study.py [--trials 100] [--sizes 250 1000 4000] [--workers 1]

Each trial simulates one set of right-censored lives per policy. Its first n units are fitted with
all four parameters free, and again with the acceleration known. The output is Markdown.
"""

import argparse
import math
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

import numpy as np
import pandas as pd
from scipy import stats

import sim

TRUTH = pd.Series({"scale": 3000, "shape": 2, "acceleration": 3, "control_rate": 1 / 2000})
DELAYS = {"HNRC": None, "ORDC": 300}
KNOWN = {"free": {}, "known": {"acceleration": TRUTH["acceleration"]}}
CENSORED_AT = 4000
CONFIDENCE = 0.95


def scenario(delay: float | None) -> sim.Scenario:
    life = {"law": "weibull", "hidden": False, **TRUTH[["scale", "shape"]]}
    device = {"law": "exponential", "rate": TRUTH["control_rate"], **KNOWN["known"]}
    if delay:
        device |= {"policy": "repaired", "repair_delay": delay, "recurs": False}
    return sim.Scenario(horizon=CENSORED_AT, failure=life, control=device)


def trial(sizes: list[int], seed: int) -> pd.DataFrame:
    """A row for each fitted parameter, or one without a parameter for a refused fit."""
    rows = []
    for policy, delay in DELAYS.items():
        lives = sim.records(scenario(delay), "lives", units=max(sizes), seed=seed)
        for label, fixed in KNOWN.items():
            for size in sizes:
                cell = {"policy": policy, "AF": label, "n": size, "seed": seed}
                start = time.process_time()
                outcomes = fitted(lives[:size], delay, fixed) or [{"parameter": None}]
                cell["seconds"] = time.process_time() - start
                rows += [cell | outcome for outcome in outcomes]
    return pd.DataFrame(rows)


def fitted(lives: pd.DataFrame, delay: float | None, fixed: dict[str, float]) -> list[dict]:
    try:
        fit = sim.fit(
            lives, model="control", repair_delay=delay, fixed=fixed, confidence=CONFIDENCE
        )
    except sim.InputError as error:
        if "no finite estimate" not in str(error):
            raise
        return []
    return [
        {
            "parameter": name,
            "error": row["value"] / TRUTH[name] - 1,
            "covered": float(row["low"] <= TRUTH[name] <= row["high"]),
            "warned": len(fit.warnings) > 1,  # the first is given with every control fit
        }
        for name, row in fit.parameters.drop(list(fixed)).iterrows()
    ]


def summary(rows: pd.DataFrame) -> str:
    """The median error, as the mean has no limit where estimates run away; and the coverage."""
    if len(rows) < 2:
        return ""
    # Agresti and Coull's standard error, which is not 0 where every interval covers.
    size = len(rows) + 4
    share = (rows["covered"].sum() + 2) / size
    error = math.sqrt(share * (1 - share) / size)
    errors = 100 * rows["error"].to_numpy()
    spread = stats.bootstrap([errors], np.median, method="percentile", rng=1).standard_error
    bias = f"{round(np.median(errors)):+d} ± {spread:.0f}"
    return f"{bias}; {100 * rows['covered'].mean():.0f} ± {100 * error:.0f}"


def report(results: pd.DataFrame) -> str:
    table = [["Policy", "AF", "n", "Refused", "Warned", *TRUTH.index], ["---"] * 9]
    for cell, rows in results.groupby(["policy", "AF", "n"]):
        fits = rows.drop_duplicates("seed")
        counts = [fits["parameter"].isna().sum(), fits["warned"].eq(True).sum()]
        figures = [summary(rows[rows["parameter"] == name]) for name in TRUTH.index]
        table.append([*map(str, [*cell, *counts]), *figures])
    lines = ["Cells: median error; coverage. Both in %, ± the Monte Carlo standard error.", ""]
    lines += [*(f"| {' | '.join(row)} |" for row in table), ""]
    for label, rows in results.groupby("AF"):
        coverage = 100 * rows.groupby("seed")["covered"].mean()  # only trials are independent
        seconds = rows.drop_duplicates(["policy", "n", "seed"])["seconds"].mean()
        lines.append(
            f"AF {label}: coverage {coverage.mean():.1f} ± {coverage.sem():.1f} % over all "
            f"intervals; {seconds:.1f} s of CPU a fit."
        )
    return "\n".join(lines)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--trials", type=int, default=100)
    parser.add_argument("--sizes", type=int, nargs="+", default=[250, 1000, 4000])
    parser.add_argument("--workers", type=int, default=1)
    options = parser.parse_args()
    with ProcessPoolExecutor(options.workers, get_context("spawn")) as pool:
        trials = pool.map(partial(trial, options.sizes), range(1, options.trials + 1))
        print(report(pd.concat(trials, ignore_index=True)))


if __name__ == "__main__":
    main()
