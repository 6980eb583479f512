"""Flags that were examined, and that `docs/validation_engine.md` explains.

The judges stay as strict as they are. An engine that gives seeds other courses flags other roads,
which must be examined anew.
"""

import re

#: For each reason, what is flagged, and on which seeds of which groups.
EXPLAINED = {
    "Eq. 2 makes a leader seem near, and a first-order driver copies its jolt": (
        "phantom braking",
        {"drivers": (220, 247, 347, 499, 626)},
    ),
    "a term runs out, and the gap is too short for Gipps's safe speed": (
        "phantom braking",
        {"drivers": (796,)},
    ),
    "a limit slows an unbroken platoon of Newell's drivers": (
        "so does a distant one",
        {"relations": (1465, 1842), "driver_relations": (133,)},
    ),
    "features that lie close together block lanes jointly": (
        "the named bottleneck is the cause",
        {"relations": (772, 1208, 1366, 1513, 1833)},
    ),
    "one time to collision is at the threshold, within rounding": (
        "a result equals its trajectories",
        {"relations": (594,)},
    ),
}


def reason_for(line):
    """Of a line from `audit`, or None."""
    group, seed, kind = re.match(r"(\w+) (\d+): ([^,]+)", line).groups()
    for reason, (flagged, seeds) in EXPLAINED.items():
        if kind == flagged and int(seed) in seeds.get(group, ()):
            return reason
    return None
