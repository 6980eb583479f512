"""Every output of a run, declared once: what it is, how it is read, and when it is kept."""

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from fastlane.scenario.geometry.places import reach_of
from fastlane.storage.layout import Variable
from fastlane.support.errors import require_known

if TYPE_CHECKING:
    from fastlane.engine.outputs.readout import Readout

Reader = Callable[["Readout"], Any]


class Output(NamedTuple):
    """A variable of a run's result."""

    variable: Variable
    group: str  # that `sweep.keep` stores together, since the analysis needs them so
    read: Reader
    is_sum: bool  # over the run, so that the warm-up's part is taken out


def _kind(
    group: str, *dims: str, is_sum: bool = False
) -> Callable[[str, str, str, str, Reader], Output]:
    return lambda name, dtype, units, long_name, read: Output(
        Variable(name, dtype, units, long_name, dims), group, read, is_sum
    )


_cell = _kind("detectors", "detector", "lane", "time")
_sum, _total = _kind("totals", is_sum=True), _kind("totals")
_of_road, _of_bottleneck = _kind("queues", "time"), _kind("queues", "bottleneck")
_queue, _ramp = _kind("queues", "bottleneck", "time"), _kind("ramps", "ramp", "time")
_route = _kind("routes", "origin", "destination", "vehicle_class", "time")
_member = _kind("totals", "follower")

