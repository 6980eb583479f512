import numpy as np
import pytest
import xarray as xr

import fastlane
from fastlane.engine.building import route_tables
from tests.audit.batches import scenario_of


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("group", ["any", "any_freeway"])
def test_keeping_a_route_until_its_next_edge_changes_no_result(monkeypatch, group):
    scenarios = [scenario_of(group, seed) for seed in range(25)]
    kept = [fastlane.run(scenario) for scenario in scenarios]
    monkeypatch.setattr(route_tables, "_route_edges", lambda *_: np.array([-np.inf]))
    for scenario, result in zip(scenarios, kept, strict=True):
        xr.testing.assert_identical(fastlane.run(scenario), result)
    assert sum(result["took_exits"] for result in kept) > 1000
