"""The layout of a simulation's state. Python allocates it; the kernels only read and write it.

Units are metres and seconds. A position is that of the front bumper.
"""

from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from fastlane_kernels.compiler.driver import Driver
from fastlane_kernels.compiler.views import Array

LEFT, EITHER, RIGHT = -1, 0, 1
LANE_SLACK = 68  # slots kept free behind a lane's last vehicle, for vector loads
GAP_SCALE_CELL = 5.0  # m


class Status(IntEnum):
    """Why `advance` returned. After a shortage is remedied it resumes where it stopped."""

    DONE = 0
    LANES_FULL = 1
    VEHICLES_FULL = 2
    TERMS_FULL = 3
    LOGS_FULL = 4
    DRIVERS_USED_UP = 5
    NOT_FINITE = 6


def _record(**fields: str) -> np.dtype[np.void]:
    return np.dtype(list(fields.items()), align=True)


#: Main lanes come first, from the left; then the ramps, and then their second lanes.
LANE = _record(
    first="i8",  # the lane owns the slots [first, limit) ...
    limit="i8",
    head="i8",  # ... and its vehicles fill [head, tail), front to back
    tail="i8",
    parked="i8",  # during lane changes: vehicles just before `first`; see `parking`
    whole_first="i8",
    start="f8",
    end="f8",  # vehicles past it leave the simulation
    beyond="f8",  # the position of the last to leave, while traffic there is slow; else FAR
    beyond_speed="f8",
    beyond_length="f8",
    exit_speed="f8",  # of that traffic; infinite unless it is slow
    host="i8",  # where its vehicles are: in itself, or in a main lane that it adds or takes away
    ramp="i8",  # ramps: the first lane, if this is a second
    second="i8",  # an exit's second lane, or NOBODY
    beside="i8",  # the lane on the left ...
    open_from="f8",  # ... and the stretch where vehicles can change between the two
    open_to="f8",
    exit_share="f8",  # of the vehicles that come past ...
    decided_from="f8",  # ... and from here on a change of it comes too late for them
    capacity="f8",  # of an exit, in veh/s; infinite without one
    can_fill="?",  # it has a capacity at some time, so its drivers queue for it
    credit="f8",  # vehicles that it may let out now
    origin="i8",  # its place among the road's entries, and among its exits; 0 on the main road
    destination="i8",
    first_block="i8",  # its blocks are [first_block, end_block), upstream first
    end_block="i8",
)

#: Where a lane cannot be driven: the end of a ramp, a missing or banned lane, or a closure.
BLOCK = _record(
    lane="i8",
    position="f8",
    until="f8",
    warn_from="f8",  # from here on, leaving the lane is mandatory
    side="i8",  # the way out
    temporary="?",
    beginning="?",  # it has just come into force
    dead_end="?",  # the lane is open here, but cannot be left before its next block
    group="i8",  # it holds for the vehicles of this route group ...
    exit="i8",  # ... except those bound for this exit
)

#: Where a vehicle must have left a lane to reach its exit, which it can do from `since` on.
TURN = _record(since="f8", warn_from="f8", position="f8", side="i8", exits="?")

#: Where a lane cannot be left: a solid line, or the part of a main lane that is a `ramp`.
WALL = _record(lane="i8", start="f8", end="f8", ramp="i8")

#: A speed limit in one lane or, with NOBODY, in all. A scenario's limit may have several rows.
LIMIT = _record(start="f8", end="f8", limit="f8", lane="i8", number="i8", on_ramp="?")

#: The upstream boundary of one lane.
SOURCE = _record(
    lane="i8",
    point="i8",  # the last point of its demand profile at or before now
    last_point="i8",
    poisson="?",
    arrival_key="u8",
    route_key="u8",
    behaviour_key="u8",
    to_next_arrival="f8",  # vehicles of demand still to accrue
    arrived="i8",  # less those turned away
    turned_away="i8",
    most_waiting="i8",
    entry_speed="f8",  # infinite if it is not given
    admitted="i8",
    admitted_demand="f8",  # the demand up to the arrival of the last vehicle admitted ...
    admitted_point="i8",  # ... and the point of the profile before that
    supplied="i8",  # drivers drawn for it so far
    meter_rate="f8",  # veh/s; infinite without a meter
    meter_credit="f8",
    stopped="i8",  # of those that have arrived, the ones up to this number waited at the meter
)

