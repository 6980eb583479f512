"""One step of the car-following network: an LSTM layer, a dense layer, and an acceleration."""

from typing import NamedTuple

import numpy as np

from fastlane_kernels.compiler.jit import kernel, subroutine
from fastlane_kernels.compiler.views import Array
from fastlane_kernels.driving.elementary import tanh

INPUTS = 5  # gap, speed, leader speed, and the two relaxation amounts in the step after a change
STATE_INPUTS = 3
UNITS = 60
DENSE = 10
MEAN, SCALE, LOWEST, HIGHEST = range(4)  # rows of `scaling`


class Networks(NamedTuple):
    """Weights, with the network's number as the first index; each matrix's last row is its bias."""

    gates: Array  # [INPUTS + UNITS + 1, 4 UNITS]: input, forget, cell and output gates
    dense: Array  # [UNITS + 1, DENSE]
    output: Array  # [DENSE + 1]
    scaling: Array  # [4, INPUTS]
    memory: Array  # [vehicle row, 2 UNITS]: hidden state, then cell state
    signals: Array  # [INPUTS + UNITS]; this and the next are working room
    sums: Array  # [4 UNITS]


@kernel
def _sigmoid(x: float) -> float:
    return 0.5 + 0.5 * tanh(0.5 * x)


@kernel
def in_trained_range(networks: Networks, number: int, inputs: tuple[float, ...]) -> bool:
    """Whether the gap and both speeds are within what the network was trained on."""
    inside = True
    for index in range(STATE_INPUTS):
        inside &= networks.scaling[number, LOWEST, index] <= inputs[index]
        inside &= inputs[index] <= networks.scaling[number, HIGHEST, index]
    return inside


@subroutine
def step_network(networks: Networks, number: int, row: int, inputs: tuple[float, ...]) -> float:
    """The acceleration for these inputs. Moves the memory in `row` one step on."""
    gates, scaling, memory = networks.gates, networks.scaling, networks.memory
    signals, sums = networks.signals, networks.sums
    for index in range(INPUTS):
        value = min(
            max(inputs[index], scaling[number, LOWEST, index]), scaling[number, HIGHEST, index]
        )
        signals[index] = (value - scaling[number, MEAN, index]) / scaling[number, SCALE, index]
    for unit in range(UNITS):
        signals[INPUTS + unit] = memory[row, unit]
    for gate in range(4 * UNITS):
        sums[gate] = gates[number, INPUTS + UNITS, gate]
    for index in range(INPUTS + UNITS):
        signal = signals[index]
        for gate in range(4 * UNITS):
            sums[gate] += signal * gates[number, index, gate]
    for unit in range(UNITS):
        kept = _sigmoid(sums[UNITS + unit]) * memory[row, UNITS + unit]
        cell = kept + _sigmoid(sums[unit]) * tanh(sums[2 * UNITS + unit])
        memory[row, UNITS + unit] = cell
        memory[row, unit] = _sigmoid(sums[3 * UNITS + unit]) * tanh(cell)
    acceleration = networks.output[number, DENSE]
    for neuron in range(DENSE):
        total = networks.dense[number, UNITS, neuron]
        for unit in range(UNITS):
            total += memory[row, unit] * networks.dense[number, unit, neuron]
        acceleration += max(total, np.float32(0.0)) * networks.output[number, neuron]
    return float(acceleration)
