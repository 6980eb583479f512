"""Time and peak memory of whole commands."""

import os
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

# A child's peak counts the memory of whoever forked it, so a small process does the forking.
_WATCH = """
import resource, subprocess, sys, time
began = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, capture_output=True)
print(time.perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024)
"""


class Cost(NamedTuple):
    seconds: float
    megabytes: float


def cost_of(*command, **environment):
    watcher = [sys.executable, "-c", _WATCH, *map(str, command)]
    return Cost(*map(float, subprocess.check_output(watcher, env=os.environ | environment).split()))


def fastlane_cost(*arguments, **environment):
    return cost_of(Path(sys.executable).with_name("fastlane"), *arguments, **environment)


def seconds_for(call):
    began = time.perf_counter()
    call()
    return time.perf_counter() - began
