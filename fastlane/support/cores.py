"""How many cores this process can keep busy."""

import contextlib
import math
import os
from collections.abc import Iterator
from pathlib import Path


def _own_groups(root: Path, membership: Path) -> Iterator[Path]:
    """The folders of this process's control groups for the CPU, and of all their parents."""
    for line in membership.read_text().splitlines():
        _, controllers, path = line.split(":", 2)
        if not controllers or "cpu" in controllers.split(","):  # version 2, or version 1
            group = Path(path.lstrip("/"))
            for folder in (group, *group.parents):
                yield root / ("cpu" if controllers else "") / folder


def _quota_of(group: Path) -> float:
    for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
        with contextlib.suppress(OSError, ValueError):  # no such file, or the word "max"
            quota, period = map(int, " ".join((group / n).read_text() for n in names).split())
            return quota / period if quota > 0 else math.inf
    return math.inf


def cpu_quota(
    root: Path = Path("/sys/fs/cgroup"), membership: Path = Path("/proc/self/cgroup")
) -> float:
    """The cores' worth of time that a container or a batch system allows; infinite if all."""
    try:
        return min(map(_quota_of, _own_groups(root, membership)), default=math.inf)
    except (OSError, ValueError):
        return math.inf


def available_cores() -> int:
    """The cores that this process may use, which on a cluster is not all of the machine's."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return math.ceil(min(cores or 1, cpu_quota()))
