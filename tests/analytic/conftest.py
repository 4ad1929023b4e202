"""A small Monte Carlo of one hidden mode, written apart from the solvers that it checks."""

import numpy as np
import pytest

UNITS = 60_000


@pytest.fixture
def agrees():
    """Assert that a sample's mean is within 4 standard errors of an exact value."""

    def check(sample, exact):
        sample = np.asarray(sample, dtype=float)
        error = sample.std(axis=0) / np.sqrt(len(sample))
        assert np.all(np.abs(sample.mean(axis=0) - exact) <= 4 * error + 1e-9 * np.abs(exact))

    return check


def _aged(repair, age, base):
    if repair == "minimal":
        return age, base
    if repair == "perfect":
        return 0 * age, 0 * age
    age = base + repair.q * (age - base) if repair.kind == 1 else repair.q * age
    return age, age


def _histories(
    life,
    dates,
    horizon,
    *,
    initial_age=0.0,
    repair="minimal",
    detection=1,
    false_alarm=0,
    induces_failure=0,
    skip=0,
    demand=None,
    reveals=True,
    demand_repair="minimal",
    restorations=(),
    restoration_age=np.inf,
    restoration_repair="perfect",
    ages_while_failed=True,
    jitter=None,
    frailty=0,
):
    rng = np.random.default_rng(1)
    names = "failures findings failed_demands inspections restorations false_alarms dead_time"
    tally = {name: np.zeros(UNITS) for name in names.split()}
    tally["met"] = np.zeros((UNITS, len(dates) + (dates[-1] < horizon)), bool)
    now, base, since = np.zeros(UNITS), np.zeros(UNITS), np.full(UNITS, float(initial_age))
    age, down = since.copy(), np.zeros(UNITS, bool)
    factor = rng.gamma(1 / frailty, frailty, UNITS) if frailty else np.ones(UNITS)

    def mend(who, how):
        age[who], base[who] = _aged(how, age[who], base[who])
        down[who] = False
        if how == "perfect":
            since[who] = 0

    def live(end):
        while (i := np.flatnonzero(now < end)).size:
            draw, was = rng.exponential(size=i.size), down[i]
            wait = life.inverse(life.cumulative(age[i]) + draw / factor[i]) - age[i]
            asked = demand.inverse(demand.cumulative(now[i]) + draw) - now[i] if demand else np.inf
            wait, due = np.where(was, asked, wait), restoration_age - since[i]
            step = np.minimum(np.minimum(wait, due), end[i] - now[i])
            stops = step == end[i] - now[i]
            now[i] = np.where(stops, end[i], now[i] + step)
            age[i] += step * (ages_while_failed | ~was)
            since[i] += step
            tally["dead_time"][i] += step * was
            fails, met = i[(step == wait) & ~was], i[(step == wait) & was]
            old = i[(step == due) & ~stops]
            down[fails] = True
            tally["met"][met, np.searchsorted(dates, now[met])] = True
            for name, who in (("failures", fails), ("failed_demands", met), ("restorations", old)):
                tally[name][who] += 1
            mend(met[: met.size * reveals], demand_repair)
            mend(old, "perfect")

    for date in sorted({*dates, *restorations}):
        late = jitter.inverse(rng.exponential(size=UNITS)) if jitter else np.zeros(UNITS)
        when = np.maximum(now, date + late)
        live(np.minimum(when, horizon))
        if date in dates:
            done = (
                (rng.random(UNITS) >= skip) & (when <= horizon) & ((now < horizon) | (not jitter))
            )
            seen = done & down & (rng.random(UNITS) < detection)
            alarmed = done & ~down & (rng.random(UNITS) < false_alarm)
            mend(seen | alarmed, repair)
            harmed = done & ~down & (rng.random(UNITS) < induces_failure)
            down |= harmed
            tally["inspections"] += done
            tally["findings"] += seen
            tally["false_alarms"] += alarmed
            tally["failures"] += harmed
        if date in restorations:
            mend(np.ones(UNITS, bool), restoration_repair)
            tally["restorations"] += 1
    live(np.full(UNITS, float(horizon)))
    return tally


@pytest.fixture
def matches_histories(agrees):
    def check(outcome, *arguments, **options):
        tally = _histories(*arguments, **options)
        met = tally.pop("met")
        for name, sample in tally.items():
            agrees(sample, getattr(outcome, name))
        if options.get("demand"):
            agrees(~met, outcome.interval_no_failed_demand)

    return check
