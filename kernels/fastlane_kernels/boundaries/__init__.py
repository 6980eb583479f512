"""Where vehicles enter the road and leave it."""
