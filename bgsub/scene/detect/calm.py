"""Whether a frame is as empty as an earlier one, told from its planes as the decoder left them.

An object is far beyond the tolerance in some cell, or reaches it over a patch, in which grain
cancels. So none has come while nothing differs by that much from the empty frame.
"""

from collections.abc import Iterator, Sequence

import cv2
import numpy as np

import bgsub.scene.tuning as tuning
from bgsub.scene.fit.fitter import Fitter
from bgsub.scene.model.grid import Grid

_LEEWAYS = 2.0, 1.25, tuning.FAINTEST  # tolerances, in patches of 1, 2 and 4 cells a side
_STORED = 219 / 255  # of a level, in video's narrow range
_WATCHED_MARGIN = np.ones((9, 9), np.uint8)  # cells; an object is found whole, and only then cut


class Calm:
    def __init__(
        self, planes: Sequence[np.ndarray], tolerances: Sequence[np.ndarray], grid: Grid
    ) -> None:
        """`planes` are the empty frame's Y, Cr and Cb; `tolerances` are from `tolerances_of`."""
        self._grid, self._bounds = grid, []
        for plane, tolerance in zip(planes, tolerances, strict=False):
            for means, leeway in zip(self._patches([plane]), _LEEWAYS, strict=True):
                tolerance = cv2.resize(tolerance, means.shape[::-1])
                levels = cv2.convertScaleAbs(tolerance, alpha=leeway * _STORED)
                self._bounds.append((cv2.subtract(means, levels), cv2.add(means, levels)))

    def holds_in(self, planes: Sequence[np.ndarray]) -> bool:
        return all(
            cv2.countNonZero(cv2.inRange(means, *bounds)) == means.size
            for means, bounds in zip(self._patches(planes), self._bounds, strict=True)
        )

    def _patches(self, planes: Sequence[np.ndarray]) -> Iterator[np.ndarray]:
        for plane in planes:
            means = _shrunk(plane, -(-self._grid.factor * len(plane) // self._grid.height))
            yield (means := cv2.GaussianBlur(means, (3, 3), 0) if self._grid.smoothed else means)
            for _ in _LEEWAYS[1:]:
                yield (means := _shrunk(means, 2))


def tolerances_of(
    fitter: Fitter, contrast: float, scale: float, watched: np.ndarray | None
) -> list[np.ndarray]:
    """Each cell's in each plane, in levels, as `residual_of` has them."""
    edges = np.square(fitter.edges * np.float32(tuning.EDGE_FLOOR))
    luma, chroma = fitter.view.noise * np.float32(tuning.DEVIATIONS**2)
    luma += edges + np.float32(tuning.LUMA_FLOOR * contrast) ** 2
    chroma += edges / 9 + np.float32(tuning.CHROMA_FLOOR**2 * contrast)
    if watched is not None:
        cells = cv2.resize(watched, edges.shape[::-1], interpolation=cv2.INTER_AREA)
        ignored = cv2.dilate(cells, _WATCHED_MARGIN) == 0
        luma[ignored] = chroma[ignored] = 1e7
    luma, chroma = (np.sqrt(each) * np.float32(scale) for each in (luma, chroma))
    return [luma, chroma, chroma]


def _shrunk(picture: np.ndarray, side: int) -> np.ndarray:
    """Means of squares. OpenCV is quick at halving and at blurring, but not at other means."""
    while side % 2 == 0 and min(picture.shape) > 1:
        rows, columns, side = picture.shape[0] // 2, picture.shape[1] // 2, side // 2
        even = picture[: 2 * rows, : 2 * columns]
        picture = cv2.resize(even, (columns, rows), interpolation=cv2.INTER_AREA)
    if side == 1:
        return picture
    size = -(-picture.shape[1] // side), -(-picture.shape[0] // side)
    return cv2.resize(cv2.blur(picture, (side, side)), size, interpolation=cv2.INTER_NEAREST)
