"""Running statistics of how each cell differs from its background.

One frame cannot tell a screen, a lamp or a tree in wind from an object. But those keep deviating
from the background in the same place, and objects pass through. The network is given these
statistics to tell them apart.
"""

import math
from typing import NamedTuple

import cv2
import numpy as np

import bgsub.scene.tuning as tuning
from bgsub._jit import kernel

HISTORY_PLANES = 6  # see `history_planes_of`
NOISE_PLANE, LIGHTER_PLANE, DARKER_PLANE, CHANGE_PLANE, DURATION_PLANE, MOTION_PLANE = range(6)
MOTION_LEVEL = 104  # value in the motion plane of the speed that parallax and noise can reach
_CHANGE = 2  # the last plane of `CellHistory.shares`


class CellHistory(NamedTuple):
    """How often each cell has been lighter than its background, darker, or changing."""

    # float32 (3, rows, columns), from 0 to 1: the share of the time that a cell was lighter than
    # its background, was darker, and changed from one sampled frame to the next.
    shares: np.ndarray
    seconds: float  # length of the video that it covers

    @classmethod
    def blank(cls, shape: tuple[int, ...]) -> "CellHistory":
        return cls(np.zeros((3, *shape), np.float32), 0.0)

    @classmethod
    def of_noise(cls, variance: np.ndarray) -> "CellHistory":
        """Return the history that noise alone would leave, for a model saved without one.

        `variance` is float32 (rows, columns), in squared levels.
        """
        one_side, both = (
            v / (v + np.float32(tuning.HISTORY_LEVELS**2)) for v in (variance, 2 * variance)
        )
        return cls(np.array([one_side / 2, one_side / 2, both]), tuning.HISTORY_SECONDS)

    def after(
        self, now: tuple[np.ndarray, ...], before: tuple[np.ndarray, ...], seconds: float
    ) -> "CellHistory":
        """Return the history with one more sampled frame. `shares` is updated in place.

        `now` and `before` each hold a frame's planes and its background's. They are `seconds`
        apart.
        """
        # A few samples must not count as a long history, however far apart they are.
        seconds = min(max(seconds, 1e-3), tuning.HISTORY_SECONDS / tuning.FIRST_FRAMES)
        total = self.seconds + seconds
        flat = (each.reshape(3, -1) for each in (*now, *before, self.shares))
        _note(*flat, np.float32(seconds / total))
        return CellHistory(self.shares, total)


def history_planes_of(variance: np.ndarray, cell_history: CellHistory) -> np.ndarray:
    """Encode the history as network input, uint8 (HISTORY_PLANES, rows, columns).

    The planes are the noise, the three shares, the history's duration, and a blank for optical
    flow. `variance` is the luma noise, float32 (rows, columns), in squared levels.
    """
    planes = np.zeros((HISTORY_PLANES, *variance.shape), np.uint8)
    cv2.convertScaleAbs(cv2.sqrt(cv2.sqrt(variance)), planes[NOISE_PLANE], 48)
    for plane, share in zip(planes[LIGHTER_PLANE:DURATION_PLANE], cell_history.shares, strict=True):
        cv2.convertScaleAbs(cv2.sqrt(share), plane, 255)
    planes[DURATION_PLANE] = 200 * min(
        math.log1p(cell_history.seconds) / math.log1p(tuning.HISTORY_SECONDS), 1
    )
    return planes


@kernel
def _note(
    planes: np.ndarray,
    background: np.ndarray,
    last_planes: np.ndarray,
    last_background: np.ndarray,
    shares: np.ndarray,
    weight: float,
) -> None:
    """Move `shares` towards this frame's values by `weight`. All arrays are (3, cells)."""
    half_way, tiny = (
        np.float32(tuning.HISTORY_LEVELS**2),
        np.float32(1e-6),
    )  # subnormal numbers are slow
    for side in range(2):
        for i in range(shares.shape[1]):
            off = (np.float32(planes[0, i]) - np.float32(background[0, i])) * np.float32(
                1 - 2 * side
            )
            square = max(off, np.float32(0)) ** 2 + tiny
            shares[side, i] += weight * (square / (square + half_way) - shares[side, i])
    for i in range(shares.shape[1]):
        square = tiny
        for plane in range(3):
            off = np.float32(planes[plane, i]) - np.float32(background[plane, i])
            was = np.float32(last_planes[plane, i]) - np.float32(last_background[plane, i])
            square += (off - was) ** 2
        shares[_CHANGE, i] += weight * (square / (square + half_way) - shares[_CHANGE, i])
