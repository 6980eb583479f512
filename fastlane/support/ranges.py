"""Numbers from users: what is allowed, and what to say when it is not."""

import math
import numbers
import re
import reprlib
from dataclasses import dataclass

from fastlane.support import units
from fastlane.support.errors import InputError


@dataclass(frozen=True)
class Range:
    """A closed range of allowed values."""

    low: float = -math.inf
    high: float = math.inf
    unit: str = ""
    whole: bool = False

    def __str__(self) -> str:
        if math.isinf(self.low) and math.isinf(self.high):
            return "a finite number"
        kind = "a whole number" if self.whole else "a number"
        return f"{kind} from {self.low:.16g} to {self.high:.16g} {self.unit}".rstrip()

    def parse(self, value: object) -> float:
        """`value` as a float (an int if whole), or an InputError that gives the range.

        Text with a unit, such as "80 km/h", is converted.
        """
        # The usual case comes first, as a measured profile has thousands of numbers.
        if type(value) is float and self.low < value < self.high and not self.whole:
            return value
        hint, given = "", value
        if isinstance(value, str) and (converted := units.quantity(value, self.unit)) is not None:
            value = converted
        if isinstance(value, numbers.Real) and not isinstance(value, bool):
            huge = isinstance(value, int) and value.bit_length() > 1000
            number = math.inf if huge else float(value)
            if math.isfinite(number) and self.low <= number <= self.high:
                if not self.whole:
                    return number
                if number.is_integer():
                    return int(number)
            elif self.unit == "m/s" and self.high < number < 4 * self.high and given is value:
                hint = " (if that is km/h, divide by 3.6)"
        elif isinstance(value, str) and re.fullmatch(r"[-+]?\d+,\d+", value.strip()):
            hint = " (that looks like a decimal comma or a thousands separator: write 8.7 or 2196)"
        elif isinstance(value, str) and self.unit in units.SIZES:
            known = list(
                {size: name for name, size in reversed(units.SIZES[self.unit].items())}.values()
            )
            hint = f" (write a number without quotes, or with one of: {', '.join(reversed(known))})"
        elif isinstance(value, str):
            hint = " (write numbers without quotes or units)"
        raise InputError(f"must be {self}, not {reprlib.repr(given)}{hint}")

    def check(self, name: str, value: object) -> float:
        """Like `parse`, with the name of the key or argument in the message."""
        try:
            return self.parse(value)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None


SPEED = Range(0.1, 70, "m/s")
FLOW = Range(0, 20_000, "veh/h")
SEED = Range(0, 2**53, whole=True)  # also of a replication number
RELAXATION_TIME = Range(0, 1000, "s")
MOST_IN_A_LANE = 3000.0  # veh/h; a higher flow is likely that of several
FASTEST_BARE_SPEED = 45.0  # m/s; a number without a unit from here on is likely km/h or mph
