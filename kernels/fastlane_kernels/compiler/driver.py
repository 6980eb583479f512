"""The form in which a compiled model is given the parameters of one driver."""

from typing import NamedTuple


class Driver(NamedTuple):
    """What car following needs to know of a driver."""

    length: float
    jam_gap: float
    max_speed: float
    response: float  # actual acceleration per unit of the model's; 1 for second-order models
    model: int  # index into the ModelSet
    coefficients: tuple[float, ...]


#: Rows of `Traffic.drivers`, in the order of `Driver`.
LENGTH, JAM_GAP, MAX_SPEED, RESPONSE, MODEL, COEFFICIENTS = range(6)
