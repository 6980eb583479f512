"""The fields of each kind of record in a simulation's state.

Units are metres and seconds. A position is that of the front bumper.
"""

import numpy as np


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
    exists_from="f8",  # a main lane: outside this stretch, nobody may change into it
    exists_to="f8",
    first_checker="i8",  # its part of `Scratch.checkers`
    end_checker="i8",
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
#: Unless they are NOBODY, it holds only towards `target`, and only for the route group `group`.
WALL = _record(lane="i8", start="f8", end="f8", ramp="i8", target="i8", group="i8")

#: A speed limit in one lane or, with NOBODY, in all. A scenario's limit may have several rows.
LIMIT = _record(
    start="f8",
    end="f8",
    limit="f8",
    lane="i8",
    number="i8",
    vehicle_class="i8",  # for which it holds, or NOBODY for all
    seen_from="f8",  # further back, its lane is another piece of road
    on_ramp="?",
)

#: The upstream boundary of one lane.
SOURCE = _record(
    lane="i8",
    point="i8",  # the last point of its demand profile at or before now
    last_point="i8",
    steady_until="f8",  # up to this time, ...
    steady_demand="f8",  # ... so many vehicles are demanded in each step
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
    meter_credit="f8",  # vehicles that it may let in now
    stopped="i8",  # of those that have arrived, the ones up to this number waited at the meter
)

#: In veh/s and veh/s^2, with the vehicles demanded so far.
PROFILE_POINT = _record(time="f8", flow="f8", slope="f8", total="f8")

VEHICLE_CLASS = _record(
    gap_time="f8",  # relaxation times; 0 is off
    speed_time="f8",
    positive_only="?",
    gap_fading="f8",  # if they are exponential: the shares lost in a step, ...
    speed_fading="f8",
    fading_steps="i8",  # ... and when next to nothing is left
    critical_speed="f8",  # at which its equilibrium flow is highest
    entry_tries="i8",  # per step; see `inflow`
    headway_index="i8",  # SKA relaxation: which parameter is the time headway, or NOBODY
    short_headway="f8",
    headway_decay="f8",  # per step
    network="i8",  # which of `World.networks` drives it, or NOBODY
    group="i8",  # classes that may use the same lanes, and heed exits alike, share their routes
    check_steps="i8",  # it considers a change only in every n-th step, ...
    check_chance="i8",  # ... and then with this chance, out of rng.CERTAIN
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
    lane_preference="f8",
    urgency_time="f8",  # 0 is off: every change is then as urgent as can be
    urgency_distance="f8",
    discretionary_urgency="f8",
    safe_without_urgency="f8",
    look_ahead="f8",
    synchronises="?",
    bounded_push="?",
    gives_speed="?",  # its model is first-order
    is_present="?",
    mass="f8",  # kg
    rolling="f8",  # N
    drag="f8",  # N per (m/s)^2
    idle_power="f8",  # W at the wheels that would take as much fuel
    litres_per_joule="f8",
)

#: What is rarely read about a vehicle, behind `Traffic.vehicle`. Fields that are read together
#: share a cache line, and the whole fills five. Steps are inclusive.
VEHICLE = _record(
    # A wish to change lane, and working for a gap
    vehicle_class="i4",
    lane="i4",
    destination="i4",  # an exit lane, or NOBODY for the end of the road
    side="i4",  # of an activated discretionary change
    active_until="i4",
    calm_until="i4",
    tempted_step="i4",  # the step to which its incentives belong
    hurries_step="i4",  # the last in which it sped up for a gap, ...
    brakes_step="i4",  # ... braked for an exit or for another vehicle, ...
    lets_in_step="i4",  # ... and opened a gap for this vehicle:
    lets_in="i4",
    waits_since="i4",  # from which step, and where, it has waited for a gap or given way
    waits_at="f8",
    alert_from="f8",  # from here on, lane changing looks at its route in every step
    # Its route, as last looked up; see `lane_changing.routes`
    route_until="f8",  # the next five hold up to this position
    last_chance="f8",  # the position beyond which it misses its exit
    target="i4",
    mandatory="?",
    held="?",  # by a block
    opening_is_mandatory="?",  # the last four are for such a change, ...
    opening_lane="i4",  # ... into this lane, ...
    group="i4",  # that of its class
    opening_until="f8",  # ... and hold up to this position
    closed_from="f8",  # its front must not get this far in the step
    stop_by="f8",  # it must be able to stop here
    leave_from="f8",  # it would have to leave that lane again from here on
    own_block="f8",  # where the next block of its own lane is
    # Events on its way
    next_edge="f8",  # up to here, it neither enters nor leaves nor uncovers a detector
    limit_until="f8",  # up to here, its speed limit stays the same
    measured_to="f8",  # the detectors have counted its trip up to this position ...
    measured_step="i4",  # ... and step
    gate="i4",  # it is out of the reach of all gates before this one
    braking_until="i4",  # braking hard again up to this step belongs to the same event
    first_term="i4",  # its relaxation terms are a linked list, which ends in NOBODY
    left_incentive="f4",
    right_incentive="f4",
    passes_until="f8",  # it was too near to stop for closures that begin up to here
    # A change of leader
    noted_step="i4",  # the step in which the next four were noted, before its lane changes
    old_leader="i4",
    noted_position="f8",
    old_gap="f8",
    old_leader_speed="f8",
    # What a driver remembers
    headway_deficit="f8",  # SKA relaxation
    gap_amount="f4",  # for a network: the amounts of a term begun in the last step, ...
    speed_amount="f4",
    remembers="?",  # ... and whether its memory has been started
    # Its trip
    has_merged="?",  # its last change was out of a lane that ends
    placed="?",  # it was on the road at time zero, so its trip is only a part of one
    entry_lane="i4",
    id="i8",
    length="f8",  # as it was given; `Traffic.drivers` may have it rounded
    limit_factor="f8",  # it takes every speed limit to be so many times as high
    origin="f8",  # position less distance driven
    entry_step="i4",  # its first on the road
    waited_steps="i4",  # to enter
    timed_to="f8",  # up to this position, ...
    limit_time="f8",  # ... it would have lost so many seconds by the speed limits alone
    # Reaction time, and conflicts
    watches_since="i4",  # its first step in this lane, before which it remembers nothing
    near_until="i4",  # the step after its last with a short time to collision, ...
    must_brake_until="i4",  # ... and with a high required braking
)

