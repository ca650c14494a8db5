"""Collecting each event's pictures and location for the report page, in bounded memory."""

import heapq
from typing import NamedTuple

import cv2
import numpy as np

from bgsub.exports.report.picture_store import PictureStore, Rank
from bgsub.exports.report.snapshots import close_up, fitted, jpeg, overview, prominence, scaled
from bgsub.measure.events import Event
from bgsub.measure.masked import Masked
from bgsub.media import Tone, VideoInfo
from bgsub.scene.detect.runs import Runs

MOST_CARDS = 5000
CELLS = 64  # along each side of the scene, in which the places of events are kept
_PREVIEW_BYTES, _LARGE_BYTES, _SMALL_BYTES = 3_500_000, 2_000_000, 6_000_000
_LARGE, _SMALL, _PREVIEW_SIDE = (480, 360), (160, 120), 288
_MOST_PREVIEW_FRAMES = 16
_LEAST_PREVIEW_STEP = 0.07  # seconds


class Entry(NamedTuple):
    rank: Rank
    cells: bytes  # a bit for each that it touched, row by row
    preview_frames: int


class Pictures(NamedTuple):
    """An event's JPEGs, or None where there was no room. A preview's frames are stacked."""

    picture: bytes | None
    is_small: bool
    preview: bytes | None


class _Draft:
    """What has been collected of an open event, which may yet prove too short."""

    def __init__(self, event: Event) -> None:
        self.event = event
        self.best: Masked | None = None
        self.frames: list[np.ndarray] = []
        self.step, self.due = _LEAST_PREVIEW_STEP, -np.inf
        self._best_worth = 0.0
        self._steps = np.zeros(CELLS * (CELLS + 1), np.int64)

    def note(self, masked: Masked, motion: Runs) -> None:
        """Keep this frame if it is the best so far, and mark the cells that its motion touches."""
        worth = prominence(motion)
        if worth > self._best_worth:
            self.best, self._best_worth = masked, worth
        height, width = motion.shape
        rows, starts, ends, _ = motion.table.T
        row_starts = rows * CELLS // height * (CELLS + 1)
        np.add.at(self._steps, row_starts + starts * CELLS // width, 1)
        np.add.at(self._steps, row_starts + (ends * CELLS - 1) // width + 1, -1)

    def add_frame(self, picture: np.ndarray, seconds: float) -> None:
        """Add a preview frame, thinning the frames so that they stay evenly spread."""
        if len(self.frames) == _MOST_PREVIEW_FRAMES:
            self.frames = self.frames[::2]
            self.step = (seconds - self.event.start_seconds) / len(self.frames)
        self.frames.append(picture)
        self.due = seconds + self.step - 1e-6

    def cells(self) -> bytes:
        """Return a packed bit for each cell of the scene, set if the event touched it."""
        touched = self._steps.reshape(CELLS, -1).cumsum(axis=1)[:, :CELLS] > 0
        return np.packbits(touched).tobytes()


class Gallery:
    """Collects the events' pictures.

    When it is full it keeps the largest events, and of equal ones the earliest.
    """

    def __init__(self, info: VideoInfo, tone: Tone | None = None) -> None:
        self._tone = tone
        self._info, self._preview_size = info, fitted(info, _PREVIEW_SIDE)
        self._previews, self._large = PictureStore(_PREVIEW_BYTES), PictureStore(_LARGE_BYTES)
        self._small = PictureStore(_SMALL_BYTES)
        self._entries: list[Entry] = []
        self._drafts: list[_Draft] = []  # the news of an end may come after the next has begun
        self._expected = -1  # the first frame of the latest event that is long enough

    def add(self, masked: Masked) -> None:
        """Add a frame of the open event to its best picture, its cells and its preview."""
        event = masked.event
        if event is None or event.last_frame != masked.frame.index:
            return
        if not self._drafts or event.first_frame > self._drafts[-1].event.last_frame:
            awaited = (each for each in self._drafts if each.event.first_frame == self._expected)
            self._drafts = [*awaited, _Draft(event)]
        draft = self._drafts[-1]
        draft.event = event
        if masked.motion is not None:
            draft.note(masked, masked.motion)
        if masked.frame.seconds >= draft.due:
            draft.add_frame(
                overview(masked, self._info, self._tone, self._preview_size), masked.frame.seconds
            )

    def expect(self, event: Event) -> None:
        """Note that this event has started, so that its draft is kept until its end."""
        self._expected = event.first_frame

    def keep(self, number: int, event: Event) -> None:
        """Encode and store the pictures of an event that has ended."""
        draft = next((each for each in self._drafts if each.event.last_frame in event.frames), None)
        draft = draft or _Draft(event)
        self._drafts = [each for each in self._drafts if each.event.last_frame > event.last_frame]
        rank = event.peak_area, -number
        if best := draft.best:
            self._large.offer(
                rank, lambda: jpeg(close_up(best, self._info, self._tone, _LARGE), 72)
            )
            self._small.offer(
                rank, lambda: jpeg(close_up(best, self._info, self._tone, _SMALL), 50)
            )
        if draft.frames:
            self._previews.offer(rank, lambda: jpeg(np.vstack(draft.frames), 55))
        heapq.heappush(self._entries, Entry(rank, draft.cells(), len(draft.frames)))
        if len(self._entries) > MOST_CARDS:
            heapq.heappop(self._entries)

    def entries(self) -> dict[int, Entry]:
        """Return the entries by their events' numbers, in order."""
        return dict(sorted((-entry.rank[1], entry) for entry in self._entries))

    def cover(self) -> bytes | None:
        """Return a half-size JPEG of the largest event, if there is one."""
        large = self._large.get(max(self._entries).rank) if self._entries else None
        picture = cv2.imdecode(np.frombuffer(large, np.uint8), cv2.IMREAD_COLOR) if large else None
        if picture is None:
            return None
        return jpeg(scaled(picture, (-(-picture.shape[1] // 2), -(-picture.shape[0] // 2))), 65)

    def pictures(self, entry: Entry) -> Pictures:
        """Return the pictures that were kept of an event, preferring the large one."""
        large = self._large.get(entry.rank)
        picture = large or self._small.get(entry.rank)
        return Pictures(picture, not large, self._previews.get(entry.rank))