#: In veh/s and veh/s^2, with the vehicles demanded so far.
PROFILE_POINT = _record(time="f8", flow="f8", slope="f8", total="f8")

VEHICLE_CLASS = _record(
    gap_time="f8",  # relaxation times; 0 is off
    speed_time="f8",
    positive_only="?",
    critical_speed="f8",  # at which its equilibrium flow is highest
    entry_tries="i8",  # per step; see `inflow`
    headway_index="i8",  # SKA relaxation: which parameter is the time headway, or NOBODY
    short_headway="f8",
    headway_decay="f8",  # per step
    network="i8",  # which of `World.networks` drives it, or NOBODY
    group="i8",  # classes that may use the same lanes, and heed exits alike, share their routes
    check_chance="i8",  # per step, out of rng.CERTAIN
    cooperation_chance="i8",
    activation_steps="i8",
    cooldown_steps="i8",
    safe_at_max_speed="f8",  # the paper's d1 ...
    safe_at_standstill="f8",  # d2
    left_threshold="f8",  # d3
    right_threshold="f8",
    politeness="f8",  # d4
    left_bias="f8",  # d5
    right_bias="f8",  # d6
    speed_up="f8",  # a2
    slow_down="f8",  # -a3
    no_passing_above="f8",  # the speed of a vehicle that may not be passed on the right
)

#: What is rarely read about a vehicle, behind `Traffic.vehicle`.
VEHICLE = _record(
    vehicle_class="i8",  # what relaxing reads fills the first cache line
    terms="i8",  # relaxation terms in force
    epoch="i8",  # terms of an earlier epoch are void
    gap_level="f8",  # together they add (level - slope * step) to the gap ...
    gap_slope="f8",
    speed_level="f8",  # ... and to the leader's speed
    speed_slope="f8",
    headway_deficit="f8",  # SKA relaxation
    lane="i8",  # what the detectors and a wish to change lane read fills the second
    gate="i8",  # it is out of the reach of all gates before this one
    measured_step="i8",  # the detectors have counted its trip up to this step ...
    measured_to="f8",  # ... and position
    destination="i8",  # an exit lane, or NOBODY for the end of the road
    side="i8",  # of an activated discretionary change
    active_until="i8",  # steps, both inclusive
    calm_until="i8",
    waits_at="f8",  # where, and from which step, it has waited for a gap or given way
    waits_since="i8",
    lets_in="i8",  # the vehicle that it last opened a gap for, and in which step
    lets_in_step="i8",
    group="i8",  # that of its class
    limit_factor="f8",  # it takes every speed limit to be so many times as high
    passes_until="f8",  # it was too near to stop for closures that begin up to here
    braking_until="i8",  # braking hard again up to this step belongs to the same event
    noted_step="i8",  # the step in which the next four were noted, before its lane changes
    noted_position="f8",
    old_leader="i8",
    old_gap="f8",
    old_leader_speed="f8",
    remembers="?",  # for a network: whether its memory has been started ...
    gap_amount="f8",  # ... and the amounts of a term begun in the last step
    speed_amount="f8",
    id="i8",
    origin="f8",  # position less distance driven
    entry_lane="i8",
    entry_step="i8",  # its first on the road
    waited_steps="i8",  # to enter
    timed_to="f8",  # up to this position, ...
    limit_time="f8",  # ... it would have lost so many seconds by the speed limits alone
    placed="?",  # it was on the road at time zero, so its trip is only a part of one
    padding="i8",  # to a whole number of cache lines
)

#: A relaxation term waiting to expire.
TERM = _record(
    expiry="i8",
    vehicle="i8",
    epoch="i8",
    zero_step="f8",  # its weight is proportional to (zero_step - step)
    gap_slope="f8",
    speed_slope="f8",
)

