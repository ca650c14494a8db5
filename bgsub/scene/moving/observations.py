"""What is measured in each frame of a moving camera: homography, object motion and pixels."""

from dataclasses import dataclass
from typing import NamedTuple

import cv2
import numpy as np

import bgsub.scene.align.tuning as tuning
from bgsub.scene.align.flow import Motion, OwnMotion
from bgsub.scene.align.tracker import CameraTracker

VOTES = 3  # the last channel of `Observation.picture`


@dataclass(eq=False)
class Observation:
    """One frame's measurements."""

    index: int
    seconds: float
    step: np.ndarray | None  # the homography from the frame before; None at the start of a shot
    motion: Motion | None = None  # the first frame of a shot gets this when the second arrives
    # uint8 (rows, columns, 4), for a sample only: Y, Cr, Cb and each cell's weight in the median.
    picture: np.ndarray | None = None


class _Seen(NamedTuple):
    observation: Observation
    luma: np.ndarray
    votes: np.ndarray  # uint8 (rows, columns): weights in the median; 0 outside the picture area


class Observer:
    """Turns successive frames into observations. Their planes must be uint8."""

    def __init__(self, shape: tuple[int, int]) -> None:
        self._flow = OwnMotion(shape)
        self._tracker: CameraTracker | None = None
        self._last: _Seen | None = None

    def see(
        self, planes: np.ndarray, index: int, seconds: float, *, sample: bool, flow: bool = True
    ) -> Observation:
        """Observe the next frame. A `sample` keeps its picture, and always gets optical flow.

        The first frame of a shot is always a sample.
        """
        rows, columns = inside = picture_area(planes[0])
        margins = rows.start, rows.start, columns.start, columns.start
        luma = cv2.copyMakeBorder(planes[0][inside], *margins, cv2.BORDER_REPLICATE)
        votes = np.zeros_like(luma)
        votes[inside] = tuning.STILL_VOTES
        if self._tracker is None:
            self._tracker, step = CameraTracker(luma), None
        else:
            step = self._tracker.step(luma)
        seen = _Seen(Observation(index, seconds, step), luma, votes)
        if sample or step is None:
            seen.observation.picture = cv2.merge([*planes, votes])
        if step is not None and self._last is not None:
            if flow or sample:
                self._find_motion(seen, self._last, step)
            if self._last.observation.step is None:
                self._find_motion(self._last, seen, np.linalg.inv(step))
        self._last = seen
        return seen.observation

    def forget_corners(self) -> None:
        """Restart the tracker from the last frame, as if that had been the first."""
        if self._last is not None:
            self._tracker = CameraTracker(self._last.luma)

    def _find_motion(self, seen: _Seen, other: _Seen, from_other: np.ndarray) -> None:
        """Set the motion of `seen` from its neighbour `other`, and lower moving cells' votes."""
        size, observation = seen.luma.shape[::-1], seen.observation
        shared = cv2.warpPerspective(other.votes, from_other, size, flags=cv2.INTER_NEAREST)
        shared = cv2.min(shared, seen.votes)
        laid = cv2.warpPerspective(other.luma, from_other, size, borderMode=cv2.BORDER_REPLICATE)
        observation.motion = self._flow.between(
            seen.luma, cv2.copyTo(laid, shared, seen.luma.copy())
        )
        if observation.picture is not None:
            # Only a cell that was seen to be at rest keeps its votes. Any other has one.
            moving = cv2.dilate(
                cv2.resize(observation.motion.moving, size), np.ones((3, 3), np.uint8)
            )
            observation.picture[..., VOTES] = np.maximum(shared * (moving < 128), seen.votes > 0)


def picture_area(luma: np.ndarray) -> tuple[slice, slice]:
    """Return the rows and columns that show the scene, without letterbox bars or the very edge."""
    sides = []
    for axis in (1, 0):
        lit = np.flatnonzero(luma.max(axis=axis) > tuning.BAR_LEVEL)
        length = luma.shape[1 - axis]
        # Bars come in pairs; darkness on one side is part of the scene.
        bar = min(lit[0], length - 1 - lit[-1]) if len(lit) else 0
        margin = min(int(bar) + tuning.BORDER, (length - 1) // 2)
        sides.append(slice(margin, length - margin))
    return sides[0], sides[1]
