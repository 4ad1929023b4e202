"""Reading, changing and writing a scenario."""
