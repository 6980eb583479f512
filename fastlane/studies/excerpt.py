"""The trajectories of a part of a run, without keeping those of the rest."""

from typing import TYPE_CHECKING

from fastlane.storage.layout import Records
from fastlane.studies.logs import MemoryLog
from fastlane.studies.single_run import RunRequest
from fastlane.support.progress import progress_bar

if TYPE_CHECKING:
    import xarray

_STEPS_AT_ONCE = 200


def record_excerpt(
    request: RunRequest, start: float, end: float, most_samples: int, progress: bool
) -> "xarray.Dataset":
    """The samples from `start` to `end` (s). The run stops soon after it has `most_samples`."""
    import xarray

    log, kept = MemoryLog((True, False, False)), 0

    def keep(samples: Records, *others: Records) -> None:
        nonlocal kept
        wanted = samples[samples["time"] >= start - 1e-9]
        kept += len(wanted)
        log(wanted, *(rows[:0] for rows in others))

    run = request.start(keep)
    last = min(run.plan.settings.steps_in(end) + 1, run.plan.steps)
    with progress_bar("steps", last, show=progress) as report:
        while run.step < last and kept <= most_samples:
            run.run_to(min(run.step + _STEPS_AT_ONCE, last))
            report(run.step)
    return log.added_to(xarray.Dataset(attrs=request.layout.attrs))
