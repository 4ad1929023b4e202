"""The hook for an inspection policy written in Python."""

from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True, slots=True)
class Observation:
    """What an operator knows of a unit just after inspecting it.

    It holds no hidden state: a missed failure looks like a pass, and a false alarm like a finding.
    """

    time: float
    unit: int
    """The unit's number in the fleet, from 1."""
    inspection: int
    """The number of the [[inspection]] table, from 1."""
    found: bool
    """Whether this inspection called for a repair."""
    interval: float
    """The planned time since this inspection's previous date."""
    passes: int
    """How many of these inspections in a row, up to this one, called for no repair."""
    age: float
    """Time since the unit was renewed, counting its initial age."""
    findings: int
    """How many of these inspections have called for a repair so far."""
    failed_demands: int
    """Failed demands so far that revealed the unit's failure."""


@dataclass(frozen=True, kw_only=True, slots=True)
class Decision:
    """What to change for this unit."""

    interval: float | None = None
    """Inspect at this interval from the present date on, until told otherwise."""
    restore: bool = False
    """Restore the unit now."""


Policy = Callable[[Observation], Decision | None]
"""Called after each inspection of each unit; None changes nothing. It must keep no state."""
