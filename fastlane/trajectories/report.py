"""The account of what was read, assumed and left out."""

import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

COLUMNS = ["file", "line", "vehicle", "rows", "reason"]


class Report:
    """Collects notes, dropped rows and skipped vehicles for one file."""

    def __init__(self, file: str) -> None:
        self.file = file
        self.notes: list[str] = []
        self._parts: list[pd.DataFrame] = []
        self._vehicles: list[tuple[Any, ...]] = []

    def note(self, text: str) -> None:
        """Record a finding about the whole file."""
        if f"{self.file}: {text}" not in self.notes:
            self.notes.append(f"{self.file}: {text}")

    def warn(self, text: str) -> None:
        """Record a finding that may make the result wrong, and give it as a warning."""
        self.note(text)
        warnings.warn(f"{self.file}: {text}", stacklevel=2)

    def drop_lines(self, lines: Iterable[int], reason: str, vehicles: Any = None) -> None:
        """Record rows that are left out."""
        part = pd.DataFrame({"line": np.asarray(lines, np.int64), "vehicle": vehicles})
        if len(part):
            self._parts.append(part.assign(file=self.file, rows=1, reason=reason))

    def without(self, rows: pd.DataFrame, unwanted: Any, reason: str) -> pd.DataFrame:
        """The rows apart from the `unwanted`, which are recorded. The index is the line number."""
        if not unwanted.any():
            return rows
        self.drop_lines(rows.index[unwanted], reason, rows["vehicle"][unwanted].to_numpy(object))
        return rows[~unwanted]

    def skip(self, vehicle: object, rows: int, reason: str) -> None:
        """Record that some or all rows of a vehicle are not fitted."""
        self._vehicles.append((self.file, None, vehicle, rows, reason))

    def table(self) -> pd.DataFrame:
        """A row for each dropped line and each skipped vehicle."""
        parts = [*self._parts, pd.DataFrame(self._vehicles, columns=COLUMNS)]
        kinds = {"line": "Int64", "vehicle": object, "rows": int}
        return pd.concat([part[COLUMNS].astype(kinds) for part in parts], ignore_index=True)
