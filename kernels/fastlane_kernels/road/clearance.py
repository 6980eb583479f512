"""The room around a ramp that is a main lane too. Checking a scenario needs it, without Numba."""

#: m before a ramp that adds a lane, and after an exit that takes one, where nobody else is in it.
CLEARANCE = 100.0
