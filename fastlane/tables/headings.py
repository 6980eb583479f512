"""Where a table's data begins, and which of the rows above it are its headings."""

import re
from collections.abc import Iterator, Sequence
from itertools import accumulate, zip_longest
from typing import NamedTuple

from fastlane.support import units
from fastlane.support.errors import InputError
from fastlane.tables import textfiles
from fastlane.tables.clock import parse_stamp

TIME_HEADING = re.compile(
    r"(t|time\w*|zeit|uhrzeit|h(ou)?r|hours|min(ute)?s?|sec(ond)?s?)(\b|_)", re.I
)
STATION = r"^(station|vds|detector|site|location|sensor|loop)([ _]?(id|no|name))?$"
LANE = r"^lane([ _]?(id|no|number|index))?$"
BLANK = re.compile(r"-+|n/?a|nan|null|none|#n/a", re.I)
COMMENT = re.compile(r"#(?![A-Z/0]+[!?]$|N/A$)")  # but not a spreadsheet's #DIV/0!

_UNIT_CELL = re.compile(r"|[-%#]|[(\[].*[)\]]|[^\s/]+ ?/ ?\d* ?\w+|[hms:]+|units?|veh\w*", re.I)
_LOOKED_AT = 12  # cells of a row


class Top(NamedTuple):
    """What comes before the data."""

    first: int  # the place of the first row of data among the rows
    headings: list[str]
    above: list[list[str]]


def is_value(cell: str) -> bool:
    """Whether a cell is a number, a date or a time."""
    cell = textfiles.tidy(cell)
    return textfiles.is_numeric(cell) or (bool(cell) and parse_stamp(cell) is not None)


def _has_values(cells: Sequence[str]) -> bool:
    """Two at least. In `time, 1, 2, 3` they are headings."""
    values = (cell for cell in cells if is_value(cell))
    return bool(next(values, "") and next(values, "")) and not re.match(r"[*#](\s|$)", cells[0])


def _is_gap(cells: Sequence[str]) -> bool:
    """A time of day without any value."""
    stamp = parse_stamp(cells[0]) if len(cells) > 1 else None
    blanks = (not cell or BLANK.fullmatch(cell) for cell in cells[1:])
    return stamp is not None and stamp.seconds is not None and all(blanks)


def _column_of_times(rows: Sequence[Sequence[str]]) -> int:
    """The first with times, or else with numbers, in most of some rows of data."""
    for test in (parse_stamp, is_value):
        for column in range(_LOOKED_AT):
            if 2 * sum(bool(test(row[column])) for row in rows if len(row) > column) > len(rows):
                return column
    return 0


def joined_levels(levels: Sequence[tuple[str, Sequence[str]]]) -> list[str]:
    """One heading for each column of a pivot table, from the name and the cells of each level."""
    # What a column holds has no name in pandas, and goes last.
    ordered = sorted(levels, key=lambda level: (not level[0], bool(re.match(LANE, level[0], re.I))))
    parts = [
        [
            f"lane {cell}" if cell.isdigit() and re.match(LANE, name, re.I) else cell
            for cell in cells
        ]
        for name, cells in ordered
    ]
    return ["_".join(filter(None, column)) for column in zip(*parts, strict=True)]


def _unmerged(cells: list[str]) -> list[str]:
    """A spreadsheet keeps the text of merged cells in the first of them."""
    merged: Iterator[str] = accumulate(cells, lambda last, cell: cell or last)
    return list(merged)


def _of_pivot_table(above: list[list[str]]) -> list[str] | None:
    """pandas writes a row for each level, and then one with the names of the index alone."""
    index, levels = [cell for cell in above[-1] if cell], list[tuple[str, list[str]]]()
    for row in reversed(above[:-1]):
        if len(row) <= len(index) or not row[len(index)] or not index:
            break
        levels.insert(0, ("".join(row[: len(index)]), _unmerged(row[len(index) :])))
    widths = {len(cells) for _, cells in levels}
    is_pivot = len(levels) > 1 and len(widths) == 1 and above[-1][: len(index)] == index
    return [*index, *joined_levels(levels)] if is_pivot and levels[-1][0] else None


def _headings(above: list[list[str]]) -> list[str]:
    """The last row above the data, or the one before it together with a row of units."""
    if len(above) < 2 or sum(map(bool, above[-2])) < max(2, sum(map(bool, above[-1]))):
        return above[-1] if above else []
    if sum(map(bool, above[-1])) < sum(map(bool, above[-2])) and (found := _of_pivot_table(above)):
        return found
    known = {spelling for sizes in units.SIZES.values() for spelling in sizes}
    if not all(_UNIT_CELL.fullmatch(cell) or cell.casefold() in known for cell in above[-1]):
        return above[-1]
    return [
        f"{name} ({unit.strip('()[]')})" if name and unit.strip("()[]-") else name
        for name, unit in zip_longest(above[-2], above[-1], fillvalue="")
    ]


def top_of(rows: Sequence[tuple[int, list[str]]]) -> Top:
    """From the first rows of a table, each with the number of its line."""
    with_values = [place for place, (_, row) in enumerate(rows) if any(row) and _has_values(row)]
    if not with_values:
        raise InputError("has no rows with a time and a value")
    time = _column_of_times([rows[place][1] for place in with_values[-20:]])

    def is_data(place: int) -> bool:
        cells = rows[place][1]
        is_comment = time == 0 and COMMENT.match(cells[0])
        return len(cells) > time and is_value(cells[time]) and not is_comment

    first = next(filter(is_data, with_values), with_values[0])
    while time == 0 and first and _is_gap(rows[first - 1][1]):
        first -= 1
    before = [(number, cells) for number, cells in rows[:first] if any(cells)]
    uncommented = [(number, cells) for number, cells in before if not COMMENT.match(cells[0])]
    for number, cells in uncommented:
        is_date = (stamp := parse_stamp(cells[0])) and stamp.seconds is None
        if is_value(cells[0]) and not is_date:  # a broken first row of data is no title
            raise InputError(f"line {number}: needs a time and a flow, not {cells}")
    above = [cells for _, cells in uncommented]
    if len(above) > 1 and _has_values(above[-1]) and not _of_pivot_table(above):
        is_headed = sum(map(bool, above[-2])) >= sum(map(bool, above[-1]))
        if is_headed and not _has_values(above[-2]) and not any(map(TIME_HEADING.match, above[-1])):
            first, above = [n for n, _ in rows].index(uncommented[-1][0]), above[:-1]  # likewise
    headings = _headings(above)
    if sum(map(bool, headings)) < 2 and len(headings) != len(rows[first][1]):
        headings = []
    return Top(first, headings, [cells for _, cells in before])
