"""`fit`: checks the options, and runs the model that they name."""

import math
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from sim.errors import InputError
from sim.fitting.estimating import Options, fit_rows
from sim.fitting.groups import Fits
from sim.fitting.likelihoods.control import control_family
from sim.fitting.likelihoods.likelihood import FAMILIES, WEIBULL
from sim.fitting.records.reading import Table
from sim.scenario.laws.family import Family
from sim.scenario.messages import shown
from sim.scenario.schema.values import word
from sim.tables.cells.dates import ORDERS
from sim.tables.records.columns import Choices
from sim.units import Kind, Units, has_unit

MOST_GROUPS, _MOST_AGES = 500, 200
_POLICIES = {"hidden": "hidden", "hnrc": "hidden", "repaired": "repaired", "ordc": "repaired"}


def fit(
    records: pd.DataFrame,
    *,
    model: str | None = None,
    law: str | None = None,
    confidence: float = 0.95,
    fixed: Mapping[str, float | str] | None = None,
    repair: str | None = None,
    demands: bool = False,
    policy: str | None = None,
    repair_delay: float | str | None = None,
    at: Iterable[float | str] | float | str = (),
    column: Mapping[str, str] | None = None,
    ignore: Iterable[str] | None = None,
    failed: Any = None,
    by: str | None = None,
    times: str | None = None,
    dates: str | None = None,
    installed: Any = None,
    entry: Any = None,
    until: Any = None,
) -> Any:
    """Fit a law to field records by maximum likelihood, with confidence intervals.

    Intervals come from the likelihood ratio, corrected for small samples up to 200 failures.
    A column or a code that could change the answer is read rightly, or raises an error that names
    the argument which settles it.

    Args:
        records: The table. Faults are named by its index, and by `attrs["source"]` if it has one.
        model: "lives" reads `lower,upper` or `time,status`, with optional `count` and `entry`.
            "recurrent" reads `unit,time,event`, or the inspection log `unit,time,result`, with
            optional `entry`; times are ages since the unit was new. It also reads `time,failures`:
            an operating time, and how many failures there were in it. "control" reads lives, and
            fits a Weibull law whose ageing speeds up while a control device is failed. The
            default is "recurrent" for an inspection log, and otherwise "lives".
        law: For lives, the default is the law with the lowest AIC; otherwise it is Weibull. It is
            exponential with no failures, or for a log from mid-life that shows no trend.
        confidence: The level of every interval and band.
        fixed: Parameters held at known values, such as `{"shape": 2}`.
        repair: For recurrent records, "minimal" (the default) or "perfect".
        demands: Recurrent events are demands, so the law belongs in `[demand]`.
        policy: For the control model, "hidden" (HNRC) or "repaired" (ORDC). The default is
            "repaired" if there is a `repair_delay`, and "hidden" if not.
        repair_delay: How long the control device stays failed.
        at: Ages at which to give the reliability, in `Fit.at`.
        column: A heading for each role that the table's own do not show, as `{"time": "TSO"}`.
        ignore: The headings of columns that have no bearing on the fit.
        failed: The value or values that mean a failure. The others then mean still working, or
            what "2=left", "3=interval" or "0=working" says of them.
        by: A heading, for a fit of each group in that column; or "HEADING=VALUE", for one group.
        times: For recurrent records whose order leaves a doubt: "ages", or "gaps" if each time
            runs from the unit's row before.
        dates: "dmy", "mdy" or "ymd", where nothing shows what 01/02/2024 means.
        installed: The date, or the meter reading, at which all the units were new.
        entry: The date or age at which the observation of all the units began.
        until: The date or age at which it ended, for units whose rows do not say; or "last", if
            each history ended at its last event.

    Returns:
        A `Fit`: the law, with its intervals. With `by` and no value, `Fits`: one for each group.

    Raises:
        InputError: The options or records are faulty, or the records give no finite estimate.

    Example:
        >>> import dormant, pandas
        >>> lives = pandas.DataFrame({"time": [400, 900, 1200, 2500], "status": [1, 1, 1, 0]})
        >>> found = dormant.fit(lives, law="exponential")
        >>> round(found.settings["failure.rate"], 6)  # 3 failures in 5000 hours
        0.0006
    """
    if model is not None:
        model = _choose("model", model, ["lives", "recurrent", "control"])
    dates = None if dates is None else _choose("dates", dates, list(ORDERS), "order")
    gaps = None if times is None else _choose("times", times, ["ages", "gaps"], "kind") == "gaps"
    choices = Choices(column, ignore, failed, by, gaps, dates, installed, entry, until)
    table = Table(records, model, choices)
    model, time_unit = table.model, table.clock.time_unit
    for option, value, owner in (
        ("repair", repair, "recurrent"),
        ("demands", demands or None, "recurrent"),
        ("policy", policy, "control"),
        ("repair_delay", repair_delay, "control"),
    ):
        if value is not None and model != owner:
            raise InputError(f"{option} applies to the model {owner}, not {model}; leave it out")
    if not (isinstance(confidence, Real) and 0.5 <= confidence <= 0.999999):
        raise InputError(
            "confidence", f"must be 0.5 to 0.999999, such as 0.95, not {shown(confidence)}"
        )
    repair = None if repair is None else _choose("repair", repair, ["minimal", "perfect"])
    delay = _delay(policy, _quantity("repair_delay", repair_delay, "time", time_unit))
    family = _family(model, law)
    held = _fixed(fixed or {}, control_family(delay) if model == "control" else family, time_unit)
    if demands and (repair == "perfect" or table.codes.inspected):
        raise InputError("demands need the columns unit, time and event, and no perfect repair")
    named, ages = law is not None or bool(held), _ages(at, time_unit)
    options = Options(family, named, held, float(confidence), repair, bool(demands), delay, ages)
    if by is None:
        return fit_rows(table, table.columns, options)
    groups, heading = table.groups(), table.columns.heading["group"]
    if len(groups) > MOST_GROUPS:
        raise InputError(
            "by", f"{heading!r} has {len(groups):,} groups", f"the most is {MOST_GROUPS}"
        )
    fits = {}
    faults = {}
    for name, columns in groups.items():
        try:
            fits[name] = fit_rows(table, columns, options)
        except InputError as error:
            faults[name] = str(error)
    if not fits:
        raise InputError(next(iter(faults.values())))
    if table.one_group:
        return fits.popitem()[1]
    return Fits(table.columns.source, heading, fits, faults)


