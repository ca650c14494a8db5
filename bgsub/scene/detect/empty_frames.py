"""Testing whether a frame is as empty as an earlier one, on the decoder's own planes.

An object either exceeds the tolerance by far in some cell, or reaches it over a patch, where grain
averages out. So no object has entered while nothing differs that much from the empty frame.
"""

from collections.abc import Iterable, Iterator, Sequence

import cv2
import numpy as np

import bgsub.scene.tuning as tuning
from bgsub.scene.detect.scores import squared_tolerances
from bgsub.scene.fit.fitter import Fitter
from bgsub.scene.model.grid import Grid

_IN_A_CELL = 2.0  # tolerances allowed in one cell, which a codec's grain seldom reaches
_FALL = -2 / 3  # its exponent in a patch's side; not -1, as a codec's grain comes in blocks
_WIDEST = 4  # cells a side; by then the allowance has fallen to FAINTEST
_STORED = 219 / 255  # stored levels per grey level, in video's limited range
_WATCHED_MARGIN = np.ones((9, 9), np.uint8)  # cells; an object is found whole, and only then cut


class EmptyReference:
    """Lower and upper bounds around an empty frame, at several scales."""

    def __init__(
        self, planes: Sequence[np.ndarray], tolerances: Sequence[np.ndarray], grid: Grid
    ) -> None:
        """`planes` are the frame's Y, Cr and Cb as stored, in uint8. See also `tolerances_of`."""
        self._grid, empty, levels = grid, [], []
        for plane, tolerance in zip(planes, tolerances, strict=False):
            for means, side in self._patches(plane):
                leeway = max(_IN_A_CELL * side**_FALL, tuning.FAINTEST) * _STORED
                tolerance = cv2.resize(tolerance, means.shape[::-1])
                empty.append(means)
                levels.append(cv2.convertScaleAbs(tolerance, alpha=leeway))
        self._bounds = [step(_row(empty), _row(levels)) for step in (cv2.subtract, cv2.add)]

    def holds_in(self, planes: Sequence[np.ndarray]) -> bool:
        """Return whether a frame's stored planes are within the bounds everywhere."""
        seen = _row(means for plane in planes for means, _ in self._patches(plane))
        return cv2.countNonZero(cv2.inRange(seen, *self._bounds)) == seen.size

    def _patches(self, means: np.ndarray) -> Iterator[tuple[np.ndarray, float]]:
        """Yield a pyramid of a plane's patch means, each with the patches' side in cells.

        Each level is half the last, as OpenCV is quick only at halving.
        """
        grid = self._grid
        side = 1 / -(-grid.factor * len(means) // grid.height)
        while side <= 1 / 2:
            means, side = _halved(means), 2 * side
        means = cv2.GaussianBlur(means, (3, 3), 0) if grid.smoothed else means
        yield means, side
        while side < _WIDEST:
            yield (means := _halved(means)), (side := 2 * side)


def tolerances_of(
    fitter: Fitter, parts: np.ndarray, watched: np.ndarray | None
) -> list[np.ndarray]:
    """Return the tolerances that `residual_of` uses for Y, Cr and Cb.

    Each is float32 (rows, columns), in levels. `parts` is from `tolerance_parts`. Cells far from
    the `watched` area get a tolerance that nothing reaches.
    """
    (luma_noise, chroma_noise), edges = fitter.view.noise, fitter.edges.astype(np.float32)
    luma, chroma = squared_tolerances(luma_noise, chroma_noise, edges, parts)
    if watched is not None:
        cells = cv2.resize(watched, luma.shape[::-1], interpolation=cv2.INTER_AREA)
        ignored = cv2.dilate(cells, _WATCHED_MARGIN) == 0
        luma[ignored] = chroma[ignored] = 1e7
    return [np.sqrt(luma), *[np.sqrt(chroma)] * 2]


def _row(pictures: Iterable[np.ndarray]) -> np.ndarray:
    """Flatten and join the pictures into a matrix of one row."""
    return np.concatenate([*pictures], axis=None)[None]


def _halved(picture: np.ndarray) -> np.ndarray:
    """Return the picture at half its size, by averaging 2x2 blocks."""
    rows, columns = (max(side // 2, 1) for side in picture.shape)
    even = picture[: 2 * rows, : 2 * columns]
    return cv2.resize(even, (columns, rows), interpolation=cv2.INTER_AREA)
