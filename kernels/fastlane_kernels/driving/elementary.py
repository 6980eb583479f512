"""Elementary functions made of arithmetic alone: they vectorise, and need no system library."""

import numpy as np
from numpy.polynomial import Polynomial

from fastlane_kernels.compiler.jit import formula, kernel
from fastlane_kernels.compiler.matrices import multiply_add
from fastlane_kernels.compiler.vectors import Numbers


@formula
def _expm1(x: Numbers) -> Numbers:
    """exp(x) - 1, for x from -40 to 40."""
    r = x * (1.0 / 256.0)
    tail = 1 / 720 + r * (1 / 5040 + r * (1 / 40320 + r * (1 / 362880)))
    grown = r * (1.0 + r * (1 / 2 + r * (1 / 6 + r * (1 / 24 + r * (1 / 120 + r * tail)))))
    for _ in range(8):  # from expm1(r) to expm1(2 r), and so on
        grown = grown * (grown + 2.0)
    return grown


@formula
def exp(x: Numbers) -> Numbers:
    """For x from -10 to 10."""
    return _expm1(x) + 1.0


@formula
def tanh(x: float) -> float:
    """To about 1e-15, or 1e-6 in single precision. A NaN passes through."""
    grown: float = _expm1(2.0 * (-20.0 if x < -20.0 else 20.0 if x > 20.0 else x))
    return grown / (grown + 2.0)


def _convergent(terms: int) -> tuple[tuple[np.float32, ...], ...]:
    """Lambert's continued fraction x / (1 + x^2 / (3 + x^2 / (5 + ...))) as x P(x^2) / Q(x^2)."""
    above, below = Polynomial([0.0]), Polynomial([1.0])
    for odd in range(2 * terms - 1, 1, -2):
        above, below = Polynomial([0.0, 1.0]) * below, odd * below + above
    return tuple(
        tuple(map(np.float32, p.coef[::-1] / below.coef[0])) for p in (below, below + above)
    )


_NUMERATOR, _DENOMINATOR = _convergent(13)
_SATURATED = np.float32(8.3)  # from here on tanh is within 1.3e-7 of one


@kernel
def _polynomial(coefficients: tuple[np.float32, ...], x: np.float32) -> np.float32:
    total = coefficients[0]
    for coefficient in coefficients[1:]:
        total = multiply_add(total, x, coefficient)
    return total


@kernel
def single_tanh(x: np.float32) -> np.float32:
    """In single precision, to within 1e-6. A NaN passes through."""
    x = -_SATURATED if x < -_SATURATED else _SATURATED if x > _SATURATED else x
    return x * _polynomial(_NUMERATOR, x * x) / _polynomial(_DENOMINATOR, x * x)
