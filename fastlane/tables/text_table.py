"""A large table from a text file, plain or compressed, with every doubtful line accounted for."""

import io
import math
import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from fastlane.support import limits
from fastlane.support.errors import InputError
from fastlane.tables import textfiles
from fastlane.tables.formats import require_within

Opener = Callable[[], Any]
#: Is told the numbers of lines that are left out, and why.
Dropper = Callable[[list[int], str], None]

_CHUNK = 20_000_000  # characters
_LONGEST_LINE = 100_000
_SAMPLE_LINES = 400
_QUOTED = re.compile(r'"[^"]*"')


def _chunks(opener: Opener, size: int) -> Iterator[list[str]]:
    with opener() as raw:
        encoding = textfiles.encoding_of(raw.read(1 << 16))
    with opener() as raw:
        text, total = io.TextIOWrapper(raw, encoding, errors="replace"), 0
        while chunk := text.read(size):
            chunk += (rest := text.readline(_LONGEST_LINE))
            if "\0" in chunk or len(rest) == _LONGEST_LINE:
                raise InputError("is not a text table; save it as plain text or CSV")
            require_within(total := total + len(chunk), limits.TRAJECTORY_BYTES)
            yield chunk.removesuffix("\n").split("\n")


@dataclass(frozen=True)
class Shape:
    """How a table is written, as seen in its first lines."""

    separator: str
    decimal_mark: str
    first_line: int  # of data, counting from 1
    width: int
    used: list[int]  # the columns that hold anything
    wordy: set[int]  # those that mostly hold text
    above: list[list[str]]  # the rows before the data: titles and headings


def _is_data(cells: list[str]) -> bool:
    numbers = sum(map(textfiles.is_numeric, cells))
    return numbers >= 2 and numbers >= 0.4 * sum(map(bool, cells))


def _is_heading(cells: list[str], filled: int) -> bool:
    return sum(bool(cell) and not textfiles.is_numeric(cell) for cell in cells) >= filled


def shape_of(opener: Opener) -> Shape:
    """Look at the start of a table."""
    lines = next(_chunks(opener, 1 << 18), [])[:_SAMPLE_LINES]
    separator = textfiles.find_separator(lines)
    rows = [textfiles.split_row(line, separator) for line in lines]
    data = [cells for cells in rows if _is_data(cells)]
    if not data:
        raise InputError("has no rows of numbers")
    width = Counter(map(len, data)).most_common(1)[0][0]
    filled = sorted(sum(map(bool, cells)) for cells in data)[len(data) // 2]
    first = next(
        n for n, cells in enumerate(rows) if _is_data(cells) and 2 * sum(map(bool, cells)) > filled
    )
    heads = (n for n, cells in enumerate(rows[: first + 10]) if _is_heading(cells, filled))
    if (head := next(heads, 0)) > first:  # a title with numbers, such as a date in three cells
        first = next((n for n in range(head, len(rows)) if _is_data(rows[n])), first)
    data = [cells for cells in data if len(cells) == width]
    mark = textfiles.find_decimal_mark((cell for cells in data for cell in cells), separator)
    used = [index for index in range(width) if any(cells[index] for cells in data)]
    words = [[bool(c) and not textfiles.is_numeric(c) for c in cells] for cells in data]
    wordy = {index for index in used if sum(row[index] for row in words) > len(data) / 2}
    return Shape(
        separator, mark, first + 1, width, used, wordy, [c for c in rows[:first] if any(c)]
    )


def _as_numbers(cells: pd.Series, mark: str) -> pd.Series:
    if cells.dtype.kind in "fi":
        return cells.astype(float)

    def number(cell: object) -> float:
        try:
            return textfiles.parse_number(textfiles.tidy(str(cell)), mark)
        except ValueError:
            return math.nan

    codes, distinct = pd.factorize(cells, use_na_sentinel=False)
    return (
        pd.Series([number(cell) for cell in distinct], dtype=float)
        .take(codes)
        .set_axis(cells.index)
    )


def _as_text(cells: pd.Series) -> pd.Series:
    tidied = {cell: textfiles.tidy(cell) for cell in cells.dropna().unique()}
    return cells.map(tidied).astype(object)


def _sound_lines(lines: list[str], first: int, shape: Shape, drop: Dropper) -> dict[int, str]:
    """By number, the lines of data that have the table's width."""
    sound, ragged, mark = {}, [], shape.separator
    for number, line in enumerate(lines, first):
        bare = _QUOTED.sub("q", line) if '"' in line else line
        width = len(bare.split()) if mark == " " else bare.count(mark) + 1
        if number < shape.first_line or not line.strip(f' \t\x1a"{mark}'):
            continue
        if width == shape.width and '"' not in bare:
            sound[number] = line
        else:
            ragged.append(number)
    drop(ragged, f"does not have the table's {shape.width} columns")
    return sound


def read_columns(
    opener: Opener, shape: Shape, columns: Mapping[str, int], text: set[str], drop: Dropper
) -> pd.DataFrame:
    """Some columns, indexed by line number. All but `text` are floats, NaN where unreadable."""
    parts, first = [], 1
    for lines in _chunks(opener, _CHUNK):
        sound = _sound_lines(lines, first, shape, drop)
        first += len(lines)
        if not sound:
            continue
        raw = pd.read_csv(
            io.BytesIO("\n".join(sound.values()).encode()),
            sep=r"\s+" if shape.separator == " " else shape.separator,
            decimal=shape.decimal_mark,
            header=None,
            usecols=sorted(set(columns.values())),
            dtype={columns[name]: str for name in text},
            skipinitialspace=shape.separator != " ",
            low_memory=False,
        ).set_axis(list(sound))
        found = {
            name: _as_text(raw[index])
            if name in text
            else _as_numbers(raw[index], shape.decimal_mark)
            for name, index in columns.items()
        }
        parts.append(pd.DataFrame(found))
    if not parts:
        raise InputError("has no rows of numbers")
    return pd.concat(parts)
