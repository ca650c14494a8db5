"""What is remembered of each cell between updates, and which of them to repaint."""

import cv2
import numpy as np

import bgsub.scene.tuning as tuning
from bgsub.scene.detect.detector import Detection
from bgsub.scene.detect.ghosts import ghostliness
from bgsub.scene.detect.runs import Runs
from bgsub.scene.detect.shadows import DISC, SQUARE

_TRUSTED = round(tuning.REST_SECONDS / np.mean(tuning.UPDATE_SECONDS))  # updates


class CellHistory:
    def __init__(self, luma: np.ndarray, trusted: bool) -> None:
        """A background that is not `trusted` came from one frame, and may show passers-by."""
        self.luma = luma.copy()
        self.unchanged = np.zeros(luma.shape, np.uint8)  # for how many updates
        self._confirmed = np.full(luma.shape, _TRUSTED * trusted, np.uint8)  # the longest, if clear
        self._covered_seconds = np.zeros(luma.shape, np.float32)

    def follow(self, found: Detection, stillness: np.ndarray, seconds: float) -> None:
        luma = found.residual.planes[0]
        still = cv2.absdiff(luma, self.luma) <= stillness
        self.luma = luma
        self.unchanged = (np.minimum(self.unchanged, 254) + 1) * still
        np.maximum(self._confirmed, self.unchanged & ~found.covered, out=self._confirmed)
        self._covered_seconds += np.float32(seconds)
        self._covered_seconds *= found.covered > 0

    def ghosts(self, found: Detection) -> np.ndarray | None:
        """Where the still part of what is covered has a better claim than the background."""
        still = found.covered * (self.unchanged >= 2)
        if not cv2.hasNonZero(still):
            return None
        # Specks of stillness inside something that moves say nothing.
        moving = found.covered & ~still
        still = cv2.morphologyEx(still, cv2.MORPH_OPEN, SQUARE) | (
            still & np.invert(cv2.dilate(moving, DISC))
        )
        regions = Runs.of(still)
        outlines = ghostliness(regions, found.covered, *found.residual[:2])
        # Until a place has proved itself, the look that has rested there longest has the claim,
        # unless its outline is plainly that of something new.
        confirmed = regions.means(self._confirmed)
        outlasted = (confirmed < _TRUSTED) & (regions.means(self.unchanged) > confirmed + 1)
        chosen = (outlines > tuning.GHOST) | (outlasted & (outlines > -2 * tuning.GHOST))
        # An outline that the scene had already, all around, is that of a surface in other light.
        apart = regions.totals(cv2.dilate(moving, DISC)) == 0
        chosen |= apart & (outlines + tuning.CHANCE / regions.areas() ** 0.25 / 2 > -tuning.GHOST)
        return cv2.dilate(regions.where(chosen).mask(), DISC) & ~moving if chosen.any() else None

    def overdue(
        self, covered: np.ndarray, hold: float, known: np.ndarray | None
    ) -> np.ndarray | None:
        """Where something has stayed for `hold` seconds, with its blurred rim."""
        if known is not None:
            self._covered_seconds[known > 0] = 0
        if self._covered_seconds.max() <= hold:
            return None
        late = (self._covered_seconds > hold) * np.uint8(255)
        return cv2.dilate(late, SQUARE, iterations=2) & (late | ~covered)
