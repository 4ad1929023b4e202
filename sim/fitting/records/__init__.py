"""Field records as spells at risk, for each layout in which they come."""
