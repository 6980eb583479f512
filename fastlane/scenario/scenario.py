"""A scenario as the rest of the package uses it: valid, changeable by path, and storable."""

from collections.abc import Mapping
from typing import Any

from fastlane.models.base import Model
from fastlane.models.builtin import BUILT_IN
from fastlane.scenario.checks.consistency import check_consistency
from fastlane.scenario.inputs.placing import measured_series, with_points
from fastlane.scenario.paths import Input, overlaps, replaced, with_changes, without_study
from fastlane.scenario.schema.behaviour import VehicleKeys
from fastlane.scenario.schema.classes import resolve_classes
from fastlane.scenario.schema.controller_keys import choose_controller
from fastlane.scenario.schema.driver_sets import PAPER, SET_TABLES
from fastlane.scenario.schema.references import MeasuredSeries
from fastlane.scenario.schema.settings import Settings, parse_settings
from fastlane.support.errors import InputError, require_known


def _measured(data: Mapping[str, Any], parsed: Settings) -> list[tuple[Input, MeasuredSeries]]:
    return measured_series(data, parsed.data.day if parsed.data else None)


def settings_of(data: Mapping[str, Any]) -> Settings:
    """Those of a stored scenario, whose models need not be known."""
    parsed = parse_settings(without_study(data))
    return with_points(parsed, _measured(data, parsed))


class Scenario:
    """A valid scenario. `data` is what the user gave; `settings` has the defaults too."""

    def __init__(
        self, data: Mapping[str, Any], models: Mapping[str, Model], parsed: Settings | None = None
    ) -> None:
        """`data` has its files and stations read. `parsed` saves parsing it again."""
        self.data, self.own_models = dict(data), dict(models)
        self._parsed = parsed = parsed or parse_settings(without_study(data))
        self.measured = _measured(data, parsed)
        self.settings = with_points(parsed, self.measured)
        if not self.settings.vehicles:
            raise InputError("vehicles: must hold at least one class, such as [vehicles.car]")
        measures = {name: each for name, each in models.items() if each.measures_in}
        drivers = {name: each for name, each in models.items() if each.drives}
        self.controller = choose_controller(self.settings.controller, models)
        self.classes = resolve_classes(self.settings, {**BUILT_IN, **drivers})
        named = dict.fromkeys(self.settings.measures.own or ())
        require_known(named, measures, "measures.own: '{}' was not passed with --models or models=")
        self.own_measures = [measures[name] for name in named]
        check_consistency(self.settings, self.classes)

    def changed(self, changes: Mapping[str, Any]) -> "Scenario":
        """This scenario with settings replaced by path."""
        if not changes:
            return self
        data = with_changes(self.data, changes)
        # Untouched tables are shared, and need no parsing unless a set of drivers fills them in.
        has_set = data.get("drivers", PAPER) != PAPER or self.settings.drivers != PAPER
        parsed = {k for k in data if data[k] is self.data.get(k)} - {
            *(SET_TABLES if has_set else ())
        }
        tables = {
            key: getattr(self._parsed, key) if key in parsed else table
            for key, table in without_study(data).items()
        }
        return Scenario(data, self.own_models, parse_settings(tables))

    def resolved(self, swept: tuple[str, ...] = ()) -> dict[str, Any]:
        """Every setting with its default filled in, apart from the sweep table.

        Parameters stay as given in a class whose model or preset is among the `swept` paths.
        """
        data = self.settings.model_dump(exclude_none=True, warnings=False)
        if self.settings.platoon:
            del data["road"]
        for vehicle_class in self.classes:
            path, table = f"vehicles.{vehicle_class.name}", data["vehicles"][vehicle_class.name]
            given = self.settings.vehicles[vehicle_class.name]
            table["length"] = vehicle_class.length
            if f"{path}.preset" not in swept and f"{path}.model" not in swept:
                for key, value in vehicle_class.parameters.items():
                    table.pop(key, None)  # so that the order is the same however they were written
                    table[key] = value
            elif f"{path}.preset" in swept and "length" not in given.model_fields_set:
                del table["length"]
            if f"{path}.model" in swept:  # the default of a key is not that of its namesake
                unstated = VehicleKeys.model_fields.keys() - {
                    *given.model_fields_set,
                    *(given.model_extra or ()),
                }
                for model in self.own_models.values():
                    for key in unstated & model.parameters.keys():
                        table.pop(key, None)
            if given.lane_change:
                table["lane_change"] = given.lane_change.model_dump(
                    exclude_unset=True, warnings=False
                )
        if self.controller and not any(overlaps(path, "controller.name") for path in swept):
            values = self.controller.parameters.items()
            data["controller"] |= {k: v for k, v in values if type(v) in (bool, int, float, str)}
        # What a set fills in depends on the set, and on the written classes.
        varies_classes = any(overlaps(path, "vehicles") for path in swept)
        if "drivers" in swept or (self.settings.drivers != PAPER and varies_classes):
            data = {k: v for k, v in data.items() if k not in SET_TABLES}
            data |= {key: self.data[key] for key in SET_TABLES if key in self.data}
        # Points hold only for these lanes and this clock. A rerun may have others.
        has_clock = self.settings.clock_start or "clock_start" in swept
        for place, series in self.measured:
            is_timed = "days" in place.value or (has_clock and series["clock"] is not None)
            if (
                is_timed
                or series["total"]
                or len(series["lanes"]) > 1
                or place.keys[-1] == "lane_inflow"
            ):
                if place.path == "road.inflow":
                    data["road"].pop("lane_inflow", None)
                data = replaced(data, place.keys, place.value)
        return data