#: A wish to change lane. Slots go stale when the first change is made; the position does not.
WISH = _record(
    lane="i8",
    target="i8",  # NOBODY while the lane that it needs cannot be entered
    slot="i8",
    position="f8",
    last_chance="f8",  # the position beyond which it misses its exit
    mandatory="?",
    held="?",  # by a block
)

#: A detector's section, in the `lanes` whose bits are set; `column` is that of lane 0. No vehicle
#: beyond `reach` is in it or covers its start. Gates are in order, and the last is at infinity.
GATE = _record(lanes="i8", column="i8", start="f8", end="f8", reach="f8")
CELL = _record(count="i8", distance="f8", time="f8", covered="f8")  # its totals in one interval

SAMPLE = _record(
    time="f8",
    position="f8",
    speed="f8",
    vehicle="i8",
    acceleration="f4",
    length="f4",
    gap_relaxation="f4",
    lane="i2",
    vehicle_class="i2",
)
EVENT = _record(
    time="f8", position="f8", speed="f8", vehicle="i8", from_lane="i2", to_lane="i2", mandatory="i1"
)
TRIP = _record(
    departure_time="f8",
    travel_time="f8",
    waiting_time="f8",
    free_flow_time="f8",
    limit_time="f8",
    distance="f8",
    vehicle="i8",
    origin="i2",
    destination="i2",
    vehicle_class="i2",
    finished="i1",
)
#: Totals over the finished trips of one route, class and interval of departure.
ROUTE = _record(
    trips="i8", travel_time="f8", waiting_time="f8", free_flow_time="f8", limit_time="f8"
)

#: A place that can hold traffic back.
BOTTLENECK = _record(
    start="f8",  # the head of its queue stands between here and `position`
    position="f8",  # of its cross-section
    handicap="f8",  # m, added to its distance from a queue when several could be the cause
    first_step="i8",  # it is in force for the steps [first_step, end_step)
    end_step="i8",
)
#: At one bottleneck in one interval. `passed` counts from time zero.
QUEUE = _record(length="f8", active="?", passed="i8")
#: On one ramp in one interval. The last two are sums over the surveys.
RAMP = _record(entered="i8", exited="i8", slow="i8", waiting="i8")
#: In one interval.
SURVEYED = _record(surveys="i8", queue_length="f8")

TALLY = _record(
    step="i8",
    interval="i8",  # of the detectors
    next_survey="i8",  # a step
    window="i8",  # that `Survey.margins` is summed over
    decided="?",  # this step's wishes are made but not yet carried out
    road_changed="?",
    shares_changed="?",
    wishes="i8",  # the fill of the arrays with these names
    noted="i8",
    terms="i8",
    samples="i8",
    events="i8",
    trips="i8",
    spare_rows="i8",
    entered="i8",
    exited="i8",
    lane_changes="i8",
    collisions="i8",
    interventions="i8",
    hard_braking="i8",
    took_exits="i8",
    missed_exits="i8",
    vehicle_updates="i8",
    waiting_steps="i8",
    min_gap="f8",
    distance="f8",  # these three cover the vehicles that have left
    free_flow_time="f8",
    limit_time="f8",
)


class Rules(NamedTuple):
    """The settings that hold for a whole run."""

    dt: float
    ballistic: bool
    main_lanes: int
    ring_length: float  # 0 on an open road
    behaviour_key: np.uint64
    check_chance: int  # the highest of any class
    safeguard_headway: float  # alpha
    safeguard_time: float  # beta
    interval_steps: float  # of the detectors; need not be whole
    total_steps: float
    survey_steps: int  # between surveys
    stretch_length: float  # of the pieces of road in which queues are looked for
    queue_speed: float
    sample_every: int  # steps; 0 records nothing
    parking_from: int  # lane changes in one step; affects speed alone


class Features(NamedTuple):
    """Which of the rarer features a run uses. Without any, they are compiled out of its engine."""

    manners_differ: bool = False  # classes have lane-change settings of their own
    limit_factors: bool = False
    limits_by_lane: bool = False
    keeps_right: bool = False
    held_at_ends: bool = False  # there is an exit speed, or an exit with a capacity
    shares_vary: bool = False
    walls: bool = False
    zones: bool = False
    bans: bool = False  # or any other reason for several route groups
    wide_exits: bool = False


