"""Any file or DataFrame as a table over time, with every row accounted for."""

import gzip
import re
import zipfile
import zlib
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple
from xml.parsers import expat

import numpy as np
import pandas as pd

from fastlane.support import limits
from fastlane.support.errors import InputError
from fastlane.support.keys import spelt_as
from fastlane.tables import formats, parsing, publishers
from fastlane.tables.account import Account
from fastlane.tables.headings import COMMENT, STATION, Top, is_value, joined_levels, top_of
from fastlane.tables.table import (
    DataTable,
    as_text,
    cell_text,
    column_of,
    filled,
    is_text,
    names_in,
)
from fastlane.tables.text_table import Opener
from fastlane.tables.translating import translated

_TOTAL = re.compile(r"(totals?|sum|summe|gesamt\w*)\b", re.I)
_SAMPLE_ROWS = 60


class Wanted(NamedTuple):
    """What the caller knows beforehand."""

    sheet: object = None
    station_column: str | None = None
    labels: Collection[str] = ()  # the headings of other columns whose cells are names
    stations: Collection[str] = ()  # only these need be read; all if there are none


def _station_column(headings: Sequence[str], wanted: Wanted) -> int | None:
    folded = [heading.casefold() for heading in headings]
    if wanted.station_column is not None:
        stated = wanted.station_column.casefold()
        return folded.index(stated) if stated in folded else None
    if publisher := publishers.publisher_of(headings):
        held = publishers.meanings(publisher, headings)
        return next((column for column in held if held[column] == "station"), None)
    named = (column for column, name in enumerate(folded) if re.match(STATION, name))
    return next(named, None) if len(headings) > 2 else None  # or else it heads the values


def _joined(chunks: Iterator[pd.DataFrame], station: int | None, wanted: Wanted) -> Any:
    """The rows of the wanted stations, and an account of the others."""
    kept, account, others, cells = [], Account(), dict[str, None](), 0
    for chunk in chunks:
        if wanted.stations and station is not None:
            names = column_of(chunk[station])
            spelt = [spelt_as(name, wanted.stations) for name in names_in(names).categories]
            unwanted = [name for name in spelt if name not in wanted.stations]
            mask = np.append(np.isin(spelt, unwanted), False)[names_in(names).codes]
            account.drop_rows(chunk.index[mask], "of other stations")
            account.rows += int(mask.sum())
            others |= dict.fromkeys(unwanted)
            chunk = chunk[~mask]
        kept.append(chunk)
        if (cells := cells + chunk.size) > limits.TABLE_CELLS:
            raise InputError(f"has over {limits.TABLE_CELLS:,} cells; choose stations, or split it")
    account.drop("station", list(others), "not asked for")
    return pd.concat(kept) if len(kept) > 1 else kept[0], account


def _table(frame: pd.DataFrame, headings: list[str], **more: Any) -> DataTable:
    """From the rows of data, indexed by line."""
    titles = headings + [""] * (frame.shape[1] - len(headings))
    columns = [column_of(values) for _, values in frame.items()]
    return DataTable(titles, titles, columns, frame.index.to_numpy(), **more)


def _headings(top: Top, first_row: list[str]) -> list[str]:
    """One cell above a layout that has no headings is a title."""
    unwritten = publishers.unwritten_headings(first_row)
    return unwritten if unwritten and sum(map(bool, top.headings)) < 2 else top.headings


def _from_text(opener: Opener, wanted: Wanted) -> DataTable:
    sample = parsing.sample_of(opener)
    headings = _headings(sample.top, sample.data[0])
    publisher, station = publishers.publisher_of(headings), _station_column(headings, wanted)
    if publisher and "station's part" in publisher.columns.values():
        wanted = wanted._replace(stations=())  # its names are not known yet
    labels = {label.casefold() for label in wanted.labels}
    names = {
        n for n, heading in enumerate(headings) if n == station or heading.casefold() in labels
    }
    take = partial(_joined, station=station, wanted=wanted)
    frame, account = parsing.parse(opener, sample, names, take)
    if wanted.stations and frame.isna().all(axis=None):  # the message will name those that it has
        return _from_text(opener, wanted._replace(stations=()))
    return _table(
        frame, headings, separator=sample.separator, above=sample.top.above, account=account
    )


