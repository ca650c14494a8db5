"""A background taken from one frame may show passers-by, so each place has to prove itself."""

import cv2
import numpy as np

from bgsub.scene.blobs import DISC, measure
from bgsub.scene.detection import Detection
from bgsub.scene.residual import UNIT

_PROOF = 1.0  # seconds at rest
_NEWCOMER = -0.3  # lost edges under which an outline is plainly that of something new
_LONGEST = 20.0  # seconds, after which even places that never rest are trusted


class Probation:
    """Until a place has proved itself, the look that has rested there longest is its background."""

    def __init__(self, shape: tuple[int, int]) -> None:
        self._longest_rest = np.zeros(shape, np.uint8)
        self._lessons, self._seconds = 0, 0.0
        self.over = False

    def overruled(
        self, planes: np.ndarray, found: Detection, rested: np.ndarray, seconds: float
    ) -> np.ndarray:
        """Where this frame has the better claim.

        `rested` counts each pixel's unchanged lessons, and `seconds` have passed since the last.
        """
        self._lessons += 1
        self._seconds += seconds
        proof = max(round(_PROOF * self._lessons / self._seconds), 2)
        longest = self._longest_rest
        np.maximum(longest, rested * (found.scores <= UNIT), out=longest)
        on_trial = longest < min(proof, 250)
        self.over = self._seconds > _LONGEST or not on_trial.any()
        better = on_trial & (rested > longest + 1) & (found.covered > 0)
        claims = cv2.morphologyEx(better * np.uint8(255), cv2.MORPH_OPEN, DISC)
        if not cv2.hasNonZero(claims):
            return claims > 0
        parts = measure(claims, found.covered, planes, found.background, found.scores)
        return parts.runs.where(parts.lost_edges > _NEWCOMER).mask() > 0
