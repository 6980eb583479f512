"""The working tree's speed over that of a git revision, and whether their traffic is the same.

python -m benchmarks.against REVISION [--rounds 20] [--road ROAD ...] [--data FILE]

A road is `merge`, `corridor`, `freeway` or a scenario file, which may need detector data. The
speed is that of `fastlane.sweep` on one core, with everything that it does once files are read.

Both versions stay loaded in processes of their own and take turns at the same sweep on the same
core, so that a drift in its speed meets both alike. A process can be a little slower than the
next, by where its memory happens to lie, so each few rounds have new ones.
"""

import argparse
import contextlib
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from scipy import stats

ROOT = Path(__file__).parents[1]
_EXAMPLES = ROOT / "fastlane" / "scenario" / "examples"
#: The files of the roads that speed is quoted for, and the changes to them.
ROADS = {
    "merge": (str(_EXAMPLES / "merge.toml"), {"sweep": None, "relaxation.time": 10}),
    "corridor": (str(_EXAMPLES / "corridor.toml"), {}),
    "freeway": (str(ROOT / "benchmarks" / "freeway.toml"), {}),
}
_UPDATES = 70_000_000  # in one sweep, or a single run if that has more
_ROUNDS_PER_PROCESS = 4

# Only public names are used, since every revision has them.
_WORKER = """
import contextlib, hashlib, io, json, sys, time
import fastlane

def stored(scenario, changes):
    return json.loads(fastlane.run(scenario, changes=changes, progress=False).attrs["scenario"])

def rate(scenario, runs):
    began = time.process_time()
    result = fastlane.sweep(scenario, axes={}, replications=runs, workers=1)
    updates = result["vehicle_updates"].sum().item()
    return updates / (time.process_time() - began), updates

def traffic(scenario, changes):
    result = fastlane.run(scenario, changes=changes, sample_interval=15, progress=False)
    positions = fastlane.analysis.trajectories(result)[["position", "speed"]].to_numpy()
    return hashlib.sha256(positions.tobytes()).hexdigest()

for line in sys.stdin:
    name, arguments = json.loads(line)
    with contextlib.redirect_stderr(io.StringIO()):  # the notes of a congested run
        print(json.dumps(globals()[name](*arguments)), flush=True)
"""


@contextlib.contextmanager
def version_in(folder, **variables):
    """A function that calls the worker's functions, with the fastlane of a folder."""
    environment = os.environ | variables
    environment["PYTHONPATH"] = f"{folder}{os.pathsep}{folder / 'kernels'}"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    command = [sys.executable, "-c", _WORKER]
    with subprocess.Popen(command, cwd=folder, env=environment, **pipes) as process:

        def call(name, *arguments):
            print(json.dumps([name, arguments]), file=process.stdin, flush=True)
            return json.loads(process.stdout.readline() or sys.exit(f"{name} failed in {folder}"))

        yield call


def ratios_of(old, new, road, rounds):
    """The new version's updates/s over the old one's in each round, and the former by itself."""
    tables = {version: version("stored", *road) for version in (old, new)}  # which compiles
    _, (_, updates) = (version("rate", tables[version], 1) for version in (old, new))
    runs, rates = max(1, round(_UPDATES / updates)), {old: [], new: []}
    for turn in range(rounds):
        for version in (old, new) if turn % 2 else (new, old):
            rates[version].append(version("rate", tables[version], runs)[0])
    return np.divide(rates[new], rates[old]), rates[new]


def compare(folder, name, data, rounds):
    changes = {"data.files": [str(data.resolve())]} if data else {}
    road = ROADS.get(name) or (str(Path(name).resolve()), changes)
    ratios, rates = [], []
    for first in range(0, rounds, _ROUNDS_PER_PROCESS):
        with version_in(folder) as old, version_in(ROOT) as new:
            if first == 0:
                is_same = old("traffic", *road) == new("traffic", *road)
            more_ratios, more_rates = ratios_of(old, new, road, _ROUNDS_PER_PROCESS)
        ratios, rates = [*ratios, *more_ratios], rates + more_rates
    low, high = stats.quantile_test(ratios).confidence_interval()
    print(
        f"{name}: {np.median(ratios):.3f} times the updates/s (95%: {low:.3f}-{high:.3f}), "
        f"now {np.median(rates) / 1e6:.0f} M; "
        f"trajectories {'are the same bit for bit' if is_same else 'differ'}"
    )


def main():
    parser = argparse.ArgumentParser("python -m benchmarks.against", description=__doc__)
    parser.add_argument("revision")
    parser.add_argument("--rounds", type=int, default=20)
    parser.add_argument("--road", nargs="+", default=list(ROADS))
    parser.add_argument("--data", type=Path)
    arguments = parser.parse_args()
    if hasattr(os, "sched_setaffinity"):  # the cores of a shared machine differ by a fifth
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", arguments.revision], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        for name in arguments.road:
            compare(Path(folder), name, arguments.data, arguments.rounds)


if __name__ == "__main__":
    main()
