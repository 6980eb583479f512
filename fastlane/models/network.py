"""A trained car-following network: its file, and the model that stands for it in a scenario."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from fastlane.models.base import Model
from fastlane.models.builtin import BUILT_IN
from fastlane.storage.opening import read_attributes
from fastlane.storage.safe_files import open_hdf5
from fastlane.support.errors import InputError

if TYPE_CHECKING:
    from fastlane_kernels.driving.lstm import Networks

NETWORK = "lstm"  # the model's name in scenarios
COMPANION = BUILT_IN["idm"]
WEIGHTS = ("gates", "dense", "output")
#: The arrays of a weights file; `fastlane_kernels.driving.lstm` says what is in them.
SHAPES = {
    "gates": (66, 240),
    "dense": (61, 10),
    "output": (11,),
    "scaling": (4, 5),
    "companion": (5,),
}


@dataclass(frozen=True, eq=False)
class Network:
    """Weights and input scaling, and the parameters of the IDM fitted to the same vehicles."""

    arrays: Mapping[str, NDArray[Any]]
    dt: float
    relaxation_time: float

    @property
    def companion(self) -> tuple[float, ...]:
        """The parameters of its IDM."""
        return tuple(self.arrays["companion"].tolist())


def write_network(file: Any, network: Network, attrs: Mapping[str, Any]) -> None:
    """Write a network into an open HDF5 file."""
    file.attrs.update({**attrs, "dt": network.dt, "relaxation_time": network.relaxation_time})
    for name in SHAPES:
        file[name] = network.arrays[name]


def read_network(path: Path) -> Network:
    """The network in a file from `fastlane train`."""
    attrs = read_attributes(path, holding="relaxation_time")
    try:
        with open_hdf5(path) as file:
            if any(file[name].shape != shape for name, shape in SHAPES.items()):
                raise ValueError("an array has the wrong shape")
            arrays = {name: file[name][...] for name in SHAPES}
        if not all(np.isfinite(values).all() for values in arrays.values()):
            raise ValueError("a weight is not a number")
    except (OSError, KeyError, ValueError) as error:
        raise InputError(f"{path}: is unfinished or damaged: {error}") from None
    return Network(arrays, float(attrs["dt"]), float(attrs["relaxation_time"]))


def packed(networks: Sequence[Network], rows: int) -> "Networks":
    """Networks as the kernels take them, with a blank memory for `rows` vehicles."""
    from fastlane_kernels.compiler.matrices import TILE_COLUMNS
    from fastlane_kernels.compiler.views import aligned_zeros
    from fastlane_kernels.driving.lstm import (
        GATE_FACTORS,
        GROUP,
        INPUTS,
        PADDED_UNITS,
        UNITS,
        Networks,
    )

    def stacked(name: str, columns: int, factors: Any = 1.0) -> Any:
        *height, width = SHAPES[name]
        weights = aligned_zeros((len(networks), *height, columns), np.float32)
        for number, network in enumerate(networks):
            weights[number, ..., :width] = network.arrays[name] * factors
        return weights

    scaling = [network.arrays["scaling"] for network in networks]
    return Networks(
        gates=stacked("gates", 4 * UNITS, GATE_FACTORS),
        dense=stacked("dense", TILE_COLUMNS),
        output=stacked("output", TILE_COLUMNS),
        scaling=np.array(scaling, float).reshape(-1, *SHAPES["scaling"]),
        memory=np.zeros((rows, 2 * UNITS), np.float32),
        signals=np.zeros((GROUP, INPUTS + UNITS), np.float32),
        sums=aligned_zeros((GROUP, 4 * UNITS), np.float32),
        hidden=aligned_zeros((GROUP, PADDED_UNITS), np.float32),
        rows=np.zeros(GROUP, np.int64),
    )


@dataclass(frozen=True, eq=False)
class NetworkModel(Model):
    """To the engine's rules a network is its companion IDM, with the parameters fixed."""

    network: Network = field(kw_only=True, repr=False)

    @classmethod
    def of(cls, network: Network) -> "NetworkModel":
        """The model for a network."""
        fixed = COMPANION.coefficients(*network.companion)
        return cls(NETWORK, {}, lambda: COMPANION.compiled, lambda: fixed, network=network)

    @property
    def key(self) -> str:
        """A hash of the weights."""
        contents = b"".join(self.network.arrays[name].tobytes() for name in SHAPES)
        return hashlib.sha256(contents).hexdigest()[:20]

    def __reduce__(self) -> tuple[Any, ...]:
        return NetworkModel.of, (self.network,)
