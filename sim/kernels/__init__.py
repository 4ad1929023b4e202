"""The numba kernels: random numbers, laws and the compiled engine. Nothing here is public."""