#: What Python has told the vehicle with this id to do: NaN or NOBODY where its driver decides.
COMMAND = _record(in_force="?", vehicle="i8", speed="f8", acceleration="f8", lane="i8")

#: A relaxation term.
TERM = _record(
    next="i4",  # of the same vehicle
    expiry="i4",  # the first step in which it no longer acts
    zero_step="f8",  # its weight is proportional to (zero_step - step)
    gap_slope="f8",
    speed_slope="f8",
)

#: A wish to change lane. Slots go stale when the first change is made; the position does not.
WISH = _record(
    lane="i4",
    target="i4",  # NOBODY while the lane that it needs cannot be entered
    slot="i4",
    new_follower="i4",
    position="f8",
    last_chance="f8",  # the position beyond which it misses its exit
    mandatory="?",
    held="?",  # by a block
    own_safe="?",
    follower_safe="?",
    has_room="?",  # to speed up in
    too_early="?",  # it only looks for a gap; this and the next need `Features.urgency`
    urgency="f4",
    helper="i4",  # the slot of one who would give way if asked, or NOBODY
)

#: A vector in which some need attention after the move, with a bit for each of those who ...
FLAGGED = _record(
    start="i4",
    passing="i4",  # ... may have passed an event
    close="i4",  # ... may need the collision guard, or have the smallest gap so far
    braking="i4",  # ... brake hard
)

#: WIDTH lane changes to one side that are being rated, with where their questions are in the batch.
OPTION = _record(checkers="i8", side="i8", old_followers="i8", changers="i8")

#: A detector's section, in the `lanes` whose bits are set; `column` is that of lane 0. No vehicle
#: beyond `reach` is in it or covers its start. Gates are in order, and the last is at infinity.
GATE = _record(lanes="i8", column="i8", start="f8", end="f8", reach="f8")
CELL = _record(count="i8", distance="f8", time="f8", covered="f8")  # its totals in one interval

SAMPLE = _record(
    time="f8",
    position="f8",
    speed="f8",
    vehicle="i8",
    leader="i8",
    gap="f4",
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
    first_moves="f8",  # or, less likely, back to here
    handicap="f8",  # m, added to its distance from a queue when several could be the cause
    limit="i8",  # the number of its speed limit, or NOBODY
    first_step="i8",  # it is in force for the steps [first_step, end_step)
    end_step="i8",
)
#: At one bottleneck in one interval. `passed` counts from time zero.
QUEUE = _record(length="f8", active="?", at_head="?", reaches_out="?", passed="i8")
#: On one ramp in one interval. The last two are sums over the surveys.
RAMP = _record(entered="i8", exited="i8", slow="i8", waiting="i8")
#: In one interval.
SURVEYED = _record(surveys="i8", queue_length="f8", reaches_out="?")

#: The speeds of one vehicle of a platoon. `squares` are those of their distances from the mean.
MEMBER = _record(steps="i8", mean="f8", squares="f8", lowest="f8", highest="f8", least_gap="f8")

TALLY = _record(
    step="i8",
    interval="i8",  # of the detectors
    next_survey="i8",  # a step
    window="i8",  # that `Survey.margins` is summed over
    provided_for="i8",  # the buffers were last found to suffice when so many had entered
    leader_point="i8",  # the last of `Platoon.times` that has passed
    started="?",
    decided="?",  # this step's wishes are made but not yet carried out
    road_changed="?",
    shares_changed="?",
    limits_changed="?",
    wishes="i8",  # the fill of the arrays with these names
    noted="i8",
    samples="i8",
    events="i8",
    trips="i8",
    spare_rows="i8",
    spare_terms="i8",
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
    metered="i8",  # vehicles that meters let in, ...
    unused_greens="f8",  # ... and those that they would have, had the ones waiting been quicker
    min_gap="f8",
    distance="f8",  # these three cover the vehicles that have left
    free_flow_time="f8",
    limit_time="f8",
)
