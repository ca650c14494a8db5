"""Refining a mask from the working grid to the frame's pixels: outlines, and tiny objects."""

import cv2
import numpy as np

import bgsub.scene.tuning as tuning
from bgsub._jit import kernel
from bgsub.scene.detect.detector import Segmentation
from bgsub.scene.detect.mask import SQUARE, Mask
from bgsub.scene.detect.runs import (
    BOX_BOTTOM,
    BOX_LEFT,
    BOX_RIGHT,
    BOX_TOP,
    RUN_END,
    RUN_ROW,
    RUN_START,
    Runs,
)
from bgsub.scene.detect.scores import UNIT
from bgsub.scene.detect.simd import prefetch
from bgsub.scene.model.detail import ONE, Detail, flared

_EDGE = 0.4  # share of the nearby contrast at which an outline is drawn
_AHEAD = 6  # border cells by which the prefetch runs ahead
_SPECK = 3  # cells a side, up to which an object only dims its cells, and has no shape in them


def full_size_mask(
    pixels: np.ndarray, found: Segmentation, shift: tuple[int, int], detail: Detail
) -> np.ndarray:
    """Draw `found.objects` at the frame's size and position, as uint8 (height, width), 0 or 255."""
    mask = np.zeros(pixels.shape[:2], np.uint8)
    if not found.objects:
        return mask
    background, scores, contrast = found.residual[1:4]
    frame = pixels, *detail.grid.levels(pixels), detail.grid.factor, *shift, detail.ratios
    regions = Runs.of(found.objects)
    top, bottom, left, right, _ = regions.boxes.T
    small = np.maximum(bottom - top, right - left) <= _SPECK
    if large := regions.where(~small).mask():
        padded = cv2.copyMakeBorder(large.picture(), 1, 1, 1, 1, cv2.BORDER_REPLICATE)
        inner = large.shrunk(SQUARE)
        _fill(Runs.of(inner).table, detail.grid.factor, *shift, mask)
        border = _places(large.grown(SQUARE) - inner)
        _outline(*frame, background, scores, contrast, padded, border, mask)
    _specks(*frame, background, regions.boxes[small], mask)
    return mask


def _places(cells: Mask) -> np.ndarray:
    """Return the flat indices of a mask's cells, as int64 (count,)."""
    return (cells.picture().ravel() > 0).nonzero()[0]


@kernel
def _fill(table: np.ndarray, factor: int, down: int, right: int, mask: np.ndarray) -> None:
    """Set every pixel of the runs in `table`, moved by (down, right) cells."""
    for run in range(len(table)):
        top = (table[run, RUN_ROW] + down) * factor
        first = max(table[run, RUN_START] + right, 0) * factor
        for y in range(max(top, 0), min(top + factor, len(mask))):
            for x in range(first, min((table[run, RUN_END] + right) * factor, mask.shape[1])):
                mask[y, np.uint64(x)] = 255


