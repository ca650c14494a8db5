"""What each place has done over time.

One frame cannot tell a screen, a lamp or a tree in wind from an object. But they keep straying
from the background in one place, and an object passes. The network reads that from the record.
"""

import math
from typing import NamedTuple

import cv2
import numpy as np

import bgsub.scene.tuning as tuning
from bgsub._jit import kernel

HISTORY_PLANES = 6  # see `history_planes_of`
NOISE_PLANE, LIGHTER_PLANE, DARKER_PLANE, CHANGE_PLANE, DURATION_PLANE, MOTION_PLANE = range(6)
MOTION_LEVEL = 104  # in the plane of motion, the speed that parallax and noise can reach
_CHANGE = 2  # the last plane of `CellHistory.shares`


class CellHistory(NamedTuple):
    # (3, rows, columns), from 0 to 1: how much of the time a cell was lighter than its background,
    # how much darker, and how much it changed from one look to the next.
    shares: np.ndarray
    seconds: float  # of video that it stands for

    @classmethod
    def blank(cls, shape: tuple[int, ...]) -> "CellHistory":
        return cls(np.zeros((3, *shape), np.float32), 0.0)

    @classmethod
    def of_noise(cls, variance: np.ndarray) -> "CellHistory":
        """For a model that was saved without one: what that noise alone would have left."""
        one_side, both = (
            v / (v + np.float32(tuning.HISTORY_LEVELS**2)) for v in (variance, 2 * variance)
        )
        return cls(np.array([one_side / 2, one_side / 2, both]), tuning.HISTORY_SECONDS)

    def after(
        self, now: tuple[np.ndarray, ...], before: tuple[np.ndarray, ...], seconds: float
    ) -> "CellHistory":
        """With one more look, given as a frame's planes and its background's. Works in place."""
        # However far apart they are, a few looks are not a long record.
        seconds = min(max(seconds, 1e-3), tuning.HISTORY_SECONDS / tuning.FIRST_FRAMES)
        total = self.seconds + seconds
        flat = (each.reshape(3, -1) for each in (*now, *before, self.shares))
        _note(*flat, np.float32(seconds / total))
        return CellHistory(self.shares, total)


def history_planes_of(variance: np.ndarray, cell_history: CellHistory) -> np.ndarray:
    """Six planes of bytes: the noise, the record's three, its length, and a blank for motion."""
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
