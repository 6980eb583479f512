"""The state of a simulation, and the ways to read and rearrange it."""
