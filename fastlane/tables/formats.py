"""The tables in Parquet, Excel and MATLAB files, and DataFrames."""

import importlib
import re
import sys
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import numpy as np

from fastlane.support.errors import InputError, suggestion
from fastlane.tables import workbooks

_CELL_BYTES = 4  # at least, as text
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}


def is_frame(value: object) -> bool:
    """Whether this is a pandas table or column, without the cost of importing pandas."""
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, pandas.DataFrame | pandas.Series)


def kind_of(path: Path) -> str | None:
    """ "Parquet", "Excel" or "MATLAB", by a file's contents; None for anything else."""
    try:
        with path.open("rb") as file:
            start = file.read(8) if path.is_file() else b""
        if start.startswith(b"PK"):
            with zipfile.ZipFile(path) as archive:
                return "Excel" if _WORKBOOK_PARTS & set(archive.namelist()) else None
    except (OSError, zipfile.BadZipFile):
        return None  # the reader of text says what is wrong
    marks = {b"PAR1": "Parquet", b"\xd0\xcf\x11\xe0": "Excel", b"MATLAB ": "MATLAB"}
    return next((kind for mark, kind in marks.items() if start.startswith(mark)), None)


def _needing(module: str, kind: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise InputError(
            f"is a file of {kind}, which needs an extra: pip install '.[tables]' in fastlane's "
            "source folder"
        ) from None


def require_within(size: float, limit: int) -> None:
    """Refuse a table of more than `limit` bytes."""
    if size > limit:
        raise InputError(f"is larger than the limit of {limit:,} bytes")


def frame_as_text(frame: Any, *, headings: bool = True) -> bytes:
    """An index that has a name, or holds times, is a column like any other."""
    import pandas as pd

    frame = frame.to_frame() if isinstance(frame, pd.Series) else frame
    counts_rows = not any(frame.index.names) and frame.index.dtype.kind == "i"
    if not counts_rows or len(frame.columns) == 1:
        frame = frame.reset_index(allow_duplicates=True)
    numbered = all(isinstance(name, int) for name in frame.columns)
    return str(frame.to_csv(index=False, header=headings and not numbered)).encode()


def _parquet(path: Path, limit: int) -> Iterator[tuple[str, Any]]:
    file = _needing("pyarrow.parquet", "Parquet").ParquetFile(path)
    require_within(_CELL_BYTES * file.metadata.num_rows * file.metadata.num_columns, limit)
    yield "", file.read().to_pandas()


def _excel(path: Path, limit: int) -> Iterator[tuple[str, Any]]:
    calamine = _needing("python_calamine", "Excel")
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            require_within(sum(part.file_size for part in archive.infolist()), limit)
    yield from workbooks.sheets_of(path, calamine)


def _columns_of(variables: Mapping[str, Any]) -> Any:
    """The variables that are vectors of the commonest length, as a table; or None."""
    import pandas as pd

    vectors = {k: np.squeeze(v) for k, v in variables.items() if isinstance(v, np.ndarray)}
    vectors = {k: v for k, v in vectors.items() if v.ndim == 1 and not v.dtype.names}
    lengths = [len(vector) for vector in vectors.values()]
    length = max(lengths, key=lengths.count, default=0)
    columns = {name: vector for name, vector in vectors.items() if len(vector) == length}
    return pd.DataFrame(columns) if len(columns) > 1 else None


def _matlab(path: Path, limit: int) -> Iterator[tuple[str, Any]]:
    """Tables, structures of columns, matrices, and columns saved as separate variables."""
    import pandas as pd

    require_within(path.stat().st_size, limit)
    # Importing matio switches this on for the whole process. From pandas 3 it is always on.
    is_optional = int(pd.__version__.split(".")[0]) < 3
    with pd.option_context("future.infer_string", True) if is_optional else nullcontext():
        variables = _needing("matio", "MATLAB").load_from_mat(path)
    tables = {"": _columns_of(variables)}
    for name, value in variables.items():
        if is_frame(value):
            tables[name] = value
        elif isinstance(value, np.ndarray) and value.dtype.names and value.size == 1:
            tables[name] = _columns_of({key: value[key].item() for key in value.dtype.names})
        elif isinstance(value, np.ndarray) and value.ndim == 2 and min(value.shape) > 1:
            tables[name] = pd.DataFrame(value)
    yield from ((name, table) for name, table in tables.items() if table is not None)


def _has_numbers(content: Any) -> bool:
    """Whether a row has two cells with digits."""
    if is_frame(content):
        content = content.head(200).reset_index(allow_duplicates=True).to_numpy().tolist()
    return any(sum(bool(re.search(r"\d", str(c))) for c in row if c != "") > 1 for row in content)


def contents_of(path: Path, limit: int) -> dict[str, Any]:
    """By name, the tables in a file that `kind_of` knows: DataFrames, or the rows of sheets."""
    kind = str(kind_of(path))
    try:
        found = dict({"Parquet": _parquet, "Excel": _excel, "MATLAB": _matlab}[kind](path, limit))
    except (InputError, MemoryError):
        raise
    except Exception as error:  # each library has errors of its own for a damaged file
        raise InputError(f"cannot be read as {kind}: {error}") from None
    if not (found := {name: table for name, table in found.items() if _has_numbers(table)}):
        raise InputError("holds no table of numbers")
    return found


def tables_in(path: Path, limit: int) -> dict[str, bytes]:
    """The same as comma-separated text."""
    import pandas as pd

    def as_text(content: Any) -> bytes:
        if is_frame(content):
            return frame_as_text(content)
        rows = [[int(c) if isinstance(c, float) and c % 1 == 0 else c for c in r] for r in content]
        return frame_as_text(pd.DataFrame(rows, dtype=object), headings=False)

    return {name: as_text(content) for name, content in contents_of(path, limit).items()}


def chosen(found: Mapping[str, Any], sheet: object) -> Any:
    """The only table of a file, or the one that `sheet` names."""
    if sheet is None and len(found) > 1:
        raise InputError(
            f"holds several tables; choose one with sheet = one of: {', '.join(found)}"
        )
    if sheet is not None and str(sheet) not in found:
        raise InputError(f"has no sheet '{sheet}'; {suggestion(str(sheet), found)}")
    return next(iter(found.values())) if sheet is None else found[str(sheet)]
