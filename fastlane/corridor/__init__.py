"""A whole road against its detector data: reading it, comparing with it, and fitting to it."""
