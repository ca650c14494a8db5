"""A mask's connected components, with the features by which they are matched."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import cv2
import numpy as np

from bgsub.measure.labels import foreground_of

# Snow or a failed background gives thousands of specks, and matching takes cubic time.
_MOST_BLOBS = 1000
_MOST_POINTS = 400  # about so many pixels are sampled from a blob
_BANDS = 3
_NEARLY_ALL = 0.95

LEFT, TOP, RIGHT, BOTTOM = range(4)  # the sides in a box
TOP_LEFT, BOTTOM_RIGHT = np.s_[:2], np.s_[2:]  # and its corners, each as x and y


class Blob(NamedTuple):
    """A connected component, or several joined. Its points are a sample of its pixels.

    `box` is left, top, right and bottom, the last two not included.
    """

    centre: np.ndarray
    box: np.ndarray
    area: float
    colour: np.ndarray  # the mean, in 8-bit levels
    bands: np.ndarray  # the mean of each horizontal band, which tells a coat from trousers
    points: np.ndarray  # x and y of its pixels, or of a grid of them
    point_colours: np.ndarray  # uint8 BGR
    is_truncated: bool  # by the frame's edge
    is_in_parts: bool = False  # joined from parts, of which none is nearly all of it
    parts: tuple[np.ndarray, ...] = ()  # their boxes, if it was joined from several


def find_blobs(pixels: np.ndarray, mask: np.ndarray) -> list[Blob]:
    """Return the foreground's 8-connected components, largest first."""
    left, top, width, height = cv2.boundingRect(mask)
    if not width:
        return []
    window = np.s_[top : top + height, left : left + width]
    _, labels, stats, centres = cv2.connectedComponentsWithStats(foreground_of(mask[window]))
    pixels, level = pixels[window], 255 / np.iinfo(pixels.dtype).max
    blobs = []
    for label in 1 + np.argsort(-stats[1:, cv2.CC_STAT_AREA], kind="stable")[:_MOST_BLOBS]:
        x, y, across, down, area = stats[label].tolist()
        place = np.s_[y : y + down, x : x + across]
        inside = (labels[place] == label).view(np.uint8)
        colour, *bands = _colours(pixels[place], inside) * level
        box = np.array([left + x, top + y, left + x + across, top + y + down], float)
        points = _points(inside, area)
        xs, ys = points.T
        blob = Blob(
            centre=centres[label] + (left, top),
            box=box,
            area=area,
            colour=colour,
            bands=np.array(bands),
            points=(points + box[TOP_LEFT]).astype(np.uint16),
            point_colours=bgr8_of(pixels[place][None, ys, xs])[0],
            is_truncated=0 in (left + x, top + y) or any(box[BOTTOM_RIGHT] == mask.shape[::-1]),
        )
        blobs.append(blob)
    return blobs


