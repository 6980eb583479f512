"""Text as people and spreadsheets save it: encodings, separators and ways to write a number."""

import codecs
import csv
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path

from fastlane.support.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_NUMERIC = re.compile(r"[-+]?[.,]?\d[\d.,]*([eE][-+]?\d+)?")
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
_GROUPING_SPACE = re.compile(r"(?<=\d)[ '\u2019\u00a0\u202f](?=\d{3}(\D|$))")


def encoding_of(start: bytes) -> str:
    """The encoding of a file that starts with these bytes."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    head = start[:200]
    for encoding, zeros in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if zeros.count(0) > 0.6 * len(zeros):
            return encoding
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        return "cp1252"  # ASCII, and so every key and number, is the same in all code pages
    return "utf-8"


def read_bytes(path: Path, limit: int) -> bytes:
    """A whole file of at most `limit` bytes."""
    try:
        with path.open("rb") as file:
            raw = file.read(limit + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if len(raw) > limit:
        raise InputError(f"{path}: is larger than the limit of {limit:,} bytes")
    return raw


def read_text(path: Path, limit: int) -> str:
    """A small text file in any common encoding, with plain line ends."""
    return decoded(read_bytes(path, limit), path)


def decoded(raw: bytes, path: object) -> str:
    """The text of a small file."""
    text = raw.decode(encoding_of(raw + b" "), errors="replace").lstrip("\ufeff").rstrip("\x1a")
    if "\0" in text:
        raise InputError(f"{path}: is not a text file; save it as plain text or CSV")
    return re.sub(r"\r+\n?", "\n", text)


def tidy(cell: str) -> str:
    """A cell without padding, typographic minus signs, or spaces that group digits."""
    return _GROUPING_SPACE.sub("", cell.strip().strip("\ufeff\u200b")).replace("\u2212", "-")


def is_numeric(cell: str) -> bool:
    """Whether a tidy cell is a number in any convention."""
    return _NUMERIC.fullmatch(cell) is not None


def split_row(line: str, separator: str) -> list[str]:
    """The tidy cells of one line. A space as separator stands for any run of white space."""
    if separator == " ":
        return [tidy(cell.strip('"')) for cell in line.split()]
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return [line]
    return [tidy(cell) for cell in cells]


def find_separator(lines: Sequence[str]) -> str:
    """The separator that most lines with digits have; a comma may be a decimal mark instead."""
    commas = {re.sub(r'"[^"]*"', "", line).count(",") for line in lines if line.strip()}
    if len(commas) == 1 and min(commas) > 1 and not re.search("[;\t|]", lines[0]):
        return ","  # the other marks are within cells, as in exiD's lists of lanes
    votes = Counter(
        next((mark for mark in ";\t|," if mark in re.sub(r'"[^"]*"', "", line.strip(" \t"))), " ")
        for line in lines
        if any(character.isdigit() for character in line)
    )
    return votes.most_common(1)[0][0] if votes else ","


def find_decimal_mark(cells: Iterable[str], separator: str) -> str:
    """Whether these cells use '.' or ',' for decimals. The other mark then groups thousands."""
    evidence: dict[str, str] = {}
    doubtful = ""
    for cell in filter(is_numeric, cells):
        mark = max(".,", key=cell.rfind)
        if mark not in cell:
            continue
        if cell.count(mark) > 1:
            evidence["," if mark == "." else "."] = cell
        elif _GROUPED[mark].fullmatch(cell):
            doubtful = doubtful or (cell if mark == "," or separator == ";" else "")
        else:
            evidence[mark] = cell
    if len(evidence) == 2:
        raise InputError(f"mixes decimal points and commas: {' and '.join(evidence.values())}")
    if not evidence and doubtful and separator != ",":
        raise InputError(
            f"'{doubtful}' could hold a decimal mark or a thousands separator; save the file "
            "without thousands separators, and with other than three decimals"
        )
    return next(iter(evidence), ".")


def parse_number(cell: str, decimal_mark: str) -> float:
    """A tidy cell as a number. Raises ValueError if it is none in this convention."""
    whole, _, fraction = cell.partition(decimal_mark)
    grouping = "," if decimal_mark == "." else "."
    if not is_numeric(cell) or (grouping in whole and not _GROUPED[grouping].fullmatch(whole)):
        raise ValueError(cell)
    return float(whole.replace(grouping, "") + ("." + fraction if fraction else ""))
