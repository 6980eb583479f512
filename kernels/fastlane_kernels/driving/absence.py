"""How a missing vehicle is written."""

from fastlane_kernels.compiler.jit import kernel

FAR = 1e12  # m: where a missing leader (+) or follower (-) is taken to be
NOBODY = -1  # in place of an index


@kernel
def is_real(gap: float) -> bool:
    """Whether a gap is one to a vehicle, and not to the ghost of a missing one."""
    return gap < 0.5 * FAR
