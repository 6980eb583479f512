"""ACC against measured cars: the growth of waves in OpenACC, and the response to cut-ins.

python -m experiments.real_platoons FOLDER

The folder holds `openacc_*.csv` with the columns time, vehicle, speed and gap, and
`cut_ins.csv.gz` with run, time, speed1_kmh to speed3_kmh, spacing13 and spacing23. There car 2
cuts in between car 1 and the ACC car 3, and a run is named as in 60_50_L_1: the two speeds in mph,
the gap setting and the repeat.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

import fastlane
from fastlane import analysis
from fastlane.calibration.calibrating import traced
from fastlane.calibration.minimising import POPULATION, minimise
from fastlane.calibration.variants import RELAXATIONS, Objective, Variant
from fastlane.models.builtin import BUILT_IN
from fastlane.models.replaying import make_course
from fastlane_kernels.fitting.replay import CHANGE, Course

LAW = ("gap_gain", "speed_gain", "time_headway")
LENGTH = 5.0  # m, taken off a spacing
FITTED_REPEATS = 3


def fit(courses: list[Course], relaxation: str, names: tuple[str, ...]) -> dict[str, float]:
    """One ACC car for all the courses together."""
    variant = Variant(BUILT_IN["acc"], relaxation)
    objectives = [Objective(variant, course, POPULATION) for course in courses]
    bounds = {name: variant.bounds[name] for name in names} | RELAXATIONS[relaxation]
    searches = (
        minimise(lambda values: sum(each(values) for each in objectives), bounds, np.uint64(seed))
        for seed in range(3)
    )
    return min(searches, key=lambda found: found[1])[0]


def driven(speed: np.ndarray, dt: float) -> np.ndarray:
    return dt * np.r_[0, np.cumsum(speed[:-1])]


def waves(path: Path) -> None:
    """Fit each of the first third of the followers. The last of them leads the rest, which get
    the medians.

    The speeds are too alike to tell the jam gap from the headway, so it stays at 2 m.
    """
    data = pd.read_csv(path).pivot(index="time", columns="vehicle")
    speed, gap, dt = data["speed"], data["gap"], round(data.index[1] - data.index[0], 6)
    followers = speed.shape[1] - 1
    fitted, courses = round(followers / 3), []
    for own in range(1, fitted + 1):
        rear, ahead = driven(speed[own - 1].to_numpy(), dt), speed[own - 1]
        course = (speed[own].iloc[0], rear - gap[own], rear, ahead, np.zeros(0, CHANGE))
        courses.append(make_course(dt, *course))
    fits = pd.DataFrame([fit([course], "none", LAW) for course in courses])
    law = fits.median().to_dict()
    scenario = {"duration": data.index[-1], "dt": dt, "vehicles": {"car": {"model": "acc", **law}}}
    leader = speed[fitted].reset_index().to_numpy()
    scenario["platoon"] = {"followers": followers - fitted, "leader_speed": leader}
    predicted = analysis.wave_growth(fastlane.run(scenario))["speed_deviation"].values
    print(f"{path.name}: fitted to followers 1 to {fitted}\n{fits.round(3)}")
    table = pd.DataFrame({"measured": speed.std()[fitted:], "predicted": predicted})
    print(table.T.round(2).to_string(), end="\n\n")


def cut_in(run: pd.DataFrame) -> Course:
    """Its moment is not recorded. It is put 1 s before the ACC car has lost 1.5 km/h."""
    dt, speed = 0.2, run["speed3_kmh"].to_numpy() / 3.6
    smooth = run["speed3_kmh"].rolling(5, center=True, min_periods=1).mean().to_numpy()
    last = max(int(np.argmax(smooth < smooth[:10].mean() - 1.5)) - 5, 0)
    position, before = driven(speed, dt), np.arange(len(run)) <= last
    old, new = (position + run[name].to_numpy() - LENGTH for name in ("spacing13", "spacing23"))
    first, second = (run[name].to_numpy() / 3.6 for name in ("speed1_kmh", "speed2_kmh"))
    change = np.array([(last, new[last], second[last], False, np.nan, LENGTH)], CHANGE)
    rear, ahead = np.where(before, old, new), np.where(before, first, second)
    return make_course(dt, speed[0], position, rear, ahead, change)


def cut_ins(path: Path) -> None:
    """For each gap setting, fit the first repeats at all speeds, and score the others."""
    courses = {name: cut_in(run) for name, run in pd.read_csv(path).groupby("run")}
    rows = []
    for setting in "SML":
        own = {name: course for name, course in courses.items() if f"_{setting}_" in name}
        fitted = [course for name, course in own.items() if int(name[-1]) <= FITTED_REPEATS]
        for relaxation in ("none", "keane_gao", "exponential"):
            law = fit(fitted, relaxation, (*LAW, "jam_gap"))
            print(setting, relaxation, pd.Series(law).round(3).to_dict())
            for name in (name for name in own if int(name[-1]) > FITTED_REPEATS):
                trace = traced(Variant(BUILT_IN["acc"], relaxation), own[name], law)
                rows.append((setting, name, relaxation, np.sqrt(trace.squared_error[0])))
    scores = pd.DataFrame(rows, columns=["setting", "run", "relaxation", "rmse"])
    errors = scores.pivot(index=["setting", "run"], columns="relaxation", values="rmse")
    print(f"\nError of the gap (m) in {len(errors)} runs that were not fitted")
    print(errors.groupby("setting").mean().round(2).to_string())
    for relaxation in ("keane_gao", "exponential"):
        gain = errors[relaxation] - errors["none"]
        better = (gain < 0).sum()
        print(f"{relaxation}: {gain.mean():+.2f} +- {2 * gain.sem():.2f}, better in {better}")


if __name__ == "__main__":
    for file in sorted(Path(sys.argv[1]).glob("openacc_*.csv")):
        waves(file)
    cut_ins(Path(sys.argv[1]) / "cut_ins.csv.gz")
