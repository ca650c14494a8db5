"""Rebuild a frame's background, take the residual, and hold each cell to its tolerance."""

from typing import NamedTuple

import cv2
import numpy as np

import bgsub.scene.tuning as tuning
from bgsub._jit import kernel
from bgsub.scene.align.shake import mark_unseen
from bgsub.scene.fit.conditions import Conditions
from bgsub.scene.fit.fitter import Fit, Fitter
from bgsub.scene.model.grid import GREY

UNIT = 32  # scores are bytes, and this is the score of a residual that just reaches its tolerance
_BLOCK = 4  # cells a side; the residual's mean is taken over three by three of these


class Tolerance(NamedTuple):
    """How far a background cell may stray. The parts add as variances."""

    deviations: float  # times the cell's own noise
    luma: float  # grey levels
    chroma: float  # grey levels
    shading: float  # share of the cell's level above `black`
    edges: float  # share of the nearby edges' height
    black: float

    @classmethod
    def under(cls, conditions: Conditions, scale: float, threshold: float | None) -> "Tolerance":
        if threshold is not None:
            level = scale * threshold / tuning.SEED  # an object needs that many tolerances
            return cls(0.0, level, level, 0.0, 0.0, 0.0)
        return cls(
            scale * tuning.DEVIATIONS,
            scale * tuning.LUMA_FLOOR * conditions.contrast,
            scale * tuning.CHROMA_FLOOR * conditions.contrast**0.5,
            scale * tuning.SHADING * conditions.contrast,
            scale
            * (tuning.EDGE_FLOOR + 2 * conditions.blur),  # the median misfit is half the worst
            conditions.black,
        )


class Residual(NamedTuple):
    planes: np.ndarray
    background: np.ndarray  # planes of the same type, under this frame's light
    scores: np.ndarray  # the residual over its tolerance, times UNIT
    contrast: np.ndarray  # the residual's size in grey levels


def residual_of(
    fitter: Fitter,
    fit: Fit,
    scale: float = 1.0,
    threshold: float | None = None,
    sway: float = 0.0,
    smoothed: bool = False,
) -> Residual:
    """`scale` multiplies the tolerance, and `sway` is a further share of the edges to allow.

    On a `smoothed` grid, the noise has been partly averaged already.
    """
    conditions = fitter.conditions(fit)
    tolerance = Tolerance.under(conditions, scale, threshold)
    parts = np.array(tolerance._replace(edges=tolerance.edges + sway), np.float32)
    rows, columns = fitter.edges.shape
    residual = Residual(fit.planes, np.empty_like(fit.planes), *np.empty((2, rows, columns), "u1"))
    gains = cv2.resize(conditions.gains, (columns, len(conditions.gains)))
    model = fitter.view.basis, fit.coefficients, gains, fitter.view.noise, fitter.edges
    sums = np.zeros((-(-rows // _BLOCK), columns), np.float32)
    _score(*model, parts, *residual, sums, np.empty((3, columns), np.float32))
    parts[0] *= tuning.SOLID ** (0.5 if smoothed else 1)
    _rescore_solid(cv2.blur(sums, (3 * _BLOCK, 3)), *model[3:], parts, *residual[:3])
    mark_unseen(residual.scores, fit.shift, 0)
    return residual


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
    sums: np.ndarray,
    row: np.ndarray,
) -> None:
    """One pass, so that each row is used while it is in the cache.

    `sums` adds up the signed residual in luma, over each `_BLOCK` rows.
    """
    (rows, columns), last = scores.shape, len(gains) - 1
    spread, luma_floor, chroma_floor = tolerance[0] ** 2, tolerance[1] ** 2, tolerance[2] ** 2
    shading, blur, black = tolerance[3], tolerance[4], tolerance[5]
    grey, half, white = np.float32(GREY), np.float32(0.5), np.float32(255)
    top = white if planes.itemsize == 1 else np.float32(1e9)
    for y in range(rows):
        place = max((y + 0.5) * (last + 1) / rows - 0.5, 0.0)
        above = int(place)
        below, share = min(above + 1, last), np.float32(place - above)
        for channel in range(len(planes)):
            for k in range(len(basis)):
                for x in range(columns):
                    so_far = row[channel, x] if k else np.float32(0)
                    row[channel, x] = so_far + coefficients[k] * basis[k, channel, y, x]
            offset = half + grey * np.float32(channel > 0)
            for x in range(columns):
                level = row[channel, x] * (
                    gains[above, x] + share * (gains[below, x] - gains[above, x])
                )
                row[channel, x] = level
                background[channel, y, x] = np.int32(min(max(level + offset, half), top))
        for x in range(columns):
            luma, red, blue = min(row[0, x], top), row[1, x], row[2, x]
            sums[y // _BLOCK, x] += np.float32(planes[0, y, x]) - luma
            off_luma = (np.float32(planes[0, y, x]) - luma) ** 2
            off_chroma = (np.float32(planes[1, y, x]) - grey - red) ** 2
            off_chroma += (np.float32(planes[2, y, x]) - grey - blue) ** 2
            edge = (blur * np.float32(edges[y, x])) ** 2
            shade = (shading * (min(luma, white) - black)) ** 2
            luma_limit = spread * noise[0, y, x] + luma_floor + shade + edge
            # Colour has about a third of luma's range across an edge.
            chroma_limit = spread * noise[1, y, x] + chroma_floor + edge * np.float32(1 / 9)
            chroma_limit += shading * shading * (blue * blue + red * red)
            distance = np.sqrt(off_luma / luma_limit + off_chroma / chroma_limit)
            scores[y, x] = np.int32(min(distance * np.float32(UNIT), white))
            contrast[y, x] = np.int32(min(np.sqrt(off_luma + np.float32(2) * off_chroma), white))


@kernel
def _rescore_solid(
    means: np.ndarray,
    noise: np.ndarray,
    edges: np.ndarray,
    tolerance: np.ndarray,
    planes: np.ndarray,
    background: np.ndarray,
    scores: np.ndarray,
) -> None:
    """Ripples cancel over an area, and an object does not. So a cell is also held to a narrower
    tolerance, by as much of its residual as the mean around it shares."""
    rows, columns = scores.shape
    spread, floor = tolerance[0] ** 2, tolerance[1] ** 2
    for row in range(len(means)):
        for left in range(0, columns, _BLOCK):
            y, x = min(row * _BLOCK + _BLOCK // 2, rows - 1), min(left + _BLOCK // 2, columns - 1)
            mean, spare = means[row, x] / np.float32(_BLOCK), spread * noise[0, y, x]
            # Most blocks are quiet, or have too little noise for this to matter.
            if mean * mean < floor + spare / 2 or spare < floor / 8:
                continue
            for y in range(row * _BLOCK, min((row + 1) * _BLOCK, rows)):
                for x in range(left, min(left + _BLOCK, columns)):
                    known = np.float32(background[0, y, x])
                    own = (np.float32(planes[0, y, x]) - known) * np.sign(mean)
                    limit = spread * noise[0, y, x] + floor + (tolerance[4] * edges[y, x]) ** 2
                    limit += (tolerance[3] * (min(known, np.float32(255)) - tolerance[5])) ** 2
                    score = min(own, abs(mean)) * np.float32(UNIT) / np.sqrt(limit)
                    scores[y, x] = max(scores[y, x], np.int32(min(score, np.float32(255))))
