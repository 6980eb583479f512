"""Followers driven behind recorded leaders, and the search for their parameters."""
