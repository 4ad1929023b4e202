"""The presentation of one simulation. Only its `data` needs pandas."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

from sim.presenting.numbers import (
    Bounds,
    counted,
    estimate_cells,
    figure,
    format_estimate,
    format_percent,
    percent,
)
from sim.presenting.parts import Presentation, Table
from sim.presenting.time_units import per_time, readable
from sim.presenting.words import capitalised, in_words, listed, unit_of, with_unit
from sim.results import verdict
from sim.results.estimate import Estimate
from sim.results.metrics import RATES
from sim.results.run_data import RunData, safety_of
from sim.results.sil import Safety, sil_note
from sim.scenario import Scenario
from sim.scenario.size_limits import LONG_RUN

if TYPE_CHECKING:
    import pandas as pd

_FIRST = (
    *("cost_rate", "cost", "unavailability", "peak_unavailability"),
    *("failed_demands", "failed_demand_rate", "min_no_failed_demand"),
    *("failures", "failure_rate", "findings", "finding_rate"),
    *("defects_found", "defect_finding_rate", "control_findings"),
)
_SAFETY_ROWS = {
    "pfd_avg": ("PFDavg", "unavailability"),
    "risk_reduction_factor": ("risk reduction factor", "1 / PFDavg"),
    "pfh": ("PFH", "per hour"),
}
_PLANNED = ("inspections", "restorations")
_HARDLY = 0.01
_CAP_MATTERS = 0.001  # of units that outlive the horizon


def presentation(run: RunData) -> Presentation:
    saved, function = run.to_dict(), safety_of(run)
    verdicts = [
        verdict.sentence(x, run.scenario.time_unit, few_units=run._rests_on_few_units(x.metric))
        for x in run.limits
    ]
    no_band = []
    if function and function.withheld:
        no_band.append(f"No SIL band is given: {function.withheld}.")
    facts = {
        "Replications": f"{run.replications:,}",
        "Engine": f"{run.engine} ({run.engine_reason})",
        **({"Policy": run.policy} if run.policy else {}),
        "Seed": str(run.seed),
    }
    return Presentation(
        title=run.scenario.name or "Simulation",
        answer=" ".join([*verdicts, _answer(run, function), *no_band]),
        tables=[
            verdict.table(run.limits, run.confidence),
            *([_safety(run, function)] if function and not function.withheld else []),
            _components(run),
            estimates_table(
                "Expected values",
                {name: run[name] for name in run},
                run.scenario,
                run.confidence,
                cap_note=cap_note(run),
            ),
            _intervals(run, saved["intervals"]),
            _chosen_times(run, saved["at"]),
            _quantiles(run, saved["quantiles"]),
        ],
        data=partial(_data, run, saved, function),
        notes=list(_notes(run, function)),
        warnings=run.warnings,
        facts=facts,
        scenarios={"": run.scenario},
        versions=run.versions,
        seed=run.seed,
        ok=run.verdict in (None, "met"),
        partial=run.partial,
    )


def can_happen(estimate: Estimate) -> bool:
    return not estimate.low == estimate.high == 0


def cap_note(run: RunData) -> str:
    """That the horizon cut `first_failure_time` short, unless it is known not to have."""
    outlive = run.censored_share
    if run.scenario.horizon == LONG_RUN or (outlive is not None and outlive <= _CAP_MATTERS):
        return ""
    units = "some"
    if outlive is not None:
        units = "nearly all" if outlive > 0.995 else f"{percent(outlive, 2)} of"
    return (
        f"first_failure_time is capped at the horizon, which {units} units outlive, so it is less "
        "than the MTTF."
    )


def _answer(run: RunData, function: Safety | None) -> str:
    scenario, unit = run.scenario, run.scenario.time_unit
    long_run = scenario.horizon == LONG_RUN

    def count(total: str) -> str:
        found = run[RATES[total] if long_run else total]
        year = scenario.units.length("year") if long_run else None
        scaled = Bounds(*(x * (year or 1) for x in (found.mean, found.low, found.high)))
        text = f"{format_estimate(scaled, 'sentence').replace('less', 'fewer')} {in_words(total)}"
        return f"{text} {per_time('year' if year else unit)}" if long_run else text

    clauses = []
    if can_happen(run["cost_rate"]):
        clauses.append(f"costs {with_unit('cost_rate', run['cost_rate'], unit)}")
    if can_happen(run["unavailability"]):
        down = format_estimate(run["unavailability"], "sentence")
        is_pfd = function and function.low_demand and not function.withheld
        name = "PFDavg" if is_pfd else "mean unavailability"
        clauses.append(f"has a {name} of {down}")
    else:
        clauses.append(f"has {count('failures')}")
    if function and not function.low_demand:
        clauses.append(f"has a PFH of {format_estimate(function.figures['pfh'], 'sentence')}")
    elif scenario.system and not function:
        times = format_estimate(run["failure_frequency"], "sentence")
        each = " and unit" if scenario.fleet.size > 1 else ""
        clauses.append(f"fails {times} times {per_time(unit)}{each}")
    if can_happen(run["failed_demand_rate" if long_run else "failed_demands"]):
        clauses.append(f"can expect {count('failed_demands')}")
    when = "In the long run" if long_run else f"Over {readable(scenario.end, unit)}"
    answer = f"{when}, {_subject(scenario, function)} {listed(clauses)}"
    if not (long_run or can_happen(run["unavailability"])):
        time = with_unit("first_failure_time", run["first_failure_time"], unit)
        whose = "a unit's" if scenario.fleet.size > 1 else "its"
        answer += f"; {whose} first failure comes after {time} on average"
        if cap_note(run):
            answer += ", capped at the horizon"
    return f"{answer} ({percent(run.confidence)} confidence)."


def _subject(scenario: Scenario, function: Safety | None) -> str:
    if scenario.fleet.size > 1:
        return f"the fleet of {scenario.fleet.size:,}"
    if scenario.system:
        return "the safety function" if function else "the system"
    return "the unit"


def _per_unit(scenario: Scenario, title: str) -> str:
    return f"Per unit, {title}" if scenario.fleet.size > 1 else capitalised(title)


def estimates_table(
    title: str,
    estimates: Mapping[str, Estimate],
    scenario: Scenario,
    confidence: float,
    *,
    cap_note: str | None = None,
) -> Table:
    """Every estimate, but for those that the scenario rules out or that repeat another.

    `cap_note` is the footnote on `first_failure_time`, or "" if the horizon is known not to cap it.
    """
    failed_demands = estimates.get("failed_demands") or estimates["failed_demand_rate"]
    names = [
        name
        for name in dict.fromkeys([*_FIRST, *estimates])
        if name in estimates
        and can_happen(failed_demands if name == "min_no_failed_demand" else estimates[name])
    ]
    if _restates_failures(estimates, scenario):
        names = [name for name in names if name != "failure_frequency"]
    short = scenario.horizon == LONG_RUN  # its small rates are long, and must fit 80 columns
    fleet = scenario.fleet.size > 1
    units = {name: unit_of(name, scenario.time_unit, short=short, fleet=fleet) for name in names}
    if cap_note == "":
        units["first_failure_time"] = scenario.time_unit + (", per unit" if fleet else "")
    rows = [[name, *_cells(name, estimates[name]), units[name]] for name in names]
    header = ["", "mean", f"{percent(confidence)} interval", ""]
    return Table(title=title, header=header, rows=rows, words=(0, 2, 3), note=cap_note or "")


def _cells(metric: str, estimate: Estimate) -> tuple[str, str]:
    """A count that chance hardly moves, as of planned inspections, is shown as a whole number."""
    if metric in _PLANNED and estimate.low < estimate.high:
        count = round(estimate.mean)
        if count and count - _HARDLY < estimate.low and estimate.high < count + _HARDLY:
            return str(count), f"within {_HARDLY:g}"
    return estimate_cells(estimate)


def _restates_failures(estimates: Mapping[str, Estimate], scenario: Scenario) -> bool:
    """Whether every failure takes a single channel down, so that their frequency is no news."""
    if scenario.system or scenario.voting.channels > 1 or "failure_frequency" not in estimates:
        return False
    long_run = scenario.horizon == LONG_RUN
    exposure = scenario.fleet.size * (1 if long_run else scenario.end)
    failures = estimates["failure_rate" if long_run else "failures"].mean
    return math.isclose(estimates["failure_frequency"].mean * exposure, failures)


def _safety(run: RunData, function: Safety) -> Table:
    rows = []
    for name, estimate in function.figures.items():
        label, unit = _SAFETY_ROWS[name]
        mean, interval = estimate_cells(estimate)
        if math.isinf(estimate.mean):
            mean, interval = "", f"{figure(estimate.low, 3)} or more"
        rows.append([label, mean, interval, unit])
    band, low, high = (str(x or "none") for x in function.band.values())
    band = band if function.band_is_known else "unknown"
    rows.append(["SIL band", band, low if low == high else f"{low} to {high}", function.mode])
    parts = (part for alone in run.scenario.components.values() for part in alone.shares)
    note = (
        "PFH counts diagnosed and evident failures too, which IEC 61508-6 leaves out if they "
        "lead to a safe state."
    )
    return Table(
        title="As a safety function",
        header=["", "mean", f"{percent(run.confidence)} interval", ""],
        rows=rows,
        words=(0, 2, 3),
        note=note if "pfh" in function.figures and not all(x.hidden for x in parts) else "",
    )


def _components(run: RunData) -> Table:
    ranked = sorted(run.components.items(), key=lambda item: -item[1]["share"].mean)
    went_down = run["unavailability"].mean > 0
    return Table(
        title="Components, by their share of the system's time down",
        header=["", "unavailability", "share"],
        rows=[
            [
                name,
                format_estimate(own["unavailability"]),
                format_percent(own["share"]) if went_down else "unknown",
            ]
            for name, own in ranked
        ],
        words=(0,),
        note="A share is the part of that time in which the system would work if this component "
        "did. Shares need not add up to 100 %.",
        summary_rows=15,
    )


def _columns(rows: list[dict[str, Any]], certain: dict[str, float]) -> dict[str, list[Estimate]]:
    """Each metric's estimates, unless it is sure to have its `certain` value in every row."""
    columns = {name: [Estimate.from_dict(row[name]) for row in rows] for name in certain}
    return {
        name: column
        for name, column in columns.items()
        if not all(cell.low == cell.high == certain[name] for cell in column)
    }


