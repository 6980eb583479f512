import sys
from statistics import median

import fastlane
from benchmarks.processes import cost_of, fastlane_cost, seconds_for
from fastlane.engine.building.plan import Plan
from fastlane.engine.run import Run
from fastlane.scenario.loading import example_text, load_scenario

READ = "import sys, fastlane; fastlane.open(sys.argv[1]){}"


def test_memory_of_100_000_runs(once, report, tmp_path):
    (tmp_path / "merge.toml").write_text(example_text("merge"))
    fastlane.run(fastlane.example())  # compiled before anything is measured

    def sweep(ramp_flows):
        settings = [
            "duration=300",
            "sweep.replications=10",
            "sweep.relaxation_time={start=0, stop=20, count=100}",
            f"sweep.ramp_flow={{start=100, stop=1090, count={ramp_flows}}}",
        ]
        words = [word for setting in settings for word in ("--set", setting)]
        return fastlane_cost(
            "sweep", tmp_path / "merge.toml", "-o", tmp_path / f"{ramp_flows}.h5", *words
        )

    small, large = once(lambda: (sweep(10), sweep(100)))
    report("100,000 five-minute runs (s)", large.seconds)
    report("100,000 five-minute runs, peak memory (MB)", large.megabytes, "< 500")
    report("that, over the peak for 10,000", large.megabytes / small.megabytes, "< 1.2")
    path = tmp_path / "100.h5"
    report("their file (MB)", path.stat().st_size / 1e6)
    opened, point, whole = (
        cost_of(sys.executable, "-c", READ.format(use), path).megabytes
        for use in ("", ".sel(relaxation_time=20, ramp_flow=800).load()", ".load()")
    )
    report("memory to read one grid point of it (MB)", point - opened)
    report("memory to read all of it (MB)", whole - opened)


def test_overhead_and_two_cores(once, report, tmp_path):
    scenario, times, replications = fastlane.example(), [0, 4, 10, 15], 60
    plans = [Plan(load_scenario(scenario, {"relaxation_time": time})) for time in times]

    def engine_alone():
        for plan in plans:
            for replication in range(replications):
                Run(plan, replication).run_to(plan.steps)

    def sweep(workers):
        grid = {"axes": {"relaxation_time": times}, "replications": replications}
        fastlane.sweep(scenario, tmp_path / "out.h5", workers=workers, force=True, **grid)

    sweep(2)
    rounds = once(
        lambda: [
            [seconds_for(call) for call in (engine_alone, lambda: sweep(1), lambda: sweep(2))]
            for _ in range(5)
        ]
    )
    overhead = median(100 * (1 - alone / one) for alone, one, _ in rounds)
    report("orchestration and writing, share of a sweep (%)", overhead, "< 8")
    report("two cores over one", median(one / two for _, one, two in rounds), ">= 1.8")
