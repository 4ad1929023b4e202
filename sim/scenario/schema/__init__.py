"""The tables of a scenario, and the keys and values that each takes."""
