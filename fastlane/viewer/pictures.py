"""The road from above at one moment, as pixels."""

from collections.abc import Iterable
from functools import cache
from itertools import repeat
from typing import Any

import numpy as np
from matplotlib import font_manager
from PIL import Image, ImageDraw, ImageFont

from fastlane.scenario.schema.settings import Settings
from fastlane.viewer.page import speed_colours
from fastlane.viewer.shapes import Geometry

WIDTH, TEXT_HEIGHT, _LANE, _DOT = 880, 24, 18, 2  # pixels
INK, ASPHALT = "#222222", "#dcdcdc"
MARKS = {"closure": "#d55e00", "zone": "#c3d9e8", "limit": "#ecd9b0"}


@cache
def font() -> ImageFont.FreeTypeFont:
    """One that comes with Matplotlib."""
    return ImageFont.truetype(font_manager.findfont("DejaVu Sans"), 14)


def draw_dot(pen: ImageDraw.ImageDraw, x: float, y: float, colour: str) -> None:
    """The mark of a class, around a pixel."""
    pen.ellipse((x - _DOT, y - _DOT, x + _DOT, y + _DOT), colour)


class RoadPainter:
    """A stretch of a road, with vehicles coloured by their speed up to `top` (m/s)."""

    def __init__(self, settings: Settings, stretch: tuple[float, float], top: float) -> None:
        self._road, self._stretch, self._top = Geometry(settings), stretch, top
        self._marks, self._colours = self._road.marks(), speed_colours()

    def _box(self, row: int, start: float, end: float, inset: float = 0) -> tuple[float, ...]:
        low, high = self._stretch
        left, right = (round((x - low) * WIDTH / (high - low)) for x in (start, end))
        top = TEXT_HEIGHT + _LANE * (self._road.rows - 1 - row if self._road.mirrored else row)
        return left, top + inset, max(right - 1, left), top + _LANE - 1 - inset

    def picture(
        self, title: str, time: float, vehicles: Iterable[Any], marked: int | None = None
    ) -> Image.Image:
        """Each vehicle is its position, length, lane, speed and the colour of its dot, if any.
        `marked` is a place among them."""
        image = Image.new("RGB", (WIDTH, TEXT_HEIGHT + self._road.rows * _LANE + 10), "white")
        pen = ImageDraw.Draw(image)
        pen.text((4, 4), title, INK, font())
        for stretch in self._road.pavement:
            pen.rectangle(self._box(*stretch, inset=0.5), ASPHALT)
        for mark in self._marks:
            for row in mark["rows"] if mark["times"][0] <= time < mark["times"][1] else ():
                pen.rectangle(self._box(row, mark["start"], mark["end"], 0.5), MARKS[mark["kind"]])
        for place, (front, length, lane, speed, dot) in enumerate(vehicles):
            row, shade = self._road.row_of[lane], min(speed / self._top, 1)
            if place == marked:
                pen.rectangle(self._box(row, front - length, front, inset=1), MARKS["closure"])
            colour = self._colours[round(shade * (len(self._colours) - 1))]
            pen.rectangle(self._box(row, front - length, front, inset=5), colour)
            if dot:
                left, top, right, _ = self._box(row, front - length, front)
                draw_dot(pen, (left + right) // 2, top + _DOT, dot)
        return image


def picture_of(
    settings: Settings, now: Any, time: float, title: str, top: float, marked: int | None
) -> Any:
    """The whole road with a simulation's `vehicles`, as an array. `marked` is an id."""
    vehicles = zip(now.position, now.length, now.lane, now.speed, repeat(None))
    place = None if marked is None else int((now.id == marked).argmax())
    painter = RoadPainter(settings, (0, settings.road.length), top)
    return np.array(painter.picture(title, time, vehicles, place))
