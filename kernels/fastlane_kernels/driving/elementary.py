"""A hyperbolic tangent made of arithmetic alone: it vectorises, and is the same on any machine."""

from fastlane_kernels.compiler.jit import kernel


@kernel
def tanh(x: float) -> float:
    """To about 1e-15. A NaN passes through."""
    x = -20.0 if x < -20.0 else 20.0 if x > 20.0 else x
    r = x * (2.0 / 256.0)
    tail = 1 / 720 + r * (1 / 5040 + r * (1 / 40320 + r * (1 / 362880)))
    grown = r * (1.0 + r * (1 / 2 + r * (1 / 6 + r * (1 / 24 + r * (1 / 120 + r * tail)))))
    for _ in range(8):  # from expm1(r) to expm1(2 r), and so on to expm1(2 x)
        grown *= grown + 2.0
    return grown / (grown + 2.0)
