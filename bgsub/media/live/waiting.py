"""The frames that have arrived and are not yet taken."""

from collections import deque

from bgsub.media.frame import Frame

LONGEST_WAIT_SECONDS = 1.0
_MOST_BYTES = 256 << 20


class WaitingFrames:
    """A queue of frames that absorbs bursts, and drops frames when the reader falls behind.

    The reader is behind once a frame has waited too long, or the queue is too large. Only the
    newest frame is then kept, until the feed clears `is_behind` because the reader has caught up.
    """

    def __init__(self) -> None:
        self.dropped = 0
        self.is_behind = False
        self._frames: deque[tuple[float, Frame]] = deque()
        self._bytes = 0

    def __bool__(self) -> bool:
        return bool(self._frames)

    def add(self, frame: Frame, now: float) -> None:
        """Queue a frame that arrived at `now`, and drop any that are stale."""
        self._frames.append((now, frame))
        self._bytes += frame.pixels.nbytes
        self.next_at(now)

    def next_at(self, now: float) -> Frame:
        """Drop any frames that are stale at `now`, and return the next. There must be one."""
        if now - self._frames[0][0] > LONGEST_WAIT_SECONDS or self._bytes > _MOST_BYTES:
            self.is_behind = True
        while self.is_behind and len(self._frames) > 1:
            self.remove()
            self.dropped += 1
        return self._frames[0][1]

    def remove(self) -> None:
        """Remove the oldest frame."""
        self._bytes -= self._frames.popleft()[1].pixels.nbytes
