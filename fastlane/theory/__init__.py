"""What follows from a model alone: equilibrium, stability, and the response to a lane change."""

from fastlane.theory.linear import (
    linear_first_order,
    linear_second_order,
    newell_speed,
    newell_time_to_equilibrium,
)
from fastlane.theory.response import relaxation_time_for, response
from fastlane.theory.steady import equilibrium
from fastlane.theory.transfer import transfer_function

__all__ = [
    "equilibrium",
    "linear_first_order",
    "linear_second_order",
    "newell_speed",
    "newell_time_to_equilibrium",
    "relaxation_time_for",
    "response",
    "transfer_function",
]
