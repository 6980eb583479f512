"""A fit to data made by the scenario itself never scores other values clearly better."""

import numpy as np

from fastlane.corridor.observations import Observations
from fastlane.corridor.trials import Trial, outcomes_of
from fastlane.corridor.with_data import load_with_data
from fastlane.models.spread import typical
from fastlane.studies.runner import Workforce
from tests.audit.corridors import pick

#: The truth's error is the chance in two runs, and that of a run without any is that in one.
CLEARLY = 0.5**0.5
KEYS = ("max_speed", "time_headway", "speed_scale", "steepness")


def _other_values(road, rng):
    classes = [each for each in road.classes if each.share]
    key = pick(rng, *(key for key in classes[0].parameters if key in KEYS))
    values = {f"vehicles.{c.name}.{key}": typical(c.parameters[key]) for c in classes}
    return [{path: factor * value for path, value in values.items()} for factor in (0.8, 1.2)]


def _errors(road, candidates, days):
    """The mean error of each candidate, against the data of so many other seeds."""
    step = (road.length - 100) / 3
    stations = {"detectors.positions": {"upstream": 0} | {f"s{k}": k * step for k in (1, 2, 3)}}
    made, squares = road.runs(stations | {"seed": road.scenario["seed"] + 1}, days), []
    for day in range(days):
        table = made[["flow", "speed"]].isel(replication=day, drop=True).to_dataframe()
        seen = Observations(*load_with_data(road.scenario, table.reset_index(), stations, ()))
        trials = [Trial(changes, "", day) for changes in candidates]
        outcomes = outcomes_of(seen.scenario, trials, Workforce(1, None, False))
        squares.append([seen.score(each, "", road.duration) for each in outcomes])
    return np.sqrt(np.mean(squares, 0))


def the_truth_fits_best(road):
    candidates = [{}, *_other_values(road, road.rng("fit"))]
    road.tally["fits"] += 1
    for days, bound in ((1, 0.8), (16, CLEARLY)):
        truth, *others = _errors(road, candidates, days)
        if min(others) > bound * truth:
            return
    yield f"{candidates[1 + np.argmin(others)]} scores {min(others):.3g}, the truth {truth:.3g}"
