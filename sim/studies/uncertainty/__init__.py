"""Uncertain inputs: `propagate`, `sobol` and `hedge`."""
