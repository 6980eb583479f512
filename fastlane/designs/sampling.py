"""Sampled designs: points spread over many settings at once, as the dimension `point`."""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastlane.designs.axes import Axis, Spanned, Varied
from fastlane.support import limits
from fastlane.support.errors import InputError
from fastlane.support.ranges import SEED, Range

SENSITIVITY = "sensitivity"
DESIGNS = ("grid", "sobol", "latin", SENSITIVITY)
_SEED = Varied("seed", "seed")
_BLOCK = 1 << 12  # samples drawn at a time; a power of two, as Sobol's sequence asks


def _sobol(count: int, width: int, seed: int) -> Iterator[NDArray[Any]]:
    """A scrambled Sobol sequence. A longer one begins with the same points."""
    from scipy.stats import qmc

    sequence = qmc.Sobol(width, rng=seed)
    for start in range(0, count, _BLOCK):
        yield sequence.random(_BLOCK)[: count - start]


def _saltelli(count: int, width: int, seed: int) -> Iterator[NDArray[Any]]:
    """For each sample, two independent points A and B, and then A with each setting from B."""
    from_b = np.vstack([np.zeros(width), np.ones(width), np.eye(width)]).astype(bool)
    for pairs in _sobol(count, 2 * width, seed):
        yield np.where(from_b, pairs[:, None, width:], pairs[:, None, :width]).reshape(-1, width)


@dataclass(frozen=True)
class Sample:
    """The points of a sampled design."""

    design: str
    samples: int
    design_seed: int
    settings: tuple[Axis | Spanned, ...]
    first_seed: int  # of the traffic
    #: Paths that keep their place in the design, so that the points stay the same, but are not set.
    idle: frozenset[str] = frozenset()

    name = "point"

    @classmethod
    def of(cls, data: Mapping[str, Any], settings: tuple[Axis | Spanned, ...]) -> "Sample":
        """The design in a scenario's tables."""
        table = data["sweep"]
        design = table["design"]
        if "samples" not in table:
            raise InputError(f'sweep.samples: is required where design = "{design}", as in 256')
        if not 0 < len(settings) <= limits.SAMPLED_SETTINGS:
            raise InputError(
                f"sweep: a sampled design needs 1 to {limits.SAMPLED_SETTINGS} settings, such as "
                "relaxation_time = { min = 0, max = 20 }"
            )
        if design == SENSITIVITY and any(each.path == _SEED.path for each in settings):
            raise InputError("sweep.seed: a sensitivity design varies the seed by itself")
        samples = Range(2, limits.GRID_POINTS, whole=True).check("sweep.samples", table["samples"])
        seed = SEED.check("sweep.design_seed", table.get("design_seed", 0))
        first_seed = SEED.check("seed", data.get("seed", 0))
        return cls(design, int(samples), int(seed), settings, int(first_seed))

    @property
    def size(self) -> int:
        """The number of points."""
        return self.samples * (len(self.settings) + 2 if self.design == SENSITIVITY else 1)

    @property
    def active(self) -> list[Axis | Spanned]:
        """The settings that are set."""
        return [each for each in self.settings if each.path not in self.idle]

    def _shares(self) -> Iterator[tuple[int, int, NDArray[Any]]]:
        """Pieces of the design in the unit cube: a setting's number, the first point, shares."""
        from scipy.stats import qmc

        width, start = len(self.settings), 0
        if self.design == "latin":  # its columns are independent
            for number, rng in enumerate(np.random.default_rng(self.design_seed).spawn(width)):
                yield number, 0, qmc.LatinHypercube(1, rng=rng).random(self.samples)[:, 0]
            return
        blocks = _saltelli if self.design == SENSITIVITY else _sobol
        for block in blocks(self.samples, width, self.design_seed):
            yield from ((number, start, column) for number, column in enumerate(block.T))
            start += len(block)

    @cached_property
    def _columns(self) -> dict[str, NDArray[Any]]:
        """By key, each setting's value at every point, or its place in its list."""
        columns: dict[str, NDArray[Any]] = {}
        for number, start, shares in self._shares():
            each = self.settings[number]
            values = (
                each.span.at(shares)
                if isinstance(each, Spanned)
                else np.minimum((shares * each.size).astype(np.int32), each.size - 1)
            )
            if each.key not in columns:
                columns[each.key] = np.empty(self.size, values.dtype)
            columns[each.key][start : start + len(values)] = values
        return columns

    def _seeds(self, points: Any) -> Any:
        """Each sample of a sensitivity design has its own, so that the samples are independent."""
        return (self.first_seed + points // (len(self.settings) + 2)) % int(SEED.high)

    def changes(self, index: int) -> dict[str, Any]:
        """The settings at a point."""
        found = {}
        for each in self.active:
            value = self._columns[each.key].item(index)
            found[each.key] = each.values[value] if isinstance(each, Axis) else value
        return found | ({_SEED.key: self._seeds(index)} if self.design == SENSITIVITY else {})

    def coordinates(self) -> Iterator[tuple[Varied, Any]]:
        """Each setting with its label at every point: an array of numbers, or a list."""
        for each in self.active:
            column = self._columns[each.key]
            if isinstance(each, Spanned):
                yield each, column
            elif isinstance(each.labels[0], str):
                yield each, [each.labels[index] for index in column]
            else:
                yield each, np.array(each.labels)[column]
        if self.design == SENSITIVITY:
            yield _SEED, self._seeds(np.arange(self.size))

    def digest(self) -> str:
        """A hash of the points, which another version of SciPy might draw otherwise."""
        found = hashlib.sha256()
        for column in self._columns.values():
            found.update(column.data)
        return found.hexdigest()[:16]

    def table(self) -> dict[str, Any]:
        """Its entries in [sweep]."""
        options = {"design": self.design, "samples": self.samples, "design_seed": self.design_seed}
        return options | {k: v for each in self.settings for k, v in each.table().items()}
