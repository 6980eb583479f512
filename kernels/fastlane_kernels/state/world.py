"""The layout of a simulation's state. Python allocates it; the kernels only read and write it.

Units are metres and seconds. A position is that of the front bumper. The elements of its tables
are declared in `records`.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from fastlane_kernels.compiler.views import Array
from fastlane_kernels.driving.lstm import Networks
from fastlane_kernels.driving.questions import Acting, Questions, Routines

LEFT, EITHER, RIGHT = -1, 0, 1
LANE_SLACK = 40  # slots kept free behind a lane's last vehicle, for vector loads
GAP_SCALE_CELL = 5.0  # m
NEVER = 2**31 - 1  # a step
BATCH = 384  # questions that the model is asked at once


class Status(IntEnum):
    """Why `advance` returned. After a shortage is remedied it resumes where it stopped."""

    DONE = 0
    LANES_FULL = 1
    VEHICLES_FULL = 2
    TERMS_FULL = 3
    LOGS_FULL = 4
    DRIVERS_USED_UP = 5
    NOT_FINITE = 6


class SumRow(IntEnum):
    """The rows of `Measures.sums`."""

    CONFLICT_TIME = 0
    CONFLICTS = 1
    BRAKING_CONFLICT_TIME = 2
    BRAKING_CONFLICTS = 3
    FUEL = 4
    OWN = 5  # the first of the user's


class Rules(NamedTuple):
    """The settings that hold for a whole run."""

    dt: float
    ballistic: bool
    main_lanes: int
    ring_length: float  # 0 on an open road
    behaviour_key: np.uint64
    check_steps: int  # the greatest divisor of those of all classes
    check_chance: int  # the highest of any class, ...
    least_politeness: float  # ... and likewise the extremes of MOBIL's settings
    most_politeness: float
    least_preference: float
    most_preference: float
    least_left_threshold: float  # less the bias
    least_right_threshold: float
    rounding: float  # a bound on the relative error of a gap
    safeguard_headway: float  # alpha
    safeguard_time: float  # beta
    safeguard_share: float
    mean_max_speed: float  # of the fleet, and ...
    rank_per_speed: float  # ... the share of the road's width that 1 m/s moves a preferred lane
    interval_steps: float  # of the detectors; need not be whole
    total_steps: float
    survey_steps: int  # between surveys
    stretch_length: float  # of the pieces of road in which queues are looked for
    queue_speed: float
    idle_limit: float  # a speed limit from here on slows no class's typical driver
    history_steps: int  # that drivers remember: a power of two, or 0 without reaction times
    sample_every: int  # steps; 0 records nothing
    parking_from: int  # lane changes in one step; affects speed alone


class Features(NamedTuple):
    """Which of the rarer features a run uses. Each is tested once for a lane or a vector."""

    zones: bool
    ceilings: bool  # speed limits, keeping right, or either of the next
    held_at_ends: bool  # there is an exit speed, or an exit with a capacity
    keeps_right: bool
    limits_by_lane: bool
    slow_places: bool  # a speed limit, an entry speed or an exit speed
    shares_vary: bool
    short_headways: bool  # SKA relaxation
    lengths_differ: bool
    responses_differ: bool
    exponential: bool  # relaxation
    urgency: bool  # or synchronising, or looking ahead
    sees_leader: bool  # a model reads its leader's acceleration, or the next
    sees_link: bool  # whether its leader is connected
    sees_place: bool  # the time, or its position
    draws_uniform: bool
    draws_normal: bool
    noisy: bool
    errs: bool  # a model is not told what is perceived: for a reaction time, or either of the next
    gap_errors: bool
    blurred_speeds: bool  # noise or lag, with a first-order model


class Stages(NamedTuple):
    """The addresses of the parts of a step that are compiled only if needed; else 0."""

    sense: int
    act: int
    drive_networks: int
    obey_lanes: int
    blur_accelerations: int
    lead_platoon: int
    obey_speeds: int
    take_measures: int


class Traffic(NamedTuple):
    """Columns in lane order: the leader of the vehicle in `slot` is in `slot - 1`.

    A ghost stands in the slot on either side of each lane's vehicles, so no loop needs an edge
    case. It is FAR away; or it is the last vehicle to leave into slow traffic; or, on a ring, it is
    a copy of the vehicle at the lane's other end.

    After the first two, every column is a row of a table. A new row moves with its vehicle.
    """

    position: Array  # in double precision, however long the road and slow the traffic
    due: Array  # a byte that is DUE if lane changing has to look at the vehicle in this step
    labels: Array  # whole numbers:
    vehicle: Array  # its row of `World.vehicles`
    key: Array  # its own random bits
    expiry: Array  # the step in which the next of its terms ends, or NEVER
    numbers: Array  # in the precision of the run:
    speed: Array
    acceleration: Array
    gap: Array
    to_event: (
        Array  # at most the distance to where something has to be looked up; see `road.events`
    )
    gap_level: Array  # its terms add (level + slope * steps until `expiry`) to the gap ...
    gap_slope: Array  # (if relaxation is exponential: the share of the level lost in a step)
    speed_level: Array  # ... and to the leader's speed
    speed_slope: Array
    speed_limit: Array  # as this driver takes it, or slows down for it
    drivers: Array  # the remaining rows: one for each field of `Driver`, and then the traits
    traits: Array  # see `traits`; without rows unless a run needs them
    varying: Array  # the rows of `numbers` that are not the same in every slot


_COLUMNS = Traffic._fields
#: The names of the rows of its two tables.
LABELS = _COLUMNS[_COLUMNS.index("labels") + 1 : _COLUMNS.index("numbers")]
NUMBERS = _COLUMNS[_COLUMNS.index("numbers") + 1 : _COLUMNS.index("drivers")]


class Scratch(NamedTuple):
    """Working arrays with an element per slot, valid within one step."""

    previous: Array  # position before the move; see `move_vehicles`
    abreast: Array  # [0 for left or 1 for right, slot]: its new follower there, when last sought
    ceiling: Array  # the highest acceleration that the rules of the road allow
    gap_scale: Array  # the share of its gap that a driver perceives
    checkers: Array  # the slots of those who consider a discretionary change
    listed: Array  # other slots
    flagged: Array  # vectors, with the bits of those in them who need attention
    wishes: Array
    noted: Array  # the rows of those whose leader may have changed
    headways: Array  # the normal ones, while `short_headways` has cut them
    states: Questions  # for users' measures, in double precision; empty without any


class Batch(NamedTuple):
    """What-if questions about vehicles from all over the road, answered in one vector loop."""

    questions: Questions
    varying: Array  # the rows of `drivers` that the model reads and that differ between drivers
    present: Array  # for each question, the acceleration that the driver has now (FAR for nobody),
    ceiling: (
        Array  # the highest that it would be allowed, and the share of the gap that it perceives
    )
    gap_scale: Array
    pull: Array  # of drivers' preferred lanes; see `lane_changing.preference`
    gains: Array  # three vectors: the drivers' own, their followers', and that pull
    followers: Array  # slots
    leaders: Array
    options: Array


class Upcoming(NamedTuple):
    """The next vehicles to enter, a batch for each source."""

    vehicle_class: Array
    drivers: Array  # as `Traffic.drivers`
    varying: Array  # those of its rows that are not the same in every slot
    length: Array
    limit_factor: Array


class Survey(NamedTuple):
    """What is measured of the whole road, wherever the detectors stand."""

    bottlenecks: Array
    windows: Array  # for each interval, the two minutes over which speeds are pooled
    margins: Array  # for each stretch of road, the sum of all speeds seen less those of a queue
    left_past: Array  # for each bottleneck, those that passed it and have since left the road
    intervals: Array  # a SURVEYED for each
    queues: Array  # [interval, bottleneck]
    ramps: Array  # [interval, ramp]
    routes: Array  # [origin, destination, class, interval]; without rows if there are too many


class Measures(NamedTuple):
    """What `[measures]` asks for."""

    safety: bool
    energy: bool
    time_to_collision: float
    required_braking: float
    sums: Array  # [SumRow, class, interval]


class Platoon(NamedTuple):
    """Its leader's speed, and what is noted of its members. The arrays are empty on a road."""

    times: Array
    speeds: Array
    measured_from: int  # a step
    members: Array  # a MEMBER for each, from the leader on


