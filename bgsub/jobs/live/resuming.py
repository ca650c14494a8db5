"""Resuming from a saved background, when the scene may have changed since it was saved."""

import cv2
import numpy as np

from bgsub.media import Frame, to_bgr8

_SETTLING_SECONDS = 3.0
_LONGEST_SECONDS = 15.0
_CHANGE = 25  # grey levels by which a pixel differs if something has moved there
_MOVED_SHARE = 0.05  # of a region's pixels
_BRIEF_HOLD = 0.5  # seconds


class Resumption:
    """Keeps what has changed since the background was saved out of a session's first masks.

    A car that was parked in the meantime is foreground, but has not changed since the first frame.
    While there is such a stale region, `hold` is so short that it soon joins the background.
    """

    def __init__(self, first: Frame) -> None:
        self._first, self._start = _smoothed(first.pixels), first.seconds
        self.hold: float | None = None  # to use for the next frame, in place of the user's
        self.is_over = False

    def without_stale_regions(self, frame: Frame, mask: np.ndarray) -> np.ndarray:
        """Return the mask without its stale regions, and update `hold` and `is_over`."""
        stale = self._stale_pixels(frame, mask) if mask.any() else None
        self.hold = None if stale is None else _BRIEF_HOLD
        limit = _SETTLING_SECONDS if stale is None else _LONGEST_SECONDS
        if frame.seconds - self._start >= limit:
            self.is_over, self.hold = True, None
        return mask if stale is None else mask * ~stale

    def _stale_pixels(self, frame: Frame, mask: np.ndarray) -> np.ndarray | None:
        """Return a boolean mask of the regions unchanged since the first frame, or None."""
        now = _smoothed(frame.pixels)
        # A camera that has just started is still finding its exposure.
        gain = (np.median(now[::8, ::8]) + 1) / (np.median(self._first[::8, ::8]) + 1)
        moved = cv2.absdiff(now, cv2.convertScaleAbs(self._first, alpha=gain)).max(axis=2) > _CHANGE
        count, regions, stats, _ = cv2.connectedComponentsWithStats(mask)
        moved_areas = np.bincount(regions[moved], minlength=count)
        is_stale = moved_areas < _MOVED_SHARE * stats[:, cv2.CC_STAT_AREA]
        is_stale[0] = False
        return is_stale[np.asarray(regions, np.int32)] if is_stale.any() else None


def _smoothed(pixels: np.ndarray) -> np.ndarray:
    """Return the frame as 8-bit BGR, after a 3x3 box blur."""
    return cv2.blur(to_bgr8(pixels), (3, 3))