def _colours(pixels: np.ndarray, inside: np.ndarray) -> np.ndarray:
    """Return the mean colour of the whole blob, followed by that of each band."""
    height = len(inside)
    bands = (np.s_[at * height // _BANDS : -(-(at + 1) * height // _BANDS)] for at in range(_BANDS))
    colours = np.array([cv2.mean(pixels[rows], inside[rows]) for rows in (np.s_[:], *bands)])
    return colours[:, :3] if pixels.ndim == 3 else colours[:, [0, 0, 0]]


def bgr8_of(pixels: np.ndarray) -> np.ndarray:
    """Return a picture as 8-bit BGR."""
    levels = (pixels >> 8).astype(np.uint8) if pixels.dtype == np.uint16 else pixels
    return levels[..., :3] if levels.ndim == 3 else levels[..., None].repeat(3, axis=2)


def _points(inside: np.ndarray, area: int) -> np.ndarray:
    """Return x and y of a blob's pixels, sampled on a grid if there are many."""
    step = math.ceil(math.sqrt(area / _MOST_POINTS))
    if step > 1 and (grid := inside[step // 2 :: step, step // 2 :: step]).any():
        return np.argwhere(grid)[:, ::-1] * step + step // 2
    return cv2.findNonZero(inside).reshape(-1, 2)[:: step * step]


def joined(components: Sequence[Blob]) -> Blob:
    """Return one blob made of all these components."""
    if len(components) == 1:
        return components[0]
    centres, boxes, areas, colours = columns(components)
    box = np.concatenate([boxes[:, TOP_LEFT].min(axis=0), boxes[:, BOTTOM_RIGHT].max(axis=0)])
    total = float(areas.sum())
    largest = components[int(areas.argmax())]
    # Resample each component to the point density of the largest.
    counts = np.ceil(areas * len(largest.points) / largest.area).astype(int)
    chosen = [
        (component, np.arange(count) * len(component.points) // count)
        for component, count in zip(components, counts, strict=True)
    ]
    return Blob(
        centre=areas @ centres / total,
        box=box,
        area=total,
        colour=areas @ colours / total,
        bands=largest.bands,
        points=np.concatenate([component.points[rows] for component, rows in chosen]),
        point_colours=np.concatenate([component.point_colours[rows] for component, rows in chosen]),
        is_truncated=any(component.is_truncated for component in components),
        is_in_parts=largest.area < _NEARLY_ALL * total,
        parts=tuple(boxes),
    )


def part_of(blob: Blob, chosen: np.ndarray) -> Blob:
    """Return the blob of the chosen points, whose box is as exact as their spacing allows."""
    points, point_colours = blob.points[chosen], blob.point_colours[chosen]
    reach = math.sqrt(blob.area / len(blob.points)) / 2
    box = np.concatenate([points.min(axis=0) + 0.5 - reach, points.max(axis=0) + 0.5 + reach])
    inner = np.abs(box - blob.box) > 2 * reach
    box = np.where(inner, box.round(), blob.box)
    _, heights = points.T
    rows = np.array_split(np.argsort(heights, kind="stable"), _BANDS)
    bands = np.array([point_colours[each].mean(axis=0) for each in rows])
    area = blob.area * len(points) / len(blob.points)
    return Blob(
        points.mean(axis=0),
        box,
        area,
        point_colours.mean(axis=0),
        bands,
        points,
        point_colours,
        blob.is_truncated,
    )


def columns(blobs: Sequence[Blob]) -> list[np.ndarray]:
    """Return the blobs' centres, boxes, areas and colours as four arrays."""
    names = "centre", "box", "area", "colour"
    return [np.array([getattr(blob, name) for blob in blobs]) for name in names]


def packed(blobs: Sequence[Blob]) -> list[np.ndarray]:
    """Pack blobs into a few arrays, which are far quicker to store than many small ones."""
    points = np.concatenate([np.zeros((0, 2), np.uint16), *(blob.points for blob in blobs)])
    point_colours = np.concatenate(
        [np.zeros((0, 3), np.uint8), *(blob.point_colours for blob in blobs)]
    )
    ends = np.cumsum([len(blob.points) for blob in blobs])
    bands, are_truncated = (
        np.array([getattr(b, name) for b in blobs]) for name in ("bands", "is_truncated")
    )
    return [*columns(blobs), bands, ends, points, point_colours, are_truncated]


def unpacked(arrays: Sequence[np.ndarray]) -> list[Blob]:
    """Rebuild the blobs from the arrays that `packed` made."""
    centres, boxes, areas, colours, bands, ends, points, point_colours, are_truncated = arrays
    own = [slice(start, end) for start, end in pairwise([0, *ends.tolist()])]
    appearance = (
        colours,
        bands,
        (points[rows] for rows in own),
        (point_colours[rows] for rows in own),
    )
    return [*map(Blob, centres, boxes, areas.tolist(), *appearance, are_truncated.tolist())]


def box_areas(boxes: np.ndarray) -> np.ndarray:
    return (boxes[:, RIGHT] - boxes[:, LEFT]) * (boxes[:, BOTTOM] - boxes[:, TOP])


def shared_areas(these: np.ndarray, those: np.ndarray) -> np.ndarray:
    """Return the matrix of intersection areas, with a row for each of `these` boxes."""
    across, down = (
        np.minimum.outer(these[:, end], those[:, end])
        - np.maximum.outer(these[:, start], those[:, start])
        for start, end in ((LEFT, RIGHT), (TOP, BOTTOM))
    )
    return np.maximum(across, 0) * np.maximum(down, 0)
