"""Every key of a scenario, with its type, range, unit and default."""
