"""Reading, changing and writing a scenario's keys."""
