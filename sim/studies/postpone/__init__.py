"""`postpone`: putting off a restoration or a discard."""
