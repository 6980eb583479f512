"""Hashes of source code that ignore its comments, docstrings and blank lines."""

import functools
import hashlib
import re
from collections.abc import Iterable
from pathlib import Path

# Python's own parser takes fifty times as long, and its tree differs between versions.
_CODE = re.compile(
    rb"""(?:\A|(?<=[ ][ ]))"{3}.*?"{3} | \#[^\n]*
    | ( [^"'\#]+ | "{3}.*?"{3} | "[^"\\]*(?:\\.[^"\\]*)*" | '[^'\\]*(?:\\.[^'\\]*)*' )""",
    re.DOTALL | re.VERBOSE,
)


def code_in(source: bytes) -> bytes:
    """The lines of a source file that can change what it does."""
    lines = b"".join(_CODE.findall(source)).splitlines()
    return b"\n".join(filter(None, map(bytes.rstrip, lines)))


def digest_of(sources: Iterable[Path]) -> str:
    """A hash of some source files that is the same on every system."""
    digest = hashlib.sha256()
    for path in sorted(sources, key=lambda path: path.parts):
        digest.update(code_in(path.read_bytes()))
    return digest.hexdigest()[:16]


@functools.cache
def source_digest() -> str:
    """A hash of every kernel source."""
    return digest_of(Path(__file__).parents[1].rglob("*.py"))
