"""Scripts that regenerate the tables and figures in docs/. Run `python -m experiments --help`."""
