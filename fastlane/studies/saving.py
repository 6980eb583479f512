"""A run in progress into a file, and back."""

import json
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from fastlane.engine.run import Run
from fastlane.engine.snapshots import LOGS, arrays_of
from fastlane.models.base import Model
from fastlane.storage import ownership, state_file
from fastlane.studies.choosing import model_keys
from fastlane.studies.logs import MemoryLog
from fastlane.studies.single_run import RunRequest
from fastlane.support import tagged_json
from fastlane.support.errors import InputError, errors_at


def save_run(
    path: Path, request: RunRequest, run: Run, log: MemoryLog, asked: float, *, force: bool
) -> None:
    """`asked` is the time that the user has advanced to, which may lie before the present step."""
    with errors_at("the controller's memory"):
        controls = tagged_json.dumps(run.control_state())
    about = request.layout.attrs
    attrs = ownership.signed(
        state_file.KIND,
        **{state_file.SCENARIO: about["scenario"]},
        **{key: about[key] for key in ("models", "replication", "sample_interval")},
        trips=int(request.logged[2]),
        controls=controls,
        time=asked,
    )
    logs = log.rows([getattr(run.world, name)[:0] for name in LOGS])
    arrays = arrays_of(run.world) | dict(zip(LOGS, logs, strict=True))
    state_file.write_state(path, attrs, arrays, force=force)


def _check_origin(attrs: Mapping[str, Any], request: RunRequest) -> None:
    passed = model_keys(request.scenario)
    used = {each.model.name for each in request.scenario.classes}
    for name, key in json.loads(attrs["models"]).items():
        if name in used and name not in passed:  # a built-in one has its name
            raise InputError(f"was saved with your own model '{name}'; pass it with models=")
        if passed.get(name, key) != key:
            warnings.warn(f"'{name}' has changed since this simulation was saved", stacklevel=4)
    if attrs["engine_version"] != ownership.engine_version(state_file.KIND):
        warnings.warn(
            f"this simulation was saved by engine {attrs['engine_version']}, so it may go on "
            "otherwise than it would have there",
            stacklevel=4,
        )


def _fitted(arrays: Mapping[str, Any], blank: Mapping[str, Any]) -> dict[str, Any]:
    """The arrays in the types of a new world's. Only their buffers may have grown."""
    fitted = {}
    for name, model in blank.items():
        found = arrays.get(name)
        shared = slice(0, -1) if name.startswith("traffic.") else slice(1, None)
        if (
            found is None
            or found.dtype.names != model.dtype.names
            or found.shape[shared] != model.shape[shared]
            or (name == "traffic.numbers" and found.dtype != model.dtype)
        ):
            raise InputError(f"its {name} does not fit these models, or this version of fastlane")
        fitted[name] = found.astype(model.dtype)
    return fitted


def load_run(path: Path, models: Iterable[Model]) -> tuple[RunRequest, Run, MemoryLog, float]:
    """The inverse of `save_run`."""
    attrs, arrays = state_file.read_state(path)
    with errors_at(path):
        request = RunRequest(
            json.loads(attrs[state_file.SCENARIO]),
            replication=int(attrs["replication"]),
            sample_interval=float(attrs["sample_interval"]) or None,
            trips=bool(attrs["trips"]),
            models=models,
        )
        _check_origin(attrs, request)
        log = MemoryLog(request.logged)
        run = request.start(log if any(request.logged) else None)
        run.restore(_fitted(arrays, arrays_of(run.world)), tagged_json.loads(attrs["controls"]))
    log(*(arrays[name].astype(getattr(run.world, name).dtype) for name in LOGS))
    return request, run, log, float(attrs["time"])
