import subprocess
import time

import pytest

import fastlane
from fastlane.storage import journal
from fastlane.storage.layout import NOT_RUN
from tests.helpers import COMMAND

CHANGES = {"duration": 1800, "sweep.replications": 30}


class Sweep:
    """A sweep of a few seconds, as a real process."""

    def __init__(self, scenario, out):
        settings = [word for key, value in CHANGES.items() for word in ("--set", f"{key}={value}")]
        self.arguments = ["sweep", str(scenario), "-o", str(out), *settings]
        self.out, self.journal, self.processes = out, journal.journal_path(out), []

    def start(self, *extra):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        self.processes.append(subprocess.Popen([*COMMAND, *self.arguments, *extra], **pipes))
        return self.processes[-1]

    def kept(self):
        if not self.journal.exists():
            return -1
        return sum((r["status"] != NOT_RUN).sum() for r in journal.read_records(self.journal))

    def wait_until(self, condition):
        deadline = time.monotonic() + 120
        while not condition():
            assert self.processes[-1].poll() is None, self.processes[-1].communicate()
            assert time.monotonic() < deadline
            time.sleep(0.001)

    def wait_for_runs(self, runs):
        self.wait_until(lambda: self.kept() >= runs)


@pytest.fixture
def sweep(merge_file, tmp_path):
    found = Sweep(merge_file, tmp_path / "out.h5")
    yield found
    for process in found.processes:
        process.kill()
        process.communicate()


@pytest.fixture(scope="session")
def undisturbed():
    return fastlane.sweep(fastlane.example(), changes=CHANGES)
