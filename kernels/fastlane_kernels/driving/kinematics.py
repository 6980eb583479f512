"""What a vehicle makes of the acceleration that its driver asks for."""

from fastlane_kernels.compiler.driver import Driver
from fastlane_kernels.compiler.jit import kernel

MAX_DECELERATION = 12.0  # m/s^2


@kernel
def applied_acceleration(driver: Driver, wanted: float) -> float:
    """What the vehicle makes of its driver's wish. A NaN passes through."""
    return (-MAX_DECELERATION if wanted < -MAX_DECELERATION else wanted) * driver.response


@kernel
def next_speed(speed: float, acceleration: float, dt: float) -> float:
    """The speed one step on; vehicles do not reverse. A NaN passes through."""
    speed += acceleration * dt
    return 0.0 if speed < 0.0 else speed
