"""The names of the estimates."""

from sim.kernels import layout

COSTS = ("cost", "cost_rate")

WORST_ROWS = {"peak_unavailability": layout.DOWN, "min_no_failed_demand": layout.FAILED_DEMAND}

RATES = {
    "failures": "failure_rate",
    "findings": "finding_rate",
    "defects_found": "defect_finding_rate",
    "failed_demands": "failed_demand_rate",
    "inspections": "inspection_rate",
    "restorations": "restoration_rate",
    "evident_failures": "evident_failure_rate",
    "false_alarms": "false_alarm_rate",
    "control_findings": "control_finding_rate",
    "repairs": "repair_rate",
    "waiting_time": "repairs_waiting",
    "stock_outs": "stock_out_rate",
}
"""What the long run has in place of each total: the same, per unit of time."""

_TOTALS = {rate: total for total, rate in RATES.items()}


def total_of(metric: str) -> str:
    """The total of which this is the rate; any other name as it is."""
    return _TOTALS.get(metric, metric)
