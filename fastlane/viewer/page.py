"""Clips as one HTML page that needs no server and no network."""

import base64
import html
import json
import string
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from importlib import resources
from typing import Any

import matplotlib
import numpy as np

from fastlane.plots.style import COLOUR_MAP, OKABE_ITO
from fastlane.scenario.schema.fields import clock_seconds
from fastlane.viewer.clip import Clip
from fastlane.viewer.shapes import Geometry

SCRIPTS = ("tracks.js", "drawing.js", "road.js", "contour.js", "gaps.js", "player.js")
#: The columns of the samples, with the step in SI units to which each is rounded.
_RESOLUTION = {"position": 0.02, "speed": 0.05, "lane": 1, "gap": 0.1, "gap_relaxation": 0.1}
_NO_GAP = -1000.0  # m
_HEIGHT, _HEIGHT_OF_A_RUN = 230, 470  # pixels, in a notebook


@dataclass(frozen=True)
class Page:
    """A page that plays a run. A notebook shows it inline, and `html` is its text."""

    html: str
    height: int

    def __repr__(self) -> str:
        return f"<a fastlane page of {len(self.html) / 1e6:.1f} MB>"

    def _repr_html_(self) -> str:
        return (
            f'<iframe title="fastlane" sandbox="allow-scripts" srcdoc="{html.escape(self.html)}" '
            f'style="width: 100%; height: {self.height}px; border: 0"></iframe>'
        )


def speed_colours() -> list[str]:
    """From standing to the top speed."""
    shades = matplotlib.colormaps[COLOUR_MAP](np.linspace(0, 1, 64))
    return [matplotlib.colors.to_hex(shade) for shade in shades]


def top_speed(clips: Mapping[str, Clip]) -> float:
    """The top of the colour scale that the clips share, in m/s: a round number of km/h."""
    fastest = max(clip.samples["speed"].max() for clip in clips.values())
    return float(max(np.ceil(fastest * 0.36), 1) / 0.36)


def _packed(values: Any, step: float) -> dict[str, Any]:
    """Differences along a vehicle's track are small, so their bytes compress well when sorted by
    significance. `tracks.js` undoes this."""
    differences = np.diff(np.rint(np.asarray(values, float) / step).astype(np.int64), prepend=0)
    zigzag = (differences << 1 ^ differences >> 63).astype("<u4")
    planes = zigzag.view(np.uint8).reshape(-1, 4).T.tobytes()
    return {"step": step, "bytes": base64.b64encode(zlib.compress(planes, 4)).decode()}


def _described(title: str, clip: Clip) -> dict[str, Any]:
    geometry, settings = Geometry(clip.settings), clip.settings
    samples = clip.samples.sort_values("vehicle", kind="stable").fillna({"gap": _NO_GAP})
    begins = (samples["vehicle"].diff() != 0) | (samples["frame"].diff() != 1)
    tracks = samples[begins]
    return {
        "title": title,
        "start": clip.start,
        "end": clip.end,
        "interval": clip.interval,
        "clock": clock_seconds(settings.clock_start),
        "classes": list(settings.vehicles),
        "shortensHeadway": settings.relaxation.method == "ska",
        "road": {
            "length": geometry.length,
            "ring": settings.road.ring,
            "mirrored": geometry.mirrored,
            "mainLanes": geometry.main_lanes,
            "mainStretches": geometry.main_stretches,
            "rows": geometry.rows,
            "rowOf": geometry.row_of,
            "pavement": geometry.pavement,
            "solidLines": geometry.solid_lines,
            "names": geometry.names,
            "marks": geometry.marks(),
        },
        "tracks": {
            "id": _packed(tracks["vehicle"], 1),
            "kind": _packed(tracks["vehicle_class"], 1),
            "length": _packed(tracks["length"], 0.01),
            "frame": _packed(tracks["frame"], 1),
            "count": _packed(np.diff(np.flatnonzero(begins), append=len(samples)), 1),
        },
        "samples": {
            name: _packed(samples[name], step)
            for name, step in _RESOLUTION.items()
            if name in samples
        },
    }


def page_of(clips: Mapping[str, Clip], stretch: tuple[float, float], note: str) -> Page:
    """The clips one above the other, each under its title."""
    data = {
        "runs": [_described(title, clip) for title, clip in clips.items()],
        "stretch": stretch,
        "note": note,
        "topSpeed": top_speed(clips),
        "noGap": _NO_GAP,
        "speedColours": speed_colours(),
        "classColours": OKABE_ITO,
    }
    files = resources.files(__package__) / "assets"
    text = string.Template((files / "page.html").read_text("utf-8")).substitute(
        style=(files / "page.css").read_text("utf-8"),
        script="\n".join((files / name).read_text("utf-8") for name in SCRIPTS),
        data=json.dumps(data, allow_nan=False).replace("<", "\\u003c"),  # so no name ends the tag
    )
    return Page(text, _HEIGHT + _HEIGHT_OF_A_RUN * len(clips))
