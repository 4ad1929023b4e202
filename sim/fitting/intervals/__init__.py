"""Confidence intervals, regions and draws for a fitted law."""
