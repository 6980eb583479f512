"""From detector data and a list of stations to a first scenario."""
