"""One pass over a video, with decoding and masking each on threads of its own."""

import threading
from collections.abc import Generator

import numpy as np

from bgsub._errors import InputError
from bgsub._settings import Settings
from bgsub.jobs.cores import core_count
from bgsub.jobs.exports.sink import Masked
from bgsub.jobs.learning import frame_bytes
from bgsub.jobs.masking import Masker, OnlineMasker
from bgsub.jobs.pipeline import Stage, queue_depth, read_ahead
from bgsub.media import Frame, Video
from bgsub.scene import Model

# Beyond this the one decoder cannot keep the maskers busy, and each of them holds memory.
_MOST_MASKERS = 4


class MaskingPass:
    def __init__(
        self,
        video: Video,
        model: Model | None,
        settings: Settings,
        *,
        with_background: bool = False,
    ) -> None:
        self._video, self._model, self._settings = video, model, settings
        self._with_background = with_background
        self._online = OnlineMasker(settings, model) if settings.online else None
        self._own = threading.local()

    def frames(self, span: range) -> Generator[Masked, None, None]:
        """The span's frames in order, which a damaged file cuts short. Closing it ends the work."""
        cores = core_count(self._settings.threads)
        threaded = cores > 1
        maskers = 1 if self._online else min(cores, _MOST_MASKERS)
        depth = queue_depth(frame_bytes(self._video.info))
        reading = self._video.frames(span.start, span.stop)
        masked = None
        with (
            read_ahead(reading, threaded=threaded, depth=depth) as frames,
            Stage(self._mask, threads=maskers * threaded, depth=depth) as masking,
        ):
            for masked in masking.map(frames):
                yield masked
        if masked is None:
            raise InputError(self._video.damage or f"no frame of {self._video.path} can be read")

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
            mask = masker.mask(frame)
            background = masker.background(frame) if self._with_background else None
        return Masked(frame, mask, background)

    def _own_masker(self) -> Masker:
        if not hasattr(self._own, "masker"):
            assert self._model is not None
            self._own.masker = Masker(self._model, self._settings)
        return self._own.masker
