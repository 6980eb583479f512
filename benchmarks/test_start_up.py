import time
from statistics import median

import fastlane
from benchmarks.processes import fastlane_cost
from fastlane.scenario.loading import example_text

OWN_MODEL = """
import fastlane

@fastlane.model
def linear(gap, speed, leader_speed, max_speed=33.0, time_headway=1.3):
    return 0.6 * (min((gap - 2) / time_headway, max_speed) - speed) + 0.5 * (leader_speed - speed)
"""


def test_whole_commands(once, report, tmp_path):
    (tmp_path / "merge.toml").write_text(example_text("merge"))
    run = ("run", tmp_path / "merge.toml", "-o", tmp_path / "out.h5", "--force")
    cache = {"FASTLANE_CACHE_DIR": str(tmp_path / "cache")}
    cold, *warm = once(lambda: [fastlane_cost(*run, **cache) for _ in range(6)])
    report("first run, with compilation (s)", cold.seconds, "< 22")
    (tmp_path / "models.py").write_text(OWN_MODEL)
    own = ("--models", tmp_path / "models.py", "--set", "vehicles.car.model=linear")
    report("first run of a user's model after that (s)", fastlane_cost(*run, *own, **cache).seconds)
    report("one-hour run as a whole process (s)", median(c.seconds for c in warm), "< 1.5")
    report("one-hour run, peak memory (MB)", max(c.megabytes for c in warm), "< 400")
    report("--help (s)", median(fastlane_cost("--help").seconds for _ in range(5)), "< 0.3")


def test_fixed_cost_of_a_run(once, report):
    scenario = fastlane.example("merge")

    def seconds():
        began = time.perf_counter()
        fastlane.run(scenario, changes={"duration": 1})
        return time.perf_counter() - began

    _, *warm = once(lambda: [seconds() for _ in range(200)])
    report("fastlane.run of one simulated second (ms)", 1000 * median(warm), "< 3.8")
