"""A small table as cells of text, under their headings."""

import gzip
import re
import zlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import zip_longest
from pathlib import Path
from typing import Any

from fastlane.support import limits, units
from fastlane.support.errors import InputError, suggestion
from fastlane.tables import formats, textfiles
from fastlane.tables.clock import Stamp, parse_stamp

TIME_HEADING = re.compile(
    r"(t|time\w*|zeit|uhrzeit|h(ou)?r|hours|min(ute)?s?|sec(ond)?s?)(\b|_)", re.I
)

_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]$|N/A$)")  # but not a spreadsheet's #DIV/0!
_UNIT_CELL = re.compile(r"|[-%#]|[(\[].*[)\]]|[^\s/]+ ?/ ?\d* ?\w+|[hms:]+|units?|veh\w*", re.I)

stamp_of: Callable[[str], Stamp | None] = lru_cache(maxsize=1 << 16)(parse_stamp)


@dataclass(frozen=True)
class CellTable:
    """`rows` are by line number, and all as wide as `headings`, which may be empty texts."""

    headings: list[str]
    rows: dict[int, list[str]]
    separator: str

    def cells(self, column: int) -> list[str]:
        """One column."""
        return [row[column] for row in self.rows.values()]

    def title(self, column: int) -> str:
        """A column's name in a message."""
        return f"'{self.headings[column]}'" if self.headings[column] else f"column {column + 1}"

    def matching(self, pattern: str, among: Iterable[int]) -> list[int]:
        """The columns whose headings have a pattern in them."""
        return [column for column in among if re.search(pattern, self.headings[column], re.I)]

    def find(self, heading: object) -> int:
        """The column with a heading, in any case."""
        names, wanted = [name.casefold() for name in self.headings], str(heading).strip().casefold()
        if wanted not in names:
            names = [re.sub(r" \(.*\)$", "", name) for name in names]  # without their units
        if wanted not in names:
            known = suggestion(wanted, filter(None, self.headings))
            raise InputError(f"has no column '{heading}'; {known}")
        if names.count(wanted) > 1:
            raise InputError(f"has two columns called '{heading}'")
        return names.index(wanted)

    def only(self, lines: Iterable[int]) -> "CellTable":
        """Some of its rows."""
        return replace(self, rows={line: self.rows[line] for line in lines})

    def where(self, column: int, value: object) -> "CellTable":
        """The rows that have a value in a column."""

        def plain(text: object) -> str:
            return str(text).strip().casefold().removesuffix(".0")

        wanted = {cell for cell in set(self.cells(column)) if plain(cell) == plain(value)}
        lines = [line for line, row in self.rows.items() if row[column] in wanted]
        if not lines:
            known = suggestion(str(value), list(dict.fromkeys(self.cells(column)))[:30])
            raise InputError(f"has no row with '{value}' in {self.title(column)}; {known}")
        return self.only(lines)


def _text_of(source: Any, sheet: object) -> str:
    limit = limits.SERIES_BYTES
    if formats.is_frame(source):
        formats.require_within(source.size, limit)
        return formats.frame_as_text(source).decode()
    if formats.kind_of(source):
        return formats.one_table(source, sheet, limit).decode()
    raw = textfiles.read_bytes(source, limit)
    if raw.startswith(b"\x1f\x8b"):
        try:
            with gzip.open(source) as file:
                raw = file.read(limit + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(f"is damaged: {error}") from None
        formats.require_within(len(raw), limit)
    return textfiles.decoded(raw, source)


def _is_value(cell: str) -> bool:
    return textfiles.is_numeric(cell) or (bool(cell) and stamp_of(cell) is not None)


def _is_data(cells: list[str]) -> bool:
    names_time = any(TIME_HEADING.match(cell) for cell in cells)  # as in: time, 1, 2, 3
    return sum(map(_is_value, cells)) >= 2 and not names_time


def _headings(above: list[list[str]]) -> list[str]:
    """The last row above the data, or the one before it together with a row of units."""
    if len(above) < 2 or sum(map(bool, above[-2])) < max(2, sum(map(bool, above[-1]))):
        return above[-1] if above else []
    known = {spelling for sizes in units.SIZES.values() for spelling in sizes}
    if not all(_UNIT_CELL.fullmatch(cell) or cell.casefold() in known for cell in above[-1]):
        return above[-1]
    return [
        f"{name} ({unit.strip('()[]')})" if name and unit.strip("()[]-") else name
        for name, unit in zip_longest(above[-2], above[-1], fillvalue="")
    ]


def read_table(source: Path | Any, sheet: object = None) -> CellTable:
    """A file or a DataFrame, without its titles, comments, empty rows and a closing total."""
    return _parsed(_text_of(source, sheet))


@lru_cache(maxsize=1)  # a corridor takes many series from one large file
def _parsed(text: str) -> CellTable:
    lines = text.split("\n")
    separator = textfiles.find_separator(lines[:2000])
    split = ((n, textfiles.split_row(line, separator)) for n, line in enumerate(lines, 1))
    rows = [(n, cells) for n, cells in split if any(cells) and not _COMMENT.match(cells[0])]
    first = next((i for i, (_, cells) in enumerate(rows) if _is_data(cells)), None)
    if first is None:
        raise InputError("has no rows with a time and a value")
    for number, cells in rows[:first]:
        is_date = (stamp := stamp_of(cells[0])) and stamp.seconds is None
        if _is_value(cells[0]) and not is_date:  # a broken first row of data is no title
            raise InputError(f"line {number}: needs a time and a flow, not {cells}")
    headings = _headings([cells for _, cells in rows[:first]])
    if sum(map(bool, headings)) < 2 and len(headings) != len(rows[first][1]):
        headings = []
    if re.match(r"total|sum|gesamt", next(filter(None, rows[-1][1])), re.I):
        rows.pop()
    width = max(len(headings), *(len(cells) for _, cells in rows[first:]))
    padded = {number: cells + [""] * (width - len(cells)) for number, cells in rows[first:]}
    return CellTable(headings + [""] * (width - len(headings)), padded, separator)
