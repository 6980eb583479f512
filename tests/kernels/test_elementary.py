import math

import numpy as np

from fastlane_kernels.driving.elementary import tanh


def test_tanh():
    points = np.r_[np.linspace(-30, 30, 5001), 1e-12, 1e12, -np.inf]
    np.testing.assert_allclose([tanh(x) for x in points], np.tanh(points), rtol=3e-15)
    assert math.isnan(tanh(math.nan))
