"""Scenarios: their keys, how they are read and changed, and the grid of a sweep."""