NO_FEATURES = Features()


class Traffic(NamedTuple):
    """Columns in lane order: the leader of the vehicle in `slot` is in `slot - 1`.

    A ghost stands in the slot on either side of each lane's vehicles, so no loop needs an edge
    case. It is FAR away; or it is the last vehicle to leave into slow traffic; or, on a ring, it is
    a copy of the vehicle at the lane's other end.
    """

    vehicle: Array  # the lane as a sorted array of rows of `World.vehicles`
    key: Array  # the vehicle's own random bits
    relaxing: Array  # a byte that is set, at least, while it has terms or a short headway
    numbers: Array  # 2-D; everything below is a part of it, so that one loop moves them all
    position: Array
    speed: Array
    acceleration: Array
    alert: Array  # from this position on, lane changing looks at the vehicle every step
    next_edge: Array  # up to this position, it neither enters nor leaves nor uncovers a detector
    drivers: Array  # 2-D; without rows when all drivers are alike
    varying: Array  # the rows of `numbers` that are not the same in every slot


#: Bits of `Scratch.due` during lane-change decisions.
TEMPTED_LEFT, TEMPTED_RIGHT, HURRIES, BRAKES = 1, 2, 4, 8


class Scratch(NamedTuple):
    """Working arrays with an element per slot, valid within one step."""

    previous: Array  # position before the move
    slowing: Array  # speed lost in the move; infinite if the collision guard acted
    draws: Array  # for the discretionary check
    abreast: Array  # [0 for left or 1 for right, slot]: its new follower there, when last sought
    ceiling: Array  # the highest acceleration that the rules of the road allow
    gap_scale: Array  # the share of its gap that a driver perceives
    due: Array
    listed: Array
    incentives: Array  # [0 for left or 1 for right, slot]
    wishes: Array
    noted: Array


class Batch(NamedTuple):
    """Vehicles from all over the road for which the model is asked again, as one vector loop."""

    slots: Array
    new_followers: Array  # for a lane change that is being rated, ...
    sides: Array  # ... where to, ...
    ceilings: Array  # ... and the highest acceleration allowed there
    relaxation: Array  # [0 for the gap or 1 for the leader's speed, index]
    results: Array  # [2, index]


class Survey(NamedTuple):
    """What is measured of the whole road, wherever the detectors stand."""

    bottlenecks: Array
    windows: Array  # for each interval, the two minutes over which speeds are pooled
    slow_speeds: Array  # for each stretch of road: below this it counts as a queue ...
    margins: Array  # ... and the sum of all speeds seen there less that
    left_past: Array  # for each bottleneck, those that passed it and have since left the road
    intervals: Array  # a SURVEYED for each
    queues: Array  # [interval, bottleneck]
    ramps: Array  # [interval, ramp]
    routes: Array  # [origin, destination, class, interval]; without rows if there are too many


class World(NamedTuple):
    """Everything a step reads and writes."""

    models: Any  # a dispatch.ModelSet
    features: Any  # Features; in Python, None if there are none
    driver: Driver  # everyone's, if all are alike
    rules: Rules
    tally: Array  # one TALLY
    lanes: Array
    blocks: Array
    turns: Array
    turn_edges: Array  # [group, ramp, main lane]: where its turns begin, and those of the last end
    walls: Array
    limits: Array
    gap_scales: Array  # for each GAP_SCALE_CELL of the road; empty without zones
    sources: Array
    profile: Array
    classes: Array
    upcoming_class: Array  # of the next vehicles to enter, a batch per source ...
    upcoming_driver: Array  # ... and their `Traffic.drivers`
    upcoming_limit_factor: Array
    traffic: Traffic
    scratch: Scratch
    batch: Batch
    vehicles: Array
    spare_rows: Array  # a stack of the unused rows of `vehicles`
    terms: Array  # a heap, by expiry
    gates: Array
    cells: Array  # [interval, gate column]; an extra last row is for `detectors.note_uncounted`
    survey: Survey
    samples: Array
    events: Array
    trips: Array  # a log; without rows unless it is wanted
    networks: Any  # lstm.Networks, or None
