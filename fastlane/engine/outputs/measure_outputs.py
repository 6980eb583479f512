"""The outputs of `[measures]`. Each is by class and interval, and has a total by class."""

from collections.abc import Iterator

from fastlane.engine.outputs.variables import AXES, OUTPUTS, Output
from fastlane.scenario.scenario import Scenario
from fastlane.storage.layout import TOTAL, Variable
from fastlane.support.errors import InputError

#: By name, the unit and the meaning.
_SAFETY = {
    "conflict_time": ("s", "vehicle time with a short time to collision"),
    "conflicts": ("1", "spells with a short time to collision"),
    "braking_conflict_time": ("s", "vehicle time in which a crash takes hard braking to avoid"),
    "braking_conflicts": ("1", "spells in which a crash takes hard braking to avoid"),
}
_ENERGY = {"fuel": ("L", "fuel"), "co2": ("kg", "CO2")}
_TAKEN = {
    *(each.variable.name for each in OUTPUTS),
    *(axis.name for axis in AXES),
    *_SAFETY,
    *_ENERGY,
    *("position", "interval", "status", "error", "replication", "case", "point"),
    *("discharge", "capacity", "delay", "runs", "failed", "trips", "growth", "speed_deviation"),
    *("fuel_per_100_km", "delay_per_vehicle", "limit_delay", "limit_delay_per_vehicle"),
    *("wave_period", "longest_queue", "unfinished", "lower_bound", "hard_braking_per_1000_km"),
}
_TAKEN_PREFIXES = (
    TOTAL,
    "trajectory_",
    "trip_",
    "lane_change",
    "breakdown_",
    "discharge_",
    "through_",
)


def measure_variables(scenario: Scenario) -> Iterator[Variable]:
    """Those that a scenario asks for."""
    keys = scenario.settings.measures
    wanted = (_SAFETY if keys.safety else {}) | (_ENERGY if keys.energy else {})
    for each in scenario.own_measures:
        if each.name in _TAKEN or each.name.startswith(_TAKEN_PREFIXES):
            raise InputError(f"measures.own: the name '{each.name}' is taken; rename the function")
        wanted[each.name] = (str(each.measures_in), each.name.replace("_", " "))
    for name, (units, meaning) in wanted.items():
        yield Variable(name, "f8", units, meaning, ("vehicle_class", "time"))
        yield Variable(TOTAL + name, "f8", units, meaning, ("vehicle_class",))


def as_output(variable: Variable) -> Output:
    """One of those, with its reader."""
    name = variable.name.removeprefix(TOTAL)
    if name == variable.name:
        return Output(variable, "measures", lambda run: run.measure(name), False)
    return Output(variable, "totals", lambda run: run.measure(name).sum(axis=1), True)
