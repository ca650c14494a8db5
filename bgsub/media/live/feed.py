"""Reading a live source with low latency, through stalls and reconnections."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass, field

import numpy as np

from bgsub._errors import BgsubError, InputError
from bgsub.media.frame import Frame
from bgsub.media.live.addresses import redact
from bgsub.media.live.source import LiveSource
from bgsub.media.live.waiting import WaitingFrames

FIRST_RETRY_SECONDS = 0.25
LONGEST_RETRY_SECONDS = 8.0
_STEADY_SECONDS = 5.0  # a connection that lasted this long starts the back-off afresh
_MOST_STUCK_READERS = 4
_CLOSE_SECONDS = 1.0


def retry_delays() -> Iterator[float]:
    """Yield the seconds to wait before each reconnection, with exponential back-off."""
    delay = FIRST_RETRY_SECONDS
    while True:
        yield delay
        delay = min(2 * delay, LONGEST_RETRY_SECONDS)


@dataclass
class _Connection:
    """The state of one connection, shared by its reader thread and the supervisor."""

    deadline: float
    first_frame_at: float | None = None
    last_frame_at: float = 0.0
    decoded_until: float = math.inf
    error: Exception | None = None
    over: threading.Event = field(default_factory=threading.Event)


class Feed:
    """Reads a source on other threads, and drops frames rather than let delay build up.

    A frame's `seconds` count from the first frame, and its `index` counts dropped frames too.
    A failure before the first frame is final, since the address is probably wrong. After that, a
    source that fails or falls silent is reconnected for as long as the feed is open.
    A `patient` feed also waits for a camera or a stream that is not up yet.
    A `paused` feed holds recorded material at its first frame until `resume`, and of live material
    keeps only the newest frame until one is taken.
    """

    def __init__(
        self,
        source: LiveSource,
        notify: Callable[[str], None] = lambda _: None,
        *,
        paused: bool = False,
        patient: bool = False,
    ) -> None:
        self.source = source
        self.reconnects = 0
        self.outage: str | None = None  # why there is no connection just now
        self._notify = source.warn = notify
        self._paused, self._patient = paused, patient
        self._changed = threading.Condition()
        self._waiting = WaitingFrames()
        self._waiting.is_behind = self._awaits_reader = paused
        self._count = self._skipped = 0
        self._origin: float | None = None
        self._ended = False
        self._error: Exception | None = None
        self._closed = threading.Event()
        self._connection = _Connection(0.0)
        self._readers: list[threading.Thread] = []
        self._supervisor = threading.Thread(target=self._supervise, name="feed", daemon=True)
        self._supervisor.start()

    def peek(self, timeout: float) -> Frame | None:
        """Return the next frame without removing it, or None on a timeout or at the end.

        Raises the error that ended the feed, once no frame is left.
        """
        with self._changed:
            self._changed.wait_for(lambda: self._waiting or self._ended, timeout)
            if self._waiting:
                return self._waiting.next_at(self.source.clock())
            if self._error:
                raise self._error
            return None

    def take(self, timeout: float) -> Frame | None:
        """Remove and return the next frame, waiting for it as `peek` does."""
        with self._changed:
            if not self._waiting:
                self._waiting.is_behind = False
            if frame := self.peek(timeout):
                self._waiting.remove()
                if self._awaits_reader:
                    self._waiting.is_behind = self._awaits_reader = False
            return frame

    def resume(self) -> None:
        with self._changed:
            self._paused = False
            self._changed.notify_all()

    @property
    def dropped(self) -> int:
        return self._skipped + self._waiting.dropped

    @property
    def exhausted(self) -> bool:
        """Whether the source came to its true end, and its last frame was taken."""
        with self._changed:
            return self._ended and not self._waiting and self._error is None

    def now(self) -> float:
        """Return the present time on the frames' clock, which waits for a file's slow decoding."""
        if self._origin is None:
            return 0.0
        return min(self.source.clock(), self._connection.decoded_until) - self._origin

    def close(self) -> None:
        """Release the source; a reader that is stuck in a driver is left behind."""
        with self._changed:
            self._closed.set()
            self._connection.over.set()
        self.resume()
        self._supervisor.join()
        deadline = time.monotonic() + _CLOSE_SECONDS
        for reader in self._readers:
            reader.join(max(0.0, deadline - time.monotonic()))

    def _supervise(self) -> None:
        """Connect and reconnect until the source ends, a failure is final, or the feed closes."""
        delays = retry_delays()
        while True:
            connection = self._watch(self._connect())
            error = connection.error
            if self._closed.is_set():
                return
            may_retry = self.source.reconnects and (self._count or self._patient)
            if not (isinstance(error, BgsubError) and may_retry):
                break
            began = connection.first_frame_at
            if began is not None and connection.last_frame_at - began >= _STEADY_SECONDS:
                delays = retry_delays()
            if self.outage != str(error):
                self.outage = str(error)
                self._notify(f"{error}; {'reconnecting' if self._count else 'waiting for it'}")
            if self._closed.wait(next(delays)):
                return
        with self._changed:
            self._ended, self._error = True, error
            self._changed.notify_all()

    def _connect(self) -> _Connection:
        """Start a reader thread, unless the feed is closed or too many earlier ones are stuck."""
        connection = _Connection(self.source.clock() + self.source.open_seconds)
        with self._changed:
            self._connection = connection
            self._readers = [reader for reader in self._readers if reader.is_alive()]
            if self._closed.is_set() or len(self._readers) >= _MOST_STUCK_READERS:
                connection.deadline = 0.0
                return connection
        reader = threading.Thread(target=self._read, args=[connection], name="reader", daemon=True)
        self._readers.append(reader)
        reader.start()
        return connection

    def _watch(self, connection: _Connection) -> _Connection:
        """Wait for the connection to end, and end it if it falls silent."""
        while not connection.over.wait(0.1):
            if self.source.clock() > connection.deadline:
                problem = "sends no picture" if connection.first_frame_at is None else "has stalled"
                self._end(connection, InputError(f"{self.source.name} {problem}"))
        return connection

    def _end(self, connection: _Connection, error: Exception | None) -> None:
        """Mark a connection as over, with its error if any. Only the first call counts."""
        with self._changed:
            if not connection.over.is_set():
                connection.error = error
                if error:
                    connection.decoded_until = math.inf
                connection.over.set()

    def _read(self, connection: _Connection) -> None:
        """Queue one connection's frames, playing recorded material at its own pace."""
        start: float | None = None  # when recorded material's time zero is played
        try:
            with closing(self.source.connect()) as captures:
                for pixels, seconds in captures:
                    moment = self.source.clock()
                    if seconds is not None:
                        start = moment - seconds if start is None else start
                        connection.decoded_until = start + seconds
                        connection.deadline = (
                            max(moment, start + seconds) + self.source.stall_seconds
                        )
                        connection.over.wait(start + seconds - moment)
                        moment = start + seconds
                    if not self._offer(connection, pixels, moment):
                        return
                    if start is not None and self._paused:
                        start += self._pause(connection)
        except BgsubError as error:
            self._end(connection, InputError(redact(str(error))))
        except Exception as error:
            self._end(connection, error)
        else:
            self._end(connection, None)

    def _pause(self, connection: _Connection) -> float:
        """Stop the clock until `resume`, and return the length of the pause in seconds."""
        with self._changed:
            connection.deadline = math.inf
            self._changed.wait_for(lambda: not self._paused)
            connection.deadline = self.source.clock() + self.source.stall_seconds
            assert self._origin is not None
            pause = self.source.clock() - self._origin
            self._origin += pause
            return pause

    def _offer(self, connection: _Connection, pixels: np.ndarray | None, moment: float) -> bool:
        """Queue a frame, or count it as skipped. Return False if the connection is over."""
        with self._changed:
            if connection.over.is_set():
                return False
            connection.last_frame_at = self.source.clock()
            connection.deadline = connection.last_frame_at + self.source.stall_seconds
            if self._origin is None:
                self._origin = moment
            if connection.first_frame_at is None:
                connection.first_frame_at = moment
                if self.outage and self._count:
                    self.reconnects += 1
                    self._notify(f"reconnected to {self.source.name}")
                self.outage = None
            if pixels is None:
                self._skipped += 1
            else:
                frame = Frame(pixels, self._count, moment - self._origin)
                self._waiting.add(frame, connection.last_frame_at)
                self._changed.notify_all()
            self._count += 1
            return True
