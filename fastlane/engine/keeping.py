"""Which of a run's outputs a sweep stores."""

from collections.abc import Iterable

from fastlane.engine.outputs import MEASURES, SURVEYS, TOTALS
from fastlane.support.errors import InputError, suggestion


def _surveys(*prefixes: str) -> set[str]:
    return {variable.name for variable in SURVEYS if variable.name.startswith(prefixes)}


_TOTALS = {variable.name for variable in TOTALS}
_MEASURES = {variable.name for variable in MEASURES}
#: The analysis needs these variables together.
_GROUPS = {
    "totals": _TOTALS,
    "queues": _surveys("queue", "bottleneck"),
    "ramps": _surveys("ramp"),
    "routes": _surveys("route"),
}
_BRINGS = (
    {name: group for group in _GROUPS.values() for name in group}
    | _GROUPS
    | {name: {name} for name in _MEASURES}
    # Without the queues, breakdown and discharge would be found in a cruder way.
    | {"flow": {"flow", "density", *_GROUPS["queues"]}, "detectors": _MEASURES | _GROUPS["queues"]}
)


def kept_variables(keep: Iterable[str] | None) -> frozenset[str]:
    """The names of the variables that `sweep.keep` asks for. The totals are always among them."""
    names = list(_BRINGS if keep is None else keep)
    for unknown in (name for name in names if name not in _BRINGS):
        choices = ["detectors", *_GROUPS, *(variable.name for variable in MEASURES)]
        raise InputError(f"sweep.keep: unknown name '{unknown}'; {suggestion(unknown, choices)}")
    return frozenset(_TOTALS.union(*(_BRINGS[name] for name in names)))
