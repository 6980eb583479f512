import numpy as np
import pytest

import fastlane
from tests.helpers import MODELS, only

OPTIMAL = 16.8 * (np.tanh(0.086 * 37 - 1.717) + np.tanh(1.545))


def ring(density, duration, length=2000, lanes=1, perturbation=0, **tables):
    road = {"ring": True, "length": length, "lanes": lanes, "density": density}
    return {"duration": duration, "road": road | {"perturbation": perturbation}, **tables}


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(("precision", "rounding"), [("double", 1), ("single", 1000)])
def test_every_model_holds_its_analytic_equilibrium(model, precision, rounding):
    scenario = ring(25, 1200, lanes=2, vehicles=only(model))  # gaps of 37 m
    result = fastlane.run(scenario | {"precision": precision})
    speed = float(result["speed"].mean())
    np.testing.assert_allclose(result["speed"], speed, rtol=1e-9 * rounding)
    residual = {
        "idm": (2 + 1.3 * speed) / np.sqrt(1 - (speed / 35) ** 4) - 37,
        "idm_plus": 2 + 1.3 * speed - 37,
        "ovm": speed - OPTIMAL,
        "newell": 2 + 1.5 * speed - 37,
    }[model]
    assert residual == pytest.approx(0, abs=1e-7 * rounding)
    assert result["lane_changes"] == 0
    np.testing.assert_allclose(result["flow"].mean("time"), 25 * speed * 3.6, rtol=2e-3)
    np.testing.assert_allclose(result["occupancy"].mean("time"), 25 * 3 / 1000, rtol=5e-3)


@pytest.mark.parametrize("max_acceleration", [0.7, 1.1, 2.2])
def test_idm_grows_waves_just_where_it_is_string_unstable(max_acceleration):
    densities, parameters = (
        np.array([10, 15, 20, 45, 60, 80, 110, 140]),
        {"max_acceleration": max_acceleration},
    )
    margin = fastlane.theory.equilibrium("idm", parameters, gaps=1000 / densities - 3, dt=0.25)[
        "stability"
    ]
    spreads = []
    for density in densities:
        scenario = ring(density, 7200, perturbation=0.5, vehicles={"car": parameters})
        simulation = fastlane.Simulation(scenario)
        simulation.advance(7200)
        spreads.append(np.ptp(simulation.vehicles.speed))
    spreads, unstable = np.array(spreads), margin.values < 0
    assert unstable.any() == (max_acceleration < 2)
    assert (spreads[unstable] > 2).all(), (spreads, margin.values)
    assert (spreads[~unstable] < 0.05).all(), (spreads, margin.values)
