"""What stations measured, as a dataset in the shape of a result."""
