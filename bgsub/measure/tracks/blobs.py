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
_MOST_DOTS = 400  # about so many pixels are sampled from a blob
_BANDS = 3
_NEARLY_ALL = 0.95


class Blob(NamedTuple):
    """A connected component, or several joined. Its dots are a sample of its pixels.

    `box` is left, top, right and bottom, the last two not included.
    """

    centre: np.ndarray
    box: np.ndarray
    area: float
    colour: np.ndarray  # the mean, in 8-bit levels
    bands: np.ndarray  # the mean of each horizontal band, which tells a coat from trousers
    dots: np.ndarray  # x and y of its pixels, or of a grid of them
    tints: np.ndarray  # the dots' colours, as uint8
    is_cut: bool  # by the frame's edge
    is_cracked: bool = False  # joined from parts, of which none is nearly all of it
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
        colours = _colours(pixels[place], inside) * level
        box = np.array([left + x, top + y, left + x + across, top + y + down], float)
        dots = _dots(inside, area)
        tints = tints_of(pixels[place][None, dots[:, 1], dots[:, 0]])[0]
        is_cut = not (left + x and top + y) or box[2] == mask.shape[1] or box[3] == len(mask)
        appearance = colours[0], colours[1:], (dots + box[:2]).astype(np.uint16), tints
        blobs.append(Blob(centres[label] + (left, top), box, area, *appearance, bool(is_cut)))
    return blobs


def _colours(pixels: np.ndarray, inside: np.ndarray) -> np.ndarray:
    """Return the mean colour of the whole blob, followed by that of each band."""
    height = len(inside)
    bands = (np.s_[at * height // _BANDS : -(-(at + 1) * height // _BANDS)] for at in range(_BANDS))
    means = np.array([cv2.mean(pixels[rows], inside[rows]) for rows in (np.s_[:], *bands)])
    return means[:, :3] if pixels.ndim == 3 else means[:, [0, 0, 0]]


def tints_of(pixels: np.ndarray) -> np.ndarray:
    """Return a picture as 8-bit BGR."""
    tints = (pixels >> 8).astype(np.uint8) if pixels.dtype == np.uint16 else pixels
    return tints[..., :3] if tints.ndim == 3 else tints[..., None].repeat(3, axis=2)


def _dots(inside: np.ndarray, area: int) -> np.ndarray:
    """Return x and y of a blob's pixels, sampled on a grid if there are many."""
    step = math.ceil(math.sqrt(area / _MOST_DOTS))
    if step > 1 and (grid := inside[step // 2 :: step, step // 2 :: step]).any():
        return np.argwhere(grid)[:, ::-1] * step + step // 2
    return cv2.findNonZero(inside).reshape(-1, 2)[:: step * step]


def joined(components: Sequence[Blob]) -> Blob:
    """Return one blob made of all these components."""
    if len(components) == 1:
        return components[0]
    centres, boxes, areas, colours = columns(components)
    box = np.concatenate([boxes[:, :2].min(axis=0), boxes[:, 2:].max(axis=0)])
    total = float(areas.sum())
    largest = components[int(areas.argmax())]
    # Resample each component to the dot density of the largest.
    counts = np.ceil(areas * len(largest.dots) / largest.area).astype(int)
    chosen = [
        (component, np.arange(count) * len(component.dots) // count)
        for component, count in zip(components, counts, strict=True)
    ]
    return Blob(
        centre=areas @ centres / total,
        box=box,
        area=total,
        colour=areas @ colours / total,
        bands=largest.bands,
        dots=np.concatenate([component.dots[rows] for component, rows in chosen]),
        tints=np.concatenate([component.tints[rows] for component, rows in chosen]),
        is_cut=any(component.is_cut for component in components),
        is_cracked=largest.area < _NEARLY_ALL * total,
        parts=tuple(boxes),
    )


def part_of(blob: Blob, chosen: np.ndarray) -> Blob:
    """Return the blob of the chosen dots, whose box is as exact as their spacing allows."""
    dots, tints = blob.dots[chosen], blob.tints[chosen]
    reach = math.sqrt(blob.area / len(blob.dots)) / 2
    box = np.concatenate([dots.min(axis=0) + 0.5 - reach, dots.max(axis=0) + 0.5 + reach])
    inner = np.abs(box - blob.box) > 2 * reach
    box = np.where(inner, box.round(), blob.box)
    rows = np.array_split(np.argsort(dots[:, 1], kind="stable"), _BANDS)
    bands = np.array([tints[each].mean(axis=0) for each in rows])
    area = blob.area * len(dots) / len(blob.dots)
    return Blob(dots.mean(axis=0), box, area, tints.mean(axis=0), bands, dots, tints, blob.is_cut)


def columns(blobs: Sequence[Blob]) -> list[np.ndarray]:
    """Return the blobs' centres, boxes, areas and colours as four arrays."""
    return [np.array([blob[field] for blob in blobs]) for field in range(4)]


def packed(blobs: Sequence[Blob]) -> list[np.ndarray]:
    """Pack blobs into a few arrays, which are far quicker to store than many small ones."""
    dots = np.concatenate([np.zeros((0, 2), np.uint16), *(blob.dots for blob in blobs)])
    tints = np.concatenate([np.zeros((0, 3), np.uint8), *(blob.tints for blob in blobs)])
    ends = np.cumsum([len(blob.dots) for blob in blobs])
    bands, are_cut = (np.array([getattr(b, name) for b in blobs]) for name in ("bands", "is_cut"))
    return [*columns(blobs), bands, ends, dots, tints, are_cut]


def unpacked(arrays: Sequence[np.ndarray]) -> list[Blob]:
    centres, boxes, areas, colours, bands, ends, dots, tints, are_cut = arrays
    own = [slice(start, end) for start, end in pairwise([0, *ends.tolist()])]
    appearance = colours, bands, (dots[rows] for rows in own), (tints[rows] for rows in own)
    return [*map(Blob, centres, boxes, areas.tolist(), *appearance, are_cut.tolist())]


def box_areas(boxes: np.ndarray) -> np.ndarray:
    return (boxes[:, 2] - boxes[:, 0]) * (boxes[:, 3] - boxes[:, 1])


def shared_areas(these: np.ndarray, those: np.ndarray) -> np.ndarray:
    """Return the matrix of intersection areas, with a row for each of `these` boxes."""
    across, down = (
        np.minimum.outer(these[:, end], those[:, end])
        - np.maximum.outer(these[:, start], those[:, start])
        for start, end in ((0, 2), (1, 3))
    )
    return np.maximum(across, 0) * np.maximum(down, 0)
