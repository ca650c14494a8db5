"""Reconstructing a frame's background, and scoring each cell's residual by its tolerance."""

from typing import Any, NamedTuple

import cv2
import numpy as np
from numba.extending import register_jitable

import bgsub.scene.tuning as tuning
from bgsub._jit import kernel
from bgsub.scene.align.shake import mark_unseen
from bgsub.scene.detect.mask import Mask
from bgsub.scene.fit.fitter import Fit, Fitter
from bgsub.scene.model.grid import GREY

UNIT = 32  # scores are bytes, and this is the score of a residual that just reaches its tolerance
# For each score, the share of the residual that `clipped` keeps: Huber's weights.
_HUBER = np.minimum(tuning.OUTLIER * UNIT / np.arange(256, dtype=np.float32).clip(1), 1)
_NOISE, _LUMA_FLOOR, _CHROMA_FLOOR, _EDGES = range(4)  # the order of `tolerance_parts`


class Residual(NamedTuple):
    """A frame, its fitted background, and their difference, on the working grid."""

    planes: np.ndarray
    background: np.ndarray  # planes of the same type, under this frame's light
    scores: np.ndarray  # uint8 (rows, columns): the residual over its tolerance, times UNIT
    contrast: np.ndarray  # uint8 (rows, columns): the residual's size in levels
    history_planes: np.ndarray  # see `cell_history.history_planes_of`
    scene_contrast: float  # as a share of FULL_CONTRAST, times the tolerance's scale

    def without(self, cells: Mask) -> tuple[np.ndarray, np.ndarray]:
        """Return the frame with its background painted into these cells, and the background."""
        planes = self.planes
        if cells:
            planes, picture = planes.copy(), cells.picture()
            for plane, known in zip(planes, self.background, strict=True):
                cv2.copyTo(known, picture, plane)
        return planes, self.background

    def as_bytes(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the frame and its background as uint8, which stretched levels are not."""
        seen, known = (
            each if each.dtype == np.uint8 else (each + 0.5).clip(0, 255).astype(np.uint8)
            for each in self[:2]
        )
        return seen, known

    def clipped(self) -> "Residual":
        """Return a copy whose frame is pulled to within OUTLIER tolerances of the background."""
        kept = cv2.LUT(self.scores, _HUBER)
        pairs = zip(self.planes, self.background, strict=True)
        planes = np.array([cv2.blendLinear(*pair, kept, 1 - kept) for pair in pairs])
        return self._replace(planes=planes)


def tolerance_parts(contrast: float, scale: float) -> np.ndarray:
    """Return the terms of the tolerance, as float32 (4,), each multiplied by `scale`.

    They are the factor on the noise, the floors of luma and chroma in levels, and the factor on the
    edges.
    """
    floors = tuning.LUMA_FLOOR * contrast, tuning.CHROMA_FLOOR * contrast**0.5
    return np.array([tuning.DEVIATIONS, *floors, tuning.EDGE_FLOOR], np.float32) * scale


@register_jitable(inline="always")
def squared_tolerances(luma_noise: Any, chroma_noise: Any, edges: Any, parts: Any) -> Any:
    """Return the squared tolerances of luma and of chroma, in squared levels.

    The noise is from `View.noise`, the edges are from `edge_heights`, and `parts` is from
    `tolerance_parts`. The parts add as variances. A kernel calls this for one cell, and Python for
    whole planes, in float32 either way.
    """
    spread, edge = parts[_NOISE] ** 2, (parts[_EDGES] * edges) ** 2
    luma = spread * luma_noise + parts[_LUMA_FLOOR] ** 2 + edge
    # Colour has about a third of luma's range across an edge.
    chroma = spread * chroma_noise + parts[_CHROMA_FLOOR] ** 2 + edge * np.float32(1 / 9)
    return luma, chroma


def residual_of(fitter: Fitter, fit: Fit, scale: float = 1.0) -> Residual:
    """Return a fitted frame's background and residual.

    `scale` multiplies the tolerance, which decides where the network runs, not what is an object.
    """
    gains, contrast = fitter.conditions(fit)
    tolerance, columns = tolerance_parts(contrast, scale), fitter.edges.shape[1]
    outputs = np.empty_like(fit.planes), np.empty_like(fitter.edges), np.empty_like(fitter.edges)
    gains = cv2.resize(gains, (columns, len(gains)))
    model = fitter.view.basis, fit.coefficients, gains, fitter.view.noise, fitter.edges
    _score(*model, tolerance, fit.planes, *outputs, np.zeros((3, columns), np.float32))
    mark_unseen(outputs[1], fit.shift, 0)
    mark_unseen(outputs[2], fit.shift, 0)
    return Residual(fit.planes, *outputs, fitter.history_planes, contrast * scale)


@kernel
def _score(
    basis: np.ndarray,
    coefficients: np.ndarray,
    gains: np.ndarray,
    noise: np.ndarray,
    edges: np.ndarray,
    tolerance: np.ndarray,
    planes: np.ndarray,
    background: np.ndarray,
    scores: np.ndarray,
    contrast: np.ndarray,
    later_modes: np.ndarray,
) -> None:
    """Write `background`, `scores` and `contrast` in one pass, while each row is in the cache.

    `tolerance` is from `tolerance_parts`. `later_modes` is one row's scratch space, and starts as
    zeros.
    """
    (rows, columns), last = scores.shape, len(gains) - 1
    # As a tuple, the parts stay in registers.
    parts = tolerance[_NOISE], tolerance[_LUMA_FLOOR], tolerance[_CHROMA_FLOOR], tolerance[_EDGES]
    grey, half, white = np.float32(GREY), np.float32(0.5), np.float32(255)
    top, first = white if planes.itemsize == 1 else np.float32(1e9), coefficients[0]
    for y in range(rows):
        place = max((y + 0.5) * (last + 1) / rows - 0.5, 0.0)
        above = int(place)
        below, share = min(above + 1, last), np.float32(place - above)
        for k in range(1, len(basis)):
            for channel in range(len(planes)):
                for x in range(columns):
                    so_far = later_modes[channel, x] * np.float32(k > 1)
                    later_modes[channel, x] = so_far + coefficients[k] * basis[k, channel, y, x]
        for x in range(columns):
            gain = gains[above, x] + share * (gains[below, x] - gains[above, x])
            luma = min((first * basis[0, 0, y, x] + later_modes[0, x]) * gain, top)
            red = (first * basis[0, 1, y, x] + later_modes[1, x]) * gain
            blue = (first * basis[0, 2, y, x] + later_modes[2, x]) * gain
            change = np.float32(planes[0, y, x]) - luma
            off_chroma = (np.float32(planes[1, y, x]) - grey - red) ** 2
            off_chroma += (np.float32(planes[2, y, x]) - grey - blue) ** 2
            luma_limit, chroma_limit = squared_tolerances(
                noise[0, y, x], noise[1, y, x], np.float32(edges[y, x]), parts
            )
            off_luma = change * change
            distance = np.sqrt(off_luma / luma_limit + off_chroma / chroma_limit)
            background[0, y, x] = np.int32(max(luma + half, half))
            background[1, y, x] = np.int32(min(max(red + grey + half, half), top))
            background[2, y, x] = np.int32(min(max(blue + grey + half, half), top))
            scores[y, x] = np.int32(min(distance * np.float32(UNIT), white))
            contrast[y, x] = np.int32(min(np.sqrt(off_luma + np.float32(2) * off_chroma), white))
