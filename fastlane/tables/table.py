"""A table over time as columns under their headings, each of numbers or of text."""

import datetime
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from fastlane.support.errors import InputError, suggestion
from fastlane.support.keys import spelt_as
from fastlane.tables import textfiles
from fastlane.tables.account import Account
from fastlane.tables.clock import parse_stamp
from fastlane.tables.headings import BLANK

#: An array of numbers with NaN for a blank, or a `pandas.Categorical` of text.
Column = Any

_PADDING = " \t\n\u00a0\ufeff\u200b\x1a"


def cell_text(value: Any) -> str:
    """A cell of a workbook or a DataFrame as it would be written."""
    if isinstance(value, datetime.datetime) and value.year <= 1900:  # Excel's time past midnight
        value = value.time()
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e19:
        return str(int(value))
    return "" if value is None or value is pd.NA or value != value else str(value).strip(_PADDING)


def as_text(codes: Any, cells: Iterable[str]) -> Column:
    """A column of text from the numbers of its cells, with -1 for a blank."""
    own, distinct = pd.factorize(np.array([cell or None for cell in cells], object))
    return pd.Categorical.from_codes(np.append(own, -1)[codes], pd.Index(distinct, dtype=object))


def column_of(values: "pd.Series[Any]") -> Column:
    """Numbers stay numbers, and anything else becomes text."""
    if values.dtype == object and pd.api.types.infer_dtype(values) != "string":
        values = values.mask(values.isin([""])).infer_objects()
    if values.dtype.kind in "iuf" and not isinstance(values.dtype, pd.CategoricalDtype):
        is_whole = values.dtype.kind != "f" and not values.hasnans
        return values.to_numpy(np.int64) if is_whole else values.to_numpy(float, na_value=np.nan)
    codes, distinct = pd.factorize(values)
    if pd.api.types.is_string_dtype(cells := np.asarray(distinct, object)) and all(
        type(cell) is str for cell in cells
    ):
        return as_text(codes, (cell.strip(_PADDING) for cell in cells))
    return as_text(codes, map(cell_text, distinct))


def is_text(column: Column) -> bool:
    """Whether a column is one of text."""
    return isinstance(column, pd.Categorical)


def names_in(column: Column) -> Column:
    """A column as text. Numbers that are all whole have no decimals."""
    if is_text(column):
        return column
    codes, distinct = pd.factorize(column)
    spell = cell_text if (distinct % 1 == 0).all() else str
    return as_text(codes, map(spell, distinct.tolist()))


def filled(column: Column) -> Any:
    """For each row, whether it has anything in a column."""
    return column.codes >= 0 if is_text(column) else column == column


