"""The limits, by the name under which the studies import them."""

from sim.running.limits import *  # noqa: F403
