"""The likelihood of each model, and its peak."""
