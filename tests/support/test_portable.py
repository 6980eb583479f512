import numpy as np
import pytest

from tests.helpers import python

DRAWS = """
import hashlib, numpy as np
from fastlane.calibration import minimising
from fastlane.models import spread
from fastlane.models.builtin import BUILT_IN

grid = np.linspace(0.001, 0.999, 5000)
bounds = {str(k): (0.01 + k / 7, 900) for k in range(200)}
for values in (
    *(spread.draw({"distribution": d, "mean": 1.3, "std": 0.2}, grid) for d in spread._KEYS
      if d != "uniform"),
    BUILT_IN["ovm"].coefficients(1, 1, 3 * grid, 1, 1)[2],
    minimising._first_population(bounds, True, np.uint64(1)).values,
    np.exp(grid),
):
    print(hashlib.sha256(values.tobytes()).hexdigest())
"""


def test_drivers_and_searches_are_the_same_without_the_processors_wide_vectors():
    optional = " ".join(np.show_config("dicts")["SIMD Extensions"].get("found", []))
    (*ours, numpys), (*ours_without, numpys_without) = (
        python(DRAWS, NPY_DISABLE_CPU_FEATURES=off).stdout.split() for off in ("", optional)
    )
    if numpys == numpys_without:
        pytest.skip("on this processor NumPy has only one exp")
    assert ours == ours_without
