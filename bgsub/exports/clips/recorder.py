"""One clip for each event, from a source that cannot be read again."""

from collections import deque
from collections.abc import Callable
from pathlib import Path

import cv2
import numpy as np

from bgsub.exports.sink import Receiver
from bgsub.measure.events import Event, EventNews
from bgsub.measure.masked import Masked
from bgsub.media import Writer, to_bgr8
from bgsub.media.pixels import Tone

CLIP_NAMES = r"event-[0-9]{4,}\.mp4"
_RAW_BYTES = 256 << 20  # beyond this, the frames that wait are kept as JPEGs
_MOST_BYTES = 1 << 30  # and beyond this, the oldest are lost
_CATCH_UP = 3  # frames written per new frame, so that writing the pre-roll does not stall
_SLACK = 0.0005


def clip_name(number: int) -> str:
    return f"event-{number:04d}.mp4"


class ClipRecorder(Receiver):
    """Records a clip of each event, with a buffer of the last seconds for its pre-roll.

    `open_writer` makes a clip's writer from its path, and the seconds of its first frame.
    """

    needs_activity = True

    def __init__(
        self,
        folder: Path,
        padding: float,
        open_writer: Callable[[Path, float], Writer],
        tone: Tone | None = None,
    ) -> None:
        self._folder, self.linger = folder, padding
        self._open_writer, self._tone = open_writer, tone
        self._held: deque[tuple[float, np.ndarray]] = deque()
        self._held_bytes = 0
        self._clip: tuple[Writer, Event] | None = None
        self._written_until = -np.inf

    def add(self, masked: Masked) -> None:
        now, pixels = masked.frame.seconds, to_bgr8(masked.frame.pixels, self._tone)
        if self._held_bytes + pixels.nbytes > _RAW_BYTES:
            pixels = cv2.imencode(".jpg", pixels)[1].ravel()
        self._held.append((now, pixels))
        self._held_bytes += pixels.nbytes
        event = masked.event
        if self._clip and event and event.first_frame == self._clip[1].first_frame:
            self._clip, event = (self._clip[0], event), None
        self._write(_CATCH_UP)
        # Keep the pre-roll of a possible event, and the frames that an open clip may yet need.
        needed_from = (event.start_seconds if event else now) - self.linger - _SLACK
        if self._clip:
            needed_from = min(needed_from, self._written_until)
        while self._held[0][0] < needed_from or self._held_bytes > _MOST_BYTES:
            self._held_bytes -= self._held.popleft()[1].nbytes

    def announce(self, news: EventNews) -> None:
        if news.moment == "start":
            start = news.event.start_seconds
            self._written_until = start - self.linger - _SLACK
            first = next((then for then, _ in self._held if then > self._written_until), start)
            self._clip = self._open_writer(self._folder / clip_name(news.number), first), news.event
        elif self._clip:
            self._clip = self._clip[0], news.event
            self._write(len(self._held))
            self._clip[0].close()
            self._clip = None

    def abort(self) -> None:
        """Discard the clip that is being written, if there is one."""
        if self._clip:
            self._clip[0].abort()

    def _write(self, most: int) -> None:
        """Write up to `most` buffered frames to the open clip."""
        if self._clip is None:
            return
        writer, event = self._clip
        end = event.end_seconds + self.linger - _SLACK
        due = [each for each in self._held if self._written_until < each[0] < end]
        for seconds, kept in due[:most]:
            pixels = cv2.imdecode(kept, cv2.IMREAD_COLOR) if kept.ndim == 1 else kept
            assert pixels is not None
            writer.write(pixels, seconds)
            self._written_until = seconds
