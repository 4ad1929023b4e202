"""A run as a safety function: PFDavg, the risk reduction factor, PFH and the SIL band."""

import math
from collections.abc import Mapping
from dataclasses import astuple, dataclass, replace
from typing import Any

import numpy as np

from sim.presenting.time_units import year_length
from sim.results.estimate import Estimate
from sim.results.whole_intervals import allowance, why_too_short, why_uneven
from sim.scenario import Scenario
from sim.scenario.checks.cautions import why_time_down_is_left_out
from sim.scenario.checks.long_run import final_demand_rate
from sim.scenario.checks.mixed_units import doubt_about_times
from sim.scenario.size_limits import LONG_RUN
from sim.units import Units

PFD_CEILINGS = (1e-1, 1e-2, 1e-3, 1e-4)
PFH_CEILINGS = (1e-5, 1e-6, 1e-7, 1e-8)
"""What a figure is below in the bands of SIL 1 to 4: IEC 61508-1, Tables 2 and 3."""


@dataclass(frozen=True)
class Safety:
    """`figures` has those of pfd_avg, risk_reduction_factor and pfh that apply."""

    low_demand: bool
    figures: dict[str, Estimate]
    withheld: str | None = None
    """Why no band is given for these figures, and what to set."""

    @property
    def _judged(self) -> Estimate:
        return self.figures["pfd_avg" if self.low_demand else "pfh"]

    @property
    def unseen(self) -> bool:
        """Whether the figure is 0 only for want of histories, so that its band says nothing."""
        return self._judged.mean == 0 < self._judged.high

    @property
    def band(self) -> dict[str, int]:
        """Of the mean, and of the interval's two ends; 0 is no SIL."""
        return self.band_at(1.0)

    def band_at(self, factor: float) -> dict[str, int]:
        """The `band`, were the risk up to this many times as high."""
        found = self._judged
        ceilings = PFD_CEILINGS if self.low_demand else PFH_CEILINGS
        values = {"band": factor * found.mean, "low": factor * found.high, "high": found.low}
        return {key: sum(x < ceiling for ceiling in ceilings) for key, x in values.items()}

    @property
    def band_is_known(self) -> bool:
        return not self.unseen or self.band["low"] == self.band["high"]

    @property
    def mode(self) -> str:
        return "low demand" if self.low_demand else "high demand"

    def to_dict(self) -> dict[str, Any]:
        band = {**self.band, **({} if self.band_is_known else {"band": None})}
        figures = {name: x.to_dict() for name, x in self.figures.items()}
        if self.withheld:
            return {"mode": self.mode, "sil": None, "no_band": self.withheld, **figures}
        return {"mode": self.mode, "sil": band, **figures}


def _has_voting(scenario: Scenario) -> bool:
    votes = (alone.voting for alone in scenario.components.values())
    return any(vote.channels > 1 or vote.model_fields_set for vote in votes)


def _is_proof_tested(scenario: Scenario) -> bool:
    """Whether hidden failures are looked for, in hours or years: aircraft have no SIL."""
    return Units(scenario.time_unit).length("hour") is not None and any(
        (alone.inspection or alone.demand) and any(mode.hidden for mode in alone.failure)
        for alone in scenario.components.values()
    )


def demands_a_year(scenario: Scenario) -> float | None:
    """In the busiest year; None if `time_unit` does not say how long a year is."""
    if scenario.demand is None:
        return 0.0
    if (year := scenario.units.length("year") or year_length(scenario.time_unit)) is None:
        return None
    if scenario.horizon == LONG_RUN:
        return year * (final_demand_rate(scenario) or 0.0)
    from sim.kernels.pool import cumulative_hazards  # it loads numba

    span = min(year, scenario.end)
    starts = np.linspace(0, scenario.end - span, 64)
    counts = cumulative_hazards(scenario.demand.law, np.stack([starts, starts + span]))
    return float(np.diff(counts, axis=0).max()) * year / span


