"""The layout of a simulation's state. Python allocates it; the kernels only read and write it.

Units are metres and seconds. A position is that of the front bumper. The elements of its tables
are declared in `records`.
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
