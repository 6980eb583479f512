"""The sheets of a workbook, as rows of cells with their own types."""

import io
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from fastlane.support.errors import InputError

_FILLED_CELL = re.compile(rb'<(?:\w+:)?c\s[^>]*?\br="([A-Z]{1,3})(\d+)"[^>]*(?<!/)>(?!</)')
_SMALL = 200_000  # cells, which may all be empty; beyond that ...
_SPARSEST = 50  # ... at most so many for each one that is filled


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))


def _refuse_stray_cells(archive: zipfile.ZipFile) -> None:
    """The library makes a whole rectangle, so one cell far away would take all the memory."""
    for name in archive.namelist():
        if name.startswith("xl/worksheets/") and (
            cells := _FILLED_CELL.findall(archive.read(name))
        ):
            widest = max(cells, key=lambda cell: (len(cell[0]), cell[0]))
            rows, columns = int(cells[-1][1]), _column_number(widest[0])
            if rows * columns > _SMALL + _SPARSEST * len(cells):
                stray = b"".join(cells[-1] if rows > len(cells) else widest).decode()
                raise InputError(f"has a stray cell, {stray}, far from its table; delete it")


def sheets_of(path: Path, calamine: Any) -> Iterator[tuple[str, list[list[Any]]]]:
    """By name, those that hold anything. Row 1 comes first, and an empty cell is ""."""
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            _refuse_stray_cells(archive)
    book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(path.read_bytes()))
    for name in book.sheet_names:
        sheet = book.get_sheet_by_name(name)
        if rows := sheet.to_python():
            yield name, [[""] * len(rows[0])] * sheet.start[0] + rows