def _choose(option: str, value: object, choices: list[str], kind: str = "") -> str:
    try:
        return word(value, choices, kind or option)
    except ValueError as error:
        raise InputError(option, f"{error}") from None


def _family(model: str, law: str | None) -> Family | None:
    if law is None:
        return None if model == "lives" else WEIBULL
    names = ["weibull"] if model == "control" else list(FAMILIES)
    return FAMILIES.get(_choose("law", law, [*names, "power_law"]), WEIBULL)


def _delay(policy: str | None, repair_delay: float | None) -> float:
    if policy is not None:
        repaired = _POLICIES[_choose("policy", policy, list(_POLICIES))] == "repaired"
        if repaired and repair_delay is None:
            raise InputError("the policy repaired needs a repair_delay; give one")
        if not repaired and repair_delay is not None:
            raise InputError("repair_delay does not apply to the policy hidden; leave one out")
    if repair_delay is None:
        return math.inf
    if not (isinstance(repair_delay, Real) and 0 < repair_delay < math.inf):
        raise InputError("repair_delay", f"must be a time above 0, not {shown(repair_delay)}")
    return float(repair_delay)


def _quantity(option: str, value: Any, kind: Kind, time_unit: str | None) -> Any:
    """A value that may have a unit, in that of the records."""
    if not isinstance(value, str):
        return value
    if has_unit(value) and time_unit is None:
        raise InputError(
            option,
            f"{shown(value)} has a unit, but the records state none",
            'put theirs in the heading, as in "time (h)"',
        )
    try:
        return Units(time_unit or "h").read(value, kind)
    except ValueError as error:
        raise InputError(option, f"{error}") from None


def _ages(at: Any, time_unit: str | None) -> tuple[float, ...]:
    ages = [_quantity("at", age, "time", time_unit) for age in ([at] if np.isscalar(at) else at)]
    for age in ages:
        if not (isinstance(age, Real) and 0 < float(age) < math.inf):
            raise InputError("at", f"must be ages above 0, not {shown(age)}")
    if len(ages) > _MOST_AGES:
        raise InputError("at", f"has {len(ages):,} ages", f"the most is {_MOST_AGES}")
    return tuple(map(float, ages))


def _fixed(
    fixed: Mapping[str, Any], family: Family | None, time_unit: str | None
) -> dict[str, float]:
    if not fixed:
        return {}
    if family is None:
        raise InputError("fixed", "parameters belong to one law", "name the law")
    parameters = {parameter.name: parameter for parameter in family.parameters}
    checked: dict[str, float] = {}
    for key, value in fixed.items():
        parameter = parameters[_choose("fixed", key, list(parameters), "parameter")]
        if parameter.kind in ("time", "rate"):
            value = _quantity("fixed", value, parameter.kind, time_unit)
        if not (isinstance(value, Real) and np.isfinite(parameter.coordinate(float(value), 1.0))):
            floor = {"above_one": " above 1", "log_time": ""}.get(parameter.kind, " above 0")
            raise InputError("fixed", f"{key} is {shown(value)}", f"give a number{floor}")
        checked[parameter.name] = float(value)
    if len(checked) == len(parameters):
        raise InputError("fixed", "every parameter is fixed", "leave at least one to be fitted")
    return checked
