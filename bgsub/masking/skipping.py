"""Skipping empty frames, for outputs that do not show them.

Masks are computed only around what the pre-scan finds. The plain pass starts one pause (the event
gap, or at least a second) before the activity, and runs until one pause after it. So any event that
is found has the same masks as in a full run, from start to end.
"""

import threading
from collections.abc import Generator, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, suppress
from itertools import chain

import numpy as np

from bgsub._settings import Settings
from bgsub.masking.file_pass import FilePass
from bgsub.masking.maskers import FixedMasker
from bgsub.masking.prescan import Prescan, shows_something
from bgsub.measure.masked import Masked
from bgsub.media import Frame, Video
from bgsub.media.limits import MOST_POOL_THREADS
from bgsub.media.read.frame_ranges import end_seconds
from bgsub.media.read.source import UndecodableError
from bgsub.runtime.cores import core_count
from bgsub.runtime.memory import return_freed_memory
from bgsub.runtime.pipeline import queue_depth
from bgsub.runtime.progress import Monitor
from bgsub.scene import Model

_LEAST_PAUSE = 1.0  # seconds
_HELD_PAUSES = 32  # pauses of empty frames held back, as an event may prove to begin in them
_MOST_DOUBLINGS = 5


class SkippingPass:
    """Wraps the `plain` FilePass, and yields blank frames where the pre-scan finds nothing."""

    camera_moved = False

    def __init__(
        self,
        plain: FilePass,
        video: Video,
        model: Model,
        settings: Settings,
        monitor: Monitor,
        known: Mapping[int, np.ndarray],
    ) -> None:
        """`known` has frames that were decoded already, as in `Learned.cells`."""
        self._plain, self._video, self._model, self._known = plain, video, model, known
        self._settings, self._monitor = settings, monitor
        self._pause = max(settings.event_gap, _LEAST_PAUSE) + 0.01
        room = queue_depth(video.info.frame_bytes) + 1
        self._threads = min(core_count(settings.threads), MOST_POOL_THREADS, room)
        self._own = threading.local()
        self._blank = np.zeros((model.height, model.width), np.uint8)
        self._unseen = np.zeros(video.info.frame_count, bool)
        self._passing: Iterator[Masked] | None = None
        self._closing = ExitStack()
        self._span = self._left = range(0)  # all frames, and those that have not been given yet
        self._busy_until = -np.inf
        self._sizes_failed = False

    @property
    def warning(self) -> str | None:
        return self._plain.warning

    @property
    def scan_warning(self) -> str | None:
        """A warning if a quick scan had to decode frames that may well be empty."""
        if not self._sizes_failed:
            return None
        extent = "part of the video in full, as there" if self.unseen_frames else "in full, as"
        return (
            f"--quick scanned {extent} the sizes of packets cannot show motion "
            "(usual at a constant or capped bit rate, or with much grain)"
        )

    @property
    def unseen_frames(self) -> int:
        """The number of frames that a quick scan did not decode."""
        return int(np.count_nonzero(self._unseen))

    def still_background(self) -> np.ndarray:
        """Return one picture of the background, as `FilePass.still_background` does."""
        return self._plain.still_background()

    def frames(self, span: range) -> Generator[Masked, None, None]:
        """Yield the span's masked frames in order, with blanks for those known to be empty."""
        self._span = self._left = span
        with ThreadPoolExecutor(self._threads, "bgsub") as pool, self._closing:
            for part, frames in self._video.pieces(span):
                prescan = Prescan(
                    self._video, part, frames, self._settings, pool, self._own_masker, self._known
                )
                self._sizes_failed |= prescan.sizes_failed
                with closing(prescan):
                    yield from self._follow(prescan)
        yield from self._blanks(span.stop)

    def _follow(self, prescan: Prescan) -> Iterator[Masked]:
        """Yield one part's frames, alternating between the pre-scan and the plain pass."""
        false_alarms = due = 0  # back off exponentially while the pre-scan's alarms prove empty
        for number, stretch in enumerate(prescan.stretches):
            self._monitor.check()
            seconds = self._video.seconds_at(stretch.start)
            is_due = seconds > self._busy_until and number >= due
            if self._left and is_due and prescan.can_judge(number):
                self._end_pass()  # the two take turns, as both hold many frames
                was_skipping = stretch.start > self._left.start
                first_active, unseen = prescan.verdict(
                    number, 2 * (self._threads - 1) * was_skipping
                )
                if first_active is None:
                    false_alarms, self._unseen[stretch.start + 1 : stretch.stop] = 0, unseen
                    held = self._video.index_at(seconds - _HELD_PAUSES * self._pause)
                    yield from self._blanks(held)
                    continue
                due, false_alarms = (
                    number + 2 ** min(false_alarms, _MOST_DOUBLINGS),
                    false_alarms + 1,
                )
            else:
                first_active = stretch.start
            if self._left and self._passing is None:
                prescan.close()
                return_freed_memory()
                yield from self._blanks(self._begin_before(first_active))
            yield from self._masks(stretch.stop)
            if self._busy_until > seconds:
                false_alarms = due = 0

    def _end_pass(self) -> None:
        """Stop the plain pass, if one is running, and free its frames."""
        if self._passing:
            self._passing = None
            self._closing.close()
            return_freed_memory()

    def _begin_before(self, first_active: int) -> int:
        """Start the plain pass early enough to see a pause of empty masks before `first_active`.

        It never goes back to frames that were already yielded. Returns the index of the next frame
        that the pass will yield.
        """
        video, left, lead = self._video, self._left, self._pause
        while True:
            start = max(video.index_at(video.seconds_at(first_active) - lead) - 1, left.start)
            self._unseen[start:] = False
            self._end_pass()
            frames = self._plain.frames(range(start, left.stop))
            self._passing = self._closing.enter_context(closing(frames))
            if start == left.start:
                return start
            first_active = start
            with suppress(UndecodableError):
                for masked in frames:
                    self._monitor.check()
                    if masked.frame.seconds >= video.seconds_at(start) + self._pause:
                        self._passing = chain([masked], frames)
                        return masked.frame.index
                    if shows_something(masked.mask, self._settings):
                        first_active = masked.frame.index
                        break
            lead = self._pause * (1 if first_active > start else 2)

    def _masks(self, stop: int) -> Iterator[Masked]:
        """Yield the plain pass's frames up to `stop`, and note until when there is activity."""
        while self._passing and self._left and self._left.start < stop:
            try:
                masked = next(self._passing, None)
            except UndecodableError:
                if self._left == self._span:
                    raise
                masked = None
            self._left = self._left[1:] if masked else range(0)  # damage may cut a file short
            if masked:
                if shows_something(masked.mask, self._settings):
                    self._busy_until = end_seconds(self._video, masked.frame.index) + self._pause
                yield masked

    def _blanks(self, stop: int) -> Iterator[Masked]:
        """Yield blank frames with empty masks up to `stop`."""
        frames = self._left[: max(stop - self._left.start, 0)]
        self._left = self._left[len(frames) :]
        for index in frames:
            frame = Frame(self._blank, index, self._video.seconds_at(index))
            yield Masked(frame, self._blank, is_blank=True)

    def _own_masker(self) -> FixedMasker:
        """Return the calling thread's masker, creating it on first use."""
        if not hasattr(self._own, "masker"):
            self._own.masker = FixedMasker(self._model, self._settings)
        return self._own.masker
