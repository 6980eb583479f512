"""Clips as an animated GIF, for a talk or a README."""

from collections.abc import Iterable, Mapping
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image, ImageColor, ImageDraw

from fastlane.plots.style import OKABE_ITO
from fastlane.viewer.clip import Clip
from fastlane.viewer.page import speed_colours, top_speed
from fastlane.viewer.pictures import (
    ASPHALT,
    INK,
    MARKS,
    TEXT_HEIGHT,
    WIDTH,
    RoadPainter,
    draw_dot,
    font,
)

LONGEST = 120.0  # s of traffic
_FRAME, _SPEED_UP = 0.25, 5  # s of traffic in a frame, and in a second of the animation


def _dots(clips: Mapping[str, Clip]) -> dict[str, str]:
    """The colour of each class but the first, as on the page."""
    names = dict.fromkeys(name for clip in clips.values() for name in clip.settings.vehicles)
    return dict(list(zip(names, cycle(OKABE_ITO)))[1:])


class _Painter:
    """One clip on one stretch of its road."""

    def __init__(
        self,
        title: str,
        clip: Clip,
        stretch: tuple[float, float],
        top: float,
        dots: Mapping[str, str],
    ) -> None:
        self._dots = [dots.get(name) for name in clip.settings.vehicles]
        self._title, self._clip, self._road = title, clip, RoadPainter(clip.settings, stretch, top)
        self._frames = dict(list(clip.samples.set_index("vehicle").groupby("frame")))

    def _vehicles(self, time: float) -> Iterable[Any]:
        frame, share = divmod((time - self._clip.start) / self._clip.interval + 1e-9, 1)
        if (now := self._frames.get(int(frame))) is None:
            return ()
        ahead = self._frames.get(int(frame) + 1, now)["position"].reindex(now.index)
        moved = (ahead - now["position"]).fillna(now["speed"] * self._clip.interval)
        fronts = now["position"] + share * (moved % self._clip.settings.road.length)  # round a ring
        dots = (self._dots[number] for number in now["vehicle_class"])
        return zip(fronts, now["length"], now["lane"], now["speed"], dots, strict=True)

    def picture(self, time: float) -> Image.Image:
        return self._road.picture(self._title, time, self._vehicles(time))


def _footer(time: float, stretch: tuple[float, float], top: float) -> Image.Image:
    image = Image.new("RGB", (WIDTH, TEXT_HEIGHT), "white")
    pen, colours, left = ImageDraw.Draw(image), speed_colours(), WIDTH - 210
    where = f"From {stretch[0]:,.0f} m to {stretch[1]:,.0f} m, at {time:,.0f} s"
    pen.text((4, 4), where, INK, font())
    pen.text((left - 14, 4), "0", INK, font())
    pen.text((left + 2 * len(colours) + 6, 4), f"{3.6 * top:.0f} km/h", INK, font())
    for shade, colour in enumerate(colours):
        pen.rectangle((left + 2 * shade, 7, left + 2 * shade + 1, 17), colour)
    return image


def _legend(dots: Mapping[str, str]) -> Image.Image:
    """A line for the classes, or nothing if there is only one."""
    image = Image.new("RGB", (WIDTH, TEXT_HEIGHT if dots else 0), "white")
    pen, left = ImageDraw.Draw(image), 8.0
    for name, colour in dots.items():
        draw_dot(pen, left, TEXT_HEIGHT // 2, colour)
        pen.text((left + 8, 4), name, INK, font())
        left += font().getlength(name) + 28
    return image


def _palette() -> Image.Image:
    """One for all frames, so that only what moves need be stored."""
    greys = [(level,) * 3 for level in range(0, 256, 17)]
    colours = map(ImageColor.getrgb, [*speed_colours(), *MARKS.values(), ASPHALT, *OKABE_ITO])
    image = Image.new("P", (1, 1))
    image.putpalette([part for colour in (*greys, *colours) for part in colour])
    return image


def write_animation(clips: Mapping[str, Clip], stretch: tuple[float, float], path: Path) -> None:
    """The clips one above the other, with vehicles coloured by speed and marked by class."""
    top, dots = top_speed(clips), _dots(clips)
    painters = [_Painter(title, clip, stretch, top, dots) for title, clip in clips.items()]
    start, end = min(c.start for c in clips.values()), max(c.end for c in clips.values())
    frames, palette, legend = [], _palette(), _legend(dots)
    for time in np.arange(start, end + _FRAME / 2, _FRAME).tolist():
        parts = [
            *(each.picture(time) for each in painters),
            _footer(time, stretch, top),
            legend,
        ]
        whole = Image.fromarray(np.vstack([np.asarray(part) for part in parts]))
        frames.append(whole.quantize(palette=palette, dither=Image.Dither.NONE))
    first, *others = frames
    shown_for = 1000 * _FRAME / _SPEED_UP
    first.save(path, "GIF", save_all=True, append_images=others, duration=shown_for, loop=0)