def _intervals(run: RunData, rows: list[dict[str, Any]]) -> Table:
    columns = _columns(rows, {"unavailability": 0, "finding": 0, "no_failed_demand": 1})
    worst = {
        max(range(len(rows)), key=lambda k: sign * columns[name][k].mean)
        for name, sign in (("unavailability", 1), ("no_failed_demand", -1))
        if name in columns and len({cell.mean for cell in columns[name]}) > 1
    }
    own = any("units_seen" in row for row in rows)
    notes = ["* the worst, by its estimate"] if worst else []
    if own:
        notes.append("Row k is each unit's k-th interval, with its mean start and end.")
    cells = [
        [
            f"{figure(row['start'])}–{figure(row['end'])}",
            *([f"{row['units_seen']:,}"] if own else []),
            *(format_estimate(column[k]) for column in columns.values()),
            "*" if k in worst else "",
        ]
        for k, row in enumerate(rows)
    ]
    names = [name if name == "unavailability" else f"P({name})" for name in columns]
    if own:
        names.insert(0, "units seen")
    return Table(
        title=_per_unit(run.scenario, f"in each of {counted(len(rows), 'inspection interval')}"),
        header=[run.scenario.time_unit, *(name.replace("_", " ") for name in names), ""],
        rows=cells if columns and len(rows) > 1 else [],
        note=". ".join(notes),
        marked=worst,
        summary_rows=8,
        report_rows=24,
    )


