"""The tables in a file, whatever holds them, each as a way to read its text."""

import contextlib
import csv
import gzip
import io
import re
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple
from xml.parsers import expat

from fastlane.support import limits
from fastlane.support.errors import InputError
from fastlane.tables import formats, textfiles
from fastlane.tables.text_table import Opener

META_FILE = re.compile(r"(recording|tracks)Meta\.csv(\.gz)?$", re.I)  # of highD and exiD
_MOST_DEFLATED = 1032  # times
_FCD_FIELDS = ("id", "x", "y", "speed", "pos", "lane")


class Member(NamedTuple):
    """One table."""

    name: str
    opener: Opener
    frame_rate: float | None = None  # from a recordingMeta file beside it


@contextlib.contextmanager
def explained(name: object, remark: str = "") -> Iterator[None]:
    """Give every failure to read a file as an InputError that names it."""
    try:
        yield
    except (InputError, OSError, EOFError, zipfile.BadZipFile, zlib.error, RuntimeError) as error:
        reason = f"{getattr(error, 'strerror', None) or error}{remark}"
        raise InputError(reason if reason.startswith(str(name)) else f"{name}: {reason}") from None


def _frame_rate(text: bytes) -> float | None:
    lines = textfiles.decoded(text, "its recordingMeta").strip().split("\n")
    separator = ";" if ";" in lines[0] else ","
    names, values = (textfiles.split_row(line, separator) for line in (lines[0], lines[-1]))
    with contextlib.suppress(ValueError, IndexError):
        return float(values[names.index("frameRate")].replace(",", "."))
    return None


def _meta_name(name: str) -> str | None:
    found = re.fullmatch(r"(.*)tracks\.\w+(\.gz)?", name)
    return f"{found[1]}recordingMeta.csv" if found else None


def _check_unpacked_size(path: Path) -> None:
    """A gzip file does not say how large it is. Counting costs no memory, and little time."""
    if path.stat().st_size * _MOST_DEFLATED > limits.TRAJECTORY_BYTES:
        with gzip.open(path) as file:
            size = 0
            while block := file.read(1 << 22):
                formats.require_within(size := size + len(block), limits.TRAJECTORY_BYTES)


def _floating_car_data(opener: Opener, target: Path) -> None:
    """Write SUMO's XML as the CSV that SUMO itself would."""
    with target.open("w", encoding="utf-8", newline="") as file, opener() as source:
        writer, parser = csv.writer(file), expat.ParserCreate()
        time, fields = "", list[str]()

        def element(tag: str, attributes: dict[str, str]) -> None:
            nonlocal time
            if tag == "timestep":
                time = attributes.get("time", "")
            elif tag == "vehicle":
                if not fields:
                    fields.extend(name for name in _FCD_FIELDS if name in attributes)
                    writer.writerow(["timestep_time", *(f"vehicle_{name}" for name in fields)])
                writer.writerow([time, *(attributes.get(name, "") for name in fields)])

        parser.StartElementHandler = element
        try:
            parser.ParseFile(source)
        except expat.ExpatError as error:
            raise InputError(f"is not complete XML: {error}") from None
        if not time or not fields:
            raise InputError("is XML, but not SUMO's floating-car data with vehicles in it")


def _as_text(member: Member) -> Iterator[Member]:
    with member.opener() as file:
        start = file.read(400)
    if not re.match(r"\W*<(\?xml|!--|fcd)", start.decode(textfiles.encoding_of(start), "ignore")):
        yield member
        return
    with tempfile.TemporaryDirectory(prefix="fastlane-") as folder:
        _floating_car_data(member.opener, text := Path(folder, "table.csv"))
        yield member._replace(opener=partial(text.open, "rb"))


def _in_archive(path: Path) -> Iterator[Member]:
    with zipfile.ZipFile(path) as archive:
        names = [
            name
            for name in sorted(archive.namelist())
            if re.search(r"\.(txt|csv|tsv|dat|fzp)$|fcd[^/]*\.xml$", name, re.I)
            and not re.search(r"(^|/)(\.|__MACOSX|readme|licen[sc]e)", name, re.I)
            and not META_FILE.search(name)
        ]
        if not names:
            raise InputError("holds no .txt or .csv file")
        for name in names:
            formats.require_within(archive.getinfo(name).file_size, limits.TRAJECTORY_BYTES)
        for name in names:
            rate = None
            if (meta := _meta_name(name)) in archive.namelist():
                with archive.open(str(meta)) as file:
                    rate = _frame_rate(file.read(limits.SCENARIO_BYTES))
            yield from _as_text(Member(f"{path}/{name}", partial(archive.open, name), rate))


def members(path: Path) -> Iterator[Member]:
    """Those of a text file, plain or compressed, or of SUMO's XML, Parquet, Excel or MATLAB."""
    with path.open("rb") as file:
        start = file.read(4)
    meta, rate = _meta_name(path.name), None
    if meta and path.with_name(meta).is_file():
        rate = _frame_rate(textfiles.read_bytes(path.with_name(meta), limits.SCENARIO_BYTES))
    if formats.kind_of(path):
        found = formats.tables_in(path, limits.TRAJECTORY_BYTES)
        for name, text in found.items():
            label = f"{path}/{name}" if len(found) > 1 else str(path)
            yield Member(label, partial(io.BytesIO, text), rate)
    elif start == b"PK\3\4":
        yield from _in_archive(path)
    else:
        formats.require_within(path.stat().st_size, limits.TRAJECTORY_BYTES)
        opener: Any = open
        if start[:2] == b"\x1f\x8b":
            _check_unpacked_size(path)
            opener = gzip.open
        yield from _as_text(Member(str(path), partial(opener, path, "rb"), rate))
