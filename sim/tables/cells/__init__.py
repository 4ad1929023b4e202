"""What a cell holds: nothing, an error, a number, a date or a quantity."""