def _chosen_times(run: RunData, rows: list[dict[str, Any]]) -> Table:
    columns = _columns(rows, {"reliability": math.nan, "unavailability": 0})
    return Table(
        title=_per_unit(run.scenario, "at the chosen times"),
        header=[run.scenario.time_unit, *columns],
        rows=[
            [figure(row["time"]), *(format_estimate(column[k]) for column in columns.values())]
            for k, row in enumerate(rows)
        ],
        summary_rows=len(rows),
    )


def _quantiles(run: RunData, rows: list[dict[str, Any]]) -> Table:
    def cell(row: dict[str, Any]) -> str:
        high = math.inf if row["high"] is None else row["high"]
        return format_estimate(Bounds(row["value"], row["low"], high), "brackets")

    metrics = dict.fromkeys(row["metric"] for row in rows)
    varied = [name for name in metrics if run[name].low < run[name].high]
    whose = "one fleet's" if run.scenario.fleet.size > 1 else "the"
    levels: dict[float, list[str]] = {}
    for row in rows:
        if row["metric"] in varied:
            levels.setdefault(row["probability"], []).append(cell(row))
    return Table(
        title=f"How {whose} outcome varies, apart from the uncertainty of the mean",
        header=["quantile", *(f"{name} [{percent(run.confidence)}]" for name in varied)],
        rows=[[percent(level), *cells] for level, cells in levels.items()],
    )


def _notes(run: RunData, function: Safety | None) -> Iterator[str]:
    if band := sil_note(run.scenario, function, run["unavailability"]):
        yield band
    if run.stop_reason:
        yield run.stop_reason
    if run.method == "splitting":
        size = f"{run.effective_sample_size:,.0f}"
        yield f"Histories were split to reach rare events; the effective sample size is {size}."


def _data(run: RunData, saved: dict[str, Any], function: Safety | None) -> pd.DataFrame:
    """Every estimate in one long table; the column `table` says of which kind a row is."""
    import pandas as pd

    rows = [{"metric": name, "table": "estimates", **e} for name, e in saved["estimates"].items()]
    for table in "intervals", "at":
        for row in saved[table]:
            when = {key: value for key, value in row.items() if not isinstance(value, dict)}
            rows += [{"metric": k, "table": table, **when, **row[k]} for k in row if k not in when]
    rows += [{"table": "quantiles", **row} for row in saved["quantiles"]]
    columns = ["metric", "mean", "stderr", "low", "high", "table", "start", "end", "time"]
    if function:
        rows += [
            {"metric": k, "table": "safety", **x.to_dict()} for k, x in function.figures.items()
        ]
    if function and not function.withheld:
        band, name = function.band, f"sil_{function.mode.replace(' ', '_')}"
        value = band["band"] if function.band_is_known else None
        rows.append({"metric": name, "table": "safety", "value": value, **band})
    for name, own in saved.get("components", {}).items():
        rows += [{"metric": k, "table": "components", "component": name, **own[k]} for k in own]
    columns += ["probability", "value", *(["component"] if run.components else [])]
    columns += ["units_seen"] if any("units_seen" in row for row in saved["intervals"]) else []
    for each in run.limits:
        rows.append({"table": "limits", **each.to_dict(), **each.estimate.to_dict()})
    columns += ["limit", "status"] if run.limits else []
    frame = pd.DataFrame(rows, columns=columns)
    return frame.assign(partial=True) if run.partial else frame
