"""All that changes in a world, as named arrays, and a new world made of them."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from fastlane.engine.building import buffers
from fastlane_kernels.compiler.views import Array, aligned_zeros
from fastlane_kernels.state.world import World

#: The parts of a world that no step writes, ...
_FIXED = {"model", "stages", "features", "rules", "own_measures"}
_FIXED |= {"walls", "gap_scales", "profile", "classes", "gates"}
#: ... those that hold nothing from one step to the next, and the logs, which have been emptied.
_WORKING = {"perceived", "acting", "scratch", "batch"}
LOGS = ("samples", "events", "trips")
_KEPT = [name for name in World._fields if name not in {*_FIXED, *_WORKING, *LOGS, "traffic"}]


def _arrays_in(part: Any, name: str) -> Iterator[tuple[str, Array]]:
    if isinstance(part, np.ndarray):
        yield name, part
    elif isinstance(part, tuple):
        for field, member in zip(part._fields, part, strict=True):  # type: ignore[attr-defined]
            yield from _arrays_in(member, f"{name}.{field}")


def arrays_of(world: World) -> dict[str, Array]:
    """They are the world's own, and not copies."""
    found = {f"traffic.{name}": getattr(world.traffic, name) for name in buffers.SLOT_TABLES}
    found["scratch.wishes"] = world.scratch.wishes[: world.tally["wishes"][0]]
    for name in _KEPT:
        found.update(_arrays_in(getattr(world, name), name))
    return found


def _copied(part: Any, name: str, arrays: Mapping[str, Array]) -> Any:
    if isinstance(part, np.ndarray):
        # As bytes, since NumPy copies records field by field.
        copy = aligned_zeros(arrays[name].shape, part.dtype)
        copy.reshape(-1).view(np.uint8)[:] = arrays[name].reshape(-1).view(np.uint8)
        return copy
    if isinstance(part, tuple):
        fields = zip(part._fields, part, strict=True)  # type: ignore[attr-defined]
        return type(part)(*(_copied(member, f"{name}.{field}", arrays) for field, member in fields))
    return part


def world_with(world: World, arrays: Mapping[str, Array], columns: buffers.ColumnSpec) -> World:
    """Another world of the same plan, which holds copies of some `arrays_of` one."""
    parts = buffers.slot_parts(len(arrays["traffic.position"]), columns)
    for name in buffers.SLOT_TABLES:
        getattr(parts["traffic"], name)[...] = arrays[f"traffic.{name}"]
    parts["scratch"].wishes[: len(arrays["scratch.wishes"])] = arrays["scratch.wishes"]
    parts |= {name: _copied(getattr(world, name), name, arrays) for name in _KEPT}
    parts |= {name: np.empty_like(getattr(world, name)) for name in LOGS}
    return world._replace(batch=buffers.new_batch(columns), **parts)
