"""How a wave grows along a platoon."""

import xarray as xr

from fastlane.analysis.labels import labelled
from fastlane.analysis.sections import require

_STEADY = 1e-4  # m/s of deviation, below which there is no wave to compare with


def is_platoon(result: xr.Dataset) -> bool:
    """Whether a result has one."""
    return "follower_speed_deviation" in result


def wave_growth(result: xr.Dataset) -> xr.Dataset:
    """The size of the changes of speed at each place of a platoon, after the warm-up.

    Args:
        result: A run or a sweep of a `[platoon]`.

    Returns:
        Along `follower`, where 0 is the leader: the `mean_speed`, the `speed_deviation` and the
        `amplitude`, which is half the range of speeds, all in m/s, the `min_gap` in metres, and
        the `class_number` in the scenario's order.
        `gain` is the deviation over that of the vehicle ahead, and `growth` over the leader's.

    Examples:
        >>> waves = fastlane.analysis.wave_growth(fastlane.run(fastlane.example("platoon")))
        >>> bool(waves["growth"].sel(follower=8) > 1)
        True
    """
    require(result, "follower_speed_deviation", "use a scenario with a [platoon]")
    deviation, least_gap = result["follower_speed_deviation"], result["follower_min_gap"]
    wave = deviation.where(deviation > _STEADY)
    amplitude = (result["follower_max_speed"] - result["follower_min_speed"]) / 2
    return xr.Dataset(
        {
            "class_number": labelled(result["follower_class"], "1", "number of its class"),
            "mean_speed": labelled(result["follower_mean_speed"], "m/s", "mean speed"),
            "speed_deviation": labelled(deviation, "m/s", "standard deviation of speed"),
            "amplitude": labelled(amplitude, "m/s", "amplitude of speed"),
            "gain": labelled(deviation / wave.shift(follower=1), "1", "gain"),
            "growth": labelled(deviation / wave.sel(follower=0, drop=True), "1", "growth"),
            "min_gap": labelled(least_gap.where(result["follower"] > 0), "m", "smallest gap"),
        }
    )


def at_the_rear(result: xr.Dataset) -> dict[str, xr.DataArray]:
    """The figures of each run's last follower, and the smallest gap of all."""
    waves = wave_growth(result)
    there = waves["speed_deviation"].notnull()
    is_last = there & ~there.shift(follower=-1, fill_value=False)
    names = ("speed_deviation", "growth")
    last = {n: waves[n].where(is_last).sum("follower", min_count=1, keep_attrs=True) for n in names}
    least = waves["min_gap"].fillna(float("inf")).min("follower", keep_attrs=True)
    return last | {"min_gap": least.where(there.any("follower"))}
