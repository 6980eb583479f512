"""A network as the follower of recorded leaders."""

from fastlane_kernels.compiler.driver import Driver
from fastlane_kernels.compiler.jit import entry
from fastlane_kernels.compiler.views import Array, borrow
from fastlane_kernels.driving.kinematics import applied_acceleration, next_speed
from fastlane_kernels.driving.lstm import Networks, answer, present, step_group
from fastlane_kernels.driving.relaxation import relaxed_inputs
from fastlane_kernels.fitting.replay import Course


@entry
def roll_out(
    network: Networks, companion: Driver, course: Course, terms: Array, states: Array
) -> None:
    """Drive the first network through a course, filling `states` with positions and speeds.

    `terms` has a row per step: both relaxation sums, then both amounts.
    """
    networks = borrow(network)
    position, speed = course.position[0], course.first_speed
    for step in range(len(course.position)):
        states[0, step], states[1, step] = position, speed
        gap, leader_speed = relaxed_inputs(
            companion.jam_gap,
            course.leader_rear[step] - position,
            speed,
            course.leader_speed[step],
            terms[step, 0],
            terms[step, 1],
            course.safeguard_headway,
            course.safeguard_time,
            0.0,
        )
        present(networks, 0, 0, 0, (gap, speed, leader_speed, terms[step, 2], terms[step, 3]))
        step_group(networks, 0, 1)
        wanted = answer(networks, 0, 0)
        position += speed * course.dt
        speed = next_speed(speed, applied_acceleration(wanted, companion.response), course.dt)
