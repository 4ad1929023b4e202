"""Seeded random systems that the exact solver can take, and a judge of runs held against it.

Set PROPERTY_SCALE to try that many times as many; `make thorough` does.
"""

import os
from random import Random
from typing import NamedTuple

import numpy as np
from scipy import stats

import sim
from validation.catalogue.matching import match
from validation.catalogue.systems import SYSTEMS

SCALE = int(os.environ.get("PROPERTY_SCALE", "1"))
MULTIPLES = (250, 500, 1000, 2000)
UNRELATED = (168, 365, 681, 730, 1000, 1873)


def exponential(mean, **keys):
    return {"law": "exponential", "mean": mean, **keys}


def random_component(dice, life, interval):
    test = {"interval": interval}
    repair = {"repair_duration": exponential(10 ** dice.uniform(0, 1.5))}
    evident = {"failure": exponential(life, hidden=False, **repair)}
    hidden = {"failure": exponential(life), "inspection": test}
    vote = dice.choice([{"channels": 2}, {"channels": 3, "needed": 2}])
    common_cause = 10 ** dice.uniform(-6, -1)
    kinds = [
        *[hidden] * 3,
        *[evident] * 3,
        hidden | {"inspection": test | {"detection": 0.8}},
        hidden | {"failure": exponential(life, diagnostic_coverage=0.9, **repair)},
        hidden | {"voting": vote | {"stagger": dice.random() < 0.5}},
        hidden | {"voting": vote | {"common_cause": common_cause}},
        evident | {"voting": vote},
    ]
    return dice.choice(kinds)


def random_structure(dice, names):
    """A tree of votes over all the names, in which one may stand twice."""
    parts = list(names)
    if len(names) > 3 and dice.random() < 0.3:
        parts.insert(0, names[-1])
    while len(parts) > 1:
        size = dice.randint(2, min(len(parts), 3))
        start = dice.randrange(len(parts) - size + 1)
        inputs = parts[start : start + size]
        parts[start : start + size] = [f"{dice.randint(1, size)} of ({', '.join(inputs)})"]
    return parts[0]


def random_system(seed, *, horizon=2000, decades=(2, 12), intervals=None):
    """Two to six components, whose mean lives spread over these powers of ten.

    About half are short-lived, so that frequent failures meet rare ones. Unless `intervals` are
    given, the seed decides whether those of the tests are multiples of each other.
    """
    dice = Random(seed)
    intervals = intervals or dice.choice([MULTIPLES, UNRELATED])
    names = list("abcdef"[: dice.randint(2, 6)])
    shortest, longest = decades
    components = {}
    for name in names:
        top = min(shortest + 2, longest) if dice.random() < 0.45 else longest
        life = 10 ** dice.uniform(shortest, top)
        components[name] = random_component(dice, life, dice.choice(intervals))
    return sim.Scenario(
        name=f"random system {seed}",
        horizon=horizon,
        clock="calendar",
        system={"works": random_structure(dice, names)},
        component=components,
    )


def exact_values(scenario):
    """The exact solver's values by metric; none if it declines."""
    solutions, _ = match(scenario, among=SYSTEMS[:1])
    return solutions[0].values if solutions else {}


class Trial(NamedTuple):
    name: str
    estimate: sim.Estimate
    exact: float

    @property
    def covered(self):
        slack = 1e-6 * self.exact  # the solver's own tolerance
        return self.estimate.low - slack <= self.exact <= self.estimate.high + slack

    @property
    def error(self):
        """In half-widths of the interval, on the side of the exact value."""
        mean = self.estimate.mean
        reach = self.estimate.high - mean if self.exact > mean else mean - self.estimate.low
        return (mean - self.exact) / (reach + 1e-6 * self.exact or 1.0)


def judge(trials, *, coverage=0.95):
    """Fail if the 95 % intervals miss too often, miss by far, or lean to one side."""
    count = len(trials)
    covered = sum(trial.covered for trial in trials)
    worst = max(trials, key=lambda trial: abs(trial.error))
    print(f"{covered} of {count} covered ({covered / count:.1%}); the worst is {worst}")
    assert abs(worst.error) < 2.6, worst  # 5 standard errors
    assert covered >= stats.binom.ppf(0.001, count, coverage)
    # A skewed estimate is low more often than high, so bias is judged where that has died down.
    precise = [x for x in trials if 1e-5 * x.exact < x.estimate.stderr < 0.05 * x.estimate.mean]
    errors = np.array([(x.estimate.mean - x.exact) / x.estimate.stderr for x in precise])
    assert errors.size >= 10, "too few precise runs to show a bias"
    assert abs(errors.mean()) < 4 / np.sqrt(errors.size) + 0.05
