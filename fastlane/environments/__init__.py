"""Gymnasium environments. Importing this registers them, and needs the extra `gym`."""

try:
    import gymnasium
except ImportError:
    raise ImportError("the environments need Gymnasium: pip install 'fastlane-sim[gym]'") from None

from functools import partial

from fastlane.environments.ring_car import RingEnv
from fastlane.environments.road_control import RampMeteringEnv, SpeedLimitsEnv
from fastlane.environments.vector import ParallelEnvs

__all__ = ["ParallelEnvs", "RampMeteringEnv", "RingEnv", "SpeedLimitsEnv"]

for _kind in (RampMeteringEnv, SpeedLimitsEnv, RingEnv):
    gymnasium.register(
        f"fastlane/{_kind.__name__.removesuffix('Env')}-v0",
        entry_point=f"{__name__}:{_kind.__name__}",
        vector_entry_point=partial(ParallelEnvs, _kind),
    )
