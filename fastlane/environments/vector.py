"""Many environments at once, in a group for each core.

A step takes well under a millisecond. Threads would wait for Python's lock, and a process for each
environment for its messages. So each process steps a whole group for one message.
"""

import contextlib
import multiprocessing
import pickle
import signal
from collections.abc import Sequence
from functools import partial
from typing import Any

import cloudpickle
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space, concatenate, create_empty_array
from gymnasium.wrappers import TimeLimit

from fastlane.environments.episodes import TrafficEnv
from fastlane.support.errors import InputError, SimulationError
from fastlane.support.execution import worker_count
from fastlane.support.ranges import Range


class _Group:
    """Each method takes a list with an item for each environment, and gives such a list."""

    def __init__(self, pickled: bytes, count: int) -> None:
        """Each is made from the pickle anew, so that none shares a user's function with another."""
        self.envs = [pickle.loads(pickled)() for _ in range(count)]
        self._has_ended = [False] * count

    def reset(self, wanted: Sequence[dict[str, Any] | None]) -> list[Any]:
        pairs = list(zip(self.envs, wanted, strict=True))
        self._has_ended = [e and not w for e, w in zip(self._has_ended, wanted, strict=True)]
        return [each and env.reset(**each) for env, each in pairs]

    def step(self, actions: Sequence[Any]) -> list[Any]:
        steps = []
        for env, action, has_ended in zip(self.envs, actions, self._has_ended, strict=True):
            if has_ended:
                observation, info = env.reset()
                steps.append((observation, 0.0, False, False, info))
            else:
                steps.append(env.step(action))
        self._has_ended = [truncated for *_, truncated, _ in steps]
        return steps

    def render(self, _nothing: Sequence[None]) -> list[Any]:
        return [env.render() for env in self.envs]

    def answer(self, method: str, items: Sequence[Any]) -> Any:
        """An error is given back, so that every group has answered before it is raised."""
        try:
            return getattr(self, method)(items)
        except Exception as error:
            return error


def _made(kind: type[TrafficEnv], steps: int | None, options: dict[str, Any]) -> Any:
    return TimeLimit(kind(**options), steps) if steps else kind(**options)


def _serve(pipe: Any, parents_end: Any, pickled: bytes, count: int) -> None:
    parents_end.close()  # so that this process ends if the parent dies
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent, which then ends this
    group = _Group(pickled, count)
    with contextlib.suppress(EOFError, ConnectionError):
        while True:
            pipe.send_bytes(cloudpickle.dumps(group.answer(*pipe.recv())))


class ParallelEnvs(VectorEnv[Any, Any, Any]):
    """The vector environment that `gymnasium.make_vec` gives. Results do not depend on `workers`.

    An environment whose episode has ended begins the next one in the following step.

    Args:
        kind: The class of the environments.
        num_envs: How many there are.
        workers: The processes to use, this one included; by default one per core.
        max_episode_steps: Truncate each episode after so many steps.
        **options: As for one environment.
    """

    def __init__(
        self,
        kind: type[TrafficEnv],
        num_envs: int = 1,
        workers: int | None = None,
        max_episode_steps: int | None = None,
        **options: Any,
    ) -> None:
        self._children: list[tuple[Any, Any]] = []
        self.num_envs = int(Range(1, 100_000, whole=True).check("num_envs", num_envs))
        parts = np.array_split(range(self.num_envs), min(worker_count(workers), self.num_envs))
        self._parts = [slice(part[0], part[-1] + 1) for part in parts]
        make = cloudpickle.dumps(partial(_made, kind, max_episode_steps, options))
        self._latest: Sequence[Any] = [None] * self.num_envs  # observations
        self._own, self._is_waiting = _Group(make, len(parts[0])), False  # which compiles, too
        for part in parts[1:]:
            pipe, far_end = multiprocessing.Pipe()
            arguments = far_end, pipe, make, len(part)
            process = multiprocessing.Process(target=_serve, args=arguments, daemon=True)
            process.start()
            far_end.close()
            self._children.append((process, pipe))

        first = self._own.envs[0]
        self.metadata = first.metadata | {"autoreset_mode": AutoresetMode.NEXT_STEP}
        self.render_mode, self.single_action_space = first.render_mode, first.action_space
        self.single_observation_space = first.observation_space
        self.action_space = batch_space(first.action_space, self.num_envs)
        self.observation_space = batch_space(first.observation_space, self.num_envs)

    def _ask(self, method: str, items: Sequence[Any]) -> list[Any]:
        if self._is_waiting or self.closed:  # stale answers would pass for new ones
            raise SimulationError("these environments were interrupted or closed; make new ones")
        self._is_waiting = True
        try:
            for (_, pipe), part in zip(self._children, self._parts[1:], strict=True):
                pipe.send((method, items[part]))
            answers = [self._own.answer(method, items[self._parts[0]])]
            answers += [pipe.recv() for _, pipe in self._children]
        except (EOFError, ConnectionError):
            raise SimulationError("a process with some of the environments has died") from None
        self._is_waiting = False
        for answer in answers:
            if isinstance(answer, Exception):
                raise answer
        return [item for answer in answers for item in answer]

    def _batched(self, observations: Sequence[Any], infos: Sequence[Any]) -> tuple[Any, Any]:
        self._latest = observations
        space, merged = self.single_observation_space, dict[str, Any]()
        for index, info in enumerate(infos):
            merged = self._add_info(merged, info, index)
        blank: Any = create_empty_array(space, self.num_envs)
        return concatenate(space, observations, blank), merged

    def reset(
        self, *, seed: Any = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        """A whole `seed` or `options["replication"]` is that of the first, and counts up. Either
        may also be a list."""

        def for_each(name: str, given: Any) -> list[Any]:
            if given is None or np.ndim(given) == 0:
                return [None if given is None else int(given) + k for k in range(self.num_envs)]
            if len(given) != self.num_envs:
                raise InputError(
                    f"{name}: has {len(given)} values for {self.num_envs} environments"
                )
            return list(given)

        super().reset(seed=seed if isinstance(seed, int) else None)
        options = dict(options or {})
        mask = options.pop("reset_mask", [True] * self.num_envs)
        replications = for_each("replication", options.pop("replication", None))
        wanted = [
            {"seed": own, "options": options | ({} if number is None else {"replication": number})}
            for own, number in zip(for_each("seed", seed), replications, strict=True)
        ]
        answers = self._ask(
            "reset", [each if m else None for each, m in zip(wanted, mask, strict=True)]
        )
        found: list[Any] = [
            new or (old, {}) for new, old in zip(answers, self._latest, strict=True)
        ]
        return self._batched(*zip(*found, strict=True))

    def step(self, actions: Any) -> tuple[Any, Any, Any, Any, dict[str, Any]]:
        """One period in each environment."""
        actions = np.asarray(actions, float)
        if actions.shape != self.action_space.shape or not np.isfinite(actions).all():
            raise InputError(f"actions: must be finite, and of the shape {self.action_space.shape}")
        seen, *outcomes, infos = zip(*self._ask("step", actions.tolist()), strict=True)
        rewards, terminated, truncated = map(np.array, outcomes)
        observations, merged = self._batched(seen, infos)
        return observations, rewards, terminated, truncated, merged

    def render(self) -> Any:
        """A picture of each environment."""
        return tuple(self._ask("render", [None] * self.num_envs)) if self.render_mode else None

    def close_extras(self, **_options: Any) -> None:
        """End the other processes."""
        for process, pipe in self._children:
            process.kill()
            process.join()
            pipe.close()
