"""What a vehicle makes of the acceleration that its driver asks for."""

from fastlane_kernels.compiler.jit import formula
from fastlane_kernels.compiler.vectors import Numbers, fused, larger, select, smaller

MAX_DECELERATION = 12.0  # m/s^2


@formula
def applied_acceleration(wanted: Numbers, response: Numbers) -> Numbers:
    """What the vehicle makes of its driver's wish. A NaN passes through."""
    return larger(-MAX_DECELERATION, wanted) * response


@formula
def next_speed(speed: Numbers, acceleration: Numbers, dt: float) -> Numbers:
    """The speed one step on; vehicles do not reverse. A NaN passes through."""
    return larger(0.0, fused(acceleration, dt, speed))


@formula
def ballistic_speed(
    speed: Numbers, new_speed: Numbers, acceleration: Numbers, dt: float
) -> Numbers:
    """The mean speed in a step of constant acceleration, which may end in a stop."""
    # The order makes 1 of the 0 / 0 of a standing vehicle whose braking rounds to nothing.
    moving = select(acceleration < 0.0, smaller(speed / (acceleration * -dt), 1.0), 1.0)
    return 0.5 * (speed + new_speed) * moving
