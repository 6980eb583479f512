"""A comparison as short tables, with speeds in km/h."""

import pandas as pd
import xarray as xr

_BY_DAY = {
    "speed_error": "speed",
    "speed_error_by_lane": "speed_by_lane",
    "speed_error_of_other_days": "speed_from_other_days",
    "speed_error_of_adjusted_days": "speed_from_adjusted_days",
    "speed_error_of_interpolation": "speed_by_interpolation",
    "speed_error_of_constant": "speed_as_a_constant",
    "flow_error": "flow",
    "flow_error_by_lane": "flow_by_lane",
    "flow_error_of_other_days": "flow_from_other_days",
    "flow_error_of_interpolation": "flow_by_interpolation",
    "geh_share": "geh_under_5",
    "missed_exits": "missed_exits",
    "unserved": "unserved",
    "hard_braking": "hard_braking",
    "correction_share": "correction",
}


def _in_usual_units(values: xr.DataArray) -> xr.DataArray:
    return values.reset_coords(drop=True) * (3.6 if values.attrs["units"] == "m/s" else 1)


def errors_by_day(comparison: xr.Dataset) -> pd.DataFrame:
    """A row for each day. Errors that cannot be had, such as those by lane, are left out."""
    known = (name for name in _BY_DAY if name in comparison)  # older files lack some
    columns = {_BY_DAY[name]: _in_usual_units(comparison[name]) for name in known}
    table = xr.Dataset(columns).to_dataframe().dropna(axis=1, how="all")
    return table.assign(matched=comparison["matched"].values) if "correction" in table else table


def errors_by_station(comparison: xr.Dataset) -> pd.DataFrame:
    """A row for each station, with the means over the days."""
    columns = {
        f"{name}_{kind}": _in_usual_units(comparison[f"{name}_{kind}_at_station"])
        .to_pandas()
        .mean()
        for name in ("speed", "flow")
        for kind in ("error", "bias")
    }
    for name in ("speed", "flow"):
        lanes = _in_usual_units(comparison[f"{name}_error_in_lane"]).to_series()
        columns |= {
            f"{name}_lane {k}": v
            for k, v in lanes.groupby(["detector", "lane"]).mean().unstack().items()
        }
    columns["geh"] = comparison["geh"].to_series().groupby("detector").mean()
    table = pd.DataFrame(columns).reindex(comparison["detector"].values)
    return table.dropna(axis=1, how="all").rename_axis("station")


def criteria_met(comparison: xr.Dataset) -> pd.DataFrame:
    """For each day and FHWA criterion, at how many of the scored stations it is met."""
    columns = {}
    for name in ("speed", "flow"):
        for number in comparison["criterion"].values:
            met = comparison[f"{name}_fhwa"].sel(criterion=number)
            if met.notnull().any():
                counts = zip(met.sum("detector").values, met.count("detector").values, strict=True)
                columns[f"{name}_{number}"] = [f"{part:.0f}/{whole}" for part, whole in counts]
    return pd.DataFrame(columns, pd.Index(comparison["day"].values, name="day"))
