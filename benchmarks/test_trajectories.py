import os
from statistics import median

import pytest

from benchmarks.processes import seconds_for
from fastlane.studies.bench import workloads
from fastlane.studies.single_run import RunRequest


@pytest.mark.parametrize("name", ["merge", "corridor"])
def test_recording_every_second(once, report, tmp_path, name):
    scenario, out = workloads()[name].data, tmp_path / "out.h5"

    def run(**options):
        out.unlink(missing_ok=True)
        single = RunRequest(scenario, **options)
        return seconds_for(lambda: single.to_file(out, force=True, progress=False))

    def write(content):
        with (tmp_path / "bytes").open("wb") as file:
            file.write(content)
            os.fsync(file.fileno())

    def one_round():
        plain, recorded, content = run(), run(sample_interval=1), out.read_bytes()
        (tmp_path / "bytes").unlink(missing_ok=True)
        writing = seconds_for(lambda: write(content))
        return (recorded - writing) / plain, recorded / plain, len(content) / 1e6

    net, gross, size = map(median, zip(*once(lambda: [one_round() for _ in range(9)]), strict=True))
    report(f"{name}: trajectories every second (MB)", size)
    report(f"{name}: time with them over time without", gross)
    report(f"{name}: the same, less a plain write of the bytes", net, "<= 2")
