"""Growing a study: finding which of its runs earlier work holds, and weaving in the others.

The output stays as it is until the larger one is finished. An unfinished study's runs are set
aside as OUT.h5.earlier1 and so on, and the new journal names the files that it draws on.
"""

import contextlib
import dataclasses
import itertools
import json
from collections.abc import Generator, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastlane.designs.axes import Axis
from fastlane.designs.cases import Cases
from fastlane.designs.grid import Dimension, Grid
from fastlane.designs.sampling import Sample
from fastlane.storage import journal, ownership, safe_files
from fastlane.storage.layout import Records, blank_records
from fastlane.storage.opening import convert_journal, read_attributes
from fastlane.storage.stored_runs import StoredRuns
from fastlane.studies.study import Study
from fastlane.support.errors import InputError, occupied

_ABSENT = -1
_BLOCK_BYTES = 4_000_000
_SAME = {
    "kind": "it is the result of another command",
    "engine_version": "it was made by another engine version, whose runs may differ",
    "models": "it was made with other models",
    "bottleneck": "it was made for another bottleneck",
    "keep": "it was made with another sweep.keep",
    "design": "it has another sweep.design",
    "sampled": "it samples other settings",
}


def _first_difference(old: Any, new: Any, path: str = "") -> str | None:
    if not (isinstance(old, Mapping) and isinstance(new, Mapping)):
        return None if old == new else path
    paths = (
        _first_difference(old.get(key), new.get(key), f"{path}.{key}".lstrip("."))
        for key in {**old, **new}
    )
    # The order of classes and ramps decides their numbers, and so the random draws.
    reordered = list(old) != list(new) and path in ("vehicles", "on_ramps", "off_ramps", "weaves")
    return next(filter(None, paths), path if reordered else None)


def _number(digits: str) -> float:
    return float(digits) if float(digits) == int(digits) else int(digits)


def _items(dimension: Axis | Cases) -> list[str]:
    """What tells one place along an axis, or one case, from another. 400 is the same as 400.0."""
    items = dimension.values if isinstance(dimension, Axis) else dimension.by_name.items()
    return [repr(json.loads(json.dumps(item), parse_int=_number)) for item in items]


def _places_along(new: Dimension, old: Dimension) -> NDArray[Any]:
    """For each place along a dimension, its place in the earlier study."""
    if isinstance(new, Sample) or isinstance(old, Sample):
        assert isinstance(new, Sample)
        assert isinstance(old, Sample)
        if new.design == "latin" and new.samples != old.samples:
            raise InputError(
                'a Latin hypercube of another size has other points; design = "sobol" can grow'
            )
        if (
            new.samples < old.samples
            or dataclasses.replace(old, samples=new.samples, idle=new.idle) != new
        ):
            raise InputError("it has more samples, or other ranges or another design_seed")
        return np.where(np.arange(new.size) < old.size, np.arange(new.size), _ABSENT)
    known = {item: place for place, item in enumerate(_items(new))}
    places = np.full(new.size, _ABSENT)
    for index, item in enumerate(_items(old)):
        if item not in known:
            raise InputError(
                f"its runs at {old.name} = {old.labels[index]} are not in the new study"
            )
        places[known[item]] = index
    return places


def _places(study: Study, attrs: Mapping[str, Any]) -> dict[str, NDArray[Any]]:
    """Those along each dimension. A study that does not hold all the earlier one is refused."""
    for key, reason in _SAME.items():
        if attrs.get(key) != study.layout.attrs.get(key):
            raise InputError(reason)
    data = json.loads(attrs["scenario"])
    old, new = Grid.of(data), study.grid
    old = old.without(new.sample.idle) if new.sample else old
    base = json.loads(json.dumps(study.scenario.resolved(old.paths)))
    if path := _first_difference(data | {"sweep": None}, base):
        raise InputError(f"its scenario differs in {path}")
    before, now = ({each.name: each for each in grid.dimensions} for grid in (old, new))
    if changed := before.keys() ^ now.keys():
        raise InputError(f"only one of the two studies varies {changed.pop()}")
    if new.replications < old.replications:
        raise InputError(f"it has {old.replications} replications, which is more")
    if old.sample and old.sample.digest() != attrs["design_digest"]:
        raise InputError("this version of SciPy draws other points")
    replications = np.arange(new.replications)
    return {name: _places_along(now[name], before[name]) for name in now} | {
        "replication": np.where(replications < old.replications, replications, _ABSENT)
    }


