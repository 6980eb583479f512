"""Reading the detectors of a result."""

import xarray as xr

from fastlane.analysis.labels import labelled
from fastlane.support.errors import InputError, require_known


def require(result: xr.Dataset, variable: str, remedy: str) -> None:
    """Refuse a result that lacks a variable."""
    if not isinstance(result, xr.Dataset):
        raise InputError(f"expected a result, as from fastlane.open, not {type(result).__name__}")
    if variable not in result.variables:
        if "keep" in result.attrs and "entered" in result:
            remedy = (
                f"its sweep.keep has only {result.attrs['keep']}, or else {remedy}".removesuffix(
                    ", or else "
                )
            )
        raise InputError(f"this result has no '{variable}'; {remedy}")


def require_recent(result: xr.Dataset, variable: str, otherwise: str = "") -> None:
    """Refuse a result that lacks a variable that 0.1.0 did not record."""
    is_trimmed = isinstance(result, xr.Dataset) and "keep" in result.attrs
    require(result, "entered" if is_trimmed else "flow", "use the result of a run or a sweep")
    if result.attrs.get("kind") == "measurements":
        raise InputError(f"measurements have no '{variable}', which only a simulation records")
    old = "it is from fastlane 0.1.0, which did not record that. Run its scenario again"
    require(result, variable, otherwise if is_trimmed or "queue_length" in result else old)


def is_measured(result: xr.Dataset, start: str = "measured_from") -> xr.DataArray:
    """For each interval, whether it begins after the warm-up, or after another recorded time."""
    return result["time"] >= result.get(start, 0.0) - 1e-6


def sections(result: xr.Dataset) -> xr.Dataset:
    """The detectors' variables, with `detector` and `lane` as dimensions even if selected."""
    require(result, "flow", "use the result of a run or a sweep")
    if "time" not in result.dims:
        raise InputError("this needs the time dimension; select a span with .sel(time=slice(a, b))")
    wanted = ("flow", "density", "occupancy", "interval", "position")
    found = result[[name for name in wanted if name in result.data_vars]]
    for dimension in ("detector", "lane"):
        if dimension not in found.dims:
            measures = {
                name: found[name].expand_dims(dimension) for name in wanted[:3] if name in found
            }
            found = found.drop_vars(dimension).assign(measures)
    return found


def at_detector(result: xr.Dataset, name: str | None, *, default: str) -> xr.Dataset:
    """One detector: the named one, or else the "first" or "last" along the road."""
    found = sections(result)
    names = [str(known) for known in found["detector"].values]
    if name is None:
        position = found["position"].broadcast_like(found["detector"])
        position = position.mean([dim for dim in position.dims if dim != "detector"])
        name = names[int((position.values if default == "last" else -position.values).argmax())]
    require_known([name], names, "unknown detector '{}'")
    return found.sel(detector=name)


def total_flow(found: xr.Dataset) -> xr.DataArray:
    """The flow of all lanes together."""
    return labelled(found["flow"].sum("lane", min_count=1), "veh/h", "flow")


def mean_speed(found: xr.Dataset) -> xr.DataArray:
    """Edie's speed over all lanes together; NaN where the section was empty."""
    density = found["density"].sum("lane", min_count=1)
    return labelled(total_flow(found) / density.where(density > 0) / 3.6, "m/s", "speed")


def time_mean(values: xr.DataArray, weights: xr.DataArray) -> xr.DataArray:
    """The mean over `time`, weighted by the length of each interval; NaN if all weights are 0."""
    return (
        values.weighted(weights.fillna(0))
        .mean("time")
        .drop_vars(["detector", "position"], errors="ignore")
    )
