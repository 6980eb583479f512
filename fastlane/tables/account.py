"""What became of each row, column and station of a table."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

_NAMED = 6  # in a message


class LeftOut(NamedTuple):
    """Some things of one kind that were not used, for one reason."""

    kind: str  # "row", "column", "station" or "value"
    count: int  # type: ignore[assignment]
    which: list[str]  # all names, or the first few lines
    reason: str

    def __str__(self) -> str:
        which = ", ".join([*self.which[:_NAMED], *["..."] * (self.count > _NAMED)])
        counted = f"{self.count:,} {self.kind}{'s' * (self.count > 1)}"
        return f"{counted} ({self.reason}{': ' * bool(self.which)}{which if self.which else ''})"


@dataclass
class Account:
    """`rows` counts those below the headings that hold anything."""

    rows: int = 0
    left_out: list[LeftOut] = field(default_factory=list)

    def drop_rows(self, lines: Any, reason: str) -> None:
        """Note some rows, by an array of their line numbers."""
        if len(lines):
            first = [f"line {line}" for line in lines[:_NAMED]]
            self._add(LeftOut("row", len(lines), first, reason))

    def drop(self, kind: str, names: Sequence[str], reason: str) -> None:
        """Note some columns or stations."""
        if names:
            self._add(LeftOut(kind, len(names), list(names), reason))

    def _add(self, more: LeftOut) -> None:
        for place, each in enumerate(self.left_out):
            if (each.kind, each.reason) == (more.kind, more.reason):
                which = (each.which + more.which)[: _NAMED if more.kind == "row" else None]
                self.left_out[place] = each._replace(count=each.count + more.count, which=which)
                return
        self.left_out.append(more)

    def in_words(self) -> str:
        """The end of a note, or nothing if all was used."""
        return f". Left out: {'; '.join(map(str, self.left_out))}" if self.left_out else ""
