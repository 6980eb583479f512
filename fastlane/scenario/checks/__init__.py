"""Keys that conflict with each other, and settings that are unlikely to be meant."""
