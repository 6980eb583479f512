import math

import numba
import numpy as np

from fastlane_kernels.driving.elementary import single_tanh, tanh


def test_tanh():
    points = np.r_[np.linspace(-30, 30, 5001), 1e-12, 1e12, -np.inf]
    np.testing.assert_allclose([tanh(x) for x in points], np.tanh(points), rtol=3e-15)
    assert math.isnan(tanh(math.nan))


def test_the_single_precision_tanh_is_good_to_a_millionth():
    compiled = numba.njit(lambda x: single_tanh(x))
    points = np.linspace(-30, 30, 20_001, dtype=np.float32)
    assert np.abs([compiled(x) for x in points] - np.tanh(points.astype(float))).max() < 1e-6
    assert np.isnan(compiled(np.float32("nan")))
