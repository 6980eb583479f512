"""How a missing vehicle is written."""

from fastlane_kernels.compiler.jit import formula
from fastlane_kernels.compiler.vectors import Numbers

FAR = 1e12  # m: where a missing leader (+) or follower (-) is taken to be
NOBODY = -1  # in place of an index


@formula
def is_real(gap: Numbers) -> Numbers:
    """Whether a gap is one to a vehicle, and not to the ghost of a missing one."""
    return gap < 0.001 * FAR  # a zone may have scaled it