# fmt: off
OUTPUTS: list[Output] = [
    _cell("count", "i4", "veh", "vehicles crossing the detector's position",
          lambda run: run.cells["count"]),
    _cell("flow", "f8", "veh/h", "flow", lambda run: 3600 * run.cells["distance"] / run.area),
    _cell("density", "f8", "veh/km", "density", lambda run: 1000 * run.cells["time"] / run.area),
    _cell("speed", "f8", "m/s", "space-mean speed",
          lambda run: run.cells["distance"] / run.cells["time"]),
    _cell("occupancy", "f8", "1", "share of time that the detector's position is covered",
          lambda run: run.cells["covered"] / run.intervals),

    _sum("demanded", "i8", "veh", "vehicles that came to enter",
         lambda run: run.tally["entered"] + run.waiting.sum() + run.turned_away),
    _sum("entered", "i8", "veh", "vehicles that entered", lambda run: run.tally["entered"]),
    _sum("exited", "i8", "veh", "vehicles that left", lambda run: run.tally["exited"]),
    _total("on_road", "i8", "veh", "vehicles on the road at the end", lambda run: len(run.on_road)),
    _total("waiting", "i8", "veh", "vehicles demanded but not admitted by the end",
           lambda run: run.waiting.sum()),
    _sum("turned_away", "i8", "veh", "vehicles that could not enter, and were not kept",
         lambda run: run.turned_away),
    _total("beyond_capacity", "i8", "veh", "of those waiting, more than a lane can carry",
           lambda run: run.beyond_capacity()),
    _sum("metered", "i8", "veh", "vehicles that meters let in", lambda run: run.tally["metered"]),
    _sum("unused_greens", "i8", "veh", "further vehicles that their rates allowed, and that waited",
         lambda run: int(run.tally["unused_greens"])),
    _sum("lane_changes", "i8", "1", "lane changes", lambda run: run.tally["lane_changes"]),
    _sum("took_exits", "i8", "veh", "vehicles that left by their exit",
         lambda run: run.tally["took_exits"]),
    _sum("missed_exits", "i8", "veh", "vehicles that could not reach their exit",
         lambda run: run.tally["missed_exits"]),
    _total("collisions", "i8", "1", "vehicle steps with a negative gap",
           lambda run: run.tally["collisions"]),
    _sum("interventions", "i8", "1", "speeds capped by the collision guard",
         lambda run: run.tally["interventions"]),
    _sum("hard_braking", "i8", "1", "spells of braking beyond 6 m/s^2, or by the guard",
         lambda run: run.tally["hard_braking"]),
    _total("min_gap", "f8", "m", "smallest gap; infinite if nobody had a leader",
           lambda run: run.min_gap()),
    _total("vehicle_updates", "i8", "1", "vehicle steps simulated",
           lambda run: run.tally["vehicle_updates"]),
    _sum("distance", "f8", "m", "total distance driven", lambda run: run.of_all_trips("distance")),
    _sum("travel_time", "f8", "s", "total time on the road",
         lambda run: run.tally["vehicle_updates"] * run.settings.dt),
    _sum("waiting_time", "f8", "s", "total time waiting to enter",
         lambda run: run.tally["waiting_steps"] * run.settings.dt),
    _sum("free_flow_time", "f8", "s", "time for that distance at the drivers' maximum speeds",
         lambda run: run.of_all_trips("free_flow_time")),
    _sum("limit_time", "f8", "s", "time that the speed limits add to that",
         lambda run: run.of_all_trips("limit_time")),
    _total("measured_from", "f8", "s", "end of the warm-up", lambda run: run.settings.warm_up),
    _total("filled_from", "f8", "s", "that, or when traffic first fills the road if later",
           lambda run: max(run.settings.warm_up, run.filling_time())),
    _total("queue_speed", "f8", "m/s", "speed below which traffic counts as a queue",
           lambda run: run.settings.detectors.queue_speed),

    _of_road("queue_length", "f4", "m", "length of queue",
             lambda run: run.survey.intervals["queue_length"][run.pooled]),
    _of_road("queue_reaches_out", "f4", "1", "1 if a queue reaches the start of the road",
             lambda run: run.survey.intervals["reaches_out"][run.pooled]),
    _queue("bottleneck_count", "i4", "veh", "vehicles passing the bottleneck",
           lambda run: run.passing().T),
    _queue("bottleneck_queue", "f4", "m", "length of queue behind it",
           lambda run: run.survey.queues["length"][run.pooled].T),
    _queue("bottleneck_active", "f4", "1", "1 if the queue's head is at it",
           lambda run: run.survey.queues["active"][run.pooled].T),
    _queue("bottleneck_at_head", "f4", "1", "1 if a queue's head is near it, whichever is named",
           lambda run: run.survey.queues["at_head"][run.pooled].T),
    _queue("bottleneck_reaches_out", "f4", "1", "1 if its queue reaches the start of the road",
           lambda run: run.survey.queues["reaches_out"][run.pooled].T),
    _of_bottleneck("bottleneck_position", "f8", "m", "position of its cross-section",
                   lambda run: [each.position for each in run.bottlenecks]),
    _of_bottleneck("bottleneck_reach", "f8", "m", "last place for its detector",
                   lambda run: [reach_of(run.settings, each) for each in run.bottlenecks]),
    _of_bottleneck("bottleneck_from", "f8", "s", "when it comes into force",
                   lambda run: run.in_force_from()),

    _ramp("ramp_entered", "i4", "veh", "vehicles entering by the ramp",
          lambda run: run.survey.ramps["entered"].T),
    _ramp("ramp_exited", "i4", "veh", "vehicles leaving by the ramp",
          lambda run: run.survey.ramps["exited"].T),
    _ramp("ramp_queue", "f4", "veh", "vehicles below 5 m/s on the ramp",
          lambda run: run.mean_on_ramps("slow")),
    _ramp("ramp_waiting", "f4", "veh", "vehicles waiting to enter the ramp",
          lambda run: run.mean_on_ramps("waiting")),

    _route("route_trips", "i4", "veh", "finished trips that began in the interval",
           lambda run: run.survey.routes["trips"]),
    _route("route_unfinished", "i4", "veh", "such trips that are not finished",
           lambda run: run.unfinished_by_route()),
    _route("route_travel_time", "f4", "s", "total time on the road of finished trips",
           lambda run: run.survey.routes["travel_time"]),
    _route("route_waiting_time", "f4", "s", "their total time waiting to enter",
           lambda run: run.survey.routes["waiting_time"]),
    _route("route_free_flow_time", "f4", "s", "their total time at maximum speed",
           lambda run: run.survey.routes["free_flow_time"]),
    _route("route_limit_time", "f4", "s", "time that the speed limits add to that",
           lambda run: run.survey.routes["limit_time"]),
    _route("route_unfinished_travel_time", "f4", "s", "least total time of the unfinished trips",
           lambda run: run.unfinished_by_route(run.on_road["travel_time"] + run.time_left)),
    _route("route_unfinished_waiting_time", "f4", "s", "their total time waiting to enter",
           lambda run: run.unfinished_by_route(run.on_road["waiting_time"])),
    _route("route_unfinished_free_flow_time", "f4", "s", "their total time at maximum speed",
           lambda run: run.unfinished_by_route(run.on_road["free_flow_time"] + run.time_left)),
    _route("route_unfinished_limit_time", "f4", "s", "time that the speed limits added so far",
           lambda run: run.unfinished_by_route(run.on_road["limit_time"])),

    _member("follower_class", "i4", "1", "vehicle class, numbered in the scenario's order",
            lambda run: run.member_classes()),
    _member("follower_mean_speed", "f8", "m/s", "mean speed", lambda run: run.of_members("mean")),
    _member("follower_speed_deviation", "f8", "m/s", "standard deviation of speed",
            lambda run: np.sqrt(run.of_members("squares") / run.members["steps"])),
    _member("follower_min_speed", "f8", "m/s", "lowest speed",
            lambda run: run.of_members("lowest")),
    _member("follower_max_speed", "f8", "m/s", "highest speed",
            lambda run: run.of_members("highest")),
    _member("follower_min_gap", "f8", "m", "smallest gap; infinite for the leader",
            lambda run: run.of_members("least_gap")),
]
# fmt: on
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
    Variable("follower", "i8", "1", "place in the platoon, 0 being the leader", ("follower",)),
]
MIRRORED_LANE = Variable("lane", "i8", "1", "lane, 0 being the rightmost", ("lane",))
POSITION = Variable("position", "f8", "m", "start of the detector's section", ("detector",))
INTERVAL = Variable("interval", "f8", "s", "length of the interval", ("time",))


def kept_outputs(
    outputs: list[Output], keep: Iterable[str] | None, *, strict: bool = True
) -> list[Output]:
    """Those that `sweep.keep` asks for, by name or by group. The totals are always among them."""
    if keep is None:
        return outputs
    groups = {each.variable.name: each.group for each in outputs}
    measures = [name for name, group in groups.items() if group == "detectors"]
    wanted = {name if name in measures else groups.get(name, name) for name in keep}
    require_known(
        sorted(wanted) if strict else [],
        [*dict.fromkeys(groups.values()), *measures],
        "sweep.keep: unknown name '{}'",
    )
    if wanted & {"flow", "detectors"}:  # without these, breakdown would be found in a cruder way
        wanted |= {"density", "queues"}
    return [each for each in outputs if {each.variable.name, each.group} & {*wanted, "totals"}]
