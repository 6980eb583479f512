"""How much of the traffic each class is, given as a share, a count or a platoon's order."""

from collections.abc import Mapping

from fastlane.scenario.schema.behaviour import VehicleKeys
from fastlane.scenario.schema.settings import Settings
from fastlane.support.errors import InputError, require_known


def _of_shares(given: Mapping[str, VehicleKeys]) -> dict[str, float]:
    """Those without a share split what the others leave."""
    stated = [keys.share for keys in given.values() if keys.share is not None]
    unstated, rest = len(given) - len(stated), 1 - sum(stated)
    if rest < -1e-6 or (rest > 1e-6 and not unstated):
        raise InputError(
            f"vehicles: shares add up to {sum(stated):g}, not 1; a class without a share takes "
            "the rest"
        )
    return {
        name: max(rest, 0) / unstated if keys.share is None else keys.share
        for name, keys in given.items()
    }


def _of_order(
    order: list[str], followers: int, given: Mapping[str, VehicleKeys]
) -> dict[str, float]:
    require_known(order, given, "platoon.order: unknown vehicle class '{}'")
    for name, keys in given.items():
        if keys.share is not None or keys.count is not None:
            raise InputError(f"vehicles.{name}: can have no share or count beside platoon.order")
    placed = [order[place % len(order)] for place in range(followers)]
    return {name: placed.count(name) / followers for name in given}


def shares_of(settings: Settings, given: Mapping[str, VehicleKeys]) -> dict[str, float]:
    """Each class's part of all vehicles. Written shares divide those that no count has taken."""
    if settings.platoon and settings.platoon.order:
        return _of_order(settings.platoon.order, settings.platoon.followers, given)
    counts = {name: keys.count for name, keys in given.items() if keys.count is not None}
    if not counts:
        return _of_shares(given)
    for name in counts:
        if not (settings.road.ring or settings.platoon):
            raise InputError(f"vehicles.{name}.count: is for a ring or a platoon; give a share")
        if given[name].share is not None:
            raise InputError(f"vehicles.{name}: takes a share or a count, not both")
    others = {name: keys for name, keys in given.items() if name not in counts}
    total, counted = settings.fixed_vehicles, sum(counts.values())
    if counted > total or (counted < total and not others):
        raise InputError(
            f"vehicles: counts add up to {counted}, and there are {total} vehicles; a class "
            "without a count takes the rest"
        )
    rest = _of_shares(others) if others else {}
    whole = max(total, 1)  # an empty ring is refused later
    return {n: (counts[n] if n in counts else rest[n] * (total - counted)) / whole for n in given}
