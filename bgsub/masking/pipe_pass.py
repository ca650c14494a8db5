"""One pass over a stream that cannot be read twice, with a background that is learned online."""

import itertools
import sys
from collections.abc import Generator
from contextlib import closing, suppress

import numpy as np

from bgsub._errors import Cancelled, InputError
from bgsub._settings import Position, Settings, Time
from bgsub.masking.camera_motion import LostFrames
from bgsub.masking.maskers import OnlineMasker
from bgsub.measure.masked import Masked
from bgsub.media import Frame, Video
from bgsub.media.read.frame_ranges import ROUNDING
from bgsub.runtime.progress import Cancel, Monitor
from bgsub.scene import Model


class PipeReader:
    """Reads the frames of a pipe between the start and end settings.

    The constructor reads up to the first wanted frame, as a pipe has no other way to turn a time
    into a frame number.
    """

    def __init__(self, video: Video, settings: Settings, cancel: Cancel | None) -> None:
        self._monitor = Monitor(cancel=cancel)
        if settings.empty_range:
            raise InputError("a pipe is read only once: use --background in place of --empty-range")
        self._end, self._rest = settings.end, video.frames()
        first = None
        for frame in self._rest:
            self._monitor.check()
            if has_reached(frame, settings.start):
                first = frame
                break
        if first is None or has_reached(first, settings.end):
            raise InputError(f"{video.path} has no frame between the start and the end")
        self._first = first
        self.span = range(first.index, sys.maxsize)

    def frames(self) -> Generator[Frame, None, None]:
        with closing(self._rest), suppress(Cancelled):  # a stop is how an endless stream ends
            for frame in itertools.chain([self._first], self._rest):
                if has_reached(frame, self._end):
                    return
                yield frame
                self._monitor.check()


class PipePass:
    """The counterpart of `FilePass` for a pipe. It reads nothing ahead, so masks have no delay."""

    def __init__(
        self, reader: PipeReader, model: Model | None, settings: Settings, with_background: bool
    ) -> None:
        self._reader, self._with_background = reader, with_background
        self._masker, self._lost = OnlineMasker(settings, model), LostFrames()

    @property
    def camera_moved(self) -> bool:
        return self._masker.camera_moved

    @property
    def warning(self) -> str | None:
        return self._lost.warning

    def frames(self, span: range) -> Generator[Masked, None, None]:
        """Yield each frame with its mask as it arrives. The reader sets the range, not `span`."""
        with closing(self._reader.frames()) as frames:
            for frame in frames:
                mask = self._masker.mask(frame)
                if self._masker.view_was_lost:
                    self._lost.add(frame.index)
                background = self._masker.background(frame) if self._with_background else None
                yield Masked(frame, mask, background, tracklets=self._masker.tracklets)

    def still_background(self) -> np.ndarray:
        return self._masker.still_background()


def has_reached(frame: Frame, position: Position | None) -> bool:
    """Return whether the frame is at or past `position`. None is never reached."""
    if isinstance(position, Time):
        return frame.seconds >= position.seconds - ROUNDING
    return position is not None and frame.index >= position
