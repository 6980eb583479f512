"""The figures of the summary as variables of a sweep, for readers who have only xarray."""

import warnings
from typing import TYPE_CHECKING

from fastlane.storage.layout import Derived, Variable

if TYPE_CHECKING:
    import xarray


def outcomes_to_store(result: "xarray.Dataset") -> Derived:
    """Those that it has no variable of that name for."""
    from fastlane.analysis.outcomes import STORED, per_run

    with warnings.catch_warnings(action="ignore"):  # the analysis gives them when it is asked
        figures = per_run(result)
    runs, found = result["status"], Derived()
    for name, figure in STORED.items():
        if figure in figures and name not in result.variables:
            values = figures[figure].broadcast_like(runs).transpose(*runs.dims)
            labels = values.attrs.get("units", "1"), values.attrs.get("long_name", name)
            variable = Variable(name, "f8", *labels, tuple(map(str, runs.dims)))
            found.append((variable, values.values.astype(float)))
    return found
