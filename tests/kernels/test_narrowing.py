import numba
import numpy as np

from fastlane_kernels.compiler.jit import formula


def test_the_sign_of_a_computed_number_can_change_in_single_precision():
    @formula
    def signs(x):
        return -(2.0 * x) + (+(0.5 * x))

    assert numba.njit(lambda x: signs(x))(np.float32(2.0)) == -3.0
