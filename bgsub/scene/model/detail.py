"""The background's full-size detail: each pixel's ratio to its cell, which light leaves alone."""

import cv2
import numpy as np

import bgsub.scene.tuning as tuning
from bgsub._jit import kernel
from bgsub.scene.model.grid import GREY, TO_BGR, Grid, bgr_levels

ONE = 4096  # ratios are stored in fixed point


def detail_shape(grid: Grid) -> tuple[int, int, int]:
    """Return the shape of `Detail.ratios`, which is empty if each cell is one pixel."""
    return (grid.height, grid.width, 3) if grid.factor > 1 else (0, 0, 3)


class Detail:
    """Restores a background from the working grid to the frame's size.

    `ratios` is uint16 (height, width, 3), BGR, in units of 1 / ONE. It is empty if a cell is one
    pixel.
    """

    def __init__(self, grid: Grid, ratios: np.ndarray | None = None) -> None:
        self.grid = grid
        self.ratios = np.full(detail_shape(grid), ONE, np.uint16) if ratios is None else ratios

    def learn(
        self,
        pixels: np.ndarray,
        planes: np.ndarray,
        rates: np.ndarray,
        shift: tuple[int, int] = (0, 0),
        rows: slice = slice(None),
    ) -> None:
        """Move the ratios in these rows of cells towards a frame's, each cell at its own rate.

        `planes` is the same frame on the grid. `rates` is (chosen rows, columns), from 0 to 1.
        """
        if self.grid.factor == 1:
            return
        factor, levels = self.grid.factor, self.grid.levels(pixels)
        seen, stored = (array.reshape(len(array), -1) for array in (pixels, self.ratios))
        scratch = np.empty((2, 3 * self.grid.width), np.float32)
        chosen = np.arange(*rows.indices(planes.shape[1]))
        rates = np.ascontiguousarray(rates, np.float32)
        _learn(seen, *levels, factor, *shift, planes, rates, chosen, stored, scratch)

    def picture(self, background: np.ndarray) -> np.ndarray:
        """Render centred planes as a full-size BGR picture, uint8 (height, width, 3)."""
        grid, cells = self.grid, bgr_levels(background)
        if grid.factor == 1:
            return grid.to_bgr8(cells)
        levels = self.enlarged(cells + np.float32(tuning.FLARE))
        levels = cv2.multiply(levels, self.ratios, scale=1 / ONE, dtype=cv2.CV_32F)
        return grid.to_bgr8(levels, -tuning.FLARE)

    def enlarged(self, cells: np.ndarray) -> np.ndarray:
        """Enlarge a picture from the grid to the frame's size, by nearest neighbour."""
        grid = self.grid
        size = cells.shape[1] * grid.factor, cells.shape[0] * grid.factor
        return cv2.resize(cells, size, interpolation=cv2.INTER_NEAREST)[: grid.height, : grid.width]


@kernel
def flared(planes: np.ndarray, row: int, column: int, channel: int) -> np.float32:
    """Return a cell's blue, green or red level plus FLARE, which every ratio includes."""
    red = np.float32(planes[1, row, column]) - np.float32(GREY)
    blue = np.float32(planes[2, row, column]) - np.float32(GREY)
    colour = TO_BGR[channel, 1] * red + TO_BGR[channel, 2] * blue
    return np.float32(planes[0, row, column]) + colour + np.float32(tuning.FLARE)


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
    scratch: np.ndarray,
) -> None:
    """Run `Detail.learn`. `seen` (the frame) and `stored` (the ratios) are (height, 3 * width)."""
    height, width = len(seen), seen.shape[1] // 3
    gain, base = np.float32(scale), np.float32(offset + tuning.FLARE)
    first, last = 3 * max(0, -right * factor), 3 * min(width, width - right * factor)
    for place in range(len(rows)):
        row = rows[place]
        for column in range(rates.shape[1]):
            for channel in range(len(planes)):
                level = ONE / max(flared(planes, row, column, channel), np.float32(1))
                for x in range(column * factor, min((column + 1) * factor, width)):
                    scratch[0, 3 * x + channel] = rates[place, column]
                    scratch[1, 3 * x + channel] = level
        for y in range(max(row, -down) * factor, min((row + 1) * factor, height)):
            if y + down * factor >= height:
                break
            for step in range(last - first):
                i, source = np.uint64(first + step), np.uint64(first + step + 3 * right * factor)
                ratio = (np.float32(seen[y + down * factor, source]) * gain + base) * scratch[1, i]
                old = np.float32(stored[y, i])
                ratio = old + scratch[0, i] * (ratio - old) + np.float32(0.5)
                stored[y, i] = np.int32(min(max(ratio, np.float32(0)), np.float32(65535)))
