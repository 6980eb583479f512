"""Car following with relaxation, and the motion that comes of it."""
