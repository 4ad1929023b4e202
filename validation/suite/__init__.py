"""The validation suite: both engines, and their intervals, held against exact answers."""
