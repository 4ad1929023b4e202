"""The formulas that apply to a scenario, and why the others do not."""
