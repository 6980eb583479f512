import numpy as np
import pytest

import fastlane
from tests.helpers import merge
from tests.reference import Reference

SECOND_RAMP = {"start": 1400, "merge_start": 1450, "merge_end": 1600, "inflow": 500}
CASES = {
    "paper": merge(relaxation_time=10),
    "no relaxation": merge(relaxation_time=0),
    "positive only": merge(relaxation__positive_only=True, ramp_flow=1400),
    "three lanes, two ramps": merge(road__lanes=3, relaxation_time=15, on_ramps__next=SECOND_RAMP),
    "short steps": merge(dt=0.1, duration=240, ramp_flow=1400),
    "long steps, guarded": merge(dt=1, ramp_flow=1400, relaxation_time=30),
}


@pytest.mark.parametrize("case", CASES)
def test_every_step_matches_the_plain_model(case):
    scenario = CASES[case] | {"duration": min(CASES[case]["duration"], 420), "precision": "double"}
    reference, engine = Reference(scenario), fastlane.Simulation(scenario)
    while not engine.finished:
        reference.advance()
        engine.advance(reference.dt)
        cars = [(k, car) for k, lane in enumerate(reference.lanes) for car in lane.cars]
        state = engine.vehicles
        assert [(k, car.id) for k, car in cars] == list(zip(state.lane, state.id, strict=True))
        np.testing.assert_allclose(state.position, [car.x for _, car in cars], rtol=0, atol=1e-8)
        np.testing.assert_allclose(state.speed, [car.v for _, car in cars], rtol=0, atol=1e-8)
        # Traffic is chaotic, so each step starts without the rounding errors of the last.
        for (_, car), x, v in zip(cars, state.position.tolist(), state.speed.tolist(), strict=True):
            car.x, car.v = x, v

    seen, result = reference.seen, engine.result()
    assert result["lane_changes"] == seen["merge"] + seen["discretionary"]
    assert result["interventions"] == reference.interventions
    assert min(seen["merge"], seen["discretionary"], seen["helped"]) >= 10
    assert seen["activated"] > 0
    assert seen["stacked"] > 100 or case == "no relaxation"
    assert reference.interventions > 0 or case != "long steps, guarded"
