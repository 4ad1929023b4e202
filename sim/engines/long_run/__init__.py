"""The long run: a finite history whose rates are those of an endless one.

There are three methods, tried in this order. docs/background/methods.md explains them.

1. If every period of the dates leaves the unit as new, one period is simulated.
2. If a renewal starts everything afresh, the history runs from renewal to renewal.
3. Otherwise the history is measured after a warm-up.
"""

from sim.engines.long_run.choosing import independent_period, long_run
from sim.engines.long_run.revised import may_have_been_wrong

__all__ = ["independent_period", "long_run", "may_have_been_wrong"]
