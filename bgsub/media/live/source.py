"""The interface that all live sources implement."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bgsub.media.pixels import Tone


class Capture(NamedTuple):
    """One frame. Its pixels are None if the source skipped it, to catch up or for damage.

    `seconds` is set only for recorded material, which is then played at that pace. A live frame
    is timed by its arrival, because the rates and times that cameras report are often wrong.
    """

    pixels: np.ndarray | None
    seconds: float | None = None


class LiveSource(ABC):
    """A source of frames in real time, which a `Feed` connects to and may reconnect to."""

    name: str  # safe to show: it holds no password
    files: tuple[Path, ...] = ()  # what it reads, and so must not be written
    reported_rate: float | None = None
    mode: str | None = None  # the size and rate that a camera really gives, in words
    tone: Tone | None = None
    damage: str | None = None
    open_seconds: float = 10.0  # how long the first frame of a connection may take
    stall_seconds: float = 5.0  # and each later one
    reconnects: bool = True
    warn: Callable[[str], None] = staticmethod(lambda _: None)  # replaced by the feed's callback

    def clock(self) -> float:
        """Return the seconds by which arrivals are timed. A simulated source overrides this."""
        return time.monotonic()

    @abstractmethod
    def connect(self) -> Generator[Capture, None, None]:
        """Yield frames as they arrive. Return at the true end, and raise InputError on a failure.

        It may block for ever: the feed runs it on a thread that it can abandon.
        """
