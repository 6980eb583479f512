"""Functions of arrays whose last bit does not depend on the processor.

NumPy's own have a different implementation for AVX-512. These are the C library's, which the
kernels use too.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray


def _elementwise(function: Callable[[float], float]) -> Callable[[ArrayLike], NDArray[np.float64]]:
    on_objects = np.frompyfunc(function, 1, 1)
    return lambda values: np.asarray(on_objects(values), float)


exp, log, tanh = map(_elementwise, (math.exp, math.log, math.tanh))
