"""Maskers, which turn a frame into its mask for files, cameras, batches and the window."""

import os
from abc import ABC, abstractmethod
from collections.abc import Callable
from concurrent.futures import Executor

import cv2
import numpy as np

from bgsub._settings import Settings
from bgsub._subtractor import BackgroundSubtractor
from bgsub.media import Frame, to_bgr8
from bgsub.media.regions import watched_area
from bgsub.scene import Model, Segmenter
from bgsub.scene.detect.mask import Mask
from bgsub.scene.detect.style import MaskStyle
from bgsub.scene.moving.segmenter import MotionContext, MovingCamera, MovingSegmenter
from bgsub.scene.segmenter import ReferenceMaker
from bgsub.scene.tracklets.confirming import Tracklets
from bgsub.scene.tracklets.proposal import Proposal


class Masker(ABC):
    """Turns frames into masks. Use one per thread. Only an OnlineMasker needs frames in order."""

    camera_moved = False  # whether any frame so far was masked as a moving camera's
    view_was_lost = False  # in the last frame, whose mask is then empty

    @abstractmethod
    def mask(self, frame: Frame) -> np.ndarray:
        """Return the frame's mask, limited to the watched regions."""

    @abstractmethod
    def background(self, frame: Frame) -> np.ndarray:
        """Return the frame's background. An OnlineMasker must just have masked this frame."""

    @abstractmethod
    def still_background(self) -> np.ndarray:
        """Return the scene's usual appearance, or the last background if the model has none.

        Call this only after a frame has been masked.
        """


class FileMasker(Masker):
    """A masker that takes frames in any order.

    Finding candidates and drawing the mask are separate steps, so that a `FilePass` can filter the
    candidates by the surrounding frames in between.
    """

    _watched: np.ndarray | None

    @abstractmethod
    def propose(self, frame: Frame) -> Proposal:
        """Find the frame's candidates."""

    def mask(self, frame: Frame) -> np.ndarray:
        """Return the mask of a frame that is judged alone, within the watched regions."""
        return self.draw(self.propose(frame))

    def draw(self, proposal: Proposal, objects: Mask | None = None) -> np.ndarray:
        """Return the proposal's full-size mask, limited to the watched regions.

        See `Proposal.mask` for `objects`. Any thread may call this.
        """
        return _within(proposal.mask(objects), self._watched)


def masker_for(
    model: Model | MovingCamera, settings: Settings, context_at: Callable[[int], MotionContext]
) -> FileMasker:
    """Return the `FileMasker` that suits the model.

    For a moving camera, `context_at(index)` is called once for each proposal.
    """
    if isinstance(model, MovingCamera):
        return MovingMasker(model, settings, context_at)
    return FixedMasker(model, settings)


class FixedMasker(FileMasker):
    """The masker for a fixed camera. Each proposal depends on its own frame alone."""

    def __init__(self, model: Model, settings: Settings) -> None:
        self._model = model
        self._segmenter = Segmenter(
            model,
            sensitivity=settings.sensitivity,
            min_area=settings.min_area,
            shadows=settings.shadows,
            threshold=settings.threshold,
            hold=settings.hold,
        )
        self._watched = watched_area(settings, model.width, model.height)

    def propose(self, frame: Frame) -> Proposal:
        return self.detect(frame)[0]

    def detect(self, frame: Frame) -> tuple[Proposal, ReferenceMaker]:
        """See `Segmenter.detect`."""
        return self._segmenter.detect(frame.pixels, frame.seconds, self._watched)

    def start(self, frame: Frame, helper: Executor) -> Callable[[], Proposal]:
        """See `Segmenter.start`."""
        return self._segmenter.start(frame.pixels, frame.seconds, helper)

    def is_empty(self, cells: np.ndarray, seconds: float) -> bool:
        """See `Segmenter.is_empty`."""
        return self._segmenter.is_empty(cells, seconds)

    def background(self, frame: Frame) -> np.ndarray:
        return self._segmenter.background(frame.pixels, frame.seconds)

    def still_background(self) -> np.ndarray:
        return self._model.picture()