def why_no_band(scenario: Scenario) -> str | None:
    """Why no band of unavailability can be given, whatever a run finds; None if one may."""
    return why_not_low_demand(scenario) or why_understated(scenario)


def why_understated(scenario: Scenario) -> str | None:
    """What makes the scenario's risk lower than that of the equipment, and what to set."""
    reasons = [why_time_down_is_left_out(scenario), why_too_short(scenario)]
    return ". Also, ".join(filter(None, reasons)) or None


def why_not_low_demand(scenario: Scenario) -> str | None:
    if doubt_about_times(scenario):
        return "the units may be mixed; write each time and rate with its unit"
    demands = demands_a_year(scenario)
    if demands is not None and demands <= 1 + 1e-9:
        return None
    reason = (
        "neither time_unit nor [usage] says how many demands come in a year"
        if demands is None
        else f"up to {demands:.3g} demands come in a year"
    )
    return f"the bands of unavailability hold for at most one demand a year, and {reason}"


def safety(scenario: Scenario, estimates: Mapping[str, Estimate]) -> Safety | None:
    """None for what is plainly no safety function, and where no band can be given.

    Voting always makes one. So does a proof-tested system, or such a channel if it is in a band.
    """
    votes = _has_voting(scenario)
    if not (votes or _is_proof_tested(scenario)) or doubt_about_times(scenario):
        return None
    figures, low_demand = {}, why_not_low_demand(scenario) is None
    if low_demand:
        figures["pfd_avg"] = down = estimates["unavailability"]
        if down.high > 0:
            figures["risk_reduction_factor"] = _reciprocal(down)
    if (hour := scenario.units.length("hour")) and "failure_frequency" in estimates:
        figures["pfh"] = Estimate(*(x * hour for x in astuple(estimates["failure_frequency"])))
    if not low_demand and ("pfh" not in figures or _often_down(estimates["unavailability"])):
        return None
    found = Safety(low_demand, figures)
    in_band = found.band["low" if found.unseen else "band"] > 0
    if not (votes or scenario.system or in_band):
        return None
    reason = why_understated(scenario)
    if not reason and found.band_at(allowance(scenario)) != found.band:
        reason = why_uneven(scenario)
    return replace(found, withheld=reason)


def _often_down(unavailability: Estimate) -> bool:
    """A unit cannot fail while it is down, so one that is seldom repaired has a low PFH."""
    return unavailability.mean >= PFD_CEILINGS[0]


def _reciprocal(x: Estimate) -> Estimate:
    mean, low, high = (1 / y if y > 0 else math.inf for y in (x.mean, x.high, x.low))
    return Estimate(mean, x.stderr * mean * mean if x.mean > 0 else math.inf, low, high)


def low_demand_band(scenario: Scenario, estimates: Mapping[str, Estimate]) -> dict[str, int] | None:
    found = safety(scenario, estimates)
    return found.band if found and found.low_demand and not found.withheld else None


def sil_note(scenario: Scenario, found: Safety | None, unavailability: Estimate) -> str | None:
    """The band in a sentence, or why a unit with voting has none."""
    if found is None:
        reason = _has_voting(scenario) and why_not_low_demand(scenario)
        if reason and _often_down(unavailability):
            reason += "; a PFH would flatter a unit that is down a tenth of the time or more"
        return f"No safety integrity band is given: {reason}." if reason else None
    if found.withheld:
        return None  # the answer itself says why
    band, low, high = (f"SIL {x}" if x else "no SIL" for x in found.band.values())
    span = (
        "and so is its whole interval" if low == high else f"but its interval spans {low} to {high}"
    )
    subject = "The PFDavg" if found.low_demand else "With over one demand a year, the PFH"
    assumed = " With no [demand], low demand is assumed." if scenario.demand is None else ""
    where = f"is in the band of {band} ({found.mode}), {span}"
    if not found.band_is_known:
        where = f"needs more replications: its interval spans {low} to {high} ({found.mode})"
    return f"{subject} {where}.{assumed} A band is no claim of compliance with IEC 61508."
