"""From what the user names to a page or an animation."""

import math
import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from fastlane.models.base import Model
from fastlane.scenario.geometry import places
from fastlane.scenario.loading import Changes, Source
from fastlane.scenario.schema.settings import Settings
from fastlane.storage import safe_files
from fastlane.storage.opening import not_a_result
from fastlane.support import limits
from fastlane.support.errors import InputError
from fastlane.support.ranges import Range
from fastlane.viewer.animation import LONGEST, write_animation
from fastlane.viewer.clip import Clip, clip_of
from fastlane.viewer.page import Page, page_of

MOST_SAMPLES = 4_500_000  # in a page, at about 2.5 bytes each
_FIRST_SIGHT = 600.0  # m


def _span(name: str, given: Any, allowed: Range) -> tuple[float, float]:
    if isinstance(given, str) or not isinstance(given, Sequence) or len(given) != 2:
        raise InputError(f"{name}: must be a start and an end, not {given!r}")
    start, end = (allowed.check(name, value) for value in given)
    if start >= end:
        raise InputError(f"{name}: must start before it ends, not go from {start:g} to {end:g}")
    return start, end


def _first_sight(settings: Settings) -> tuple[float, float]:
    """The road just before its first bottleneck, or all of it for a platoon, which drives away."""
    length = settings.road.length
    if settings.platoon:
        return 0, length
    narrowest = next((each.position for each in places.bottlenecks(settings)), length / 2)
    end = min(max(narrowest + _FIRST_SIGHT / 5, _FIRST_SIGHT), length)
    return max(end - _FIRST_SIGHT, 0), end


def _road_in_words(settings: Settings) -> str:
    if settings.platoon:
        return "A platoon"
    road, ramps = settings.road, len(settings.ramps)
    text = f"A {road.lanes}-lane {'ring' if road.ring else 'road'} of {road.length / 1000:.3g} km"
    return text + (f" and {ramps} ramp{'s' * (ramps > 1)}" if ramps else "")


def _title(source: Source, changes: Mapping[str, Any], clip: Clip) -> str:
    is_file = isinstance(source, str | os.PathLike)
    name = Path(str(source)).name if is_file else _road_in_words(clip.settings)
    settings = ", ".join(f"{path} = {value}" for path, value in changes.items())
    return f"{name}, with {settings}" if settings else name


def _note(clips: Iterable[Clip], last: float, kind: str) -> str:
    """What the user must know if not all that was asked for is shown."""
    for clip in clips:
        if clip.is_cut_short or last < clip.settings.duration:
            return (
                f"{kind} cannot hold so much traffic, so this shows {clip.start:,.0f} to "
                f"{clip.end:,.0f} s of the {clip.settings.duration:,.0f} s. Choose another part "
                "with --window START END (window=)."
            )
    return ""


def view(
    scenario: Source,
    output: str | os.PathLike[str] | None = None,
    *,
    second: "Source | None" = None,
    versus: Changes = None,
    window: tuple[float, float] | None = None,
    stretch: tuple[float, float] | None = None,
    changes: Changes = None,
    replication: int | None = None,
    models: Iterable[Model] = (),
    progress: bool = True,
) -> Page:
    """Make a page on which one can watch a run, or two runs one above the other.

    Args:
        scenario: A run with trajectories, or anything that `run` takes, which is then run first.
        output: An `.html` file to write, or a `.gif` for an animation.
        second: Another run or scenario, to show underneath.
        versus: Settings to replace in the second run alone, such as `{"relaxation.time": 0}`.
            Without `second`, that run is of `scenario` too.
        window: The start and the end of the time to show, in seconds. By default it is as much as
            fits from the start, with a warning if that is not all.
        stretch: The start and the end of the road that is in sight at first, in metres.
        changes: Settings to replace in both runs, by path. They also choose a point of a sweep.
        replication: Which replication to show; 0 unless `scenario` is a result.
        models: Your own models that the scenario names.
        progress: Whether to show a progress bar.

    Returns:
        The page, which a notebook shows inline. Its attribute `html` is the whole text.

    Examples:
        >>> page = fastlane.view(merge, versus={"relaxation.time": 0}, window=(300, 360))
        >>> page.html.startswith("<!doctype html>")
        True
    """
    suffix = ".html" if output is None else Path(output).suffix.lower()
    if suffix not in (".html", ".htm", ".gif"):
        raise InputError(f"{output}: must end in .html for a page, or in .gif for an animation")
    path = None if output is None else not_a_result(safe_files.output_path(output))
    if stretch is not None:
        stretch = _span("stretch", stretch, Range(0, limits.ROAD_LENGTH, "m"))
    start, end = 0.0, math.inf
    if window is not None:
        start, end = _span("window", window, Range(0, limits.DURATION, "s"))
    last = start + LONGEST if suffix == ".gif" and start + LONGEST < end else math.inf

    runs, models = [(scenario, dict(changes or {}))], list(models)
    if second is not None or versus:
        runs.append((scenario if second is None else second, {**runs[0][1], **(versus or {})}))
    clips: dict[str, Clip] = {}
    for source, changed in runs:
        span, most = (start, min(end, last)), MOST_SAMPLES // len(runs)
        clip = clip_of(source, changed, replication, models, span, most, progress)
        title = _title(source, changed, clip)
        clips[f"{title} (second)" if title in clips else title] = clip
    settings = next(iter(clips.values())).settings
    if stretch and stretch[0] >= settings.road.length:
        raise InputError(
            f"stretch: starts after the road, which ends at {settings.road.length:g} m"
        )
    stretch = stretch or _first_sight(settings)
    if note := _note(clips.values(), last, "An animation" if suffix == ".gif" else "A page"):
        warnings.warn(note, stacklevel=2)

    page = page_of(clips, stretch, note)
    if path:
        with safe_files.replacing(path) as draft:
            if suffix == ".gif":
                write_animation(clips, stretch, draft)
            else:
                draft.write_text(page.html, "utf-8")
    return page
