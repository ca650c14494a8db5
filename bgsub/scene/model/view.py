"""The background as the camera sees it from one position, in one family of lights."""

from dataclasses import dataclass
from typing import NamedTuple

import cv2
import numpy as np

import bgsub.scene.tuning as tuning
from bgsub.scene.model.cell_history import CellHistory
from bgsub.scene.model.grid import centred


class Change(NamedTuple):
    """An object that was left behind or taken away, and the time for which that lasted."""

    since: float  # seconds; minus infinity if it was so from the first frame
    until: float
    top: int
    left: int
    offset: np.ndarray  # float32 (3, box rows, box columns): its appearance minus the background

    @property
    def box(self) -> tuple[slice, slice, slice]:
        _, rows, columns = self.offset.shape
        return np.s_[:, self.top : self.top + rows, self.left : self.left + columns]


@dataclass(frozen=True, eq=False)
class View:
    """A background subspace, with its noise and its cell history."""

    basis: np.ndarray  # float32 (rank, 3, rows, columns), of centred planes
    states: np.ndarray  # float32 (count, rank): coefficients that were seen, the most typical first
    noise: np.ndarray  # float32 (2, rows, columns): luma and chroma variance, in squared levels
    samples: np.ndarray  # int64 (count,): flat indices of the cells that a frame is fitted on
    detail: np.ndarray  # see `Detail.ratios`
    changes: tuple[Change, ...] = ()
    cell_history: CellHistory | None = None

    def planes(self, coefficients: np.ndarray | None = None) -> np.ndarray:
        """Return the centred background for `coefficients`, by default the most typical state."""
        state = self.states[0] if coefficients is None else coefficients
        return (state @ self.basis.reshape(len(state), -1)).reshape(self.basis.shape[1:])

    def light_on(self, box: tuple[slice, slice], known: np.ndarray) -> np.float32:
        """Return how many times brighter than usual a box is, given its centred planes `known`."""
        usual = self.states[0] @ self.basis[:, 0, *box].mean(axis=(1, 2))
        return (known[0].mean() + 1) / (abs(usual) + 1)

    def stillness(self) -> np.ndarray:
        """Return the luma change that counts as none: uint8 (rows, columns), in levels."""
        return cv2.convertScaleAbs(cv2.sqrt(self.noise[0]), alpha=3, beta=tuning.STILL)


def in_light_of(planes: np.ndarray, background: np.ndarray, clear: np.ndarray) -> np.ndarray:
    """Return the background, centred and scaled locally to the frame's brightness.

    Only the `clear` cells, bool (rows, columns), are compared.
    """
    window = (min(clear.shape) // 4 + 1,) * 2
    now, then = (
        cv2.blur(each[0] * np.float32(clear), window) + 0.1 for each in (planes, background)
    )
    return centred(background) * (now / np.maximum(then, 0.1))


def edge_heights(luma: np.ndarray) -> np.ndarray:
    """Return how much each cell would change if the picture were blurred or slightly displaced.

    The result is uint8 (rows, columns), in levels.
    """
    smooth = cv2.blur(luma, (tuning.EDGE_WINDOW,) * 2)
    heights = cv2.convertScaleAbs(cv2.absdiff(luma, smooth))
    return cv2.blur(cv2.dilate(heights, np.ones((3, 3), np.uint8)), (3, 3))
