"""The names of the estimates."""

from sim.kernels import layout
from sim.mechanisms.catalogue import TOTALS

COSTS = ("cost", "cost_rate")

WORST_ROWS = {"peak_unavailability": layout.DOWN, "min_no_failed_demand": layout.FAILED_DEMAND}

RATES = {total.name: total.rate for total in TOTALS if total.rate}
"""What the long run has in place of each total: the same, per unit of time."""

_TOTALS = {rate: total for total, rate in RATES.items()}


def total_of(metric: str) -> str:
    """The total of which this is the rate; any other name as it is."""
    return _TOTALS.get(metric, metric)
