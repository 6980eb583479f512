"""A scenario's tables together with detector data, from which its named stations are filled in."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

from fastlane.scenario.data_keys import Data, label
from fastlane.scenario.fields import is_list
from fastlane.scenario.measured import (
    DEMAND_KEYS,
    SCHEDULE_KEYS,
    is_measured_series,
    is_outdated,
    replaced,
    with_points,
)
from fastlane.scenario.scenario import STUDY_TABLES
from fastlane.scenario.schema import Settings, parse_settings
from fastlane.support.errors import InputError

if TYPE_CHECKING:
    import xarray

_SERIES_KEYS = {*DEMAND_KEYS, *(key for keys in SCHEDULE_KEYS.values() for key in keys)}
Keys = tuple[Any, ...]


def _key_of(keys: Keys) -> str:
    return str([key for key in keys if isinstance(key, str)][-1]).rpartition(".")[2]


def station_references(value: Any, keys: Keys = ()) -> Iterator[tuple[Keys, Mapping[str, Any]]]:
    """The settings that name a station, those on the axes of a sweep too."""
    if isinstance(value, list) and (keys[0] == "sweep" or keys[-1] == "lane_inflow"):
        for index, item in enumerate(value):
            yield from station_references(item, (*keys, index))
    elif isinstance(value, Mapping):
        if keys and _key_of(keys) in _SERIES_KEYS and value.keys() & {"station", "before"}:
            yield keys, value
        elif not is_measured_series(value):
            for key, item in value.items():
                yield from station_references(item, (*keys, key))


def _bare_settings(data: Mapping[str, Any]) -> Settings:
    """The settings with a stand-in for each station, which is enough to say where things are."""
    bare = {key: table for key, table in data.items() if key not in STUDY_TABLES}
    for keys, _ in list(station_references(bare)):
        stand_in = 0.0 if _key_of(keys) in (*DEMAND_KEYS, "exit_share") else "none"
        keys = ("road", "inflow") if keys[-1] == "lane_inflow" else keys
        bare = replaced(
            replaced(bare, ("road", "lane_inflow"), None) if keys == ("road", "inflow") else bare,
            keys,
            stand_in,
        )
    return parse_settings(with_points(bare))


def read_data(data: Mapping[str, Any], sources: Any = None) -> "xarray.Dataset":
    """The measurements of the stations that a scenario uses; from its own files by default."""
    import xarray

    from fastlane.scenario.series import detectors

    settings = _bare_settings(data)
    options = settings.data or Data()
    if isinstance(sources, xarray.Dataset):
        if sources.attrs.get("kind") != detectors.KIND:
            raise InputError("data: a dataset must be one from fastlane.read_detectors")
        kept = sources if "day" in sources.dims else sources.expand_dims("day")
        return detectors.with_densities(
            kept.drop_sel(detector=options.leave_out or [], errors="ignore")
        )
    sources = options.files if sources is None else sources if is_list(sources) else [sources]
    if not sources:
        raise InputError(
            'data.files: is required where a setting names a station, as in files = ["loops.csv"]'
        )
    wanted = set(settings.named_detectors)
    for _, given in station_references(data):
        wanted |= {label(given[key]) for key in ("station", "before", "after") if key in given}
    return detectors.read_measurements(sources, options, wanted, settings.road.drive_on)


def with_stations(data: Mapping[str, Any], measured: "xarray.Dataset | None" = None) -> Any:
    """The tables with each station replaced by what it measured. Given data replaces earlier."""
    named = list(station_references(data))
    named = [
        each
        for each in named
        if measured is not None or not is_measured_series(each[1]) or is_outdated(each[1])
    ]
    if not named:
        return data
    from fastlane.scenario import stations

    settings, filled = _bare_settings(data), data
    measured = read_data(data) if measured is None else measured
    for keys, given in named:
        path = ".".join(str(key) for key in keys if isinstance(key, str))
        try:
            if _key_of(keys) == "exit_share":
                value: Any = stations.exit_share(
                    path.split(".")[-2], given, data, measured, settings
                )
            else:
                value = stations.station_series(_key_of(keys), given, measured, settings)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        filled = replaced(filled, keys, value)
    return filled
