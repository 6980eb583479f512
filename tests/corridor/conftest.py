import pandas as pd
import pytest

DAYS = ["2024-03-18", "2024-03-19", "2024-03-20"]


@pytest.fixture
def loops():
    """Three days of 07:00-08:00 on two lanes. A ramp adds 300 veh/h, and an exit takes a fifth."""
    rows = []
    for number, day in enumerate(DAYS):
        for step in range(12):
            main = 1000 + 100 * number + 10 * step
            when = {"time": f"{day} 07:{5 * step:02}"}
            rows.append(
                when | {"station": "ramp", "lane": 1, "flow_vph": 300, "speed_kmh": 50 + step}
            )
            for lane, speed in ((1, 108 + step), (2, 90)):
                flows = {"up": main, "mid": main + 150, "down": 0.8 * (main + 150)}
                rows += [
                    when | {"station": name, "lane": lane, "flow_vph": flow, "speed_kmh": speed}
                    for name, flow in flows.items()
                ]
    return pd.DataFrame(rows)


@pytest.fixture
def corridor():
    entry = {"start": 300, "merge_start": 500, "merge_end": 800, "inflow": {"station": "ramp"}}
    leaving = {"diverge_start": 1900, "diverge_end": 2200, "end": 2300}
    return {
        "clock_start": "07:00",
        "duration": 3600,
        "warm_up": 300,
        "road": {"length": 2600, "lanes": 2, "inflow": {"station": "up"}},
        "on_ramps": {"entry": entry},
        "off_ramps": {"out": leaving | {"exit_share": {"before": "mid", "after": "down"}}},
        "detectors": {"positions": {"up": 0, "mid": 1200, "down": 2400}},
    }
