"""`optimize`: the cheapest policy within the limits."""
