"""The largest inputs that fastlane accepts. They are checked before anything is allocated."""

SCENARIO_BYTES = 2_000_000
SERIES_BYTES = 2_000_000_000  # of a table of demand or detector data, unpacked
TABLE_CELLS = 100_000_000  # of its wanted stations
TRAJECTORY_BYTES = 8_000_000_000  # of one table of measured trajectories, unpacked
DURATION = 10_000_000  # s, about 115 days
STEPS = 500_000_000
ROAD_LENGTH = 5_000_000  # m
LANES = 32
NAMED_TABLES = 500  # of each kind: ramps, detectors, vehicle classes, ...
NAME_LENGTH = 64
PROFILE_POINTS = 100_000
FOLLOWERS = 10_000
RING_VEHICLES = 5_000_000
DETECTOR_CELLS = 20_000_000  # per run: detectors x lanes x intervals
SPACED_DETECTORS = 50_000
ROUTE_CELLS = (
    5_000_000  # per run: entries x exits x classes x intervals; above it they are left out
)
SWEEP_AXES = 12
SAMPLED_SETTINGS = 64
GRID_POINTS = 1 << 20
RUNS = 100_000_000
REPLICATIONS = 1_000_000
OUTPUT_BYTES = 200_000_000_000
MEMORY_BYTES = 4_000_000_000  # of a result that is not written to a file
HALVINGS = 9  # the first trials of a capacity search, which close in on it
