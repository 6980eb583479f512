"""The unit of a setting, for labelling the axis of a sweep over it."""

from fastlane.models.builtin import BUILT_IN

_KEYS_BY_UNIT = {
    "s": "duration warm_up dt time speed_time relaxation_time short_headway safeguard_headway "
    "safeguard_time activation_time cooldown_time time_headway interval period start_time end_time",
    "m": "length start end merge_start merge_end diverge_start diverge_end weave_start weave_end "
    "position spacing warning exit_warning jam_gap edge",
    "m/s": "max_speed speed_scale limit perturbation queue_speed entry_speed exit_speed "
    "exit_binds_below no_passing_above",
    "m/s^2": "safe_at_max_speed safe_at_standstill threshold left_bias right_bias "
    "tactical_acceleration tactical_deceleration max_acceleration comfortable_deceleration",
    "veh/h": "inflow lane_inflow main_flow ramp_flow rate min_rate max_rate gain capacity",
    "veh/km": "density",
    "1/m": "steepness",
    "1/s": "sensitivity",
}
_UNITS = {key: unit for unit, keys in _KEYS_BY_UNIT.items() for key in keys.split()}
_OF_VEHICLES = {"length", "relaxation_time"}.union(*(m.parameters for m in BUILT_IN.values()))


def unit_of(path: str) -> str:
    """The unit of the setting at a path; "1" if it has none, or none that we know."""
    *tables, key = path.split(".")
    if tables[:2] == ["detectors", "positions"]:
        return "m"
    if key in ("mean", "std", "min", "max"):
        key = tables[-1]
    if tables[:1] == ["vehicles"] and "lane_change" not in tables[2:] and key not in _OF_VEHICLES:
        return "1"  # a parameter of a user's model
    return _UNITS.get(key, "1")
