"""The one reader of quantities: numbers with a unit, in scenarios, flags, cells and headings.

`Units` gives each as a float in its `time_unit`. What it cannot convert raises a ValueError whose
text says how to fix it, and reads well after the key or the row.

    >>> units = Units("FH", {"FH": "3000 per year", "FC": "1500 per year"})
    >>> units.time("24 MO"), units.time("1500 FC"), units.time("600 FH or 4 months")
    (6000.0, 3000.0, 600.0)
    >>> Units("h").rate("500 FIT"), Units("years").rate("2 per million hours"), Units().share("1 %")
    (5e-07, 0.01752, 0.01)

A year is 8760 h and a month 730 h. Flight hours, cycles and other counts convert only through
`usage`. A `time_unit` that is no known unit is a label, which matches only itself.
"""

from sim.units.converting import Kind, Units
from sim.units.spelling import has_unit, split

__all__ = ["Kind", "Units", "has_unit", "split"]
