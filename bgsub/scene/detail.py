"""What the working grid leaves out: each pixel's ratio to its cell, which light does not change.

It gives full-size backgrounds, and full-size outlines at the cost of the outline alone.
"""

import cv2
import numpy as np

from bgsub._jit import kernel
from bgsub.scene.bands import in_bands
from bgsub.scene.blobs import SQUARE
from bgsub.scene.detection import Detection
from bgsub.scene.grid import Grid
from bgsub.scene.residual import UNIT

_ONE = 4096  # ratios are stored in fixed point
_FLARE = 10.0  # grey levels added before any ratio
_EDGE = 0.4  # share of the nearby contrast at which an outline is drawn


def detail_shape(grid: Grid) -> tuple[int, int, int]:
    return (grid.height, grid.width, 3) if grid.factor > 1 else (0, 0, 3)


class Detail:
    def __init__(self, grid: Grid, ratios: np.ndarray | None = None) -> None:
        self.grid = grid
        self.ratios = np.full(detail_shape(grid), _ONE, np.uint16) if ratios is None else ratios

    def learn(
        self,
        pixels: np.ndarray,
        planes: np.ndarray,
        hidden: np.ndarray,
        shift: tuple[int, int],
        rate: float | np.ndarray,
        rows: range | None = None,
    ) -> None:
        """Move the ratios of the cells not `hidden` towards a frame's, at one rate or one each."""
        if self.grid.factor == 1:
            return
        rates = np.where(hidden, np.float32(0), rate).astype(np.float32, copy=False)
        chosen = np.array(range(len(hidden)) if rows is None else rows, np.int64)
        factor, levels = self.grid.factor, self.grid.levels(pixels)
        pace, inverse = np.empty((2, 3 * self.grid.width), np.float32)
        seen, stored = (array.reshape(len(array), -1) for array in (pixels, self.ratios))
        _learn(seen, *levels, factor, *shift, planes, rates, chosen, stored, pace, inverse)

    def move(self, down: int, right: int) -> None:
        self.ratios = np.roll(self.ratios, np.multiply((down, right), self.grid.factor), (0, 1))

    def picture(self, planes: np.ndarray) -> np.ndarray:
        """A background's planes as a full-size 8-bit BGR picture."""
        grid = self.grid
        cells = cv2.merge(list(planes))
        if grid.factor == 1:
            return grid.to_bgr8(cells)
        levels = self.enlarged(cells + np.float32(_FLARE))
        levels = cv2.multiply(levels, self.ratios, scale=1 / _ONE, dtype=cv2.CV_32F)
        return grid.to_bgr8(levels, -_FLARE)

    def enlarged(self, cells: np.ndarray) -> np.ndarray:
        grid = self.grid
        size = cells.shape[1] * grid.factor, cells.shape[0] * grid.factor
        return cv2.resize(cells, size, interpolation=cv2.INTER_NEAREST)[: grid.height, : grid.width]

    def outline(
        self, pixels: np.ndarray, planes: np.ndarray, found: Detection, shift: tuple[int, int]
    ) -> np.ndarray:
        """The full-size mask of `found.objects`, decided pixel by pixel along its border."""
        mask = np.zeros(pixels.shape[:2], np.uint8)
        if cv2.hasNonZero(found.objects):
            arguments = (
                pixels,
                *self.grid.levels(pixels),
                self.grid.factor,
                *shift,
                planes,
                found.background,
                found.scores,
                cv2.copyMakeBorder(found.objects, 1, 1, 1, 1, cv2.BORDER_REPLICATE),
                cv2.dilate(found.objects, SQUARE),
                cv2.erode(found.objects, SQUARE),
                self.ratios,
                mask,
            )
            in_bands(_outline, arguments, len(found.objects), self.grid.factor > 3)
        return mask


@kernel
def _learn(
    seen: np.ndarray,
    scale: float,
    offset: float,
    factor: int,
    down: int,
    right: int,
    planes: np.ndarray,
    rates: np.ndarray,
    rows: np.ndarray,
    stored: np.ndarray,
    pace: np.ndarray,
    inverse: np.ndarray,
) -> None:
    height, width = len(seen), seen.shape[1] // 3
    gain, base = np.float32(scale), np.float32(offset + _FLARE)
    first, last = 3 * max(0, -right * factor), 3 * min(width, width - right * factor)
    for row in rows:
        for column in range(rates.shape[1]):
            for channel in range(3):
                level = _ONE / max(planes[channel, row, column] + np.float32(_FLARE), np.float32(1))
                for x in range(column * factor, min((column + 1) * factor, width)):
                    pace[3 * x + channel], inverse[3 * x + channel] = rates[row, column], level
        for y in range(row * factor, min((row + 1) * factor, height)):
            if 0 <= y + down * factor < height:
                new, old = seen[y + down * factor, first + 3 * right * factor :], stored[y, first:]
                paces, inverses = pace[first:], inverse[first:]
                for i in range(last - first):
                    ratio = (np.float32(new[i]) * gain + base) * inverses[i]
                    ratio = np.float32(old[i]) + paces[i] * (ratio - np.float32(old[i]))
                    ratio = min(max(ratio + np.float32(0.5), np.float32(0)), np.float32(65535))
                    old[i] = np.uint16(np.int32(ratio))


