"""Telling a background that moves from an object, so that its noise can be learned under a mask.

Leaves, ripples and ticking digits only swap the colours that their place already has.
"""

import cv2
import numpy as np

import bgsub.scene.tuning as tuning
from bgsub.scene.detect.detector import Detection
from bgsub.scene.detect.runs import Runs


def foreign_regions(found: Detection, among: np.ndarray | None = None) -> np.ndarray:
    """The covered regions that bring in colours of their own, counting only cells in `among`."""
    if not cv2.hasNonZero(found.covered):
        return found.covered
    # All three planes at once, one above the other.
    seen, known = (planes.reshape(-1, planes.shape[2]) for planes in found.residual[:2])
    window = np.ones((tuning.SWAY,) * 2, np.uint8)
    above = cv2.subtract(seen, cv2.dilate(known, window))
    below = cv2.subtract(cv2.erode(known, window), seen)
    beyond = (cv2.max(above, below) > tuning.STILL).reshape(3, *found.covered.shape)
    foreign = (beyond[0] | beyond[1] | beyond[2]).view(np.uint8)
    regions = Runs.of(found.covered)
    shares = regions.means(foreign if among is None else foreign & among)
    return regions.where(shares > tuning.FOREIGN).mask()
