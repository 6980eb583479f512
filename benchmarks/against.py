"""The working tree's speed over that of a git revision, and whether their traffic is the same.

python -m benchmarks.against REVISION [--rounds 40] [--example NAME ...]

Both versions stay loaded in processes of their own and take turns at the same run, so that a drift
in the machine's speed meets both alike.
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

# Only public names are used, since every revision has them.
_WORKER = """
import contextlib, hashlib, io, json, sys, time
import fastlane

def example(name):
    return fastlane.example(name)

def rate(scenario):
    simulation = fastlane.Simulation(scenario)
    began = time.thread_time()
    simulation.advance(scenario["duration"])
    seconds = time.thread_time() - began
    return simulation.result()["vehicle_updates"].item() / seconds

def traffic(scenario):
    result = fastlane.run(scenario, trajectories=True, sample_interval=10, progress=False)
    positions = fastlane.analysis.trajectories(result)[["position", "speed"]].to_numpy()
    return hashlib.sha256(positions.tobytes()).hexdigest()

for line in sys.stdin:
    name, argument = json.loads(line)
    with contextlib.redirect_stderr(io.StringIO()):  # the notes of a congested run
        print(json.dumps(globals()[name](argument)), flush=True)
"""


@contextlib.contextmanager
def version_in(folder, **variables):
    """A function that calls the worker's functions, with the fastlane of a folder."""
    environment = os.environ | variables
    environment["PYTHONPATH"] = f"{folder}{os.pathsep}{folder / 'kernels'}"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    command = [sys.executable, "-c", _WORKER]
    with subprocess.Popen(command, cwd=folder, env=environment, **pipes) as process:

        def call(name, argument):
            print(json.dumps([name, argument]), file=process.stdin, flush=True)
            return json.loads(process.stdout.readline() or sys.exit(f"{name} failed in {folder}"))

        yield call


def ratios_of(old, new, name, rounds):
    """The new version's updates/s over the old one's in each round, and the former by itself."""
    scenario = old("example", name)  # the newer version reads an older scenario too
    rates = {old: [], new: []}
    for turn in range(rounds):
        for version in (old, new) if turn % 2 else (new, old):
            rates[version].append(version("rate", scenario))
    return np.divide(rates[new], rates[old]), rates[new]


def compare(old, new, name, rounds):
    scenario = old("example", name)
    is_same = old("traffic", scenario) == new("traffic", scenario)
    ratios, rates = ratios_of(old, new, name, rounds)
    low, high = stats.quantile_test(ratios).confidence_interval()
    print(
        f"{name}: {np.median(ratios):.3f} times the updates/s (95%: {low:.3f}-{high:.3f}), "
        f"now {np.median(rates) / 1e6:.0f} M; "
        f"trajectories {'are the same bit for bit' if is_same else 'differ'}"
    )


def main():
    parser = argparse.ArgumentParser("python -m benchmarks.against", description=__doc__)
    parser.add_argument("revision")
    parser.add_argument("--rounds", type=int, default=40)
    parser.add_argument("--example", nargs="+", default=["merge", "corridor"])
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", arguments.revision], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        with version_in(Path(folder)) as old, version_in(ROOT) as new:
            for name in arguments.example:
                compare(old, new, name, arguments.rounds)


if __name__ == "__main__":
    main()
