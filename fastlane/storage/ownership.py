"""Whose work a file holds, so that no study overwrites or continues another's by accident."""

import functools
import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from fastlane.storage.journal import journal_path
from fastlane.storage.layout import FORMAT_VERSION
from fastlane.storage.opening import read_attributes
from fastlane.support.errors import CHOOSE_ANOTHER, InputError
from fastlane.version import __version__
from fastlane_kernels.compiler.digests import digest_of, source_digest

#: Packages that decide no run. What readers make of a user's files is stored in the result, and
#: is compared as a part of the study.
_APART = {
    *("cli", "plots", "viewer", "theory", "tables", "detector_data", "trajectories"),
    *("analysis", "calibration", "corridor", "neural"),
}
#: Those among them that decide a kind of result.
_ALSO = {
    "capacity": {"analysis"},
    "comparison": {"corridor"},
    "fits": {"calibration"},
    "network": {"calibration", "neural"},
}


@functools.cache
def engine_version(kind: str = "run") -> str:
    """The version, and a hash of the code that decides a kind of result. Runs mix if it matches."""
    package, left_out = Path(__file__).parents[1], _APART - _ALSO.get(kind, set())
    sources = [p for p in package.rglob("*.py") if p.relative_to(package).parts[0] not in left_out]
    return f"{__version__}+{source_digest()[:8]}{digest_of(sources)[:8]}"


def signed(kind: str, **description: Any) -> dict[str, Any]:
    """The attributes of an output. Tables among `description` are stored as JSON."""
    attrs = {k: json.dumps(v) if isinstance(v, dict | list) else v for k, v in description.items()}
    study = hashlib.sha256(json.dumps([kind, attrs]).encode()).hexdigest()[:32]
    return {
        "kind": kind,
        **attrs,
        "study": study,
        "fastlane_version": __version__,
        "engine_version": engine_version(kind),
        "format_version": FORMAT_VERSION,
    }


def holds(path: Path, attrs: Mapping[str, Any]) -> bool:
    """True if `path` holds this very study, False if it is absent; anything else is refused."""
    if not path.exists():
        return False
    remedy = CHOOSE_ANOTHER
    try:
        found = read_attributes(path, holding="study")
    except InputError as error:
        raise InputError(f"{error}. {remedy}") from None
    # This comes first, since a later version may describe the same study by more settings.
    if found["engine_version"] != attrs["engine_version"]:
        raise InputError(
            f"{path}: was made by another engine version ({found['engine_version']}; this is "
            f"{attrs['engine_version']}). {remedy}"
        )
    if found["study"] != attrs["study"]:
        if found["kind"] == attrs["kind"] and attrs["kind"] in ("sweep", "capacity"):
            remedy += "; to add runs to it, use --extend (extend=True)"
        raise InputError(f"{path}: holds a different study. {remedy}")
    return True


def stamp(path: Path) -> str:
    """Text that changes if a file is replaced; empty if there is none."""
    return f"{path.stat().st_size}:{path.stat().st_mtime_ns}" if path.exists() else ""


def claim(path: Path, attrs: Mapping[str, Any], *, force: bool) -> dict[str, Any] | None:
    """Settle who may write `path`, for work that is kept beside it until it is finished.

    Gives None if `path` holds the finished study. Otherwise any unfinished work that remains is
    this study's, and the result is the attributes for it. They name the file that may be
    replaced, so that --force outlasts an interruption but does not extend to a later file.
    """
    unfinished = journal_path(path)
    present = stamp(path)
    if force:
        unfinished.unlink(missing_ok=True)
    else:
        resuming = holds(unfinished, attrs)
        allowed = resuming and read_attributes(unfinished, holding="study")["replaces"] == present
        if not allowed and holds(path, attrs):
            unfinished.unlink(missing_ok=True)  # left by a kill just after the last write
            return None
    return {**attrs, "replaces": present}
