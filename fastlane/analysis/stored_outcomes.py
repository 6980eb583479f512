"""The figures of the summary as variables of a sweep, for readers who have only xarray.

Working them out takes as long as several runs, so a result in memory does so when one is read.
"""

import warnings
from functools import cached_property
from typing import Any, Self

import numpy as np
import xarray as xr
from xarray.core import indexing

from fastlane.analysis.outcomes import STORED, per_run
from fastlane.analysis.platoons import is_platoon
from fastlane.analysis.waves import LONGEST_INTERVAL
from fastlane.storage.layout import Derived, Variable


class _Figures:
    def __init__(self, result: xr.Dataset) -> None:
        self.result, self.runs = result, result["status"]

    @cached_property
    def all(self) -> xr.Dataset:
        with warnings.catch_warnings(action="ignore"):  # the analysis gives them when it is asked
            return per_run(self.result)


class _Column(xr.backends.BackendArray):
    """One figure of each run, as xarray takes a variable that is still in its file."""

    def __init__(self, figures: _Figures, name: str) -> None:
        self._figures, self._name, self._runs = figures, name, figures.runs
        self.shape, self.dtype = self._runs.shape, np.dtype(float)

    def __deepcopy__(self, _: Any) -> Self:
        return self

    def _read(self, key: Any) -> Any:
        values = self._figures.all[self._name].broadcast_like(self._runs)
        return np.asarray(values.transpose(*self._runs.dims).values.astype(float)[key])

    def __getitem__(self, key: Any) -> Any:
        basic = indexing.IndexingSupport.BASIC
        return indexing.explicit_indexing_adapter(key, self.shape, basic, self._read)


def outcomes_to_store(result: xr.Dataset) -> Derived:
    """Those that suit a sweep, unless it has a variable of that name."""
    figures, found = _Figures(result), Derived()
    dims, has = tuple(map(str, figures.runs.dims)), set(result.variables)
    if is_platoon(result):
        has &= {"follower", "total_fuel"}
    elif "flow" in has and result["interval"].values.max() <= LONGEST_INTERVAL:
        has.add("short intervals")
    for name, (needs, units, long_name) in STORED.items():
        if needs in has and name not in result.variables:
            column: Any = indexing.LazilyIndexedArray(_Column(figures, name.removeprefix("mean_")))
            kept: Any = indexing.MemoryCachedArray(indexing.CopyOnWriteArray(column))  # type: ignore[no-untyped-call]
            found.append((Variable(name, "f8", units, long_name, dims), kept))
    return found
