"""A road under trial: its runs, and whether two variants of it differ beyond chance."""

import zlib
from collections import Counter
from functools import cached_property

import numpy as np

import fastlane
from fastlane.scenario.loading import load_scenario

FEW, MANY = 2, 24  # replications for a first look, and to confirm what that finds


class Road:
    def __init__(self, scenario):
        self.scenario, self.tally = scenario, Counter()
        self.length, self.duration = scenario["road"]["length"], scenario["duration"]
        loaded = load_scenario(scenario)
        self.settings, self.classes = loaded.settings, loaded.classes
        self._sweeps = {}

    def rng(self, purpose):
        """Apart for each relation, so that a new one leaves the others' choices alone."""
        return np.random.default_rng([self.scenario["seed"], zlib.crc32(purpose.encode())])

    def allows(self, changes):
        try:
            load_scenario(self.scenario, changes)
        except fastlane.InputError:
            return False
        return True

    def runs(self, changes=None, replications=FEW):
        key = repr(changes or {}), replications
        if key not in self._sweeps:
            self._sweeps[key] = fastlane.sweep(
                self.scenario, changes=changes, replications=replications, workers=1, progress=False
            )
        return self._sweeps[key]

    def run(self, changes):
        """The first replication alone."""
        return fastlane.run(self.scenario, changes=changes, progress=False)

    @cached_property
    def traced(self):
        """The first run, with all its logs."""
        return fastlane.run(self.scenario, trajectories=True, trips=True, progress=False)

    def gap(self, measure, first, second, share, amount, signs=(-1, 1)):
        """Words, if the mean of a measure is lower (-1) or higher (1) with the `second` changes
        than with the `first`: by a share and an amount, and by four standard errors besides."""
        for replications, errors in ((FEW, 0), (MANY, 4)):
            one, other = (np.asarray(measure(self.runs(c, replications))) for c in (first, second))
            known = np.isfinite(one + other)
            if known.sum() < 2:
                return None
            one, other = one[known], other[known]
            change = other - one
            chance = errors * change.std(ddof=1) / np.sqrt(len(change))
            allowed = share * abs(one.mean()) + amount + chance
            if not any(sign * change.mean() > allowed for sign in signs):
                return None
        return f"{one.mean():.4g} becomes {other.mean():.4g}"
