"""Formulas that know no road: models, equilibria, relaxation and random draws."""
