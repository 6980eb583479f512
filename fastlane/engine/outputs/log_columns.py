"""The columns of a run's logs: trajectories, lane changes and trips."""

from fastlane.storage.layout import Variable


def _table(prefix: str, dimension: str, *columns: tuple[str, str, str, str]) -> dict[str, Variable]:
    return {
        name: Variable(f"{prefix}_{name}", dtype, units, long_name, (dimension,))
        for name, dtype, units, long_name in columns
    }


_WHO_AND_WHERE = (
    ("time", "f8", "s", "time"),
    ("vehicle", "i8", "1", "vehicle, numbered in order of entry"),
    ("position", "f8", "m", "position of the front bumper"),
    ("speed", "f8", "m/s", "speed"),
)
#: By their fields in the kernels' SAMPLE, EVENT and TRIP records.
TRAJECTORY = _table(
    "trajectory",
    "sample",
    *_WHO_AND_WHERE,
    ("lane", "i2", "1", "lane; ramps follow the main lanes, upstream first"),
    ("acceleration", "f4", "m/s^2", "acceleration in the coming step, before the collision guard"),
    ("length", "f4", "m", "vehicle length"),
    ("vehicle_class", "i2", "1", "vehicle class, numbered in the scenario's order"),
    ("gap_relaxation", "f4", "m", "what relaxation adds to the gap, after the safeguard"),
    ("gap", "f4", "m", "true gap to the leader; NaN without one"),
    ("leader", "i8", "1", "the vehicle ahead in its lane; -1 without one"),
)
LANE_CHANGE = _table(
    "lane_change",
    "event",
    *_WHO_AND_WHERE,
    ("from_lane", "i2", "1", "lane left"),
    ("to_lane", "i2", "1", "lane entered"),
    ("mandatory", "bool", "1", "whether the change was mandatory"),
)


TRIP = _table(
    "trip",
    "trip",
    ("vehicle", "i8", "1", "vehicle, numbered in order of entry"),
    ("vehicle_class", "i2", "1", "vehicle class, numbered in the scenario's order"),
    ("origin", "i2", "1", "where it entered: 0 is the main road, then the on-ramps in order"),
    ("destination", "i2", "1", "where it left, or is bound for; numbered likewise"),
    ("finished", "bool", "1", "whether it has left the road"),
    ("departure_time", "f8", "s", "when it entered"),
    ("waiting_time", "f8", "s", "time waiting to enter"),
    ("travel_time", "f8", "s", "time on the road"),
    ("distance", "f8", "m", "distance driven"),
    ("free_flow_time", "f8", "s", "time for that distance at its maximum speed"),
    ("limit_time", "f8", "s", "time that the speed limits add to that"),
)
#: In the order in which a run hands over its logs.
LOGS = (TRAJECTORY, LANE_CHANGE, TRIP)
