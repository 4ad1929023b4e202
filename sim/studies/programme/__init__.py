"""`programme`: a check package for each task of a list."""
