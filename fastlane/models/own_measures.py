"""Users' own measures. Each is compiled as a model is, and travels with the models."""

import inspect
from collections.abc import Callable
from typing import overload

from fastlane.models.base import Model
from fastlane.models.custom import Definition, snapshot
from fastlane.models.signatures import FIRST_ARGUMENTS, Function, Signature, named_arguments
from fastlane.support.errors import InputError, require_known

_QUANTITIES = (*FIRST_ARGUMENTS, "acceleration", "length", "time", "position", "lane")


@overload
def measure(function: Function, /) -> Model: ...
@overload
def measure(*, units: str = "1") -> Callable[[Function], Model]: ...
def measure(
    function: Function | None = None, /, *, units: str = "1"
) -> Model | Callable[[Function], Model]:
    """Make a measure of a function of one vehicle's state, which gives an amount per second.

    Pass it in `models=`. The result then has a variable of the function's name, with the amounts
    of each class and interval.

    Args:
        function: Its arguments are any of `gap` (m), `speed` and `leader_speed` (m/s),
            `acceleration` (m/s^2), `length` (m), `time` (s), `position` (m) and `lane`. Without a
            leader the gap is about 1e12, and `leader_speed` equals `speed`.
        units: The unit of the amount, such as "s" for a function that gives 0 or 1.

    Returns:
        The measure or, without `function`, a decorator that makes one.

    Examples:
        >>> @fastlane.measure(units="s")
        ... def tailgating(gap, speed):
        ...     return gap < 0.5 * speed
        >>> fastlane.run(merge, changes={"duration": 60}, models=[tailgating])["tailgating"].dims
        ('vehicle_class', 'time')
    """

    def decorate(function: Function) -> Model:
        function = getattr(function, "py_func", function)
        if not inspect.isfunction(function) or not (found := named_arguments(function)):
            raise InputError(
                f"a measure must be a plain function such as f(speed), not {function!r}"
            )
        names = [each.name for each in found]
        require_known(names, _QUANTITIES, f"measure '{function.__name__}': unknown argument '{{}}'")
        arguments = tuple(0 if name == "lane" else name for name in names)
        return snapshot(Definition(function, 2, None, Signature(arguments, {}, {}), str(units)))

    return decorate if function is None else decorate(function)
