"""The two tables of errors in docs/background/approximations.md."""

import pandas as pd

import dormant
from analytic import every, iec61508, systems
from analytic.laws import Exponential


def reach(errors, tolerance):
    good = errors.index[errors.abs().le(tolerance).cummin()]
    return f"{good.max():g}" if len(good) else "-"


def summary(rows, column):
    by_shape = rows.pivot(index="ratio", columns="shape", values=column)
    return {f"{k:g}": f"{reach(e, 0.01)} / {reach(e, 0.05)}" for k, e in by_shape.items()}


def print_reach():
    lines = {}
    for name in "vaurio", "midpoint", "lienhardt":
        for quantity, rows in dormant.approximation_map(name).groupby("quantity", sort=False):
            unsafe = " ".join(f"{shape:g}" for shape in rows["shape"][~rows["safe"]].unique())
            lines[name, quantity] = summary(rows, "error") | {"understates": unsafe}
        lines[name, "extra_cost"] = summary(rows, "extra_cost") | {"understates": ""}
    print(pd.DataFrame(lines).T.rename_axis(columns="shape").to_string())


def error(vote, hidden=2e-7, dc=0.9, beta=0.1, interval=8760, coverage=1.0):
    mode = systems.Mode(
        Exponential(hidden / (1 - dc)),
        diagnostic_coverage=dc,
        repair_duration=Exponential(1 / 8),
        common_cause=beta,
        detected_common_cause=beta / 2,
    )
    test = systems.ProofTest(every(interval, 87_600), coverage=coverage, repair_duration=8)
    group = systems.Component([mode], [test], needed=int(vote[0]), channels=int(vote[-1]))
    standard = iec61508.pfd_avg(
        vote,
        hidden,
        interval,
        common_cause=beta,
        repair_time=8,
        detected_rate=hidden * dc / (1 - dc),
        detected_common_cause=beta / 2,
        restoration_time=8,
        coverage=coverage,
        full_interval=87_600,
    )
    return f"{standard / systems.solve('x', {'x': group}, 87_600).unavailability - 1:+.1%}"


def print_iec_errors():
    cases = {
        "λ_DU T = 0.002": {},
        "λ_DU T = 0.02": {"hidden": 2e-6},
        "λ_DU T = 0.2": {"hidden": 2e-5},
        "no common cause": {"beta": 0},
        "DC 99 %, monthly tests": {"dc": 0.99, "interval": 730},
        "coverage 90 %": {"coverage": 0.9},
        "coverage 90 %, no common cause": {"coverage": 0.9, "beta": 0},
    }
    errors = {vote: [error(vote, **x) for x in cases.values()] for vote in iec61508.ARCHITECTURES}
    print(pd.DataFrame(errors, index=list(cases)).to_string())
