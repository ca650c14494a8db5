"""The results, notices and status that a live session reports."""

from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from bgsub._settings.marks import Mark
from bgsub.exports.pictures.marks import draw_marks
from bgsub.exports.pictures.overlay import overlay
from bgsub.measure.sightings import Tracked
from bgsub.scene.tracklets.confirming import Tracklets

State = Literal["connecting", "preparing", "calibrating", "running", "reconnecting", "finished"]


@dataclass(frozen=True, eq=False)
class LiveResult:
    """An 8-bit BGR frame and its mask, neither of which is changed later."""

    pixels: np.ndarray
    mask: np.ndarray
    index: int
    seconds: float
    tracked: Tracked | None = None
    shows_trails: bool = False
    zones: tuple[Mark, ...] = ()
    lines: tuple[Mark, ...] = ()
    tracklets: Tracklets | None = None

    def overlay(self, *, marked: bool = True) -> np.ndarray:
        """Return the frame with its mask, any trails and, if `marked`, the zones and lines."""
        picture = overlay(self.pixels, self.mask, self.tracked if self.shows_trails else None)
        if marked:
            draw_marks(picture, self.zones, self.lines)
        return picture


class Notice(NamedTuple):
    """A message for the user. An error is a failed request; a warning is other trouble."""

    text: str
    is_error: bool = False
    is_warning: bool = False


@dataclass(frozen=True)
class Status:
    """A snapshot of a session's state.

    Counts and `seconds` start at the first mask, and so after any initial calibration.
    """

    state: State
    detail: str
    fps: float
    frames: int
    dropped: int
    reconnects: int
    seconds: float
    frozen: bool
    recording: tuple[Path, ...]
    recorded_seconds: float
    mode: str | None = None  # the size and rate that a camera really gives
    events: int | None = None  # None if no output detects events
    short_events: int | None = None
    left_out: Mapping[str, int] | None = None  # by label, the events that `only` did not keep
    camera: str = "fixed"  # or "moving", once it has been followed
    archive: Path | None = None  # the folder that events are being recorded to


class RateMeter:
    """Measures the frame rate over the last two seconds. One thread adds; any thread reads."""

    _WINDOW_SECONDS = 2.0

    def __init__(self) -> None:
        self._times: deque[float] = deque()
        self._latest = (0, 0.0, 0.0)

    def add(self, now: float) -> None:
        """Note that a frame arrived at the time `now`."""
        self._times.append(now)
        while len(self._times) > 2 and self._times[0] < now - self._WINDOW_SECONDS:
            self._times.popleft()
        self._latest = (len(self._times) - 1, self._times[0], now)

    def rate(self, now: float) -> float:
        """Return the frames per second, or 0 if frames have stopped coming."""
        intervals, first, last = self._latest
        if last <= first or now - last > max(self._WINDOW_SECONDS, last - first):
            return 0.0
        return intervals / (last - first)
