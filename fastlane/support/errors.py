"""The errors that fastlane raises on purpose."""

import contextlib
import difflib
from collections.abc import Collection, Container, Iterable, Iterator

CHOOSE_ANOTHER = "Choose another output, or replace it with --force (force=True)"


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


def first_unknown(given: Iterable[object], known: Container[object]) -> str | None:
    """The first of some words that is not known, if there is one."""
    return next((str(word) for word in given if word not in known), None)


def require_known(given: Iterable[object], known: Collection[str], what: str) -> None:
    """Refuse a word that is not known. `what` says so, with {} for the word."""
    if (word := first_unknown(given, known)) is not None:
        raise InputError(f"{what.replace('{}', word)}; {suggestion(word, known)}")


@contextlib.contextmanager
def errors_at(place: object) -> Iterator[None]:
    """Put a key or a file before the message of any input error, unless it begins with that."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {str(error).removeprefix(f'{place}: ')}") from None


def occupied(path: object, reason: str) -> InputError:
    """The refusal to write over a file."""
    return InputError(f"{path}: {reason}. {CHOOSE_ANOTHER}")
