"""Names and units of derived quantities."""

from typing import Any

import xarray as xr


def labelled(values: Any, units: str, long_name: str, *dims: str) -> xr.DataArray:
    """`values` as an array with exactly these attributes; `dims` if it has none yet."""
    array = (
        values.copy(deep=False)
        if isinstance(values, xr.DataArray)
        else xr.DataArray(values, dims=dims)
    )
    array.attrs = {"units": units, "long_name": long_name}
    array.name = long_name.replace(" ", "_")
    return array


def caption(array: xr.DataArray) -> str:
    """An array's name and unit, as on the axis of a plot."""
    name, units = array.attrs.get("long_name", array.name or ""), array.attrs.get("units", "1")
    return str(name) if units == "1" else f"{name} ({units.replace('^2', '²').replace('^3', '³')})"