@dataclass(frozen=True)
class DataTable:
    """`headings` say what the columns hold, and `titles` are what the file calls them."""

    headings: list[str]
    titles: list[str]
    columns: list[Column]
    lines: Any  # the number of each row's line
    separator: str = ""  # if it was a text
    above: Sequence[Sequence[str]] = ()  # the rows before the headings
    account: Account = field(default_factory=Account)
    publisher: str = ""
    ignored: frozenset[int] = frozenset()  # columns that the publisher's layout has no use for
    defaults: dict[str, Any] = field(default_factory=dict)  # what it says of the times and lanes

    def title(self, column: int) -> str:
        """A column's name in a message."""
        return f"'{self.titles[column]}'" if self.titles[column] else f"column {column + 1}"

    def usable(self) -> list[int]:
        """The columns that hold anything, and that a guess may choose."""
        numbered = enumerate(self.columns)
        return [n for n, column in numbered if n not in self.ignored and filled(column).any()]

    def matching(self, pattern: str, among: Iterable[int]) -> list[int]:
        """The columns whose headings have a pattern in them."""
        search = re.compile(pattern, re.I).search
        return [c for c in among if c not in self.ignored and search(self.headings[c])]

    def find(self, heading: object) -> int:
        """The column that the file calls so, in any case."""
        names, wanted = [name.casefold() for name in self.titles], str(heading).strip().casefold()
        if wanted not in names:
            names = [re.sub(r" \(.*\)$", "", name) for name in names]  # without their units
        if wanted not in names:
            known = suggestion(wanted, filter(None, self.titles[:60]))
            raise InputError(f"has no column '{heading}'; {known}")
        if names.count(wanted) > 1:
            raise InputError(f"has two columns called '{heading}'")
        return names.index(wanted)

    def distinct(self, column: int) -> tuple[Any, list[str]]:
        """A column's different cells in order, and which of them each row has; -1 if blank."""
        names = names_in(self.columns[column])
        codes, present = pd.factorize(np.where(names.codes < 0, np.nan, names.codes))
        return codes, names.categories.to_numpy()[present.astype(int)].tolist()

    def first_cells(self, column: int, most: int) -> list[str]:
        """Some of the different cells of a column of text; none if it holds numbers."""
        if not is_text(cells := self.columns[column]):
            return []
        codes = pd.unique(cells.codes)
        return list(cells.categories.to_numpy()[codes[codes >= 0][:most]])

    def cell(self, column: int, row: int) -> str:
        """One cell, for a message."""
        return cell_text(self.columns[column][row])

    def only(self, kept: Any) -> "DataTable":
        """The rows that a mask or some numbers choose."""
        return replace(self, columns=[each[kept] for each in self.columns], lines=self.lines[kept])

    def without(self, unwanted: Any, reason: str) -> "DataTable":
        """The other rows. These go into the account."""
        self.account.drop_rows(self.lines[unwanted], reason)
        return self.only(~unwanted) if unwanted.any() else self

    def where(self, column: int, value: object) -> "DataTable":
        """The rows that have a value in a column."""
        codes, cells = self.distinct(column)
        name = spelt_as(cell_text(value), cells)
        wanted = [name == cell for cell in cells] if name in cells else []
        folded = [cell.casefold() for cell in cells]
        wanted = wanted or [spelt_as(name.casefold(), folded) == cell for cell in folded]
        if not any(wanted):
            known = suggestion(str(value), cells[:30])
            raise InputError(f"has no row with '{value}' in {self.title(column)}; {known}")
        return self.without(~np.append(wanted, False)[codes], f"another {self.title(column)}")

    def decimal_mark(self, columns: Iterable[int]) -> str:
        """The one that some columns use."""
        cells = (
            textfiles.tidy(cell)
            for column in columns
            for cell in self.first_cells(column, 100_000)
            if ("," in cell or "." in cell) and not (cell.count(".") == 2 and parse_stamp(cell))
        )
        return textfiles.find_decimal_mark(cells, self.separator or ",")

    def parsed(self, column: int, mark: str) -> tuple[Any, Any]:
        """A column's numbers with NaN for a blank, and the mask of the cells that are neither."""
        if not is_text(cells := self.columns[column]):
            return cells.astype(float), np.isinf(cells)
        sign = "%" if "%" in self.headings[column] else ""
        codes, distinct = self.distinct(column)
        numbers, broken = np.full(len(distinct) + 1, np.nan), np.zeros(len(distinct) + 1, bool)
        for place, cell in enumerate(distinct):
            try:
                numbers[place] = textfiles.parse_number(textfiles.tidy(cell.rstrip(sign)), mark)
            except ValueError:
                broken[place] = not BLANK.fullmatch(cell)
        return numbers[codes], broken[codes]

    def complaint(self, column: int, row: int, what: str) -> str:
        """About a cell that is no number."""
        return f"line {self.lines[row]}: needs a time and a {what}, not '{self.cell(column, row)}'"

    def numbers(self, column: int, mark: str, what: str) -> Any:
        """A column's numbers, with NaN for a blank."""
        values, broken = self.parsed(column, mark)
        if broken.any():
            raise InputError(self.complaint(column, int(broken.argmax()), what))
        return values
