"""Checks that span a scenario's tables."""
