"""Reading all the outputs of a run."""

from collections.abc import Container, Mapping
from typing import Any

import numpy as np

from fastlane.engine.outputs.measure_outputs import as_output, measure_variables
from fastlane.engine.outputs.readout import Readout
from fastlane.engine.outputs.variables import INTERVAL, OUTPUTS, POSITION, Output


def _outputs_of(run: Readout) -> list[Output]:
    return [*OUTPUTS, *map(as_output, measure_variables(run.scenario))]


def read_sums(run: Readout) -> dict[str, Any]:
    """The outputs that a warm-up is taken out of, from time zero."""
    return {each.variable.name: each.read(run) for each in _outputs_of(run) if each.is_sum}


def read_outputs(
    run: Readout, names: Container[str], uncounted: Mapping[str, Any]
) -> dict[str, Any]:
    """The outputs with these names, without the `uncounted` part of the sums."""
    wanted = (each for each in _outputs_of(run) if each.variable.name in names)
    with np.errstate(invalid="ignore", divide="ignore"):
        values = {each.variable.name: each.read(run) for each in wanted}
    values[POSITION.name] = list(run.settings.detector_positions.values())
    values[INTERVAL.name] = run.intervals
    return values | {name: values[name] - part for name, part in uncounted.items() if name in names}
