"""Telling a background that moves from an object, so that its noise can be learned under a mask.

Leaves, ripples and ticking digits only swap the colours that their place already has.
"""

import cv2
import numpy as np

import bgsub.scene.tuning as tuning
from bgsub.scene.detect.detector import Detection
from bgsub.scene.detect.runs import Runs, above, box_around, placed


def foreign_regions(found: Detection, among: np.ndarray | None = None) -> np.ndarray:
    """The covered regions that bring in colours of their own, a third of them within `among`."""
    if not cv2.hasNonZero(found.covered):
        return found.covered
    box = box_around(found.covered, tuning.SWAY // 2)
    covered = found.covered[box]
    seen, known = (_stacked(planes[:, *box]) for planes in found.residual[:2])
    window = np.ones((tuning.SWAY,) * 2, np.uint8)
    over = cv2.subtract(seen, cv2.dilate(known, window))
    beyond = cv2.max(over, cv2.subtract(cv2.erode(known, window), seen))
    foreign = (beyond.reshape(-1, *covered.shape).max(axis=0) > tuning.STILL) * np.uint8(255)
    # By contrast, or a small object would be outvoted by its own faint rim.
    regions, contrast = Runs.of(covered), found.residual.contrast[box]
    own = regions.totals(contrast & foreign)
    chosen = own > tuning.FOREIGN * regions.totals(contrast)
    if among is not None:
        chosen &= regions.totals(contrast & foreign & among[box]) > own / 3
    return placed(regions.where(chosen).mask(), box, found.covered.shape)


def _stacked(planes: np.ndarray) -> np.ndarray:
    """One above the other, with luma blurred too: a plain object is within a texture's range."""
    return np.concatenate([*planes, cv2.blur(planes[0], (5, 5))])


class Habits:
    """How often each cell is covered anew by the brightness that covered it last time.

    The rolling bar on a screen has colours of its own, but it keeps coming back.
    """

    def __init__(self, shape: tuple[int, ...]) -> None:
        self._covered, self.level = np.zeros((2, *shape), np.uint8)
        self._rate = np.zeros(shape, np.float32)

    def see(self, covered: np.ndarray, luma: np.ndarray, weight: float) -> None:
        entering, self._covered = covered & ~self._covered, covered
        level = cv2.convertScaleAbs(luma)
        returning = entering & ~above(cv2.absdiff(level, self.level), tuning.STILL)
        cv2.copyTo(level, entering, self.level)
        cv2.accumulateWeighted(returning | np.uint8(1), self._rate, weight)  # 1: no subnormals

    def places(self) -> Runs:
        """Only enclosed ones: what reaches the picture's border may have come in over it."""
        regions = Runs.of(self._rate > tuning.HABIT * 255)
        top, bottom, left, right, _ = regions.boxes()
        height, width = self._rate.shape
        return regions.where((top > 0) & (left > 0) & (bottom < height) & (right < width))