@kernel
def _specks(
    pixels: np.ndarray,
    scale: float,
    offset: float,
    factor: int,
    down: int,
    right: int,
    ratios: np.ndarray,
    background: np.ndarray,
    boxes: np.ndarray,
    mask: np.ndarray,
) -> None:
    """In and around each box, mark the pixels that have changed nearly as much as any."""
    height, width = mask.shape
    gain, base = np.float32(scale), np.float32(offset + tuning.FLARE)
    for box in range(len(boxes)):
        top, left = max(boxes[box, BOX_TOP] - 1, -down, 0), max(boxes[box, BOX_LEFT] - 1, -right, 0)
        bottom = min((boxes[box, BOX_BOTTOM] + 1) * factor, height, height - down * factor)
        end = min((boxes[box, BOX_RIGHT] + 1) * factor, width, width - right * factor)
        most = np.float32(0)
        for marking in range(2):
            for y in range(top * factor, bottom):
                for x in range(left * factor, end):
                    change, y1, x1 = np.float32(0), y + down * factor, x + right * factor
                    for channel in range(pixels.shape[2]):
                        level = flared(background, y // factor, x // factor, channel)
                        known = level * np.float32(ratios[y, x, channel]) / np.float32(ONE)
                        off = abs(np.float32(pixels[y1, x1, channel]) * gain + base - known)
                        change += max(off - abs(known - level) / 2, 0)  # fine detail jitters
                    most = max(most, change)
                    if marking and change > most * np.float32(_EDGE):
                        mask[y1, x1] = 255


@kernel
def _outline(
    pixels: np.ndarray,
    scale: float,
    offset: float,
    factor: int,
    down: int,
    right: int,
    ratios: np.ndarray,
    background: np.ndarray,
    scores: np.ndarray,
    contrast: np.ndarray,
    padded: np.ndarray,
    border: np.ndarray,
    mask: np.ndarray,
) -> None:
    """Decide each pixel of the border cells, by the smooth coarse outline and its own change.

    `border` holds flat indices of cells. `padded` is the coarse mask with a margin of one cell,
    uint8 (rows + 2, columns + 2).
    """
    (height, width), (rows, columns) = mask.shape, scores.shape
    gain, base = np.float32(scale), np.float32(offset + tuning.FLARE)
    one, half, step = np.float32(1), np.float32(0.5), np.float32(1 / factor)
    middle, next1, next2 = np.float32(255 / 2), np.uint64(1), np.uint64(2)
    for place in range(len(border)):
        # Prefetch, as the cells are scattered over far more memory than the cache holds.
        row, column = divmod(border[np.uint64(min(place + _AHEAD, len(border) - 1))], columns)
        for line in range(row * factor, (row + 1) * factor):
            prefetch(pixels, 3 * ((line + down * factor) * width + (column + right + 1) * factor))
            prefetch(ratios, 3 * (line * width + (column + 1) * factor))
        row, column = divmod(border[place], columns)
        top, left = (row + down) * factor, (column + right) * factor
        if top < 0 or left < 0:
            continue
        # The strongest masked cell nearby sets the contrast that counts as object.
        score, y1, x1 = np.int64(1), row, column
        for y2 in range(max(row - 1, 0), min(row + 2, rows)):
            for x2 in range(max(column - 1, 0), min(column + 2, columns)):
                rival = np.int64(padded[y2 + 1, np.uint64(x2 + 1)] & scores[y2, np.uint64(x2)])
                if rival > score:
                    score, y1, x1 = rival, y2, x2
        tolerances = np.float32(score / UNIT)
        full = np.float32(3 * contrast[y1, x1] + 1)  # over three channels
        per_edge = one / (full * max(np.float32(_EDGE), one / tolerances))
        # Where the object barely shows, the smooth coarse outline is the better guess.
        trust = (tolerances - np.float32(1.5)) * np.float32(255 / 4)
        trust = min(max(trust, np.float32(0)), np.float32(0.7 * 255))
        blue = flared(background, row, column, np.int64(0)) / np.float32(ONE)
        green = flared(background, row, column, np.int64(1)) / np.float32(ONE)
        red = flared(background, row, column, np.int64(2)) / np.float32(ONE)
        for dy in range(min(factor, height - top)):
            along = (np.float32(dy) + half) * step - half
            near = np.uint64(row + 2 * (along > 0))
            own, along, at = np.uint64(row + 1), abs(along), np.uint64(column)
            west, mid = np.float32(padded[own, at]), np.float32(padded[own, at + next1])
            east = np.float32(padded[own, at + next2])
            west += along * (np.float32(padded[near, at]) - west)
            mid += along * (np.float32(padded[near, at + next1]) - mid)
            east += along * (np.float32(padded[near, at + next2]) - east)
            y, y0 = np.uint64(top + dy), np.uint64(min(row * factor + dy, height - 1))
            for dx in range(min(factor, width - left)):
                across = (np.float32(dx) + half) * step - half
                vote = mid + abs(across) * ((east if across > 0 else west) - mid) - middle
                x, x0 = np.uint64(left + dx), np.uint64(min(column * factor + dx, width - 1))
                if abs(vote) < trust:
                    change = abs(pixels[y, x, 0] * gain + base - blue * ratios[y0, x0, 0])
                    change += abs(pixels[y, x, 1] * gain + base - green * ratios[y0, x0, 1])
                    change += abs(pixels[y, x, 2] * gain + base - red * ratios[y0, x0, 2])
                    vote += trust * min(change * per_edge - one, one)
                mask[y, x] = 255 * (vote > 0)
