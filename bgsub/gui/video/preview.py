"""Rendering the preview of one frame, with the same masker that an export uses."""

import threading
from collections.abc import Collection
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bgsub._settings import Settings
from bgsub.exports.pictures.overlay import overlay
from bgsub.gui.video.cutout_view import cutout_view
from bgsub.masking.file_pass import FilePass
from bgsub.masking.inputs import pick_of
from bgsub.masking.lookahead import MotionContextCache
from bgsub.masking.maskers import Masker, masker_for
from bgsub.masking.stretching import with_display_stretch
from bgsub.media import Frame, open_video, to_bgr8
from bgsub.media.read.probing import reopen
from bgsub.runtime.cores import single_threaded_libraries
from bgsub.runtime.progress import Monitor
from bgsub.scene import Model
from bgsub.scene.moving.segmenter import MotionContext, MovingCamera


class Preview(NamedTuple):
    frame: int
    pictures: dict[str, np.ndarray]
    is_settled: bool = True  # False if its mask is from this frame alone; an export's may differ


class Previewer:
    """Renders previews of a video. Create and use it off the GUI thread, one worker at a time."""

    def __init__(self, path: Path) -> None:
        self._resources = ExitStack()
        self.video = self._resources.enter_context(open_video(path, reader="ffmpeg"))
        self._resources.enter_context(single_threaded_libraries())  # same arithmetic as in a run
        self._frame: Frame | None = None
        self._masking: tuple[Model | MovingCamera, Settings, Masker] | None = None
        self._contexts: MotionContextCache | None = None
        self._interrupted, self._superseded = threading.Event(), threading.Event()

    def render(
        self,
        index: int,
        model: Model | MovingCamera | None,
        settings: Settings,
        names: Collection[str],
    ) -> Preview:
        """Render the named pictures quickly, from this frame alone. See `settle`."""
        self._superseded.clear()
        if (pick := pick_of(settings)) != self.video.picked:
            self.video.pick(pick)
            self._frame = None
        if self._frame is None or self._frame.index != index:
            self._frame = self.video.frame_at(index)
        self._frame = self._frame._replace(seconds=self.video.seconds_at(index))  # if retimed
        pixels, tone = self._frame.pixels, self.video.tone
        pictures = {"Input": to_bgr8(pixels, tone) if tone else pixels}
        if model is not None:
            masker = self._masker(model, settings)
            if "Mask" in names or "Overlay" in names or "Cut-out" in names:
                pictures["Mask"] = masker.mask(self._frame)
            if "Background" in names or "Cut-out" in names:
                pictures["Background"] = to_bgr8(masker.background(self._frame), tone)
            pictures |= _drawn_from_mask(pictures, names, settings)
        is_settled = "Mask" not in pictures or settings.threshold is not None
        return Preview(index, pictures, is_settled)

    def settle(self, first: Preview, model: Model | MovingCamera, settings: Settings) -> Preview:
        """Return the preview with the mask that an export would have.

        This reads the seconds around the frame for the tracklet filter, so it is slower.
        """
        monitor = Monitor(cancel=lambda: self._interrupted.is_set() or self._superseded.is_set())
        settings = settings.changed(start=0, end=None, online=False, camera="fixed")
        with reopen(self.video, reader="ffmpeg") as video:
            frames = FilePass(video, model, settings, monitor).frames
            (masked,) = frames(range(first.frame, first.frame + 1))
        pictures = first.pictures | {"Mask": masked.mask}
        return Preview(first.frame, pictures | _drawn_from_mask(pictures, first.pictures, settings))

    def supersede(self) -> None:
        """Cancel `settle`, as another preview is wanted. Any thread may call this."""
        self._superseded.set()

    def interrupt(self) -> None:
        """Cancel slow work before closing. Any thread may call this.

        Following a moving camera up to a frame can take seconds.
        """
        self._interrupted.set()

    def close(self) -> None:
        if self._contexts:
            self._contexts.close()
        self._resources.close()

    def _contexts_for(self, camera: MovingCamera, hold: float) -> MotionContextCache:
        """Return the cache of motion contexts, made anew if the camera or `hold` changed."""
        if not self._contexts or (self._contexts.camera, self._contexts.hold) != (camera, hold):
            if self._contexts:
                self._contexts.close()
            check = Monitor(cancel=self._interrupted.is_set).check
            self._contexts = MotionContextCache(self.video, camera, hold, check)
        return self._contexts

    def _masker(self, model: Model | MovingCamera, settings: Settings) -> Masker:
        """Return the masker for this model and these settings, reusing the last if it fits."""
        if not (self._masking and self._masking[0] is model and self._masking[1] == settings):

            def context_at(index: int) -> MotionContext:
                assert isinstance(model, MovingCamera)
                return self._contexts_for(model, settings.hold).at(index)

            shown = (
                with_display_stretch(model, self.video.tone) if isinstance(model, Model) else model
            )
            self._masking = model, settings, masker_for(shown, settings, context_at)
        return self._masking[2]


def _drawn_from_mask(
    pictures: dict[str, np.ndarray], names: Collection[str], settings: Settings
) -> dict[str, np.ndarray]:
    """Draw the overlay and the cut-out, if they are among the `names`."""
    drawn = {}
    if "Overlay" in names:
        drawn["Overlay"] = overlay(pictures["Input"], pictures["Mask"])
    if "Cut-out" in names:
        sources = pictures["Input"], pictures["Background"], pictures["Mask"]
        drawn["Cut-out"] = cutout_view(*sources, settings)
    return drawn
