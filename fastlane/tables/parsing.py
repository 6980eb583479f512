"""A text file as a table. Its first lines say how it is written, and pandas parses the rest."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fastlane.support import limits
from fastlane.support.errors import InputError
from fastlane.tables import textfiles
from fastlane.tables.formats import require_within
from fastlane.tables.headings import Top, top_of
from fastlane.tables.text_table import Opener

_SAMPLE_CHARACTERS, _SAMPLE_LINES = 30_000, 12  # both are read, if the file has them
_LONGEST_LINE = 10_000_000
_CHUNK_CELLS = 4_000_000
_STRAY = 50  # cells beyond twice the usual width


class Preview(NamedTuple):
    """The start of a file."""

    encoding: str
    separator: str
    rows: list[tuple[int, list[str]]]  # with the numbers of their lines
    top: Top

    @property
    def data(self) -> list[list[str]]:
        """Its rows of data."""
        return [cells for _, cells in self.rows[self.top.first :]]


def _first_lines(opener: Opener, encoding: str) -> list[str]:
    lines, size = list[str](), 0
    with opener() as raw:
        text = io.TextIOWrapper(raw, encoding, errors="replace")
        while size < _SAMPLE_CHARACTERS or len(lines) < _SAMPLE_LINES:
            if not (line := text.readline(_LONGEST_LINE)):
                break
            if "\0" in line or len(line) == _LONGEST_LINE:
                raise InputError("is not a text file; save it as plain text or CSV")
            lines.append(line.lstrip("\ufeff").rstrip("\x1a"))
            size += len(line)
    return lines


def _split(lines: list[str], separator: str) -> Iterator[tuple[int, list[str]]]:
    if separator == " ":
        yield from ((n, textfiles.split_row(line, " ")) for n, line in enumerate(lines, 1))
        return
    reader, number = csv.reader(lines, delimiter=separator, skipinitialspace=True), 1
    try:
        for cells in reader:
            yield number, [re.sub(r"\s*\n\s*", " ", cell).strip() for cell in cells]
            number = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"line {number}: cannot be read: {error}") from None


def sample_of(opener: Opener) -> Preview:
    """Look at the start of a file."""
    with opener() as raw:
        encoding = textfiles.encoding_of(raw.read(1 << 20))
    lines = _first_lines(opener, encoding)
    unquoted = re.sub(r'"[^"]*"', lambda cell: cell[0].replace("\n", " "), "".join(lines))
    separator = textfiles.find_separator(unquoted.split("\n"))
    rows = list(_split(lines, separator))
    return Preview(encoding, separator, rows, top_of(rows))


def _columns_of_text(sample: Preview, width: int) -> set[int]:
    """Those that pandas would misread: with leading zeros, or all if a point may group digits."""
    data = sample.data
    commas = (cell for cells in data for cell in cells if "," in cell)
    if sample.separator == ";" or any(textfiles.is_numeric(textfiles.tidy(c)) for c in commas):
        return set(range(width))
    return {
        n for cells in data for n, cell in enumerate(cells) if re.match(r"0\d|\d+\D\d+\D", cell)
    }


def _require_not_stray(line: object, cells: int, usual: int) -> None:
    if cells > 2 * usual + _STRAY:
        raise InputError(f"line {line}: has {cells:,} cells, where the others have {usual}")


def _chunks(opener: Opener, sample: Preview, width: int, text: set[int]) -> Iterator[pd.DataFrame]:
    with opener() as raw:
        stream, line = io.TextIOWrapper(raw, sample.encoding), sample.rows[sample.top.first][0]
        for _ in range(line - 1):
            stream.readline()
        for chunk in pd.read_csv(
            stream,
            sep=r"\s+" if sample.separator == " " else sample.separator,
            names=range(width),
            dtype=dict.fromkeys(text, object),
            keep_default_na=False,
            na_values=[""],
            skipinitialspace=sample.separator != " ",
            skip_blank_lines=False,
            low_memory=False,
            chunksize=max(_CHUNK_CELLS // width, 1000),
        ):
            require_within(raw.tell(), limits.SERIES_BYTES)
            yield chunk.set_axis(np.arange(len(chunk)) + line)
            line += len(chunk)


def parse(
    opener: Opener, sample: Preview, names: set[int], take: Callable[[Iterator[pd.DataFrame]], Any]
) -> Any:
    """What `take` makes of the rows of data, which come in chunks that are indexed by line.

    `names` are the columns that must stay text.
    """
    widths = {number: len(cells) for number, cells in sample.rows[sample.top.first :]}
    usual = max(int(np.median(list(widths.values()))), len(sample.top.headings))
    widest = max(widths, key=widths.__getitem__)
    _require_not_stray(widest, widths[widest], usual)
    width = max(widths[widest], usual)
    while True:
        try:
            return take(_chunks(opener, sample, width, names | _columns_of_text(sample, width)))
        except UnicodeDecodeError as error:
            if sample.encoding == "latin-1" or "16" in sample.encoding or "32" in sample.encoding:
                raise InputError(f"is damaged: {error}") from None
            sample = sample._replace(
                encoding="latin-1" if sample.encoding == "cp1252" else "cp1252"
            )
        except pd.errors.ParserError as error:
            skipped = sample.rows[sample.top.first][0] - 1
            if found := re.search(r"string starting at row (\d+)", str(error)):
                line = skipped + int(found[1]) + 1
                raise InputError(
                    f"line {line}: has a quotation mark that is never closed"
                ) from None
            if not (found := re.search(r"in line (\d+), saw (\d+)", str(error))):
                raise InputError(f"cannot be read: {error}") from None
            _require_not_stray(skipped + int(found[1]), width := int(found[2]), usual)
