"""The network in JAX, driving in closed loop. `fastlane_kernels.lstm` is its twin in Numba."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import optax

from fastlane.models.network import SHAPES, WEIGHTS
from fastlane.neural import examples
from fastlane.neural.batching import TrainingBatch
from fastlane_kernels.driving.equilibrium import TINY_GAP
from fastlane_kernels.driving.kinematics import MAX_DECELERATION
from fastlane_kernels.driving.lstm import INPUTS, UNITS

DROPOUT = 0.3
L2_PENALTY = 0.02
LEARNING_RATE = 0.0008
_GRADIENT_NORM = 100.0  # our addition: 500 steps in closed loop can blow a gradient up

Weights = dict[str, Any]

OPTIMISER = optax.chain(optax.clip_by_global_norm(_GRADIENT_NORM), optax.adam(LEARNING_RATE))


class Physics(NamedTuple):
    """What is fixed during training."""

    scaling: Any
    dt: float
    jam_gap: float
    safeguard_headway: float
    safeguard_time: float


class Carry(NamedTuple):
    """Each seat's state. The error of position keeps its precision where position would not."""

    error: Any
    speed: Any
    hidden: Any
    cell: Any

    @classmethod
    def blank(cls, seats: int) -> "Carry":
        """All zeros."""
        return cls(*jnp.zeros((2, seats)), *jnp.zeros((2, seats, UNITS)))


def first_weights(seed: int) -> Weights:
    """Glorot kernels, orthogonal recurrence and an open forget gate; it starts at steady speed."""
    keys = jax.random.split(jax.random.key(seed), 4)
    glorot, weights = (
        jax.nn.initializers.glorot_uniform(),
        {n: jnp.zeros(SHAPES[n]) for n in WEIGHTS},
    )
    gates = weights["gates"].at[:INPUTS].set(glorot(keys[0], (INPUTS, 4 * UNITS)))
    gates = gates.at[INPUTS:-1].set(jax.nn.initializers.orthogonal()(keys[1], (UNITS, 4 * UNITS)))
    dense = weights["dense"].at[:-1].set(glorot(keys[2], weights["dense"][:-1].shape))
    output = weights["output"].at[:-1].set(0.1 * jax.random.normal(keys[3], (len(dense[0]),)))
    return {"gates": gates.at[-1, UNITS : 2 * UNITS].set(1.0), "dense": dense, "output": output}


def _inputs(physics: Physics, carry: Carry, row: Any) -> Any:
    gap, leader_speed = row[:, examples.GAP] - carry.error, row[:, examples.LEADER_SPEED]
    spare = jnp.maximum(gap - physics.jam_gap - physics.safeguard_headway * carry.speed, TINY_GAP)
    needed = physics.safeguard_time * (carry.speed - leader_speed)
    # The safeguard switches within microns, so its slope would swamp the gradient.
    weight = jax.lax.stop_gradient(spare / jnp.maximum(needed, spare))
    raw = [
        gap + weight * row[:, examples.GAP_SUM],
        carry.speed,
        leader_speed + weight * row[:, examples.SPEED_SUM],
        row[:, examples.GAP_AMOUNT],
        row[:, examples.SPEED_AMOUNT],
    ]
    mean, scale, lowest, highest = physics.scaling
    return (jnp.clip(jnp.stack(raw, axis=1), lowest, highest) - mean) / scale


def roll_out(
    weights: Weights, physics: Physics, carry: Carry, batch: TrainingBatch, keep: Any
) -> Any:
    """The state after a batch, and the error of position at each step.

    `keep` is the dropout factor on the LSTM's output at each step.
    """
    gates, dense, output = (weights[name] for name in WEIGHTS)

    def step(carry: Carry, given: Any) -> tuple[Carry, Any]:
        row, kept = given
        signals = jnp.concatenate([_inputs(physics, carry, row), carry.hidden], axis=1)
        admit, forget, new, emit = jnp.split(signals @ gates[:-1] + gates[-1], 4, axis=1)
        cell = jax.nn.sigmoid(forget) * carry.cell + jax.nn.sigmoid(admit) * jnp.tanh(new)
        hidden = jax.nn.sigmoid(emit) * jnp.tanh(cell)
        wanted = jax.nn.relu((hidden * kept) @ dense[:-1] + dense[-1]) @ output[:-1] + output[-1]
        error = carry.error + carry.speed * physics.dt - row[:, examples.ADVANCE]
        speed = jnp.maximum(carry.speed + jnp.maximum(wanted, -MAX_DECELERATION) * physics.dt, 0)
        return Carry(error, speed, hidden, cell), carry.error

    fresh = batch.fresh
    start = Carry(
        jnp.where(fresh, 0, carry.error),
        jnp.where(fresh, batch.first_speed, carry.speed),
        jnp.where(fresh[:, None], 0, carry.hidden),
        jnp.where(fresh[:, None], 0, carry.cell),
    )
    return jax.lax.scan(step, start, (batch.rows, keep))


def loss(weights: Weights, physics: Physics, carry: Carry, batch: TrainingBatch, keep: Any) -> Any:
    """Mean squared error of position over the real steps, plus the L2 penalty on the kernels."""
    carry, errors = roll_out(weights, physics, carry, batch, keep)
    mse = jnp.sum(jnp.where(batch.mask, errors, 0) ** 2) / batch.mask.sum()
    penalty = jnp.sum(weights["gates"][:INPUTS] ** 2) + jnp.sum(weights["dense"][:-1] ** 2)
    return mse + L2_PENALTY * penalty, (carry, mse)


class Learner(NamedTuple):
    """All that changes in training."""

    weights: Weights
    optimiser: Any
    carry: Carry

    @classmethod
    def new(cls, seed: int, seats: int) -> "Learner":
        """Before the first batch."""
        weights = first_weights(seed)
        return cls(weights, OPTIMISER.init(weights), Carry.blank(seats))

    def arrays(self) -> list[Any]:
        """Its arrays, in a fixed order."""
        return list(jax.tree.leaves(self))

    def with_arrays(self, arrays: list[Any]) -> "Learner":
        """The inverse of `arrays`."""
        restored: Learner = jax.tree.unflatten(jax.tree.structure(self), map(jnp.asarray, arrays))
        return restored


def _learn(
    learner: Learner, physics: Physics, batch: TrainingBatch, kept: Any
) -> tuple[Learner, Any]:
    gradient, (carry, mse) = jax.grad(loss, has_aux=True)(
        learner.weights, physics, learner.carry, batch, kept / (1 - DROPOUT)
    )
    updates, optimiser = OPTIMISER.update(gradient, learner.optimiser)
    return Learner(optax.apply_updates(learner.weights, updates), optimiser, carry), mse


#: One step of Adam on one batch, given which LSTM outputs dropout keeps; also gives the MSE.
learn: Callable[[Learner, Physics, TrainingBatch, Any], tuple[Learner, Any]] = jax.jit(_learn)