def _from_rows(rows: list[list[Any]]) -> DataTable:
    """Those of a sheet."""
    numbered = ((number, row) for number, row in enumerate(rows, 1) if any(c != "" for c in row))
    sample = [(number, [*map(cell_text, row)]) for number, row in islice(numbered, _SAMPLE_ROWS)]
    top = top_of(sample)
    line = sample[top.first][0]
    frame = pd.DataFrame(rows[line - 1 :], range(line, len(rows) + 1), dtype=object)
    return _table(frame, _headings(top, sample[top.first][1]), above=top.above)


def _from_frame(frame: Any) -> DataTable:
    """An index that has a name, or holds times, is a column like any other."""
    frame = frame.to_frame() if isinstance(frame, pd.Series) else frame
    if frame.empty:
        raise InputError("has no rows with a time and a value")
    levels = [
        (cell_text(name), [*map(str, frame.columns.get_level_values(level))])
        for level, name in enumerate(frame.columns.names)
    ]
    headings = joined_levels(levels) if len(levels) > 1 else [name.strip() for name in levels[0][1]]
    if frame.columns.tolist() == list(range(frame.shape[1])):
        headings = [""] * frame.shape[1]
    frame = frame.set_axis(range(frame.shape[1]), axis=1)
    if any(frame.index.names) or frame.index.dtype.kind != "i" or frame.shape[1] == 1:
        unnamed = "index" * any(headings) * (frame.index.dtype.kind == "i")
        headings = [cell_text(name) or unnamed for name in frame.index.names] + headings
        frame = frame.reset_index(allow_duplicates=True)
    frame = frame.set_axis(np.arange(len(frame)) + 1 + any(headings))
    if not any(headings):
        headings = publishers.unwritten_headings([*map(cell_text, frame.iloc[0])])
    elif sum(name.startswith("Unnamed: ") for name in headings) > 1:  # read with its title
        titles = [re.sub(r"^Unnamed: \d+$", "", name) for name in headings]
        return _from_rows([titles, *frame.astype(object).fillna("").to_numpy().tolist()])
    return _table(frame, headings)


def _from_xml(opener: Opener) -> DataTable:
    """SUMO's output of detectors."""
    rows, parser = dict[int, Any](), expat.ParserCreate()

    def element(tag: str, attributes: dict[str, str]) -> None:
        if tag == "interval":
            rows[len(rows)] = parser.CurrentLineNumber, attributes

    parser.StartElementHandler = element
    with opener() as file:
        try:
            parser.ParseFile(file)
        except expat.ExpatError as error:
            raise InputError(f"is not complete XML: {error}") from None
    frame = pd.DataFrame([row for _, row in rows.values()], [line for line, _ in rows.values()])
    if not publishers.publisher_of(frame.columns):
        raise InputError("is XML, but not the output of SUMO's induction loops")
    return _table(frame, list(frame.columns))


def _opener_of(path: Path, sheet: object) -> Opener:
    with path.open("rb") as file:
        start = file.read(4)
    if start != b"PK\3\4":
        opener: Any = gzip.open if start[:2] == b"\x1f\x8b" else open
        return partial(opener, path, "rb")
    with zipfile.ZipFile(path) as archive:
        tables = r"(?!.*(?:^|/)(?:\.|__MACOSX|readme|licen[sc]e)).*\.(txt|csv|tsv|xml|att)"
        names = {name: name for name in archive.namelist() if re.fullmatch(tables, name, re.I)}
    if not names:
        raise InputError("holds no .txt or .csv file")
    return partial(zipfile.Path(path, formats.chosen(names, sheet)).open, "rb")


