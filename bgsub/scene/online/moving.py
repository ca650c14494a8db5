"""Live video whose camera moves, or may start to."""

from collections import deque
from collections.abc import Callable

import cv2
import numpy as np

import bgsub.scene.align.tuning as tuning
from bgsub.scene.align.motion_detector import CameraMotionDetector
from bgsub.scene.detect.style import MaskStyle
from bgsub.scene.moving.segmenter import MovingCamera, MovingSegmenter
from bgsub.scene.online.plates import LivePlates
from bgsub.scene.tracklets.proposal import Select


class MovingBackground:
    """Masks a moving camera's live frames, against plates made from the past."""

    def __init__(self, camera: MovingCamera) -> None:
        self._camera, self._segmenter = camera, MovingSegmenter(camera)
        self._plates = LivePlates(camera.grid.shape)
        self._last: tuple[np.ndarray, np.ndarray] | None = None  # the last mask and background
        self.lost = False

    @property
    def still_since(self) -> float:
        return self._plates.still_since

    def learn(self, planes: np.ndarray, seconds: float) -> None:
        """Take in a frame from before the first mask."""
        self._plates.motion_context(planes, seconds, np.inf, False)

    def mask(
        self,
        pixels: np.ndarray,
        style: MaskStyle,
        seconds: float,
        hold: float,
        frozen: bool,
        select: Select | None = None,
    ) -> np.ndarray:
        """Return the next frame's mask, uint8 (height, width). Unless `frozen`, learn from it."""
        planes = self._camera.planes(pixels)
        motion_context = self._plates.motion_context(planes, seconds, hold, frozen)
        followed = self._segmenter.follow(pixels, planes, motion_context, style)
        if followed.lost and not motion_context.lost:
            self._plates.start_afresh()
        self.lost = followed.lost and self._last is not None
        mask = followed.proposal.mask(select(followed.proposal) if select else None)
        self._last = mask.copy(), followed.planes
        return mask

    def picture(self) -> np.ndarray:
        """Return the last frame's background, as BGR uint8 (height, width, 3)."""
        assert self._last is not None
        return self._segmenter.picture(self._last[1])

    def without_objects(self, pixels: np.ndarray) -> np.ndarray:
        """Return `pixels` with the background painted over the last frame's objects.

        Unlike `picture`, it has full-size detail everywhere else.
        """
        assert self._last is not None
        side = 4 * self._camera.grid.factor + 1
        objects = cv2.dilate(self._last[0], np.ones((side, side), np.uint8))
        return cv2.copyTo(_as_deep_as(pixels, self.picture()), objects, pixels.copy())


class CameraSwitch:
    """Chooses the fixed or the moving background for each frame. Frames are of one size."""

    def __init__(self) -> None:
        self.moving: MovingBackground | None = None
        self.seconds = 0.0
        self._watch = CameraMotionDetector()
        self._camera: MovingCamera | None = None
        self._early: deque[tuple[np.ndarray, float]] = deque(maxlen=tuning.MEDIAN_SAMPLES)

    def choose(
        self,
        pixels: np.ndarray,
        elapsed: float,
        camera: str,
        fixed_picture: Callable[[], np.ndarray | None],
    ) -> MovingBackground | None:
        """Return the moving background if it should mask this frame, or None for the fixed one.

        `camera` is the user's setting. `fixed_picture` may be called when the camera starts to
        move.
        """
        self.seconds += elapsed
        if self.moving:
            settled = self.seconds - self.moving.still_since > tuning.SETTLE_SECONDS
            if camera == "fixed" or (camera == "auto" and settled):
                self.moving, self._watch = None, CameraMotionDetector(hasty=False)
        elif camera == "moving" or (
            camera == "auto" and self._watch.sees_travel(pixels, self.seconds)
        ):
            self.moving = self._start_moving(pixels, fixed_picture)
        if self.seconds > tuning.YOUNG_SECONDS:
            self._early.clear()
        elif self._watch.suspicious and not self.moving:
            self._early.append((self._camera_for(pixels).planes(pixels), self.seconds))
        return self.moving

    def _start_moving(
        self, pixels: np.ndarray, fixed_picture: Callable[[], np.ndarray | None]
    ) -> MovingBackground:
        """Start a moving background from the fixed one or, in the first seconds, from frames."""
        camera = self._camera_for(pixels)
        moving, known = MovingBackground(camera), list(self._early)
        if not known and (picture := fixed_picture()) is not None:
            # Twice, so that all of it is seen to be at rest.
            known = [(camera.planes(_as_deep_as(pixels, picture)), self.seconds)] * 2
        for planes, seconds in known:
            moving.learn(planes, seconds)
        return moving

    def _camera_for(self, pixels: np.ndarray) -> MovingCamera:
        """Return the `MovingCamera`, creating it from this frame on first use."""
        self._camera = self._camera or MovingCamera.for_frame(pixels)
        return self._camera


def _as_deep_as(pixels: np.ndarray, picture: np.ndarray) -> np.ndarray:
    """Convert a uint8 picture to the bit depth of `pixels`."""
    return picture if pixels.dtype == np.uint8 else picture * np.uint16(257)
