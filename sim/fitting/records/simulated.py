"""`records`: what an operator would have written down about a simulated fleet."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from sim.errors import InputError
from sim.kernels.pool import cumulative_hazards
from sim.running import arguments
from sim.scenario import Scenario
from sim.scenario.laws.family import Array
from sim.scenario.messages import Problem, Problems
from sim.scenario.schema.values import word
from sim.scenario.size_limits import LONG_RUN, MAX_FLEET
from sim.simulation import MAX_LOGGED_EVENTS, simulate

_LAYOUTS = ("inspections", "lives", "failures", "demands")
_FAULTLESS = {"detection": 1, "coverage": 1, "false_alarm": 0, "induces_failure": 0}


def records(
    scenario: Scenario, layout: str, *, units: int | None = None, seed: int | None = None
) -> pd.DataFrame:
    """Simulate units over the horizon, and give their records in a layout that `fit` reads.

    Times are ages since new, with an `entry` column if the fleet has an initial age. Under a load
    they are the ages that it has given. Demands are on the scenario's clock instead.

    Args:
        scenario: The units to simulate.
        layout: "inspections" is the log `unit,time,result` of a hidden failure. "lives" is each
            unit's first life, cut short by a restoration or the horizon: `lower,upper` if the
            failure is hidden, and `time,status` if it is evident. "failures" (evident ones) and
            "demands" are `unit,time,event`.
        units: How many units. By default, the size of the fleet.
        seed: If left out, one is drawn. It is kept in the table's `attrs["seed"]`.

    Returns:
        The records, as a table.

    Raises:
        InputError: Something happens in the scenario that the layout has no place for.
    """
    scenario = arguments.scenario_only(scenario)
    try:
        layout = word(layout, _LAYOUTS, "layout")
    except ValueError as error:
        raise InputError("layout", f"{error}") from None
    if scenario.horizon == LONG_RUN:
        raise InputError("horizon", "records need an end", f'give a time in place of "{LONG_RUN}"')
    size = scenario.fleet.size
    units = size if units is None else arguments.whole("units", units, 1, MAX_FLEET)
    seed = arguments.seed_or_drawn(seed)
    if obstacles := list(_obstacles(scenario, layout)):
        raise Problems(obstacles)

    log = _event_log(scenario, units, seed)
    entry = np.resize(0.0 if layout == "demands" else scenario.fleet.initial_age, units)
    if layout == "inspections":
        table = _inspections(log)
    elif layout == "lives":
        table = _lives(log, units, scenario)
    else:
        events = ["demand", "failed_demand"] if layout == "demands" else ["failure"]
        table = _recurrences(log[log["event"].isin(events)], units, scenario.end)
    if table.empty:
        raise InputError("inspection", "none happens within the horizon, so there are no records")
    if scenario.load and layout != "demands":
        for column in table.columns.intersection(["time", "lower", "upper"]):
            known = table[column].notna()
            times = table.loc[known, column].to_numpy()
            table.loc[known, column] = cumulative_hazards(scenario.load.ageing, times)
    if entry.any():
        table["entry"] = 0.0
        ages = table.columns.intersection(["time", "lower", "upper", "entry"])
        table[ages] = table[ages].add(entry[table["unit"] - 1], axis=0)
    table.attrs.update(source="simulated records", seed=seed)
    return table


def _event_log(scenario: Scenario, units: int, seed: int) -> pd.DataFrame:
    """The events of as many fleets as it takes, in order of unit, with the units numbered on."""
    size = scenario.fleet.size
    try:
        run = simulate(scenario, math.ceil(units / size), seed=seed, events=True, workers=1)
    except InputError as error:
        if error.key != "events":
            raise
        limit = f"their events would pass the limit of {MAX_LOGGED_EVENTS:,} lines"
        raise InputError("units", limit, "ask for fewer units") from None
    if run.partial:  # the units that were not run would look as if they had never failed
        raise KeyboardInterrupt
    log = run.events.astype({"replication": int, "unit": int, "time": float})
    log["unit"] += (log["replication"] - 1) * size
    return log[log["unit"] <= units].sort_values("unit", kind="stable")


def _inspections(log: pd.DataFrame) -> pd.DataFrame:
    log = log[log["event"].isin(["inspection", "finding"])]
    found = (log["event"] == "finding").groupby([log["unit"], log["time"]]).any()
    return found.map({True: "failed", False: "passed"}).rename("result").reset_index()


def _recurrences(log: pd.DataFrame, units: int, end: float) -> pd.DataFrame:
    ends = pd.DataFrame({"unit": np.arange(1, units + 1), "time": end, "event": 0})
    rows = pd.concat([log[["unit", "time"]].assign(event=1), ends])
    return rows.sort_values("unit", kind="stable", ignore_index=True)


def _lives(log: pd.DataFrame, units: int, scenario: Scenario) -> pd.DataFrame:
    unit = np.arange(1, units + 1)

    def earliest(*events: str) -> Array:
        times = log[log["event"].isin(events)].groupby("unit")["time"].min()
        return times.reindex(unit, fill_value=math.inf).to_numpy()

    end = np.minimum(earliest("restoration"), scenario.end)
    if not scenario.failure[0].hidden:
        life = earliest("failure")
        status = (life <= end).astype(int)
        return pd.DataFrame({"unit": unit, "time": np.minimum(life, end), "status": status})
    # A demand that would reveal a failure tests the unit as well as an inspection does.
    if scenario.demand is not None and scenario.demand.reveals:
        found, testing = earliest("finding", "failed_demand"), ["inspection", "demand"]
    else:
        found, testing = earliest("finding"), ["inspection"]
    tests = log[log["event"].isin(testing)]
    own = tests["unit"].to_numpy() - 1
    passes = tests[(tests["time"] < found[own]) & (tests["time"] <= end[own])]
    lower = passes.groupby("unit")["time"].max().reindex(unit, fill_value=0.0).to_numpy()
    upper = np.where(found <= end, found, np.nan)
    return pd.DataFrame({"unit": unit, "lower": lower, "upper": upper})


def _obstacles(scenario: Scenario, layout: str) -> Iterator[Problem]:
    """Whatever would make a row mean something other than what `fit` takes it to mean."""
    if layout == "demands":
        if scenario.demand is None:
            yield "demand", "missing; records of demands need it"
        return
    if scenario.system:
        yield "system", "records are of one mode of one component; give it a scenario of its own"
        return
    if len(scenario.failure) > 1:
        yield "failure", "records are of one mode; keep one"
        return
    if scenario.voting.channels > 1:
        yield "voting", "records are of single channels; remove it, and count channels as units"
    if scenario.clock == "calendar":
        yield "clock", 'records hold ages, which stand still during work; use "operating"'
    for key in "diagnostic_coverage", "on_demand":
        if getattr(scenario.failure[0], key):
            yield f"failure.{key}", "records are of failures that all come and show alike; use 0"
    hidden = scenario.failure[0].hidden
    if scenario.failure[0].defect:
        yield "failure.defect", "records have no place for defects; the event log has them"
    if scenario.load and (scenario.control or 0 in scenario.load.factors):
        reason = "a device ages apart from them" if scenario.control else "a factor of 0 stops them"
        yield "load", f"records hold ages under the load, and {reason}; remove it"
    if layout == ("failures" if hidden else "inspections"):
        fix = "inspections" if hidden else "failures"
        yield "failure.hidden", f"is {str(hidden).lower()}; use the layout {fix} or lives"
        return
    reveals = scenario.demand is not None and scenario.demand.reveals
    if hidden and not scenario.inspection and not (reveals and layout == "lives"):
        yield "inspection", "missing; a hidden failure leaves no record without it"
    for prefix, inspection in zip(_prefixes(scenario), scenario.inspection, strict=True):
        for key, faultless in _FAULTLESS.items():
            if hidden and getattr(inspection, key) != faultless:
                yield f"{prefix}.{key}", f"records take inspections as faultless; use {faultless}"
        if hidden and not scenario.found_by(inspection):
            yield f"{prefix}.finds", "records need every inspection to look for the failure"
    if layout != "lives":
        yield from _obstacles_to_histories(scenario, hidden and reveals)
    elif scenario.control and np.any(scenario.fleet.initial_age):
        yield "fleet.initial_age", "records cannot say that the device worked at entry; use 0"


def _obstacles_to_histories(scenario: Scenario, revealed: bool) -> Iterator[Problem]:
    """Unlike first lives, histories go on through repairs, which must all be of one plain kind."""
    instead = "or use the layout lives"
    if scenario.control:
        yield "control", f"histories have no place for the device; remove it, {instead}"
    if scenario.restoration and scenario.horizon != "cycle":
        yield "restoration", f'histories have no row for it; set horizon = "cycle", {instead}'
    if revealed:
        yield "demand.reveals", f"a log has no row for a failed demand; use false, {instead}"
    mode = scenario.failure[0]
    repairs = {"failure": mode.repair}
    if mode.hidden:
        repairs = dict(
            zip(_prefixes(scenario), (i.repair for i in scenario.inspection), strict=True)
        )
    for prefix, repair in repairs.items():
        if not (repair.minimal or repair.perfect) or repair.q != next(iter(repairs.values())).q:
            yield f"{prefix}.repair", f"histories need all minimal or all perfect, {instead}"
    if not mode.ages_while_failed and any(repair.minimal for repair in repairs.values()):
        yield "failure.ages_while_failed", f"a log cannot give such ages; use true, {instead}"


def _prefixes(scenario: Scenario) -> list[str]:
    count = len(scenario.inspection)
    return ["inspection"] if count == 1 else [f"inspection.{i + 1}" for i in range(count)]
