"""The cheapest policy that meets the risk limits."""

from sim.studies.optimizing.optimum import optimize

__all__ = ["optimize"]
