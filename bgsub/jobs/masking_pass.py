"""One pass over a video: decode, mask and write, each on threads of its own."""

import threading
from collections.abc import Callable, Sequence
from contextlib import ExitStack

import numpy as np

from bgsub._errors import InputError
from bgsub._settings import Settings
from bgsub.jobs.activity import Activity, foreground_area
from bgsub.jobs.cores import core_count
from bgsub.jobs.exports import Masked, Sink
from bgsub.jobs.learning import frame_bytes
from bgsub.jobs.masking import Masker, OnlineMasker
from bgsub.jobs.pipeline import Stage, queue_depth, read_ahead
from bgsub.jobs.progress import MASKING, Monitor
from bgsub.jobs.spans import end_seconds
from bgsub.media import Frame, Video
from bgsub.scene import Model

# Beyond this the one decoder cannot keep the maskers busy, and each of them holds memory.
_MOST_MASKERS = 4


class MaskingPass:
    """Only what a sink or a listener asks for is computed beside the mask."""

    def __init__(
        self,
        video: Video,
        model: Model | None,
        settings: Settings,
        sinks: Sequence[Sink],
        listeners: Sequence[Callable[[Activity], object]],
    ) -> None:
        self._video, self._model, self._settings = video, model, settings
        self._sinks, self._listeners = sinks, listeners
        self._with_background = any(sink.needs_background for sink in sinks)
        self._online = OnlineMasker(settings, model) if settings.online else None
        self._own = threading.local()

    def over(self, span: range, monitor: Monitor) -> range:
        """Returns the frames that could be had, which a damaged file cuts short."""
        cores = core_count(self._settings.threads)
        threaded = cores > 1
        maskers = 1 if self._online else min(cores, _MOST_MASKERS)
        depth = queue_depth(frame_bytes(self._video.info))
        done = 0
        monitor.report(MASKING, done, len(span))
        with ExitStack() as stack:
            reading = self._video.frames(span.start, span.stop)
            frames = stack.enter_context(read_ahead(reading, threaded=threaded, depth=depth))
            masking = stack.enter_context(
                Stage(self._mask, threads=maskers * threaded, depth=depth)
            )
            writing = [
                stack.enter_context(Stage(sink.add, threads=int(threaded), depth=depth))
                for sink in self._sinks
            ]
            for masked in masking.map(frames):
                for stage in writing:
                    stage.push(masked)
                if masked.activity:
                    for listener in self._listeners:
                        listener(masked.activity)
                done += 1
                monitor.report(MASKING, done, len(span))
            for stage in writing:
                list(stage.drain())
        if not done:
            raise InputError(self._video.damage or f"no frame of {self._video.path} can be read")
        return span[:done]

    def still_background(self) -> np.ndarray:
        """The scene's usual look or, online, the background after the last frame."""
        picture = self._online.background() if self._online else None
        if picture is not None:
            return picture
        assert self._model is not None
        return self._model.picture()

    def _mask(self, frame: Frame) -> Masked:
        if self._online:
            mask = self._online.mask(frame.pixels, frame.seconds)
            background = self._online.background() if self._with_background else None
        else:
            masker = self._own_masker()
            mask = masker.mask(frame.pixels)
            background = masker.background(frame.pixels) if self._with_background else None
        activity = None
        if self._listeners:
            until = end_seconds(self._video, frame.index)
            activity = Activity(frame.index, frame.seconds, until, foreground_area(mask))
        return Masked(frame, mask, background, activity)

    def _own_masker(self) -> Masker:
        if not hasattr(self._own, "masker"):
            assert self._model is not None
            self._own.masker = Masker(self._model, self._settings)
        return self._own.masker
