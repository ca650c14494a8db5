"""Choosing the frames of a calibration as they arrive."""

from collections import deque
from collections.abc import Iterable, Iterator

import numpy as np

from bgsub._errors import InputError
from bgsub.media import Frame
from bgsub.scene import LEARN_FRAMES

_STEADY_SECONDS = 0.3
_STEADY_CHANGE = 0.03  # of the brightness
_BLACK = 2.0  # grey levels of contrast
_LONGEST_SETTLING_SECONDS = 5.0


def calibration_pixels(frames: Iterable[Frame], seconds: float) -> Iterator[np.ndarray]:
    """Yield frames spread over `seconds`, starting once the exposure is steady."""
    start = None
    due = 0.0
    for frame in _settled(frames):
        start = frame.seconds if start is None else start
        elapsed = frame.seconds - start
        if elapsed >= due:
            due = elapsed + seconds / LEARN_FRAMES
            yield frame.pixels
        if elapsed >= seconds:
            return
    raise InputError(f"the source ended before the calibration of {seconds:g} s was over")


def _settled(frames: Iterable[Frame]) -> Iterator[Frame]:
    """Yield the frames from when the brightness is steady, or after a timeout.

    A camera may start black or ramp its exposure, and that must not be learned as background.
    """
    frames = iter(frames)
    recent: deque[tuple[float, float]] = deque()
    start = None
    for frame in frames:
        start = frame.seconds if start is None else start
        sample = frame.pixels[::8, ::8]
        if sample.std() < _BLACK:
            recent.clear()
        recent.append((frame.seconds, float(sample.mean())))
        while len(recent) > 1 and recent[1][0] <= frame.seconds - _STEADY_SECONDS:
            recent.popleft()
        levels = [level for _, level in recent]
        long_enough = frame.seconds - recent[0][0] >= _STEADY_SECONDS
        steady = long_enough and max(levels) - min(levels) <= _STEADY_CHANGE * max(levels)
        if steady or frame.seconds - start >= _LONGEST_SETTLING_SECONDS:
            yield frame
            yield from frames
