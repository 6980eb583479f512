"""Scoring candidates of a fit, with a journal from which a fit that was stopped goes on."""

import contextlib
import hashlib
import json
import math
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from fastlane.corridor.corrections import Matcher
from fastlane.corridor.observations import Observations
from fastlane.corridor.parameters import FittedSetting
from fastlane.corridor.trials import Trial, outcomes_of
from fastlane.scenario.inputs.stations import fit_duration
from fastlane.storage import journal
from fastlane.studies.runner import Workforce
from fastlane.support.errors import occupied

#: A point with a share for each parameter, and the replication to try it in.
Candidate = tuple[Any, int]

_KEPT, _GAIN = 0.85, 0.33  # of the corrections and of matching, in each generation
_JOURNAL = b"fastlane fit journal 1\n"  # then the fit's fingerprint, and each round as JSON


class Scorer:
    """Gives each candidate its error in km/h over the fitted days, and counts the effort."""

    def __init__(
        self,
        seen: Observations,
        parameters: Sequence[FittedSetting],
        workforce: Workforce,
    ) -> None:
        self.seen, self.parameters = seen, parameters
        self._workforce = workforce
        self.matcher = Matcher(seen) if seen.scenario.settings.matching else None
        self._corrections = self.matcher.blank(seen.fit_days) if self.matcher else {}
        #: Settings that all candidates share.
        self.fixed: dict[str, float] = {}
        # By a key of the trials: the scores, the seconds, and the errors that matching goes by.
        self._rounds: dict[str, list[Any]] = {}
        self._latest_errors: list[Any] = []
        self._journal: journal.Journal | None = None
        self._until = fit_duration(seen.scenario.settings)
        self.runs, self.seconds = 0, 0.0
        self.failures: list[Exception] = []
        self.after_each_round: Callable[[], None] = lambda: None

    @contextlib.contextmanager
    def kept_in(self, path: Path, fingerprint: str, *, force: bool) -> Iterator[None]:
        """Take over the rounds in the journal of this very fit, and add the new ones to it."""
        stored = journal.read_payloads(path, _JOURNAL) if path.exists() else []
        if stored[:1] == [fingerprint.encode()]:
            self._rounds.update(map(json.loads, stored[1:]))
        elif path.exists() and path.stat().st_size and not force:
            raise occupied(
                path, "holds an unfinished fit of something else, or by another engine version"
            )
        else:
            journal.begin(path, _JOURNAL, [fingerprint.encode()])
        try:
            with contextlib.closing(journal.Journal(path, _JOURNAL)) as self._journal:
                yield
        except BaseException as error:
            error.add_note(f"{self.runs:,} runs are kept in {path}; repeat the command to go on.")
            raise

    def changes(self, point: Any) -> dict[str, float]:
        """The settings at a point."""
        return {p.path: p.value_at(share) for p, share in zip(self.parameters, point, strict=False)}

    def _round(self, trials: list[Trial]) -> list[Any]:
        began, squares, errors = time.monotonic(), [], list[Any]()
        outcomes = outcomes_of(self.seen.scenario, trials, self._workforce)
        for trial, outcome in zip(trials, outcomes, strict=True):
            if isinstance(outcome, Exception):
                self.failures.append(outcome)
                squares.append(math.inf)
                errors.append(np.zeros(len(self.seen.time)))
            else:
                squares.append(self.seen.score(outcome, trial.day, self._until))
                errors.append(self.matcher.error(outcome, trial.day) if self.matcher else [])
        days = len(self.seen.fit_days)
        scores = np.sqrt(np.reshape(squares, (-1, days)).mean(1))
        better = scores.argsort()[: (len(scores) + 1) // 2]
        by_day = np.reshape(errors, (len(scores), days, -1))[better].mean(0) if self.matcher else []
        return [scores.tolist(), time.monotonic() - began, np.asarray(by_day).tolist()]

    def corrected(self) -> dict[str, Any]:
        """The changes that give the fitted days their corrections so far."""
        return self.matcher.changes(self._corrections) if self.matcher else {}

    def match_further(self) -> None:
        """Take the last round as one of matching too, by its better half. That costs no runs.
        The corrections fade, so that the settings take over as much as they can."""
        if self.matcher:
            for day, error in zip(self.seen.fit_days, self._latest_errors, strict=True):
                kept = _KEPT * self._corrections[day]
                self._corrections[day] = self.matcher.improved(kept, np.array(error), _GAIN)

    def __call__(self, candidates: Sequence[Candidate]) -> list[float]:
        """One round. A candidate that cannot be run has an infinite error."""
        shared = self.fixed | self.corrected() | {"duration": self._until, "data.fit_until": None}
        trials = [
            Trial(shared | self.changes(point), day, replication)
            for point, replication in candidates
            for day in self.seen.fit_days
        ]
        key = hashlib.sha256(json.dumps(trials).encode()).hexdigest()[:16]
        if key not in self._rounds:
            self._rounds[key] = self._round(trials)
            if self._journal:
                self._journal.append(json.dumps([key, self._rounds[key]]).encode())
        scores, seconds, self._latest_errors = self._rounds[key]
        self.runs, self.seconds = self.runs + len(trials), self.seconds + seconds
        self.after_each_round()
        return list(scores)
