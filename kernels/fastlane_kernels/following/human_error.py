"""Reaction time, gap error, noise and actuator lag, which wrap any model.

The first two alter what the model is told, and the others what becomes of its answer. A
first-order model would undo noise and lag in the next step, and so by more the shorter the step.
It is therefore told the speed that it chose, and the two make the vehicle depart from that.
"""

import math

from fastlane_kernels.compiler.driver import LEADER_ACCELERATION, LEADER_CONNECTED, RESPONSE
from fastlane_kernels.compiler.jit import entry, kernel
from fastlane_kernels.compiler.vectors import (
    Numbers,
    Run,
    fused,
    larger,
    like,
    run,
    select,
    smaller,
)
from fastlane_kernels.compiler.views import Record
from fastlane_kernels.driving.elementary import exp
from fastlane_kernels.driving.kinematics import MAX_DECELERATION
from fastlane_kernels.driving.rng import Stream, normal_numbers, occasion_of
from fastlane_kernels.state.listing import vectors_of
from fastlane_kernels.state.traits import (
    DRIFT,
    FIRST_ORDER,
    GAP_ERROR,
    JITTER,
    LAG,
    LAGGING,
    MISJUDGEMENT,
    NOISE,
    REACTION_STEPS,
)
from fastlane_kernels.state.vehicles import vehicle_at
from fastlane_kernels.state.world import World

ERROR_PERSISTENCE = 20.0  # s; that of Treiber, Kesting & Helbing (2006)
REMEMBERED = 5  # numbers in `World.history` for each vehicle and step
_DRIFT_TIME = 1.0  # s, in which a first-order driver makes up for noise
_STEADY_FROM = 2.0  # m/s; below it noise fades, or a standing vehicle would creep


@kernel
def _misjudge_gaps(world: World, lane: Record) -> None:
    traits, seen = world.traffic.traits, world.acting.questions
    occasion = occasion_of(world.rules.behaviour_key, world.tally[0].step, Stream.GAP_ERROR)
    kept = math.exp(-world.rules.dt / ERROR_PERSISTENCE)
    renewed = math.sqrt(1.0 - kept * kept)
    for start in vectors_of(lane):
        own = run(start)
        shock = normal_numbers(seen.gap, world.traffic.key[own], occasion)
        error = traits[MISJUDGEMENT][own] = fused(traits[MISJUDGEMENT][own], kept, shock * renewed)
        seen.gap[own] = seen.gap[own] * exp(traits[GAP_ERROR][own] * error)


@kernel
def _react_late(world: World, slot: int) -> None:
    """Note what a driver sees, and replace it by what it saw, interpolated between two steps."""
    seen, history, drivers = world.acting.questions, world.history, world.traffic.drivers
    row, step, wrap = (
        world.traffic.vehicle[slot],
        world.tally[0].step,
        world.rules.history_steps - 1,
    )
    watched = float(step - vehicle_at(world, slot).watches_since)
    delay = min(like(0.0, world.traffic.traits[REACTION_STEPS, slot]), watched)
    now, newer, older = step & wrap, (step - int(delay)) & wrap, (step - math.ceil(delay)) & wrap
    history[row, now, 0], history[row, now, 1] = seen.gap[slot], seen.speed[slot]
    history[row, now, 2] = seen.leader_speed[slot]
    share, rest = delay - int(delay), 1.0 - (delay - int(delay))
    seen.gap[slot] = rest * history[row, newer, 0] + share * history[row, older, 0]
    seen.speed[slot] = rest * history[row, newer, 1] + share * history[row, older, 1]
    seen.leader_speed[slot] = rest * history[row, newer, 2] + share * history[row, older, 2]
    if world.features.sees_leader:
        history[row, now, 3] = drivers[LEADER_ACCELERATION, slot]
        history[row, now, 4] = drivers[LEADER_CONNECTED, slot]
        acceleration = rest * history[row, newer, 3] + share * history[row, older, 3]
        drivers[LEADER_ACCELERATION, slot] = acceleration
        drivers[LEADER_CONNECTED, slot] = history[row, newer, 4]