class MovingMasker(FileMasker):
    """The masker for a moving camera. Each proposal depends on its frame and motion context."""

    camera_moved = True

    def __init__(
        self, camera: MovingCamera, settings: Settings, context_at: Callable[[int], MotionContext]
    ) -> None:
        self._camera, self._context_at = camera, context_at
        self._segmenter = MovingSegmenter(camera)
        self._style = MaskStyle(
            settings.sensitivity, settings.min_area, settings.shadows, settings.threshold
        )
        self._watched = watched_area(settings, camera.grid.width, camera.grid.height)
        self._last_index: int | None = None
        self._last_planes: np.ndarray | None = None

    def propose(self, frame: Frame) -> Proposal:
        planes, motion_context = self._camera.planes(frame.pixels), self._context_at(frame.index)
        followed = self._segmenter.follow(frame.pixels, planes, motion_context, self._style)
        self._last_index, self._last_planes = frame.index, followed.planes
        self.view_was_lost = followed.lost
        return followed.proposal

    def background(self, frame: Frame) -> np.ndarray:
        if frame.index != self._last_index:
            self.propose(frame)
        return self.still_background()

    def still_background(self) -> np.ndarray:
        assert self._last_planes is not None
        return self._segmenter.picture(self._last_planes)


class OnlineMasker(Masker):
    """A masker that uses past frames only, and keeps updating its background."""

    def __init__(self, settings: Settings, model: Model | None = None) -> None:
        self._settings = settings
        self._subtractor = BackgroundSubtractor(
            model=model,
            sensitivity=settings.sensitivity,
            min_area=settings.min_area,
            shadows=settings.shadows,
            threshold=settings.threshold,
            hold_seconds=settings.hold,
            camera=settings.camera,
        )
        self.learning_rate = -1.0  # automatic; 0 freezes the background, and 1 starts it again
        self._shape: tuple[int, ...] | None = None
        self._watched: np.ndarray | None = None

    def update(self, settings: Settings) -> None:
        """Take new mask settings, regions and hold time, and keep what was learned."""
        old = self._settings
        if self._shape and (settings.watch, settings.ignore) != (old.watch, old.ignore):
            self._watched = watched_area(settings, self._shape[1], self._shape[0])
        self._settings = settings
        self._subtractor.sensitivity = settings.sensitivity
        self._subtractor.min_area = settings.min_area
        self._subtractor.shadows = settings.shadows
        self._subtractor.threshold = settings.threshold
        self._subtractor.hold_seconds = settings.hold
        self._subtractor.camera = settings.camera

    def mask(self, frame: Frame) -> np.ndarray:
        height, width = shape = frame.pixels.shape[:2]
        if self._shape is None:
            self._watched = watched_area(self._settings, width, height)
        elif shape != self._shape and self._watched is not None:
            # A stream that changes its size still shows the same scene.
            self._watched = cv2.resize(
                self._watched, (width, height), interpolation=cv2.INTER_NEAREST_EXACT
            )
        self._shape = shape
        mask = self._subtractor.apply(
            frame.pixels, learningRate=self.learning_rate, seconds=frame.seconds
        )
        self.view_was_lost = self._subtractor.view_was_lost
        self.camera_moved |= self._subtractor.camera_is_moving
        return _within(mask, self._watched)

    @property
    def tracklets(self) -> Tracklets | None:
        """The tracklets in the last mask."""
        return self._subtractor._tracklets

    def background(self, frame: Frame) -> np.ndarray:
        return self.still_background()

    def still_background(self) -> np.ndarray:
        picture = self._subtractor.getBackgroundImage()
        assert picture is not None
        return to_bgr8(picture)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Save the present background as a model file."""
        self._subtractor.save(path)


def _within(mask: np.ndarray, watched: np.ndarray | None) -> np.ndarray:
    """Clear the mask outside `watched`, in place, and return it."""
    return mask if watched is None else cv2.bitwise_and(mask, watched, dst=mask)
