"""The keys of the measures of safety and energy, and the vehicles that use the fuel."""

from typing import Annotated, NamedTuple

from fastlane.support.keys import Flag, Labels, Table, within
from fastlane.support.ranges import Range


class MeasureKeys(Table):
    """What is added up for each class and interval."""

    safety: Flag = False
    energy: Flag = False
    time_to_collision: Annotated[float, within(Range(0.01, 100, "s"))] = 3.0
    required_braking: Annotated[float, within(Range(0.01, 100, "m/s^2"))] = 3.0
    own: Labels = None

    @property
    def any(self) -> bool:
        """Whether anything is."""
        return bool(self.safety or self.energy or self.own)


class Body(NamedTuple):
    """What decides a vehicle's use of fuel."""

    mass: float  # kg
    rolling_coefficient: float
    drag_area: float  # m^2
    efficiency: float  # from the fuel to the wheels, above the idle load
    idling: float  # litres per hour
    energy_density: float  # J per litre
    co2: float  # kg per litre


#: A petrol car and a loaded diesel truck.
BODIES = {
    "car": Body(1400.0, 0.012, 0.70, 0.29, 1.0, 32e6, 2.31),
    "truck": Body(25_000.0, 0.006, 6.0, 0.40, 3.0, 36e6, 2.68),
}
SHORTEST_TRUCK = 8.0  # m