@kernel
def misperceive(world: World, lane: Record) -> None:
    """Fill a lane's part of `acting.questions` from `perceived`."""
    seen, perceived, traits = world.acting.questions, world.perceived, world.traffic.traits
    for start in vectors_of(lane):
        own = run(start)
        seen.gap[own], seen.speed[own] = perceived.gap[own], perceived.speed[own]
        seen.leader_speed[own] = perceived.leader_speed[own]
    if world.features.gap_errors:
        _misjudge_gaps(world, lane)
    for slot in range(lane.head, lane.tail if world.rules.history_steps > 0 else 0):
        _react_late(world, slot)
    for start in vectors_of(lane):
        own = run(start)
        chosen = larger(perceived.speed[own] + traits[LAGGING][own] - traits[DRIFT][own], 0.0)
        seen.speed[own] = select(traits[FIRST_ORDER][own] > 0.0, chosen, seen.speed[own])


@kernel
def _noise(world: World, own: Run) -> Numbers:
    """The change of speed by noise in one second, for a vector of drivers."""
    traffic = world.traffic
    if not world.features.noisy:
        return traffic.traits[NOISE][own]
    occasion = occasion_of(world.rules.behaviour_key, world.tally[0].step, Stream.NOISE)
    strength = traffic.traits[NOISE][own] * smaller(traffic.speed[own] * (1.0 / _STEADY_FROM), 1.0)
    return strength * normal_numbers(traffic.speed, traffic.key[own], occasion)


@kernel
def _flushed(fading: Numbers) -> Numbers:
    """Left to fade for ever, it would become subnormal, and slow every step that reads it."""
    return select((fading < 1e-15) & (fading > -1e-15), 0.0, fading)


@kernel
def blur_speeds(world: World, lane: Record) -> None:
    """Noise and lag for first-order models."""
    traffic, traits, dt = world.traffic, world.traffic.traits, world.rules.dt
    kept = math.exp(-dt / _DRIFT_TIME)
    renewed = math.sqrt(0.5 * _DRIFT_TIME * (1.0 - kept * kept))
    for start in vectors_of(lane):
        own = run(start)
        applies, wanted = traits[FIRST_ORDER][own] > 0.0, traffic.acceleration[own]
        response_time = traffic.drivers[RESPONSE][own] * dt
        to_come = fused(wanted, response_time, traits[LAGGING][own])
        lagging = _flushed(to_come * traits[LAG][own])
        drifted = fused(traits[DRIFT][own], kept - 1.0, _noise(world, own) * renewed)
        change = (to_come - lagging + drifted) / response_time
        traffic.acceleration[own] = select(applies, change, wanted)
        traits[LAGGING][own] = select(applies, lagging, traits[LAGGING][own])
        traits[DRIFT][own] = _flushed(traits[DRIFT][own] + drifted)
        traits[JITTER][own] = drifted * (1.0 / dt)


@entry
def blur_accelerations(_models: None, world: World) -> None:
    """Lag and noise for second-order models, once nothing else will alter their accelerations."""
    traffic, traits, per_root_dt = world.traffic, world.traffic.traits, world.rules.dt**-0.5
    for index in range(len(world.lanes)):
        for start in vectors_of(world.lanes[index]):
            own = run(start)
            applies, wanted = traits[FIRST_ORDER][own] <= 0.0, traffic.acceleration[own]
            command = larger(-MAX_DECELERATION, wanted)
            lagging = _flushed(fused(traits[LAG][own], traits[LAGGING][own] - command, command))
            jitter = _noise(world, own) * per_root_dt
            traffic.acceleration[own] = select(applies, lagging + jitter, wanted)
            traits[LAGGING][own] = select(applies, lagging, traits[LAGGING][own])
            traits[JITTER][own] = select(applies, jitter, traits[JITTER][own])
