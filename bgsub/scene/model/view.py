"""The background as the camera sees it from one position, in one family of lights."""

from dataclasses import dataclass
from typing import NamedTuple

import cv2
import numpy as np

import bgsub.scene.tuning as tuning
from bgsub.scene.model.cell_history import CellHistory
from bgsub.scene.model.grid import centred


class Change(NamedTuple):
    """Something that was left behind, or taken away, and lay still for a time."""

    since: float  # seconds; minus infinity if it was so from the first frame
    until: float
    top: int
    left: int
    offset: np.ndarray  # (3, rows, columns): its look less the background's

    @property
    def box(self) -> tuple[slice, slice, slice]:
        _, rows, columns = self.offset.shape
        return np.s_[:, self.top : self.top + rows, self.left : self.left + columns]


@dataclass(frozen=True, eq=False)
class View:
    basis: np.ndarray  # (rank, 3, rows, columns), of centred planes
    states: np.ndarray  # (count, rank): coefficients that were seen, the most typical first
    noise: np.ndarray  # (2, rows, columns): each cell's variance in luma, and in chroma
    samples: np.ndarray  # flat indices of the cells that a frame is fitted on
    detail: np.ndarray  # see `Detail`
    changes: tuple[Change, ...] = ()
    cell_history: CellHistory | None = None

    def planes(self, coefficients: np.ndarray | None = None) -> np.ndarray:
        """The centred background in this state, or else in its most typical one."""
        state = self.states[0] if coefficients is None else coefficients
        return (state @ self.basis.reshape(len(state), -1)).reshape(self.basis.shape[1:])

    def light_on(self, box: tuple[slice, slice], known: np.ndarray) -> np.float32:
        """How many times brighter than usual a place is, when its background looks like `known`."""
        usual = self.states[0] @ self.basis[:, 0, *box].mean(axis=(1, 2))
        return (known[0].mean() + 1) / (abs(usual) + 1)

    def stillness(self) -> np.ndarray:
        """As bytes, the change of luma within which each cell counts as unchanged."""
        return cv2.convertScaleAbs(cv2.sqrt(self.noise[0]), alpha=3, beta=tuning.STILL)


def in_light_of(planes: np.ndarray, background: np.ndarray, clear: np.ndarray) -> np.ndarray:
    """The background, centred, and as bright as the frame's `clear` cells nearby are."""
    window = (min(clear.shape) // 4 + 1,) * 2
    now, then = (
        cv2.blur(each[0] * np.float32(clear), window) + 0.1 for each in (planes, background)
    )
    return centred(background) * (now / np.maximum(then, 0.1))


def edge_heights(luma: np.ndarray) -> np.ndarray:
    """As bytes, how far each cell would move if the picture were blurred or slightly displaced."""
    smooth = cv2.blur(luma, (tuning.EDGE_WINDOW,) * 2)
    heights = cv2.convertScaleAbs(cv2.absdiff(luma, smooth))
    return cv2.blur(cv2.dilate(heights, np.ones((3, 3), np.uint8)), (3, 3))
