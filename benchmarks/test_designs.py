from statistics import median

import fastlane
from benchmarks.processes import fastlane_cost, seconds_for
from fastlane.engine.building.plan import Plan
from fastlane.engine.run import Run
from fastlane.scenario.loading import load_scenario
from fastlane.studies.points import load_grid
from fastlane.studies.sweep import sweep_study

MILLION = """
duration = 10
[road]
length = 500
lanes = 2
inflow = 2000
[sweep]
design = "sobol"
samples = 65536
replications = 16
keep = ["totals"]
relaxation_time = { min = 0, max = 20 }
main_flow = { min = 1000, max = 2200 }
"vehicles.car.time_headway" = { min = 1, max = 1.6 }
"""


def test_memory_of_a_million_sampled_runs(once, report, tmp_path):
    (tmp_path / "million.toml").write_text(MILLION)
    fastlane.run(tmp_path / "million.toml")  # compiled before anything is measured
    arguments = [tmp_path / "million.toml", "-o", tmp_path / "o.h5", "--workers", "1"]
    cost = once(lambda: fastlane_cost("sweep", *arguments))
    report("a million sampled ten-second runs (s)", cost.seconds)
    report("their peak memory (MB)", cost.megabytes, "< 500")
    report("their file (MB)", (tmp_path / "o.h5").stat().st_size / 1e6)


def test_validating_a_point(once, report):
    design = {"design": "sobol", "samples": 2048, "relaxation_time": {"min": 0, "max": 20}}
    found = load_grid(fastlane.example() | {"sweep": design}, None, None, None, ())
    seconds = once(lambda: median(seconds_for(lambda: sweep_study(*found)) for _ in range(5)))
    report("validating one point of a design (ms)", 1000 * seconds / design["samples"])


def test_overhead_of_a_sampled_design(once, report, tmp_path):
    design = {"design": "sobol", "samples": 256, "relaxation_time": {"min": 0, "max": 20}}
    scenario = fastlane.example() | {"sweep": design}
    times = fastlane.sweep(scenario)["relaxation_time"].values.tolist()
    plans = [Plan(load_scenario(fastlane.example(), {"relaxation_time": time})) for time in times]

    def engine_alone():
        for plan in plans:
            Run(plan, 0).run_to(plan.steps)

    def sweep():
        fastlane.sweep(scenario, tmp_path / "out.h5", workers=1, force=True)

    rounds = once(lambda: [(seconds_for(engine_alone), seconds_for(sweep)) for _ in range(4)])
    overhead = median(100 * (1 - alone / whole) for alone, whole in rounds)
    report("validation, orchestration and writing, share of a sampled sweep (%)", overhead, "< 10")
