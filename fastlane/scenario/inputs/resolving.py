"""Reading the files and stations that a scenario names, so that it can travel without them."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fastlane.models.base import Model
from fastlane.models.network import NetworkModel, read_network
from fastlane.scenario.inputs.placing import measured_series, with_points
from fastlane.scenario.paths import Input, dotted, inputs_in, replaced
from fastlane.scenario.schema.data_keys import Data
from fastlane.scenario.schema.fields import clock_seconds
from fastlane.scenario.schema.references import Balance, FileColumn, Station, reference_in
from fastlane.scenario.schema.settings import Settings
from fastlane.support.errors import InputError, errors_at
from fastlane.support.keys import is_list, label, spelt_as

if TYPE_CHECKING:
    import xarray


def _absolute(file: Any, folder: Path) -> str:
    return os.path.abspath(folder / Path(file).expanduser())


def _network_file(place: Input, folder: Path, networks: dict[str, Model]) -> str:
    with errors_at(place.path):
        if not isinstance(place.value, str | os.PathLike):
            raise InputError("must be the path of a file from `fastlane train`")
        file = _absolute(place.value, folder)
        networks[file] = NetworkModel.of(read_network(Path(file)))
    return file


def with_files(tables: Mapping[str, Any], folder: Path, networks: dict[str, Model]) -> Any:
    """The tables with each column of a file replaced by what it holds.

    Other files get absolute paths, under which networks are added to `networks`.
    """
    for place in list(inputs_in(tables)):
        if place.check.reads == "network":
            tables = replaced(tables, place.keys, _network_file(place, folder, networks))
        elif place.check.reads == "data":
            tables = replaced(tables, place.keys, _absolute(label(place.value), folder))
        elif column := FileColumn.of(place.value):
            from fastlane.scenario.inputs.series_file import read_column  # it needs pandas

            tables = replaced(tables, place.keys, read_column(column, place, folder))
    return tables


def stations_in(tables: Mapping[str, Any]) -> list[tuple[Input, Station | Balance]]:
    """The inputs that name stations, with what they name."""
    found = []
    for place in inputs_in(tables):
        with errors_at(dotted(place.keys)):
            named = reference_in(place.value, place.check.reads)
        if isinstance(named, Station | Balance):
            found.append((place, named))
    return found


def read_data(
    tables: Mapping[str, Any], settings: Settings, sources: Any = None, all_day: bool = False
) -> "xarray.Dataset":
    """The measurements of the stations that a scenario uses; from its own files by default.

    They are those of the run's hours, unless `all_day` is set.
    """
    import xarray

    from fastlane.detector_data import measurements
    from fastlane.detector_data.gathering import Needs

    options = settings.data or Data()
    if isinstance(sources, xarray.Dataset):
        if sources.attrs.get("kind") != measurements.KIND:
            raise InputError("data: a dataset must be one from fastlane.read_detectors")
        kept = sources if "day" in sources.dims else sources.expand_dims("day")
        return measurements.with_densities(
            kept.drop_sel(detector=options.leave_out or [], errors="ignore")
        )
    sources = options.files if sources is None else sources if is_list(sources) else [sources]
    if not sources:
        raise InputError(
            'data.files: is required where a setting names a station, as in files = ["loops.csv"]'
        )
    placed, named = settings.named_detectors, (each.names for _, each in stations_in(tables))
    wanted = {spelt_as(name, placed) for name in set(placed).union(*named)}
    start = None if all_day else clock_seconds(settings.clock_start)
    needs = Needs(wanted, start, settings.duration, settings.road.drive_on)
    return measurements.read_measurements(sources, options, needs)


def with_stations(
    tables: Mapping[str, Any], parsed: Settings, measured: "xarray.Dataset | None" = None
) -> tuple[Mapping[str, Any], Settings]:
    """The tables and their settings with each station read, and read anew from given data."""
    unread = [
        (place, named)
        for place, named in stations_in(tables)
        if measured is not None or isinstance(named, Balance) or not named.days
    ]
    if not unread:
        return tables, parsed
    from fastlane.scenario.inputs import balances, stations

    # An exit's share may depend on the demand of a ramp that is in a file.
    settings = with_points(parsed, measured_series(tables, None, stations=False))
    settings = settings.replaced("matching", None)
    measured = read_data(tables, settings) if measured is None else measured
    written = tables
    for place, named in unread:
        value: Any
        with errors_at(dotted(place.keys)):
            if isinstance(named, Station):
                value = stations.station_series(named, place.check.reads, measured, settings)
            else:
                value = balances.Counts(written, measured, settings).value_of(place.path, named)
        tables = replaced(tables, place.keys, value)
        if isinstance(named, Balance) and place.keys[0] != "sweep":
            parsed = replaced(parsed, place.keys, value)
    return tables, parsed
