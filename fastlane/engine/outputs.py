"""Every output variable of a run, declared once."""

from fastlane.storage.layout import Variable

_CELL = ("detector", "lane", "time")

MEASURES = [
    Variable("count", "i4", "veh", "vehicles crossing the detector's position", _CELL),
    Variable("flow", "f8", "veh/h", "flow", _CELL),
    Variable("density", "f8", "veh/km", "density", _CELL),
    Variable("speed", "f8", "m/s", "space-mean speed", _CELL),
    Variable(
        "occupancy", "f8", "1", "share of time that the detector's position is covered", _CELL
    ),
]
TOTALS = [
    Variable("demanded", "i8", "veh", "vehicles that came to enter"),
    Variable("entered", "i8", "veh", "vehicles that entered"),
    Variable("exited", "i8", "veh", "vehicles that left"),
    Variable("on_road", "i8", "veh", "vehicles on the road at the end"),
    Variable("waiting", "i8", "veh", "vehicles demanded but not admitted by the end"),
    Variable("turned_away", "i8", "veh", "vehicles that could not enter, and were not kept"),
    Variable("beyond_capacity", "i8", "veh", "of those waiting, more than a lane can carry"),
    Variable("lane_changes", "i8", "1", "lane changes"),
    Variable("took_exits", "i8", "veh", "vehicles that left by their exit"),
    Variable("missed_exits", "i8", "veh", "vehicles that could not reach their exit"),
    Variable("collisions", "i8", "1", "vehicle steps with a negative gap"),
    Variable("interventions", "i8", "1", "speeds capped by the collision guard"),
    Variable("hard_braking", "i8", "1", "spells of braking beyond 6 m/s^2, or by the guard"),
    Variable("min_gap", "f8", "m", "smallest gap; infinite if nobody had a leader"),
    Variable("vehicle_updates", "i8", "1", "vehicle steps simulated"),
    Variable("distance", "f8", "m", "total distance driven"),
    Variable("travel_time", "f8", "s", "total time on the road"),
    Variable("waiting_time", "f8", "s", "total time waiting to enter"),
    Variable("free_flow_time", "f8", "s", "time for that distance at the drivers' maximum speeds"),
    Variable("limit_time", "f8", "s", "time that the speed limits add to that"),
    Variable("measured_from", "f8", "s", "end of the warm-up"),
    Variable("filled_from", "f8", "s", "that, or when traffic first fills the road if later"),
    Variable("queue_speed", "f8", "m/s", "speed below which traffic counts as a queue"),
]
_AT_BOTTLENECK, _ON_RAMP = ("bottleneck", "time"), ("ramp", "time")
_ROUTE = ("origin", "destination", "vehicle_class", "time")
SURVEYS = [
    Variable("queue_length", "f4", "m", "length of queue", ("time",)),
    Variable("bottleneck_count", "i4", "veh", "vehicles passing the bottleneck", _AT_BOTTLENECK),
    Variable("bottleneck_queue", "f4", "m", "length of queue behind it", _AT_BOTTLENECK),
    Variable("bottleneck_active", "f4", "1", "1 if the queue's head is at it", _AT_BOTTLENECK),
    Variable("bottleneck_position", "f8", "m", "position of its cross-section", ("bottleneck",)),
    Variable("bottleneck_reach", "f8", "m", "last place for its detector", ("bottleneck",)),
    Variable("bottleneck_from", "f8", "s", "when it comes into force", ("bottleneck",)),
    Variable("ramp_entered", "i4", "veh", "vehicles entering by the ramp", _ON_RAMP),
    Variable("ramp_exited", "i4", "veh", "vehicles leaving by the ramp", _ON_RAMP),
    Variable("ramp_queue", "f4", "veh", "vehicles below 5 m/s on the ramp", _ON_RAMP),
    Variable("ramp_waiting", "f4", "veh", "vehicles waiting to enter the ramp", _ON_RAMP),
    Variable("route_trips", "i4", "veh", "finished trips that began in the interval", _ROUTE),
    Variable("route_unfinished", "i4", "veh", "such trips that are not finished", _ROUTE),
    Variable("route_travel_time", "f4", "s", "total time on the road of finished trips", _ROUTE),
    Variable("route_waiting_time", "f4", "s", "their total time waiting to enter", _ROUTE),
    Variable("route_free_flow_time", "f4", "s", "their total time at maximum speed", _ROUTE),
    Variable("route_limit_time", "f4", "s", "time that the speed limits add to that", _ROUTE),
]
#: The coordinate of each dimension within a run.
AXES = [
    Variable("detector", "S", "1", "detector", ("detector",)),
    Variable("lane", "i8", "1", "lane, 0 being the leftmost", ("lane",)),
    Variable("time", "f8", "s", "start of the interval", ("time",)),
    Variable("bottleneck", "S", "1", "bottleneck", ("bottleneck",)),
    Variable("ramp", "S", "1", "ramp", ("ramp",)),
    Variable("origin", "S", "1", "origin", ("origin",)),
    Variable("destination", "S", "1", "destination", ("destination",)),
    Variable("vehicle_class", "S", "1", "vehicle class", ("vehicle_class",)),
]
MIRRORED_LANE = Variable("lane", "i8", "1", "lane, 0 being the rightmost", ("lane",))
POSITION = Variable("position", "f8", "m", "start of the detector's section", ("detector",))
INTERVAL = Variable("interval", "f8", "s", "length of the interval", ("time",))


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
