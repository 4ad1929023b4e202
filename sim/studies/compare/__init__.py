"""`compare`: policies side by side."""
