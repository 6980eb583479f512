"""Where a queue stands, the bottleneck that is named is the one whose removal clears it."""

from collections import Counter

import numpy as np

from fastlane import analysis
from fastlane.scenario.geometry import places
from tests.audit.relations.road import FEW, MANY

STAYS, CLEARS = 0.7, 0.2  # shares of the queue that are left


def _removal(road, bottleneck):
    changes = {bottleneck.path: None}
    for name, zone in road.scenario.get("speed_limits", {}).items():
        if bottleneck.name in (zone.get("ramps") or ()):
            changes[f"speed_limits.{name}"] = None
    return changes if road.allows(changes) else None


def _queue(road, changes, replications):
    return float(road.runs(changes, replications)["queue_length"].mean())


def _named(road, replications):
    """The bottleneck that most runs name, if they agree."""
    if not road.runs(None, replications)["queue_length"].any():
        return None
    names = analysis.active_bottleneck(road.runs(None, replications))["name"].values.tolist()
    name, count = Counter(names).most_common(1)[0]
    found = [each for each in places.bottlenecks(road.settings) if each.name == name]
    return found[0] if found and count > 0.6 * replications else None


def _better_cause(road, replications):
    named = _named(road, replications)
    if not named or not (removal := _removal(road, named)):
        return None
    road.tally["named bottlenecks"] += replications == FEW
    queue = _queue(road, None, replications)
    if _queue(road, removal, replications) < STAYS * queue:
        return None
    for other in places.bottlenecks(road.settings):
        # Without the traffic of an entry upstream, any queue may clear.
        feeds = other.path.startswith(("on_ramps", "weaves")) and other.position < named.position
        changes = None if feeds or other == named else _removal(road, other)
        if changes and _queue(road, changes, replications) < CLEARS * queue:
            return other, f"{named.path} is named, but the queue clears without {other.path}"
    return None


def the_named_bottleneck_is_the_cause(road):
    if _better_cause(road, FEW) and (found := _better_cause(road, MANY)):
        rivals = analysis.active_bottleneck(road.runs(None, MANY))["rivals"].values
        if np.mean([found[0].name in names.split(", ") for names in rivals]) > 0.5:
            road.tally["causes that are named as a rival"] += 1
        else:
            yield found[1]
