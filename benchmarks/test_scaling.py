"""Cost per vehicle update, and memory, against the number of vehicles on the road."""

import tracemalloc
from pathlib import Path
from statistics import median

import matplotlib.pyplot as plt

import fastlane
from benchmarks.processes import fastlane_cost, seconds_for
from fastlane.engine.building.plan import Plan
from fastlane.engine.run import Run
from fastlane.scenario.loading import example_text, load_scenario

SIZES = [250, 1000, 4000, 16_000, 50_000, 100_000]
LANES, DENSITY = 2, 15  # veh/km in each lane
#: Only the second has reason to overtake, and so shows the cost of inserting into long lanes.
FLEETS = {"alike": {"car": {}}, "with trucks": fastlane.example("corridor")["vehicles"]}
UPDATES = 100_000_000  # in each measurement
FIGURE = Path("results/scaling.png")


def ring(vehicles, fleet):
    """Only the length varies, so the lanes grow long and the traffic stays the same."""
    road = {"ring": True, "lanes": LANES, "density": DENSITY}
    road["length"] = 1000 * vehicles / (LANES * DENSITY)
    return Plan(load_scenario({"duration": 250, "road": road, "vehicles": FLEETS[fleet]}))


def nanoseconds_per_update(plan, vehicles):
    seconds, runs = 0.0, max(1, UPDATES // (vehicles * plan.steps))
    for replication in range(runs):
        runner = Run(plan, replication)
        seconds += seconds_for(lambda runner=runner: runner.run_to(plan.steps))
    return 1e9 * seconds / (runs * vehicles * plan.steps)


def peak_bytes(plan):
    tracemalloc.start()
    runner = Run(plan, 0)
    runner.run_to(plan.steps)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak, runner.world.tally[0]


def draw(costs, memory):
    figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.2), layout="constrained")
    for fleet in FLEETS:
        left.semilogx(SIZES, costs[fleet], "o-", label=fleet)
        right.loglog(SIZES, memory[fleet], "o-")
    left.set(xlabel="Vehicles on the road", ylabel="Time per vehicle update (ns)", ylim=0)
    right.set(xlabel="Vehicles on the road", ylabel="Peak memory of the run (MB)")
    left.legend(title="Drivers")
    FIGURE.parent.mkdir(exist_ok=True)
    figure.savefig(FIGURE, dpi=100)


def test_from_250_to_100_000_vehicles(once, report):
    plans = {fleet: [ring(vehicles, fleet) for vehicles in SIZES] for fleet in FLEETS}

    def median_costs(fleet):
        Run(plans[fleet][0], 0).compile()
        rounds = [list(map(nanoseconds_per_update, plans[fleet], SIZES)) for _ in range(3)]
        return [median(costs) for costs in zip(*rounds, strict=True)]

    costs, memory = once(lambda: {fleet: median_costs(fleet) for fleet in FLEETS}), {}
    for fleet in FLEETS:
        peaks, tallies = zip(*map(peak_bytes, plans[fleet]), strict=True)
        memory[fleet] = [peak / 1e6 for peak in peaks]
        for size, cost in zip(SIZES, costs[fleet], strict=True):
            report(f"{fleet}: ns per update with {size:,} vehicles", cost)
        growth = max(costs[fleet][1:]) / costs[fleet][0]
        report(f"{fleet}: highest cost per update over that with 250", growth, "<= 1.8")
        changes = 1e6 * tallies[-1]["lane_changes"] / tallies[-1]["vehicle_updates"]
        report(f"{fleet}: lane changes per million updates", changes)
        for index in (2, -1):
            each = peaks[index] / SIZES[index]
            report(f"{fleet}: bytes per vehicle with {SIZES[index]:,} vehicles", each)
    draw(costs, memory)


def test_memory_over_a_long_run(once, report, tmp_path):
    (tmp_path / "merge.toml").write_text(example_text("merge"))
    run = ("run", tmp_path / "merge.toml", "-o", tmp_path / "out.h5", "--force", "--set")
    _, short, long = once(
        lambda: [fastlane_cost(*run, f"duration={hours * 3600}") for hours in (1, 1, 100)]
    )
    report("peak memory of 100 hours over that of one", long.megabytes / short.megabytes)
