"""Each thing that can happen in the model, in a module of its own; see `base.Mechanism`.

`catalogue` lists them and sums them up, `shortcuts` decides from their traits, and `describing`
puts their words together.
"""
