"""Drivers and platoons that are valid, but whose numbers would mislead."""

import itertools
from collections.abc import Iterator

from fastlane.models.builtin import BUILT_IN
from fastlane.models.spread import bounds, typical
from fastlane.scenario.scenario import Scenario

Findings = Iterator[tuple[str, str]]  # the path of a setting, and what is odd about it

_USUAL_HEADWAY = 1.3  # s, for a model that names none


def step_for_cacc(scenario: Scenario) -> Findings:
    """A step at which its law is no longer stable."""
    dt = scenario.settings.dt
    for each in scenario.classes:
        headway = typical(each.parameters.get("time_headway", dt))
        if each.share > 0 and each.model is BUILT_IN["cacc"] and dt > headway:
            yield (
                "dt",
                f"{dt:g} s is longer than the time_headway of vehicles.{each.name}, so its CACC "
                "amplifies waves that it would damp",
            )


def fuel_of_noise(scenario: Scenario) -> Findings:
    """Only the engine's own noise can be told from driving."""
    for each in scenario.classes if scenario.settings.measures.energy else ():
        draws = each.model.inputs & {"normal", "uniform"}
        if each.share > 0 and draws and each.parameters.get("imperfection") != 0:
            yield (
                "measures.energy",
                f"the random jolts of model '{each.model.name}' all count as acceleration, so its "
                "fuel is too high, and depends on dt. Those of acceleration_noise are left out",
            )


def broken_platoon(scenario: Scenario) -> Findings:
    """Followers that the leader's wave never reaches would seem to damp it."""
    platoon, duration = scenario.settings.platoon, scenario.settings.duration
    if platoon is None:
        return
    points, present = platoon.points, [each for each in scenario.classes if each.share > 0]
    fastest = max(speed for time, speed in points if time <= duration)
    for each in present:
        if (slowest := bounds(each.parameters.get("max_speed", float("inf")))[0]) <= fastest:
            yield (
                f"vehicles.{each.name}.max_speed",
                f"can be {slowest:g} m/s, and the leader reaches {fastest:g}. Followers that fall "
                "behind seem to damp its waves",
            )
    changes = (a[0] for a, b in itertools.pairwise(points) if a[1] != b[1])
    headway = sum(
        each.share * typical(each.parameters.get("time_headway", _USUAL_HEADWAY))
        for each in present
    )
    if (
        (begins := next(changes, duration))
        < duration
        < (needed := begins + 1.5 * headway * platoon.followers)
    ):
        yield (
            "duration",
            f"the leader's wave needs about {needed:.0f} s to pass the last follower, so its "
            "growth will be too low",
        )
