"""Field records, as checked columns that each have a role."""
