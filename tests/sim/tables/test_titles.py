import pytest

from sim.tables.cells.titles import units_in_title
from sim.units import Units


@pytest.mark.parametrize(
    ("title", "units"),
    [
        ("Lives in days", ["days"]),
        ("Pumps\nAll times are in flight hours since new.", ["flight hours"]),
        ("Lives (months), plant B", ["months"]),
        ("Unit:, years", ["years"]),
        ("Lives in thousands of operating hours", ["thousand hours"]),
        ("Lives [1000 h]", ["1000 h"]),
        ("Failure rates per 10⁶ h", ["per 10^6 h"]),
        ("Failures/million hours", ["/million hours"]),
        ("Rates in FIT; intervals in months", ["FIT", "months"]),
        ("Failures in 5 years", []),
        ("Failures in year 2", []),
        ("Data to fit, plant (A), F/S, second edition", []),
        ("Usage: 3000 FH per year", []),
        ("Period: 2019 years, test at 5000 h, duration: 2000 h", []),
    ],
)
def test_units_in_a_title(title, units):
    assert units_in_title(title, Units().kind_of) == units
