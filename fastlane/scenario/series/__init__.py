"""Time series from users' tables: which column is which, what its times mean, and its gaps."""
