"""Whether the counts of neighbouring stations agree with the ramps between them."""

import warnings
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import xarray as xr

from fastlane.detector_data.faults import stuck_stations
from fastlane.scenario.inputs import stations
from fastlane.scenario.inputs.balances import Counts
from fastlane.scenario.scenario import Scenario
from fastlane.scenario.schema.data_keys import Data
from fastlane.support.keys import spelt_as

_IMBALANCE = 0.05


def imbalances(measured: xr.Dataset, scenario: Scenario) -> Iterator[str]:
    """Neighbouring stations whose counts the ramps between them cannot explain."""
    settings = scenario.settings.replaced("matching", None)
    days = stations.days_of(measured, settings.data or Data())
    counts = Counts(scenario.data, measured, settings, days)
    places = sorted(
        (x, name) for name, x in settings.named_detectors.items() if name in measured["detector"]
    )
    if settings.data and settings.data.flow_at is not None:  # the others' counts are not scored
        trusted = {spelt_as(name, settings.named_detectors) for name in settings.data.flow_at}
        places = [each for each in places if each[1] in trusted or each in (places[0], places[-1])]
    for (start, before), (end, after) in pairwise(places):
        expected, has_exit = counts.at(before), False
        for ramp in (ramp for ramp in settings.ramps if start < ramp.open_from <= end):
            has_exit |= ramp.is_exit
            if ramp.is_entry:
                expected = expected + counts.entering(ramp)
        counted = counts.at(after)
        known = np.isfinite(expected + counted)
        if expected[known].sum() > 0:
            excess = counted[known].sum() / expected[known].sum() - 1
            if excess > _IMBALANCE or (excess < -_IMBALANCE and not has_exit):
                yield (
                    f"station {after} counts {abs(excess):.0%} {'more' if excess > 0 else 'fewer'} "
                    f"vehicles than {before} and the ramps between them bring"
                )


def warn_of_faults(measured: xr.Dataset, scenario: Scenario | None) -> None:
    """Give a warning for each."""
    for fault in (*stuck_stations(measured), *(imbalances(measured, scenario) if scenario else ())):
        warnings.warn(fault, stacklevel=3)
