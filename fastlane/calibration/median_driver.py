"""From the fits of many vehicles to one vehicle class of a scenario."""

import warnings
from typing import Any

import pandas as pd

from fastlane.calibration.variants import PREFIX, RELAXATIONS, taken_columns
from fastlane.support.errors import InputError


def vehicle_class(fits: pd.DataFrame, name: str = "calibrated") -> dict[str, Any]:
    """The median driver of many fits, ready to put into a scenario.

    Relaxation is the median over the vehicles whose data determines it.

    Args:
        fits: The table from `fastlane.calibrate`.
        name: What to call the class.

    Returns:
        The tables `vehicles` and `relaxation` of a scenario, in metres and seconds.

    Examples:
        >>> scenario = merge | fastlane.calibration.vehicle_class(fits)
        >>> list(scenario["vehicles"])
        ['calibrated']
    """
    if len(fits[["model", "relaxation"]].drop_duplicates()) != 1:
        raise InputError("fits: must all be of one model and one kind of relaxation")
    kind = fits["relaxation"].iloc[0]
    if kind == "leclercq_laval":
        raise InputError("fits: the simulator has no Leclercq-Laval relaxation")

    def medians(rows: pd.DataFrame) -> dict[str, float]:
        return {key: float(f"{value:.4g}") for key, value in rows.median().dropna().items()}

    fitted = fits.loc[:, "realistic":"on_bound"].iloc[:, 1:-1]
    added = list(RELAXATIONS[kind])
    own_names = {PREFIX + name: name for name in taken_columns(kind)}
    driver = {
        "model": fits["model"].iloc[0],
        **medians(fits[["length"]]),
        **medians(fitted.drop(columns=added).rename(columns=own_names)),
    }
    relaxation: dict[str, Any] = medians(fitted.loc[fits["relaxation_determined"], added])
    if added and not relaxation:
        warnings.warn("no vehicle determines its relaxation time; the default stays", stacklevel=2)
    if "relaxation_time" in relaxation or not added:
        relaxation["time"] = relaxation.pop("relaxation_time", 0.0)
    method = {"ska": {"method": "ska"}, "exponential": {"shape": "exponential"}}.get(kind, {})
    return {"vehicles": {name: driver}, "relaxation": relaxation | method}
