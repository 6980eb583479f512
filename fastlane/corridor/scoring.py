"""Scoring candidates of a fit, with a journal from which a fit that was stopped goes on."""

import hashlib
import json
import math
import os
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from fastlane.corridor.observations import Observations
from fastlane.corridor.parameters import Parameter
from fastlane.corridor.trials import Trial, outcomes_of
from fastlane.scenario.stations import fit_duration
from fastlane.studies.completion import Workforce
from fastlane.support.errors import InputError

#: A point with a share for each parameter, and the replication to try it in.
Candidate = tuple[Any, int]


class Journal:
    """A line for the fit's fingerprint, and then one for each round of scores."""

    def __init__(self, path: Path | None, fingerprint: str, *, force: bool) -> None:
        self._path, self.rounds = path, dict[str, tuple[list[float], float]]()
        if path is None:
            return
        lines = path.read_text("utf-8", "replace").split("\n") if path.exists() else []
        if lines[1:] and lines[0] != fingerprint and not force:
            raise InputError(
                f"{path}: holds an unfinished fit of something else, or by another engine version. "
                "Choose another output, or replace it with --force (force=True)"
            )
        kept = lines[:-1] if lines[:1] == [fingerprint] and lines[1:] else [fingerprint]
        for line in kept[1:]:  # the last line is empty, or was cut off by a kill
            key, scores, seconds = json.loads(line)
            self.rounds[key] = scores, seconds
        with path.open("r+b" if len(kept) > 1 else "wb") as file:
            file.write("".join(f"{line}\n" for line in kept).encode())
            file.truncate()

    def add(self, key: str, scores: list[float], seconds: float) -> None:
        """Keep a round."""
        self.rounds[key] = scores, seconds
        if self._path:
            with self._path.open("a", encoding="utf-8", newline="\n") as file:
                file.write(json.dumps([key, scores, seconds]) + "\n")
                file.flush()
                os.fsync(file.fileno())


class Scorer:
    """Gives each candidate its error in km/h over the fitted days, and counts the effort."""

    def __init__(
        self,
        seen: Observations,
        parameters: Sequence[Parameter],
        workforce: Workforce,
    ) -> None:
        self.seen, self.parameters = seen, parameters
        self._workforce, self.journal = workforce, Journal(None, "", force=False)
        self._until = fit_duration(seen.scenario.settings)
        self.runs, self.seconds = 0, 0.0
        self.failures: list[Exception] = []
        self.after_each_round: Callable[[], None] = lambda: None

    def changes(self, point: Any) -> dict[str, float]:
        """The settings at a point."""
        return {p.path: p.value_at(share) for p, share in zip(self.parameters, point, strict=False)}

    def _scores(self, trials: list[Trial]) -> list[float]:
        squares = []
        outcomes = outcomes_of(self.seen.scenario, trials, self._workforce)
        for trial, outcome in zip(trials, outcomes, strict=True):
            if isinstance(outcome, Exception):
                self.failures.append(outcome)
                squares.append(math.inf)
            else:
                squares.append(self.seen.score(outcome, trial.day, self._until))
        by_day = np.reshape(squares, (-1, len(self.seen.fit_days)))
        return list(np.sqrt(by_day.mean(1)).tolist())

    def __call__(self, candidates: Sequence[Candidate]) -> list[float]:
        """One round. A candidate that cannot be run has an infinite error."""
        trials = [
            Trial(
                self.changes(point) | {"duration": self._until, "data.fit_until": None},
                day,
                replication,
            )
            for point, replication in candidates
            for day in self.seen.fit_days
        ]
        key = hashlib.sha256(json.dumps(trials).encode()).hexdigest()[:16]
        if key not in self.journal.rounds:
            began = time.monotonic()
            self.journal.add(key, self._scores(trials), time.monotonic() - began)
        scores, seconds = self.journal.rounds[key]
        self.runs, self.seconds = self.runs + len(trials), self.seconds + seconds
        self.after_each_round()
        return scores
