"""From tallies to estimates, and from estimates to a result that can be shown and saved."""
