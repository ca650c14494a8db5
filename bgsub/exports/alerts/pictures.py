"""Choosing the frame that shows an event best, and encoding it with the object outlined."""

from collections import deque
from fractions import Fraction
from typing import NamedTuple

import cv2

from bgsub.exports.report.snapshots import (
    MARGIN,
    draw_outline,
    jpeg,
    prominence,
    scaled,
    subject_box,
)
from bgsub.measure.events import Event
from bgsub.measure.masked import Masked
from bgsub.media import Tone, to_bgr8

_LONGEST_SIDE = 1280
_QUALITY = 80
_CLOSE_UP_SHAPE = 4 / 3
_MOST_ZOOM = 4
_UNANNOUNCED = 3  # recent stretches of motion whose best frame is kept, as they may become events


class Picture(NamedTuple):
    jpeg: bytes  # the whole scene
    box: tuple[int, ...]  # the object's x, y, width and height, in the frame's pixels
    frame_size: tuple[int, int]


class _Candidate(NamedTuple):
    first_frame: int  # of the stretch of motion that it is from
    score: float
    masked: Masked


class PicturePicker:
    """Keeps the best frame of each recent stretch of motion, until its event has ended."""

    def __init__(self, tone: Tone | None = None, pixel_aspect: Fraction = Fraction(1)) -> None:
        self._tone, self._pixel_aspect = tone, pixel_aspect
        self._recent: deque[_Candidate] = deque(maxlen=_UNANNOUNCED)
        # An event's end is announced after its padding, which other motion may fill.
        self._followed: _Candidate | None = None

    def add(self, masked: Masked) -> None:
        """Keep this frame if its motion is the most prominent of its event so far."""
        event = masked.event
        if event is None or masked.motion is None or event.last_frame != masked.frame.index:
            return
        candidate = _Candidate(event.first_frame, prominence(masked.motion), masked)
        if self._recent and self._recent[-1].first_frame == event.first_frame:
            candidate = max(self._recent.pop(), candidate, key=_score)
        self._recent.append(candidate)
        if self._followed and self._followed.first_frame == event.first_frame:
            self._followed = max(self._followed, candidate, key=_score)

    def follow(self, event: Event) -> bool:
        """Keep this event's best frame until another is followed. Return whether it has one."""
        candidates = [*self._recent, *filter(None, [self._followed])]
        own = (each for each in candidates if each.masked.frame.index in event.frames)
        best = max(own, key=_score, default=None)
        self._followed = best and best._replace(first_frame=event.first_frame)
        return best is not None

    def picture(self, event: Event) -> Picture | None:
        """Encode the event's best frame so far."""
        self.follow(event)
        if self._followed is None:
            return None
        pixels, motion = self._followed.masked.frame.pixels, self._followed.masked.motion
        assert motion is not None
        width, height = float(pixels.shape[1] * self._pixel_aspect), pixels.shape[0]
        scale = min(_LONGEST_SIDE / max(width, height), 1)
        size = max(round(width * scale), 1), max(round(height * scale), 1)
        picture = to_bgr8(scaled(pixels, size), self._tone)
        draw_outline(
            picture, cv2.resize(motion.mask().picture(), size, interpolation=cv2.INTER_AREA)
        )
        top, bottom, left, right = subject_box(motion.boxes)
        box = left, top, right - left, bottom - top
        return Picture(jpeg(picture, _QUALITY), box, (pixels.shape[1], height))


def close_up_view(
    box: tuple[int, ...], frame_size: tuple[int, int]
) -> tuple[float, float, float, float]:
    """Return the left, top, width and height of a 4:3 view of a box, as shares of the frame.

    The view reaches beyond the frame only if the box would not fit otherwise.
    """
    width, height = frame_size
    x, y, box_width, box_height = box or (0, 0, width, height)
    needed = max(box_width, box_height * _CLOSE_UP_SHAPE)
    across = max(MARGIN * needed, width / _MOST_ZOOM)
    across = max(min(across, width, height * _CLOSE_UP_SHAPE), needed)
    down = across / _CLOSE_UP_SHAPE

    def start(centre: float, shown: float, whole: int) -> float:
        spare = whole - shown
        return (spare / 2 if spare < 0 else min(max(centre - shown / 2, 0), spare)) / whole

    left, top = start(x + box_width / 2, across, width), start(y + box_height / 2, down, height)
    return left, top, across / width, down / height


def _score(candidate: _Candidate) -> float:
    return candidate.score
