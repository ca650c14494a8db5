"""The input with its foreground tinted and outlined, with its zones, lines and trails."""

from collections.abc import Generator, Iterator
from contextlib import ExitStack, closing

import cv2
import numpy as np

from bgsub._errors import InputError
from bgsub.exports.pictures.frame_sink import FrameSink, open_writer
from bgsub.exports.pictures.marks import draw_marks
from bgsub.exports.sink import Exporter, Request
from bgsub.measure.labels import FOREGROUND, SHADOW, foreground_of
from bgsub.measure.masked import Masked
from bgsub.measure.sightings import Located, Tracked
from bgsub.media import to_bgr8
from bgsub.media.read.probing import reopen
from bgsub.runtime.cores import core_count
from bgsub.runtime.spool import Spool

_FOREGROUND_TINT = (80, 40, 255)
_SHADOW_TINT = (255, 140, 30)
_TINT_WEIGHT = 0.4
# Light enough for black digits, and none like the tint.
_TRAIL_COLOURS = (
    (60, 230, 255),
    (255, 220, 80),
    (110, 245, 120),
    (255, 170, 220),
    (70, 170, 255),
    (245, 245, 245),
)


def overlay(pixels: np.ndarray, mask: np.ndarray, tracked: Tracked | None = None) -> np.ndarray:
    """Return an 8-bit BGR copy with foreground tinted and outlined in red, and shadows in blue."""
    picture = to_bgr8(pixels).copy()
    left, top, width, height = cv2.boundingRect(mask)
    if not width:
        return picture
    window = np.s_[top : top + height, left : left + width]
    for label, tint in ((SHADOW, _SHADOW_TINT), (FOREGROUND, _FOREGROUND_TINT)):
        marked = (mask[window] == label).view(np.uint8)
        if cv2.hasNonZero(marked):
            blend = np.column_stack([np.eye(3) * (1 - _TINT_WEIGHT), np.array(tint) * _TINT_WEIGHT])
            cv2.copyTo(cv2.transform(picture[window], blend), marked, picture[window])
    outlines, _ = cv2.findContours(
        foreground_of(mask[window]), cv2.RETR_LIST, cv2.CHAIN_APPROX_SIMPLE, offset=(left, top)
    )
    cv2.drawContours(picture, outlines, -1, _FOREGROUND_TINT, max(1, min(mask.shape) // 500))
    if tracked:
        _draw_trails(picture, tracked)
    return picture


def _draw_trails(picture: np.ndarray, tracked: Tracked) -> None:
    """Draw each track's recent path, and its number above its box, on `picture` in place."""
    height, width = picture.shape[:2]
    scale = max(0.4, min(height, width) / 1100)
    thickness, font = max(1, round(1.5 * scale)), cv2.FONT_HERSHEY_SIMPLEX
    for number, place, path in tracked.trails:
        colour = _TRAIL_COLOURS[(number - 1) % len(_TRAIL_COLOURS)]
        points = np.rint(path).astype(np.int32)
        cv2.polylines(picture, [points], False, colour, thickness + 1, cv2.LINE_AA)
        (across, up), _ = cv2.getTextSize(str(number), font, scale, thickness)
        x = min(max(place.x + (place.width - across) // 2, 2), width - across - 2)
        y = max(place.y - 5, up + 2)
        cv2.rectangle(picture, (x - 2, y - up - 2), (x + across + 1, y + 2), colour, cv2.FILLED)
        cv2.putText(picture, str(number), (x, y), font, scale, (0, 0, 0), thickness, cv2.LINE_AA)


class _OverlaySink(FrameSink):
    """Writes the overlay of each frame.

    With trails from offline tracking, track numbers are known only after the last frame. The masks
    then wait on disk, and the input is read again.
    """

    def __init__(self, request: Request) -> None:
        super().__init__(open_writer(request), self._drawn, needs_tracks=request.settings.trails)
        self._request, self._tone = request, request.video.tone
        self._resources = ExitStack()
        self._masks: Spool | None = None
        self._waiting: Iterator[Masked] | None = None

    def add(self, masked: Masked) -> None:
        if masked.tracked or not self.needs_tracks:
            super().add(masked)
            return
        if self._masks is None:
            self._masks = self._resources.enter_context(closing(Spool(self.path)))
            self._waiting = self._resources.enter_context(closing(self._again(self._masks)))
        x, y, width, height = cv2.boundingRect(masked.mask)
        window = np.s_[y : y + height, x : x + width]
        self._masks.append((window, masked.mask[window]))

    def locate(self, located: Located) -> None:
        if self._waiting:
            if (masked := next(self._waiting, None)) is None:
                raise InputError(f"frame {located.frame} cannot be read a second time")
            super().add(masked._replace(tracked=Tracked(located.sightings, located.trails)))

    def close(self, *, overwrite: bool = False) -> None:
        with self._resources:
            super().close(overwrite=overwrite)

    def abort(self) -> None:
        with self._resources:
            super().abort()

    def _again(self, masks: Spool) -> Generator[Masked, None, None]:
        """Read the input a second time, and yield each frame with its spooled mask."""
        span, cores = self._request.span, core_count(self._request.settings.threads)
        with (
            reopen(self._request.video, threads=cores, reader="ffmpeg") as video,
            closing(video.frames(span.start, span.stop)) as frames,
        ):
            for frame, (window, part) in zip(frames, masks, strict=False):
                mask = np.zeros(frame.pixels.shape[:2], np.uint8)
                mask[window] = part
                yield Masked(frame, mask)

    def _drawn(self, masked: Masked) -> np.ndarray:
        """Return the frame's overlay, with any trails, zones and lines."""
        shown, settings = to_bgr8(masked.frame.pixels, self._tone), self._request.settings
        picture = overlay(shown, masked.mask, masked.tracked if settings.trails else None)
        draw_marks(picture, settings.zone, settings.line)
        return picture


EXPORTER = Exporter(_OverlaySink)