class World(NamedTuple):
    """Everything a step reads and writes."""

    model: Routines
    stages: Stages
    features: Features
    rules: Rules
    tally: Array  # one TALLY
    lanes: Array
    blocks: Array
    turns: Array
    turn_edges: Array  # [group, ramp, main lane]: where its turns begin, and those of the last end
    route_edges: Array  # in order, the positions at which a route can change; the last is infinite
    walls: Array
    limits: Array
    gap_scales: Array  # for each GAP_SCALE_CELL of the road; empty without zones
    sources: Array
    profile: Array
    classes: Array
    upcoming: Upcoming
    traffic: Traffic
    perceived: Questions  # by slot, what each driver sees; the answers are `traffic.acceleration`
    scratch: Scratch
    batch: Batch
    vehicles: Array
    spare_rows: Array  # a stack of the unused rows of `vehicles`
    terms: Array
    spare_terms: Array  # likewise
    gates: Array
    cells: Array  # [interval, gate column]; an extra last row is for `detectors.note_uncounted`
    survey: Survey
    samples: Array
    events: Array
    trips: Array  # a log; without rows unless it is wanted
    networks: Networks
    acting: Acting  # by slot; its questions are `perceived` unless drivers err
    history: Array  # [vehicle, step, number]: what drivers with a reaction time have seen
    measures: Measures
    own_measures: Array  # the address of each one's `answer_all`
    platoon: Platoon
    commands: Array  # for each row of `vehicles`; without rows until the first is given
