"""The SimPy engine: the readable definition of the model.

`processes` says what happens when, `unit` what it does to a unit, and `workshop` how repairs wait
for crews and spares. Every random number comes from the numba kernels.
"""
