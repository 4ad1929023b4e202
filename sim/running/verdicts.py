"""A finished run held against risk limits."""

import math
from collections.abc import Iterable
from dataclasses import replace

from sim.results.result import Result
from sim.results.verdict import Verdict
from sim.running.limits import Limit, allowing_for, estimates_of, why_undecided
from sim.running.summary import DEGENERATE


def judged(result: Result, limits: Iterable[Limit]) -> Result:
    """The result with a verdict on each limit. Degenerate weights cannot show that one is met."""
    found, size = estimates_of(result), result.effective_sample_size
    verdicts = []
    for limit in allowing_for(result.scenario, limits):
        status, estimate = limit.status(found), found[limit.metric]
        needed = None
        reason = why_undecided(result.scenario, [limit], found)
        if status == "met" and size is not None and size < DEGENERATE:
            status = "undecided"
        elif reason or result._rests_on_few_units(limit.metric):
            needed = None
        elif status == "undecided" and (gap := abs(limit.excess(estimate.mean))):
            # Twice what would just bring the bound to the limit, were the mean to stay.
            end = estimate.high if estimate.mean < limit.value else estimate.low
            reach = abs(end - estimate.mean)
            power = 2 if estimate.stderr else 1  # with no event seen, the bound falls as 1 / n
            count = 2 * result.replications * (reach / gap) ** power
            needed = int(float(f"{count:.1g}")) if math.isfinite(count) else None
        verdict = Verdict(str(limit), limit.metric, limit.value, estimate, status, needed, reason)
        verdicts.append(verdict)
    return replace(result, limits=tuple(verdicts))
