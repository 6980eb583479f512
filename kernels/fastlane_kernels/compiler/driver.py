"""The form in which a compiled model is given one driver."""

from typing import NamedTuple


class Driver(NamedTuple):
    """What car following needs to know of a driver."""

    length: float
    jam_gap: float
    max_speed: float
    response: float  # actual acceleration per unit of the model's; 1 for second-order models
    connected: float  # 1 if its follower receives its data, else 0
    model: int  # index into the ModelSet
    senses: tuple[float, ...]  # as SENSES; kept up to date only if a model reads them
    coefficients: tuple[float, ...]  # from its parameters, and then its state


SENSES = ("leader_acceleration", "leader_connected", "acceleration", "time", "position")
#: Rows of `Traffic.drivers`, in the order of `Driver`.
LENGTH, JAM_GAP, MAX_SPEED, RESPONSE, CONNECTED, MODEL = range(6)
LEADER_ACCELERATION, LEADER_CONNECTED, ACCELERATION, TIME, POSITION, COEFFICIENTS = range(6, 12)
FIRST_SENSE = LEADER_ACCELERATION