@kernel
def _outline(
    pixels: np.ndarray,
    scale: float,
    offset: float,
    factor: int,
    down: int,
    right: int,
    planes: np.ndarray,
    background: np.ndarray,
    scores: np.ndarray,
    padded: np.ndarray,
    outer: np.ndarray,
    inner: np.ndarray,
    ratios: np.ndarray,
    mask: np.ndarray,
    first_row: int,
    end_row: int,
) -> None:
    height, width = mask.shape
    rows, columns = outer.shape
    gain, base = np.float32(scale), np.float32(offset + _FLARE)
    flare, unit = np.float32(_FLARE), np.float32(1 / _ONE)
    one, half, step = np.float32(1), np.float32(0.5), np.float32(1 / factor)
    middle, next1, next2 = np.float32(255 / 2), np.uint64(1), np.uint64(2)
    for row in range(max(first_row, -down), min(end_row, rows - down)):
        top = (row + down) * factor
        tall = min(factor, height - top)
        for column in range(max(0, -right), min(columns, columns - right)):
            if not outer[row, column]:
                continue
            left = (column + right) * factor
            wide = min(factor, width - left)
            if inner[row, column]:
                for dy in range(tall):
                    for dx in range(wide):
                        mask[np.uint64(top + dy), np.uint64(left + dx)] = 255
                continue
            # The strongest masked cell nearby sets the contrast that counts as object.
            score, y1, x1 = np.int64(1), row, column
            for y2 in range(max(row - 1, 0), min(row + 2, rows)):
                for x2 in range(max(column - 1, 0), min(column + 2, columns)):
                    rival = np.int64(padded[y2 + 1, np.uint64(x2 + 1)] & scores[y2, np.uint64(x2)])
                    if rival > score:
                        score, y1, x1 = rival, y2, x2
            contrast, tolerances = one, np.float32(score / UNIT)
            for channel in range(3):
                contrast += abs(planes[channel, y1, x1] - background[channel, y1, x1])
            per_edge = one / (contrast * max(np.float32(_EDGE), one / tolerances))
            # Where the object barely shows, the smooth coarse outline is the better guess.
            trust = (tolerances - np.float32(1.5)) * np.float32(255 / 4)
            trust = min(max(trust, np.float32(0)), np.float32(0.7 * 255))
            blue = (background[0, row, column] + flare) * unit
            green = (background[1, row, column] + flare) * unit
            red = (background[2, row, column] + flare) * unit
            for dy in range(tall):
                along = (np.float32(dy) + half) * step - half
                near = np.uint64(row + 2 * (along > 0))
                own, along, place = np.uint64(row + 1), abs(along), np.uint64(column)
                west, mid = np.float32(padded[own, place]), np.float32(padded[own, place + next1])
                east = np.float32(padded[own, place + next2])
                west += along * (np.float32(padded[near, place]) - west)
                mid += along * (np.float32(padded[near, place + next1]) - mid)
                east += along * (np.float32(padded[near, place + next2]) - east)
                y, y0 = np.uint64(top + dy), np.uint64(min(row * factor + dy, height - 1))
                for dx in range(wide):
                    across = (np.float32(dx) + half) * step - half
                    vote = mid + abs(across) * ((east if across > 0 else west) - mid) - middle
                    x, x0 = np.uint64(left + dx), np.uint64(min(column * factor + dx, width - 1))
                    if abs(vote) < trust:
                        change = abs(pixels[y, x, 0] * gain + base - blue * ratios[y0, x0, 0])
                        change += abs(pixels[y, x, 1] * gain + base - green * ratios[y0, x0, 1])
                        change += abs(pixels[y, x, 2] * gain + base - red * ratios[y0, x0, 2])
                        vote += trust * min(change * per_edge - one, one)
                    mask[y, x] = 255 * (vote > 0)
