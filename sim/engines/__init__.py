"""The two engines, and what both need: a scenario's dates, its laws as numbers, its workload."""
