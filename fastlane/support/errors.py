"""The errors that fastlane raises on purpose."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """A scenario, file or argument cannot be used. The message says what is allowed."""


class KeyProblem(InputError):
    """A fault in one key, whose path is relative to the table that is being checked."""

    def __init__(self, key: str, message: str) -> None:
        super().__init__(key, message)
        self.key, self.message = key, message


class SimulationError(RuntimeError):
    """A run could not go on, for example because a model returned NaN."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown word: the nearest known one, then all of them."""
    known = list(known)
    nearest = difflib.get_close_matches(word.lower(), known, n=1)
    hint = f"did you mean '{nearest[0]}'? " if nearest else ""
    return f"{hint}Allowed: {', '.join(known) or 'none here'}"