def _from_file(path: Path, wanted: Wanted) -> DataTable:
    if formats.kind_of(path):
        found = formats.contents_of(path, limits.SERIES_BYTES)
        usual = {each.sheet for each in publishers.PUBLISHERS} & found.keys() - {""}
        content = formats.chosen(
            found, next(iter(usual), None) if wanted.sheet is None else wanted.sheet
        )
        return _from_rows(content) if isinstance(content, list) else _from_frame(content)
    try:
        opener = _opener_of(path, wanted.sheet)
        with opener() as file:
            is_xml = re.match(rb"\W*<(\?xml|!--|detector)", file.read(400).replace(b"\0", b""))
        return _from_xml(opener) if is_xml else _from_text(opener, wanted)
    except (EOFError, zlib.error, gzip.BadGzipFile, zipfile.BadZipFile) as error:
        raise InputError(f"is damaged: {error}") from None
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None


def _is_comment(cell: str, stations: Collection[str]) -> bool:
    """#101 can be the name of a station, unless there is one called 101."""
    is_name = bool(stations) and re.match(r"#\w", cell) and cell[1:] not in stations
    return bool(COMMENT.match(cell)) and not is_name


def _ends_in_total(table: DataTable, station: int | None) -> bool:
    if len(table.lines) < 2:
        return False
    before, last = ([table.cell(c, row) for c in range(len(table.columns))] for row in (-2, -1))
    column = next(column for column, cell in enumerate(last) if cell)
    others = [sum(map(is_value, row[:column] + row[column + 1 :][:8])) for row in (last, before)]
    return bool(_TOTAL.match(last[column])) and (column != station or others[0] < others[1])


def _rows_of_data(table: DataTable, station: int | None) -> DataTable:
    """Without empty rows, comments, repeated headings and a closing total."""
    cells = np.zeros(len(table.lines), np.int32)
    for column in table.columns:
        cells += filled(column)
    if not cells.all():
        table, cells = table.only(cells > 0), cells[cells > 0]
    table.account.rows += len(table.lines)
    if is_text(first := table.columns[0]):
        stations = set(first.categories) if station == 0 else set()
        marked = np.array([*(cell.startswith("#") for cell in first.categories), False])
        comments = np.zeros(len(marked), bool)
        comments[marked] = [_is_comment(cell, stations) for cell in first.categories[marked[:-1]]]
        is_remark = marked[first.codes] & (cells < 3) & (station == 0)
        table = table.without(comments[first.codes] | is_remark, "a comment")
    if all(map(is_text, table.columns[:2])) and all(table.titles[:2]) and len(table.titles) > 1:
        repeats = (table.columns[0] == table.titles[0]) & (table.columns[1] == table.titles[1])
        table = table.without(repeats, "the headings again")
    if _ends_in_total(table, station):
        table = table.without(np.arange(len(table.lines)) == len(table.lines) - 1, "a total")
    if not len(table.lines):
        raise InputError("has no rows with a time and a value")
    return table


def _with_whole_ids(table: DataTable, station: int) -> DataTable:
    """pandas writes the ID 400001 as 400001.0 if its column has a blank. No milepost is so long."""
    codes, names = table.distinct(station)
    if not all(re.fullmatch(r"\d{4,}\.0", name) for name in names):
        return table
    columns = table.columns.copy()
    columns[station] = as_text(codes, [name.removesuffix(".0") for name in names])
    return replace(table, columns=columns)


def read_table(source: Path | Any, wanted: Wanted) -> DataTable:
    """That of a file or a DataFrame. A publisher's has plain headings in place of its own."""
    table = _from_frame(source) if formats.is_frame(source) else _from_file(source, wanted)
    station = _station_column(table.titles, wanted)
    table = _rows_of_data(table, station)
    table = table if station is None else _with_whole_ids(table, station)
    publisher = publishers.publisher_of(table.titles)
    name = source.name if isinstance(source, Path) else ""
    return translated(table, publisher, name) if publisher else table
