"""The pictures of one frame, made by the masker that an export uses."""

from collections.abc import Collection
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bgsub._settings import Settings
from bgsub.jobs.cores import single_threaded_libraries
from bgsub.jobs.masking import Masker
from bgsub.jobs.pictures import overlay
from bgsub.media import Frame, open_video, to_bgr8
from bgsub.scene import Model


class Preview(NamedTuple):
    frame: int
    pictures: dict[str, np.ndarray]


class Previewer:
    """Made and used off the window's thread, by one worker at a time."""

    def __init__(self, path: Path) -> None:
        self._resources = ExitStack()
        self.video = self._resources.enter_context(open_video(path, reader="ffmpeg"))
        self._resources.enter_context(single_threaded_libraries())  # as in a run: the same sums
        self._frame: Frame | None = None
        self._masking: tuple[Model, Settings, Masker] | None = None

    def render(
        self, index: int, model: Model | None, settings: Settings, names: Collection[str]
    ) -> Preview:
        if self._frame is None or self._frame.index != index:
            self._frame = self.video.frame_at(index)
        pixels, hdr = self._frame.pixels, self.video.info.hdr
        pictures = {"Input": to_bgr8(pixels, hdr) if hdr else pixels}
        if model is not None:
            masker = self._masker(model, settings)
            if "Background" in names:
                pictures["Background"] = to_bgr8(masker.background(self._frame), hdr)
            if "Mask" in names or "Overlay" in names:
                pictures["Mask"] = masker.mask(self._frame)
            if "Overlay" in names:
                pictures["Overlay"] = overlay(pictures["Input"], pictures["Mask"])
        return Preview(index, pictures)

    def close(self) -> None:
        self._resources.close()

    def _masker(self, model: Model, settings: Settings) -> Masker:
        if not (self._masking and self._masking[0] is model and self._masking[1] == settings):
            self._masking = model, settings, Masker(model, settings)
        return self._masking[2]
