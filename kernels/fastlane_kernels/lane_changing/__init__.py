"""Who changes lane, why, and what follows from it."""
