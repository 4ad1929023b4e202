"""The limits on a scenario. docs/reference/scenario.md lists them for users."""

FORMAT = 1
"""The newest file format that this version reads, and the one that it writes."""

CYCLE, LONG_RUN = "cycle", "long-run"
"""The horizons that are not a time."""

SAME_INSTANT = 1e-9
"""Dates within this relative distance are one instant."""

MAX_DATES = 1_000_000
"""Planned dates of one unit within the horizon: inspections and restorations together."""

MAX_EVENTS = 1_000_000
"""Expected failures, or demands, of one unit within the horizon. The engines check it."""

MAX_FLEET = 1_000_000
MAX_STOCK = 1_000_000_000
MAX_CHANNELS = 16
MAX_MODES = 8
MAX_INSPECTIONS = 8
MAX_SHARES = 48
MAX_COMPONENTS = 200
MAX_NAMES = 2000  # in system.works, counting each time that a name recurs
MAX_NESTING = 32
MAX_FILE_BYTES = 32 * 2**20

LARGEST = 1e50
SMALLEST = 1e-50
"""Bounds on the size of any number but 0, so that sums, squares and ratios stay finite."""
