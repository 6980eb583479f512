import numpy as np
import pytest

import fastlane
from fastlane import theory
from tests.helpers import MODELS


def test_the_capacity_of_the_papers_idm():
    found = theory.equilibrium()
    assert found["capacity"] == pytest.approx(2210.7, abs=0.05)
    assert found["critical_speed"] == pytest.approx(18.85, abs=0.005)
    assert (found["jam_gap"], found["max_speed"]) == pytest.approx((2, 35))


@pytest.mark.parametrize("model", MODELS)
def test_equilibrium_gap_and_speed_are_inverses(model):
    speeds = [0.5, 10, 30]
    gaps = theory.equilibrium(model, speeds=speeds)["gap"]
    np.testing.assert_allclose(theory.equilibrium(model, gaps=gaps)["speed"], speeds, rtol=1e-9)


def test_ovm_is_stable_where_bando_says():
    found = theory.equilibrium("ovm", gaps=[15.0, 20.0, 40.0])
    slope = 16.8 * 0.086 / np.cosh(0.086 * found["gap"] - 1.717) ** 2
    np.testing.assert_allclose(found["stability"], 2.0 * (2.0 / 2 - slope), rtol=1e-6)


@pytest.mark.parametrize("relaxation_time", [0, 3, 15])
def test_the_linear_follower_converges_to_the_closed_form(relaxation_time):
    errors = []
    for dt in (0.1, 0.01, 0.001):
        found = theory.response(
            theory.linear_first_order, relaxation_time=relaxation_time, speed=20, gap=15, dt=dt
        ).sel(time=slice(0.25, 40))
        exact = theory.newell_speed(found["time"], relaxation_time, speed=20, gap_amount=17)
        errors.append(float(abs(found["speed"] - exact).max()))
    assert errors[1] < errors[0] / 8
    assert errors[2] < errors[1] / 8
    tte = theory.newell_time_to_equilibrium(relaxation_time, gap_amount=17)
    assert found["time_to_equilibrium"] == pytest.approx(tte, abs=0.01)
    assert found["deceleration_time"] == pytest.approx(relaxation_time, abs=0.01)


def test_the_closed_form_tends_to_the_papers_for_long_relaxation():
    papers = 15 + 1.5 * np.log(17 / (0.5 * 15))
    assert theory.newell_time_to_equilibrium(15, gap_amount=17) == pytest.approx(papers, abs=1e-3)


@pytest.mark.parametrize("model", ["idm", "ovm", theory.linear_second_order])
@pytest.mark.parametrize("measure", ["time_to_equilibrium", "deceleration_time"])
def test_the_relaxation_time_is_recovered_from_its_response(model, measure):
    situation = {"speed": 20, "gap": 10, "dt": 0.02}
    observed = float(theory.response(model, relaxation_time=6.3, **situation)[measure])
    found = theory.relaxation_time_for(model, **{measure: observed}, **situation)
    assert theory.response(model, relaxation_time=found, **situation)[measure] == pytest.approx(
        observed, abs=0.03
    )
    if (model, measure) != ("ovm", "deceleration_time"):  # OVM overshoots, whatever the time
        assert found == pytest.approx(6.3, abs=0.05)


def test_bad_arguments():
    for call, message in (
        (lambda: theory.relaxation_time_for(time_to_equilibrium=5), "no relaxation time gives 5"),
        (lambda: theory.relaxation_time_for(), "exactly one"),
        (lambda: theory.response(relaxation_time=5, speed=40), "below the model's maximum"),
        (lambda: theory.equilibrium("idm", {"max_sped": 3}), "did you mean 'max_speed'"),
        (lambda: theory.equilibrium(speeds=[35.5]), "below the maximum speed"),
        (lambda: theory.equilibrium(theory.linear_first_order), "has no maximum speed"),
    ):
        with pytest.raises(fastlane.InputError, match=message):
            call()
