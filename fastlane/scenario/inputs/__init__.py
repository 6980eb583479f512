"""The files and stations that a scenario names, and the values that they give it."""
