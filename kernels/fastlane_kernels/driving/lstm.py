"""One step of the car-following network: an LSTM layer, a dense layer, and an acceleration."""

from typing import NamedTuple

import numpy as np

from fastlane_kernels.compiler.jit import kernel, subroutine
from fastlane_kernels.compiler.matrices import TILE_COLUMNS, TILE_ROWS, multiply_tile
from fastlane_kernels.compiler.views import Array
from fastlane_kernels.driving.elementary import single_tanh

INPUTS = 5  # gap, speed, leader speed, and the two relaxation amounts in the step after a change
STATE_INPUTS = 3
UNITS = 60
PADDED_UNITS = 64
DENSE = 10
GROUP = TILE_ROWS  # vehicles that share one pass over the weights
#: A sigmoid is a tanh of half its argument, so `Networks.gates` holds its weights times these.
GATE_FACTORS = np.repeat([0.5, 0.5, 1.0, 0.5], UNITS)
_HALF = np.float32(0.5)
MEAN, SCALE, LOWEST, HIGHEST = range(4)  # rows of `scaling`


class Networks(NamedTuple):
    """Weights, with the network's number as the first index; each matrix's last row is its bias."""

    gates: Array  # [INPUTS + UNITS + 1, 4 UNITS]: input, forget, cell and output gates
    dense: Array  # [UNITS + 1, DENSE], with zeros up to TILE_COLUMNS
    output: Array  # [DENSE + 1], likewise
    scaling: Array  # [4, INPUTS]
    memory: Array  # [vehicle row, 2 UNITS]: hidden state, then cell state
    # The rest is working room, with a place for each of GROUP vehicles that are done together.
    signals: Array  # [place, INPUTS + UNITS]
    sums: Array  # [place, 4 UNITS]
    hidden: Array  # [place, PADDED_UNITS]
    rows: Array  # [place]: of `memory`


@kernel
def _sigmoid(tanh_of_half: np.float32) -> np.float32:
    return _HALF + _HALF * tanh_of_half


@kernel
def in_trained_range(networks: Networks, number: int, inputs: tuple[float, ...]) -> bool:
    """Whether the gap and both speeds are within what the network was trained on."""
    inside = True
    for index in range(STATE_INPUTS):
        inside &= networks.scaling[number, LOWEST, index] <= inputs[index]
        inside &= inputs[index] <= networks.scaling[number, HIGHEST, index]
    return inside


@kernel
def present(
    networks: Networks, number: int, place: int, row: int, inputs: tuple[float, ...]
) -> None:
    """Put a vehicle, whose memory is in `row`, into a place of the group."""
    scaling, signals = networks.scaling, networks.signals
    networks.rows[place] = row
    for index in range(INPUTS):
        lowest, highest = scaling[number, LOWEST, index], scaling[number, HIGHEST, index]
        centred = min(max(inputs[index], lowest), highest) - scaling[number, MEAN, index]
        signals[place, index] = centred / scaling[number, SCALE, index]
    for unit in range(UNITS):
        signals[place, INPUTS + unit] = networks.memory[row, unit]


@kernel
def _remember(networks: Networks, place: int) -> None:
    """The LSTM's equations, with every tanh in a loop of whole vectors."""
    sums, memory, row = networks.sums, networks.memory, networks.rows[place]
    for gate in range(4 * UNITS):
        sums[place, gate] = single_tanh(sums[place, gate])
    for unit in range(UNITS):
        kept = _sigmoid(sums[place, UNITS + unit]) * memory[row, UNITS + unit]
        added = _sigmoid(sums[place, unit]) * sums[place, 2 * UNITS + unit]
        memory[row, UNITS + unit] = networks.hidden[place, unit] = kept + added
    for unit in range(PADDED_UNITS):
        networks.hidden[place, unit] = single_tanh(networks.hidden[place, unit])
    for unit in range(UNITS):
        networks.hidden[place, unit] *= _sigmoid(sums[place, 3 * UNITS + unit])
        memory[row, unit] = networks.hidden[place, unit]


@subroutine
def step_group(networks: Networks, number: int, count: int) -> None:
    """Move the memories of the first `count` places one step on."""
    for column in range(0, 4 * UNITS, TILE_COLUMNS):
        multiply_tile(networks.signals, networks.gates, number, column, networks.sums)
    for place in range(count):
        _remember(networks, place)
    multiply_tile(networks.hidden, networks.dense, number, 0, networks.sums)


@kernel
def answer(networks: Networks, number: int, place: int) -> float:
    """The acceleration of one place, after `step_group`."""
    acceleration = networks.output[number, DENSE]
    for neuron in range(DENSE):
        active = max(networks.sums[place, neuron], np.float32(0.0))
        acceleration += active * networks.output[number, neuron]
    return float(acceleration)
