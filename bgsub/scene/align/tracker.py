"""Following the camera from frame to frame."""

import cv2
import numpy as np

import bgsub.scene.align.tuning as tuning
from bgsub.scene.align.homography import STILL, Match, find_corners, match, moved, outline


class CameraTracker:
    """Tracks the camera by matching each frame to a keyframe, and not to the frame before it.

    So errors add up only from one keyframe to the next, and a slow object soon moves far enough to
    be an outlier. Frames are uint8 (rows, columns).
    """

    def __init__(self, luma: np.ndarray) -> None:
        self._velocity = self._pose = STILL
        self._votes = self._first_votes = 0
        self._take_keyframe(luma, None)

    def step(self, luma: np.ndarray) -> np.ndarray | None:
        """Return the homography from the last frame to this one, or None if the view was lost."""
        found = self._match(luma)
        if found is None:
            self._velocity = STILL
            self._take_keyframe(luma, None)
            return None
        step = found.homography @ np.linalg.inv(self._pose)
        frame = outline(luma.shape)
        # Only the rigid part is carried forward; errors in perspective would feed on themselves.
        rigid, _ = cv2.estimateAffinePartial2D(frame, moved(frame, step), ransacReprojThreshold=1e6)
        self._velocity = STILL if rigid is None else np.vstack([rigid, STILL[2]])
        self._pose, self._trusted = found.homography, found.agreeing | ~found.in_view
        self._votes = int(found.agreeing.sum())
        self._first_votes = self._first_votes or self._votes
        if self._votes < max(tuning.RENEW * self._first_votes, found.in_view.sum() / 2):
            self._take_keyframe(luma, found)
        return step

    def _match(self, luma: np.ndarray) -> Match | None:
        """Match to the keyframe near the predicted pose, and search widely if that fails."""
        subject = self._keyframe, self._corners, luma
        near = None
        if self._velocity is not STILL:
            guess = self._velocity @ self._pose
            near = match(*subject, guess=guess, trusted=self._trusted, levels=2)
            if near and near.agreeing.sum() > self._votes / 2:
                return near
        far = match(*subject, guess=self._pose, trusted=self._trusted)
        return max(filter(None, (near, far)), key=lambda m: m.agreeing.sum(), default=None)

    def _take_keyframe(self, luma: np.ndarray, last: Match | None) -> None:
        """Make `luma` the keyframe. Its corners are trusted unless among `last`'s outliers."""
        self._keyframe, self._corners, self._pose = luma, find_corners(luma), STILL
        self._first_votes = 0
        self._trusted = np.ones(len(self._corners), bool)
        if last is not None:
            # A new corner among old outliers is on the same object.
            apart = np.square(self._corners[:, None] - last.places[last.in_view]).sum(axis=2)
            nearest = np.argpartition(apart, 3, axis=1)[:, :3]
            self._trusted = last.agreeing[last.in_view][nearest].any(axis=1)