def _places_in(path: Path, study: Study) -> dict[str, NDArray[Any]]:
    attrs = read_attributes(path, holding="study")
    try:
        return _places(study, attrs)
    except InputError as error:
        raise occupied(path, f"cannot be extended, as {error}") from None


def _aside(path: Path, number: int) -> Path:
    return safe_files.beside(path, f"earlier{number}")


def clear_asides(path: Path) -> None:
    """Remove the work that was set aside for an extension."""
    asides = itertools.takewhile(Path.exists, (_aside(path, n) for n in itertools.count(1)))
    for aside in reversed(list(asides)):
        aside.unlink()


def begin_extension(study: Study, path: Path) -> None:
    """Start the journal of a study that grows out of whatever is at `path`, finished or not."""
    unfinished, sources = journal.journal_path(path), [path.name] * path.exists()
    if unfinished.exists():
        attrs = read_attributes(unfinished, holding="study")
        if attrs["study"] == study.layout.attrs["study"]:
            return
        if attrs["replaces"] == ownership.stamp(path):  # it settled whether the output counts
            sources = attrs.get("extends", [])
        else:
            sources += [name for name in attrs.get("extends", []) if name != path.name]
        _places_in(unfinished, study)
    elif (
        not sources
        or read_attributes(path, holding="study")["study"] == study.layout.attrs["study"]
    ):
        return
    for name in sources:
        _places_in(path.with_name(name), study)
    if unfinished.exists():
        aside = next(
            _aside(path, n) for n in itertools.count(1) if _aside(path, n).name not in sources
        )
        convert_journal(unfinished, aside)
        sources = [*sources, aside.name]
    attrs = study.layout.attrs | {"replaces": ownership.stamp(path), "extends": sources}
    journal.start_journal(unfinished, dataclasses.replace(study.layout, attrs=attrs))


class EarlierWork:
    """The runs of a study that some result files hold."""

    def __init__(self, study: Study, paths: Iterable[Path], files: contextlib.ExitStack) -> None:
        self._layout = layout = study.layout
        self._sources = [
            (_places_in(path, study), StoredRuns(files.enter_context(safe_files.open_hdf5(path))))
            for path in paths
            if path.exists()
        ]
        #: By run number, whether it need not be made again.
        self.held = np.zeros(layout.runs, bool)
        for start in range(0, layout.runs if self._sources else 0, _BLOCK_BYTES // 8):
            runs = np.arange(start, min(start + _BLOCK_BYTES // 8, layout.runs))
            for _, found, _ in self._found(runs):
                self.held[runs[found]] = True

    def _found(self, runs: NDArray[Any]) -> Iterator[tuple[StoredRuns, NDArray[Any], NDArray[Any]]]:
        """For each source, which of some runs it holds, and their numbers there."""
        layout = self._layout
        indices = dict(zip(layout.outer, np.unravel_index(runs, layout.outer_shape), strict=True))
        for places, source in self._sources:
            there = np.array([places[name][indices[name]] for name in source.outer])
            found = np.flatnonzero((there != _ABSENT).all(0))
            numbers = np.ravel_multi_index(tuple(there[:, found]), source.shape)
            if (done := source.done[numbers]).any():
                yield source, found[done], numbers[done]

    def _block(self, start: int) -> Records:
        layout = self._layout
        stop = min(start + max(1, _BLOCK_BYTES // layout.dtype.itemsize), layout.runs)
        records = blank_records(layout.dtype, stop - start)
        for source, found, numbers in self._found(np.arange(start, stop)):
            source.copy(numbers, layout, records, found)
        return records

    def woven(self, first: int, made: Iterator[Records]) -> Generator[Records, None, None]:
        """Every run from number `first` on, given the missing ones in order."""
        spare = blank_records(self._layout.dtype, 0)
        while first < self._layout.runs:
            block, given = self._block(first), 0
            missing = np.flatnonzero(~self.held[first : first + len(block)])
            while len(missing):  # each batch is passed on as it comes, so that a kill loses none
                spare = spare if len(spare) else next(made)
                count = min(len(spare), len(missing))
                block[missing[:count]], until = spare[:count], missing[count - 1] + 1
                yield block[given:until]
                spare, missing, given = spare[count:], missing[count:], until
            if given < len(block):
                yield block[given:]
            first += len(block)
