"""Clips as an animated GIF, for a talk or a README."""

from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
from matplotlib import font_manager
from PIL import Image, ImageColor, ImageDraw, ImageFont

from fastlane.viewer.clip import Clip
from fastlane.viewer.page import speed_colours, top_speed
from fastlane.viewer.shapes import Geometry

LONGEST = 120.0  # s of traffic
_FRAME, _SPEED_UP = 0.25, 5  # s of traffic in a frame, and in a second of the animation
_WIDTH, _LANE, _TEXT = 880, 18, 24  # pixels
_INK, _ASPHALT = "#222222", "#dcdcdc"
_MARKS = {"closure": "#d55e00", "zone": "#c3d9e8", "limit": "#ecd9b0"}


class _Painter:
    """One clip on one stretch of its road."""

    def __init__(self, title: str, clip: Clip, stretch: tuple[float, float], top: float) -> None:
        self._title, self._clip, self._stretch, self._top = title, clip, stretch, top
        self._road, self._colours = Geometry(clip.settings), speed_colours()
        self._marks = self._road.marks()
        self._frames = dict(list(clip.samples.set_index("vehicle").groupby("frame")))
        self.height = _TEXT + self._road.rows * _LANE + 10

    def _box(self, row: int, start: float, end: float, inset: float = 0) -> tuple[float, ...]:
        low, high = self._stretch
        left, right = (round((x - low) * _WIDTH / (high - low)) for x in (start, end))
        top = _TEXT + _LANE * (self._road.rows - 1 - row if self._road.mirrored else row)
        return left, top + inset, max(right - 1, left), top + _LANE - 1 - inset

    def _vehicles(self, time: float) -> Iterator[tuple[tuple[float, ...], str]]:
        frame, share = divmod((time - self._clip.start) / self._clip.interval + 1e-9, 1)
        if (now := self._frames.get(int(frame))) is None:
            return
        ahead = self._frames.get(int(frame) + 1, now)["position"].reindex(now.index)
        moved = (ahead - now["position"]).fillna(now["speed"] * self._clip.interval)
        fronts = now["position"] + share * (moved % self._road.length)  # round a ring
        shades = np.minimum(now["speed"] / self._top, 1) * (len(self._colours) - 1)
        for front, length, lane, shade in zip(
            fronts, now["length"], now["lane"], shades, strict=True
        ):
            box = self._box(self._road.row_of[lane], front - length, front, inset=5)
            yield box, self._colours[round(shade)]

    def picture(self, time: float, font: ImageFont.FreeTypeFont) -> Image.Image:
        image = Image.new("RGB", (_WIDTH, self.height), "white")
        pen = ImageDraw.Draw(image)
        pen.text((4, 4), self._title, _INK, font)
        for stretch in self._road.pavement:
            pen.rectangle(self._box(*stretch, inset=0.5), _ASPHALT)
        for mark in self._marks:
            for row in mark["rows"] if mark["times"][0] <= time < mark["times"][1] else ():
                pen.rectangle(self._box(row, mark["start"], mark["end"], 0.5), _MARKS[mark["kind"]])
        for box, colour in self._vehicles(time):
            pen.rectangle(box, colour)
        return image


def _footer(
    time: float, stretch: tuple[float, float], top: float, font: ImageFont.FreeTypeFont
) -> Image.Image:
    image = Image.new("RGB", (_WIDTH, _TEXT), "white")
    pen, colours, left = ImageDraw.Draw(image), speed_colours(), _WIDTH - 210
    where = f"From {stretch[0]:,.0f} m to {stretch[1]:,.0f} m, at {time:,.0f} s"
    pen.text((4, 4), where, _INK, font)
    pen.text((left - 14, 4), "0", _INK, font)
    pen.text((left + 2 * len(colours) + 6, 4), f"{3.6 * top:.0f} km/h", _INK, font)
    for shade, colour in enumerate(colours):
        pen.rectangle((left + 2 * shade, 7, left + 2 * shade + 1, 17), colour)
    return image


def _palette() -> Image.Image:
    """One for all frames, so that only what moves need be stored."""
    greys = [(level,) * 3 for level in range(0, 256, 17)]
    colours = map(ImageColor.getrgb, [*speed_colours(), *_MARKS.values(), _ASPHALT])
    image = Image.new("P", (1, 1))
    image.putpalette([part for colour in (*greys, *colours) for part in colour])
    return image


def write_animation(clips: Mapping[str, Clip], stretch: tuple[float, float], path: Path) -> None:
    """The clips one above the other, with vehicles coloured by speed."""
    top, font = top_speed(clips), ImageFont.truetype(font_manager.findfont("DejaVu Sans"), 14)
    painters = [_Painter(title, clip, stretch, top) for title, clip in clips.items()]
    start, end = min(c.start for c in clips.values()), max(c.end for c in clips.values())
    frames, palette = [], _palette()
    for time in np.arange(start, end + _FRAME / 2, _FRAME).tolist():
        parts = [
            *(each.picture(time, font) for each in painters),
            _footer(time, stretch, top, font),
        ]
        whole = Image.fromarray(np.vstack([np.asarray(part) for part in parts]))
        frames.append(whole.quantize(palette=palette, dither=Image.Dither.NONE))
    first, *others = frames
    shown_for = 1000 * _FRAME / _SPEED_UP
    first.save(path, "GIF", save_all=True, append_images=others, duration=shown_for, loop=0)
