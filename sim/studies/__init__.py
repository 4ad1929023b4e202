"""Studies: decisions drawn from many simulations on common random numbers."""
