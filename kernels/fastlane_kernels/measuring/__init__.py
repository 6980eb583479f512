"""Detectors, the survey of queues, trips and trajectories."""
