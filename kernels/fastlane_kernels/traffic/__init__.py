"""Vehicles in lanes: their state, car following, motion, boundaries and measurement."""
