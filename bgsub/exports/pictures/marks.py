"""Zones and lines with their names, to lay over a picture."""

from contextlib import suppress
from functools import lru_cache

import cv2
import numpy as np
from PIL import Image, ImageDraw, ImageFont

from bgsub._settings.marks import Mark
from bgsub.media.covers import cover

ZONE_COLOUR, LINE_COLOUR = (255, 200, 80), (230, 130, 255)
_FONTS = "DejaVuSans.ttf", "Arial Unicode.ttf", "arial.ttf"  # which know more letters than Pillow's


def draw_marks(picture: np.ndarray, zones: tuple[Mark, ...], lines: tuple[Mark, ...]) -> None:
    """Draw the zones and lines on `picture`, in place."""
    if zones or lines:
        layer, drawn = _layer(zones, lines, *picture.shape[1::-1])
        cv2.copyTo(layer, drawn, picture)


def outlines_of(zone: Mark, width: int, height: int) -> list[np.ndarray]:
    """Return a zone's contours, each as an array of (x, y) points."""
    inside = cover(zone.shape, width, height).astype(np.uint8)
    outlines, _ = cv2.findContours(inside, cv2.RETR_LIST, cv2.CHAIN_APPROX_SIMPLE)
    return [outline[:, 0] for outline in outlines]


def ends_of(line: Mark, width: int, height: int) -> np.ndarray:
    """Return a line's two end points, clipped to the frame."""
    first, last = np.rint(np.array(line.shape)).astype(int).tolist()
    ends = cv2.clipLine((0, 0, width + 1, height + 1), first, last)[1:]
    return np.clip(ends, 0, (width - 1, height - 1)).astype(np.int32)


def name_corner(outlines: list[np.ndarray]) -> tuple[int, int]:
    """Return where a mark's name goes: the point of its outlines nearest to the top left."""
    points = np.concatenate([*outlines] or [np.zeros((1, 2), int)])
    x, y = points[points.sum(axis=1).argmin()].tolist()
    return x, y


@lru_cache(maxsize=2)
def _layer(
    zones: tuple[Mark, ...], lines: tuple[Mark, ...], width: int, height: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return the drawn marks as a BGR picture and its mask."""
    marks = [(zone.name, outlines_of(zone, width, height), ZONE_COLOUR) for zone in zones]
    marks += [(line.name, [ends_of(line, width, height)], LINE_COLOUR) for line in lines]
    layer = np.zeros((height, width, 4), np.uint8)
    for _, outlines, colour in marks:
        cv2.polylines(layer, outlines, True, (*colour, 255), max(2, min(width, height) // 300))
    pen = ImageDraw.Draw(image := Image.fromarray(layer))
    font = _font(max(min(width, height) // 36, 10))
    for name, outlines, colour in marks:
        _, _, across, down = font.getbbox(name)
        x, y = name_corner(outlines)
        x, y = max(min(x, width - int(across) - 5), 0), max(min(y, height - int(down) - 3), 0)
        pen.rectangle((x, y, x + across + 4, y + down + 2), (*colour, 255))
        pen.text((x + 2, y), name, (0, 0, 0, 255), font)
    layer = np.asarray(image)
    return layer[..., :3].copy(), layer[..., 3].copy()


def _font(size: int) -> ImageFont.FreeTypeFont | ImageFont.ImageFont:
    """Return the first of the preferred fonts that is installed, or else Pillow's own."""
    for name in _FONTS:
        with suppress(OSError):
            return ImageFont.truetype(name, size)
    return ImageFont.load_default(size)
