import os
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fastlane
from benchmarks.processes import cost_of, seconds_for

pytestmark = pytest.mark.filterwarnings("ignore")


def test_real_detector_data_beside_pandas(once, report):
    if "FASTLANE_NGSIM" not in os.environ:
        pytest.skip("FASTLANE_NGSIM does not name a folder with the real samples")
    path = Path(os.environ["FASTLANE_NGSIM"]) / "detectors" / "i210w" / "detectors.csv.gz"

    def ratio():
        ours = seconds_for(lambda: fastlane.read_detectors(path))
        return ours / seconds_for(lambda: pd.read_csv(path))

    ratios = once(lambda: [ratio() for _ in range(9)])
    report("I-210's detector data, in times of pandas.read_csv", np.median(ratios), "<= 8")


def loops(stations, days):
    times = pd.date_range("2024-04-01", periods=288 * days, freq="5min")
    names = [f"S{number}" for number in range(stations)]
    index = pd.MultiIndex.from_product(
        [times, names, range(1, 5)], names=["time", "station", "lane"]
    )
    rng = np.random.default_rng(0)
    values = {
        "count": rng.integers(50, 150, len(index)),
        "speed (mph)": rng.uniform(20, 70, len(index)),
    }
    return pd.DataFrame(values, index).round(1)


@pytest.mark.parametrize(("more", "stations", "days"), [("days", 65, 50), ("stations", 650, 5)])
def test_ten_times_the_rows(more, stations, days, once, report, tmp_path):
    def cost(table):
        table.to_csv(path := tmp_path / "loops.csv")
        seconds = min(seconds_for(lambda: fastlane.read_detectors(path)) for _ in range(3))
        program = f"import fastlane; fastlane.read_detectors({str(path)!r})"
        return np.array([seconds, cost_of(sys.executable, "-W", "ignore", "-c", program).megabytes])

    fixed, small, large = once(
        lambda: [cost(loops(*n)) for n in ((1, 1), (65, 5), (stations, days))]
    )
    time, memory = (large - fixed) / (small - fixed)
    report(f"3.7 million rows, by ten times the {more}: seconds", large[0])
    report(f"3.7 million rows, by ten times the {more}: MB", large[1])
    report(f"Ten times the {more}: factor on the time", time, "about 10")
    report(f"Ten times the {more}: factor on the memory", memory, "about 10")
