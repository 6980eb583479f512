"""A publisher's table in the words that any table may use."""

import re
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd

from fastlane.tables.publishers import OBSERVED, Publisher, meanings, plain
from fastlane.tables.table import Column, DataTable, as_text, is_text

_DATE_IN_NAME = re.compile(r"(?<!\d)((?:19|20)\d\d)[-_.]?([01]\d)[-_.]?([0-3]\d)(?!\d)")


def _with_column(table: DataTable, heading: str, values: Column, title: str = "") -> DataTable:
    """In place of the column with that heading, or after the others."""
    if heading in table.headings and (place := table.headings.index(heading)) not in table.ignored:
        return replace(table, columns=[*table.columns[:place], values, *table.columns[place + 1 :]])
    return replace(
        table,
        headings=[*table.headings, heading],
        titles=[*table.titles, title or heading],
        columns=[*table.columns, values],
    )


def _place(table: DataTable, heading: str) -> int | None:
    return next(iter(table.matching(f"^{re.escape(heading)}$", range(len(table.headings)))), None)


def _retired(table: DataTable, column: int) -> DataTable:
    return replace(table, ignored=table.ignored | {column})


def _everywhere(table: DataTable, text: str) -> Column:
    return as_text(np.zeros(len(table.lines), int), [text])


def _of_one_kind(table: DataTable, heading: str, wanted: str) -> DataTable:
    """Such as all vehicles, and not their classes; or one run of a simulator."""
    names = [plain(title) for title in table.titles]
    if heading not in names or len(kinds := table.distinct(names.index(heading))[1]) < 2:
        return table
    column = names.index(heading)
    if wanted not in kinds:
        warnings.warn(
            f"{table.title(column)} has no '{wanted}', so only '{kinds[0]}' is read, of "
            f"{', '.join(kinds[:10])}",
            stacklevel=2,
        )
    return table.where(column, wanted if wanted in kinds else kinds[0])


def _with_ends(table: DataTable, column: int) -> DataTable:
    """From spans such as 0-900."""
    spans = [re.fullmatch(r"([\d.]+)-([\d.]+)", cell) for cell in table.distinct(column)[1]]
    codes, title = table.distinct(column)[0], table.titles[column]
    for part, heading in ((1, "time (s)"), (2, "end (s)")):
        seconds = np.array([*(float(span[part]) if span else np.nan for span in spans), np.nan])
        table = _with_column(table, heading, seconds[codes], f"{heading[:-4]} of {title}")
    return _retired(table, column).without(np.isnan(table.columns[-1]), "not of one interval")


def _with_parts_apart(table: DataTable, station: int, part: int) -> DataTable:
    """A place with several links, as with a ramp or two directions, has a station for each."""
    (places, names), (links, link_names) = table.distinct(station), table.distinct(part)
    is_shared = pd.Series(links).groupby(places).transform("nunique").to_numpy() > 1
    codes = np.where(is_shared & (links >= 0), links + len(names), places)
    return _retired(_with_column(table, "station", as_text(codes, names + link_names)), part)


def _with_lane_numbers(
    table: DataTable, publisher: Publisher, station: int, lane: int
) -> DataTable:
    """A hard shoulder that is driven on is one more lane on the outside."""
    codes, cells = table.distinct(lane)
    kinds = np.array([*(publisher.lanes.get(plain(cell), "") for cell in cells), "all"])[codes]
    digits = [re.fullmatch(r"(?:lane)?(\d+)", plain(cell)) for cell in cells]
    numbers = np.array([*(int(found[1]) if found else 0 for found in digits), 0])[codes]
    outermost = pd.Series(numbers).groupby(table.distinct(station)[0]).transform("max").to_numpy()
    numbers = np.where(kinds == "outer", outermost + 1, numbers)
    table = _with_column(table, "lane", np.where(kinds == "all", np.nan, numbers))
    return table.without((numbers == 0) & (kinds != "all"), "not a lane of the carriageway")


def _observed(table: DataTable, publisher: Publisher, column: int) -> Column:
    if publisher.observed_if:
        codes, cells = table.distinct(column)
        is_good = [bool(re.fullmatch(publisher.observed_if, cell)) for cell in (*cells, "")]
        return 100.0 * np.array(is_good)[codes]
    values = table.parsed(column, table.decimal_mark([column]))[0]
    return np.minimum(values * (100 / publisher.fully_observed), 100)


def _without_missing(table: DataTable, mark: float) -> DataTable:
    columns = table.columns.copy()
    for place in table.matching("flow|speed|occupancy", range(len(columns))):
        values = table.parsed(place, table.decimal_mark([place]))[0]
        if (values == mark).any():
            columns[place] = columns[place].copy() if is_text(columns[place]) else values
            columns[place][values == mark] = np.nan
    return replace(table, columns=columns)


def translated(table: DataTable, publisher: Publisher, file_name: str) -> DataTable:
    """With plain headings, and with what the layout implies spelt out."""
    held = meanings(publisher, table.titles)
    if any("[mph]" in cell for row in table.above for cell in row):  # Vissim can be set to that
        held = {column: text.replace("km/h", "mph") for column, text in held.items()}
    keys = ("day_first", "time_zone", "interval", "lane_1")
    table = replace(
        table,
        headings=[held.get(column, title) for column, title in enumerate(table.titles)],
        publisher=publisher.name,
        ignored=frozenset(range(len(table.titles))) - held.keys(),
        defaults={key: value for key in keys if (value := getattr(publisher, key)) is not None},
    )
    for heading, wanted in publisher.only.items():
        table = _of_one_kind(table, heading, wanted)
    if publisher.station_above and len(table.above) > 2:
        sites = [row for row in table.above if re.fullmatch(r"\w+id", plain(row[0]))]
        if sites and (name := table.above[table.above.index(sites[0]) + 1][0]):
            table = _with_column(table, "station", _everywhere(table, name), sites[0][0])
    if publisher.date_in_name and (day := _DATE_IN_NAME.search(file_name)):
        table.defaults["date"] = "-".join(day.groups())
    if (span := _place(table, "span (s)")) is not None:
        table = _with_ends(table, span)
    station, lane = _place(table, "station"), _place(table, "lane")
    if station is not None and (part := _place(table, "station's part")) is not None:
        table = _with_parts_apart(table, station, part)
    if publisher.lanes and station is not None and lane is not None:
        table = _with_lane_numbers(table, publisher, station, lane)
    if (quality := _place(table, OBSERVED)) is not None:
        table = _with_column(table, OBSERVED, _observed(table, publisher, quality))
    return table if publisher.missing is None else _without_missing(table, publisher.missing)
