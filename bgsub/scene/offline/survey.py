"""Deciding whether the camera of a file is fixed or moving."""

from collections.abc import Callable, Iterable

import numpy as np

import bgsub.scene.align.tuning as tuning
from bgsub.scene.align.motion_detector import CameraMotionDetector, ReferenceView

# The frames between two times, each with its own time.
Excerpt = Callable[[float, float], Iterable[tuple[np.ndarray, float]]]
_EXCERPTS = 5


class CameraSurvey:
    """Notes changes of view in frames that are read anyway, and checks only those for travel."""

    def __init__(self, duration: float) -> None:
        self._spacing = duration / tuning.MOST_CHECKS
        self._reference_view: ReferenceView | None = None
        self._first = self._last = 0.0
        self._changes: list[tuple[float, float]] = []

    def add(self, pixels: np.ndarray, seconds: float) -> None:
        """Take the next frame. If a check is due, note whether the view changed since the last."""
        if self._reference_view is None:
            self._reference_view, self._first, self._last = ReferenceView(pixels), seconds, seconds
        elif seconds - self._last >= max(self._spacing, tuning.CHECK_SECONDS):
            if not self._reference_view.holds_in(pixels):
                self._reference_view = ReferenceView(pixels)
                self._changes.append((self._last, seconds))
            self._last = seconds

    def finds_moving(self, excerpt: Excerpt) -> bool:
        """Return whether the camera travels for over MOVING_SHARE of the time, by excerpts."""
        duration = self._last - self._first
        ends = np.cumsum([0] + [stop - start for start, stop in self._changes])
        if not ends[-1] > tuning.MOVING_SHARE * duration:
            return False
        if duration < 2 * tuning.YOUNG_SECONDS:
            return _travels(excerpt(self._first, np.inf), hasty=True)
        # The camera may have travelled all through a change, or for an instant of it.
        needed = tuning.MOVING_SHARE * duration / ends[-1] * _EXCERPTS
        found = 0
        for number in range(_EXCERPTS):
            place = ends[-1] * (number + 0.5) / _EXCERPTS
            change = int(np.searchsorted(ends, place)) - 1
            middle = self._changes[change][0] + place - ends[change]
            start = max(middle - tuning.PAUSE_SECONDS / 2, self._first)
            found += _travels(excerpt(start, start + tuning.PAUSE_SECONDS), hasty=False)
            if found >= needed or found + _EXCERPTS - 1 - number < needed:
                break
        return found >= needed


def _travels(frames: Iterable[tuple[np.ndarray, float]], *, hasty: bool) -> bool:
    """Return whether the camera travels during these (pixels, seconds) frames."""
    watch = (
        CameraMotionDetector() if hasty else CameraMotionDetector(hasty=False, tries=tuning.MOVES)
    )
    for pixels, seconds in frames:
        if watch.sees_travel(pixels, seconds):
            return True
        if watch.backing_off:
            break
    return False
