"""Measured trajectories: from files as people hold them to followers that can be fitted."""
