"""The general path: one unit at a time, from event to event, with every mechanism.

Functions here take the model, the pool, the unit's state and the ledger, in that order. They follow
`sim.engines.simpy_engine`, which is the readable definition, draw for draw.
"""
