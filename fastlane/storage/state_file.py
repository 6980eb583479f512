"""The file of a saved simulation: named arrays and attributes in HDF5, with a checksum."""

import hashlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from fastlane.storage import safe_files
from fastlane.storage.opening import read_attributes
from fastlane.support.errors import InputError, occupied

KIND = "state"
#: The attribute with the scenario. A result's has another name, so neither passes for the other.
SCENARIO = "state_of"
_STATE_VERSION = 1


def _checksum(attrs: Mapping[str, Any], arrays: Mapping[str, Any]) -> str:
    """The kernels trust their arrays, so damaged ones must never reach them."""
    digest = hashlib.sha256(repr([attrs[SCENARIO], attrs["controls"]]).encode())
    for name, array in sorted(arrays.items()):
        digest.update(repr((name, array.shape)).encode())
        for field in array.dtype.names or [...]:  # the padding of a record holds anything
            digest.update(np.ascontiguousarray(array[field]).tobytes())
    return digest.hexdigest()


def write_state(
    path: Path, attrs: Mapping[str, Any], arrays: Mapping[str, Any], *, force: bool
) -> None:
    """An earlier state is replaced, and any other file only by `force`."""
    with safe_files.exclusive(path):
        if path.exists() and not force:
            try:
                read_attributes(path, holding=SCENARIO)
            except InputError:
                raise occupied(path, "is not a saved simulation") from None
        with safe_files.replacing_hdf5(path) as file:
            file.attrs.update(attrs, state_version=_STATE_VERSION)
            file.attrs["checksum"] = _checksum(attrs, arrays)
            for name, array in arrays.items():
                file.create_dataset(name, data=array, compression="gzip" if array.size else None)


def read_state(path: Path) -> tuple[dict[str, Any], dict[str, Any]]:
    """The attributes and the arrays."""
    attrs = read_attributes(path, holding=SCENARIO)
    if attrs["state_version"] > _STATE_VERSION:
        raise InputError(
            f"{path}: was saved by fastlane {attrs['fastlane_version']}; upgrade to it"
        )
    try:
        with safe_files.open_hdf5(path) as file:
            arrays = {name: dataset[...] for name, dataset in file.items()}
        is_whole = _checksum(attrs, arrays) == attrs["checksum"]
    except (OSError, KeyError, RuntimeError, TypeError, ValueError):
        is_whole = False
    if not is_whole:
        raise InputError(f"{path}: is damaged, or has been edited")
    return attrs, arrays
