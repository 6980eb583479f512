"""The sums of `[measures]` after the warm-up."""

import xarray as xr

from fastlane.analysis.labels import labelled
from fastlane.storage.layout import TOTAL


def measures_by_class(result: xr.Dataset) -> dict[str, xr.DataArray]:
    """Each measure by its name; none if the scenario has none."""
    names = [str(name) for name in result.data_vars if str(name).startswith(TOTAL)]
    return {name.removeprefix(TOTAL): result[name] for name in names}


def measures_in_all(result: xr.Dataset) -> dict[str, xr.DataArray]:
    """Those of all classes together, and the fuel for each 100 km."""
    found = {
        name: values.sum({"vehicle_class"} & {*values.dims}, min_count=1, keep_attrs=True)
        for name, values in measures_by_class(result).items()
    }
    if "fuel" in found:
        rate = 1e5 * found["fuel"] / result["distance"].where(result["distance"] > 0)
        found["fuel_per_100_km"] = labelled(rate, "L", "fuel per 100 km")
    return found
