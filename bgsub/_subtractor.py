"""`BackgroundSubtractor`, the frame-by-frame interface that is compatible with OpenCV's."""

import math
import operator
import os
from collections.abc import Iterable

import numpy as np

from bgsub import _mog2
from bgsub._errors import BgsubError, InputError
from bgsub._regions import WatchedRegions
from bgsub._settings import SETTINGS
from bgsub._settings.kinds import GivenRegions
from bgsub.scene import LEARN_FRAMES, Model, learn
from bgsub.scene.detect.mask import Mask
from bgsub.scene.detect.style import MaskStyle, require_number
from bgsub.scene.model.grid import Grid, as_bgr
from bgsub.scene.online.moving import CameraSwitch, MovingBackground
from bgsub.scene.online.tracking import OnlineBackground
from bgsub.scene.tracklets.confirming import Tracklets
from bgsub.scene.tracklets.filtering import TrackletFilter
from bgsub.scene.tracklets.proposal import Proposal
from bgsub.scene.warm_up import warm_up

_USUAL_HOLD = 60.0


class BackgroundSubtractor(_mog2.Mog2Settings):
    """Computes foreground masks frame by frame, from past frames only, in constant memory.

    Args:
        history, varThreshold, detectShadows: MOG2's arguments, which set `hold_seconds`,
            `sensitivity` and `shadows`.
        model: start from a file written by `save` or `bgsub fit`.
        background: start from the empty scene: a video, a folder of pictures, one picture, or
            frames. With neither, the first frame is the background until later ones correct it.
        sensitivity: from 0 to 1; higher finds fainter objects, and more false ones.
        min_area: drop regions of fewer pixels. By default only specks are dropped.
        shadows: mark cast shadows 127 instead of 0.
        threshold: the change, in 8-bit grey levels, that makes an object. By default each pixel
            has its own, from its noise.
        hold_seconds: how long something that has stopped stays foreground.
        hold: the same under its flag's name, which also takes a time such as "5min".
        fps: the frame rate, which times the frames that come without `seconds`.
        camera: "fixed", "moving", or "auto", which follows the camera for as long as it travels.
        watch: look only here. It is a region or a list of them, and a region is its corners in
            pixels (two make a rectangle) or the path of a picture that is white there.
        ignore: find nothing here, even inside a watched region.

    The arguments from `sensitivity` on are attributes, and may be changed between frames. Use one
    instance per thread.

    Raises:
        BgsubError: an argument is invalid, two arguments conflict, or a file cannot be read.

    Example:
        >>> import bgsub, numpy as np
        >>> empty = np.full((120, 160, 3), 90, np.uint8)
        >>> subtractor = bgsub.BackgroundSubtractor(background=empty, threshold=25)
        >>> frame = empty.copy()
        >>> frame[40:80, 60:100] = (30, 200, 240)
        >>> mask = subtractor.apply(frame)
        >>> print(mask[60, 80], mask[10, 10])
        255 0
    """

    def __init__(
        self,
        history: int | None = None,
        varThreshold: float | None = None,
        detectShadows: bool | None = None,
        *,
        model: str | os.PathLike[str] | Model | None = None,
        background: str | os.PathLike[str] | np.ndarray | Iterable[np.ndarray] | None = None,
        sensitivity: float = 0.5,
        min_area: int | None = None,
        shadows: bool = False,
        threshold: float | None = None,
        hold_seconds: float = _USUAL_HOLD,
        hold: float | str | None = None,
        fps: float = 25.0,
        camera: str = "auto",
        watch: GivenRegions | None = None,
        ignore: GivenRegions | None = None,
    ) -> None:
        self.sensitivity, self.min_area, self.shadows = sensitivity, min_area, shadows
        self.threshold, self.hold_seconds, self.fps = threshold, hold_seconds, fps
        self.camera, self.watch, self.ignore = camera, watch, ignore
        if hold is not None:
            if hold_seconds != _USUAL_HOLD:
                raise InputError("give hold or hold_seconds, not both")
            self.hold = hold
        self._regions = WatchedRegions()
        self._regions.update(watch, ignore)
        self._checked: tuple[object, ...] = ()
        self._checked_style()
        self._take_mog2s_arguments(history, varThreshold, detectShadows)
        if model is not None and background is not None:
            raise InputError("give a model or a background, not both")
        if camera == "moving" and not (model is None and background is None):
            raise InputError("a moving camera cannot use a model or a background of one fixed view")
        if background is not None:
            model = _learn_empty_scene(background)
        elif isinstance(model, str | os.PathLike):
            model = Model.load(model)
        elif not isinstance(model, Model | None):
            raise InputError(f"model must be the path of a model file, not {type(model).__name__}")
        self._background = None if model is None else OnlineBackground(model)
        self._was_given = model is not None
        self._seconds: float | None = None
        self._first_frame: np.ndarray | None = None
        self._picture_type: type = np.uint8
        self._switch = CameraSwitch()
        self._layout: tuple[object, ...] = ()
        self._filter = TrackletFilter()
        self._tracklets: Tracklets | None = None  # in the last mask

    @property
    def hold(self) -> float:
        """Another name for `hold_seconds`."""
        return self.hold_seconds

    @hold.setter
    def hold(self, hold: float | str) -> None:
        self.hold_seconds = SETTINGS["hold"].read(hold) if isinstance(hold, str) else hold

    @property
    def camera_is_moving(self) -> bool:
        """Whether the last frame was masked by following the camera."""
        return self._switch.moving is not None

    @property
    def view_was_lost(self) -> bool:
        """Whether the camera could not be followed into the last frame, whose mask is empty."""
        return self._switch.moving is not None and self._switch.moving.lost

    @_mog2.with_mog2s_overloads
    def apply(
        self,
        image: _mog2.Frame,
        fgmask: _mog2.Image | None = None,
        learningRate: float | None = -1,
        *,
        seconds: float | None = None,
        knownForegroundMask: _mog2.Image | None = None,
    ) -> _mog2.Frame:
        """Return the foreground mask of the next frame, and update the background.

        Args:
            image: a BGR or grey frame, as an array or a UMat: uint8, uint16, or floats from 0 to
                255. A frame of a new size starts again, unless a model or background was given.
            fgmask: the mask is also written here, if this has the mask's shape and type.
            learningRate: as in OpenCV. Negative is automatic, 0 freezes the background, 1 starts
                again from this frame, and a value between them is the weight of this frame.
            seconds: the frame's time. By default frames are `1 / fps` apart.
            knownForegroundMask: where this is not 0, the mask is 255.

        Returns:
            A uint8 mask of the frame's size: 255 on foreground, 0 on background, and 127 on
            shadows if `shadows` is on. It is a UMat if `image` or `fgmask` is one.

        Raises:
            BgsubError: the frame, an argument or an attribute is invalid, or the frame's size is
                not that of the given model or background.

        Example:
            >>> import bgsub, numpy as np
            >>> subtractor = bgsub.BackgroundSubtractor(threshold=25)
            >>> frame = np.full((120, 160, 3), 90, np.uint8)
            >>> print(subtractor.apply(frame).max())  # the first frame is the background
            0
            >>> frame[40:80, 60:100] = (30, 200, 240)
            >>> print(subtractor.apply(frame, learningRate=0)[60, 80])
            255
        """
        array = _mog2.as_array(image)
        pixels, style = as_bgr(_mog2.whole_levels(array)), self._checked_style()
        known = _mog2.known_foreground(knownForegroundMask, pixels.shape[:2])
        self._regions.update(self.watch, self.ignore)
        watched = self._regions.area(pixels.shape[1], pixels.shape[0])
        learningRate = -1 if learningRate is None else learningRate
        require_number("learningRate", learningRate, -math.inf)
        elapsed = self._advance_clock(seconds)
        rate = -1.0 if learningRate >= 1 else float(learningRate)
        if moving := self._moving_background(pixels, elapsed, float(learningRate)):
            hold = min(self.hold_seconds, elapsed / rate) if rate > 0 else self.hold_seconds
            mask = moving.mask(pixels, style, self._switch.seconds, hold, rate == 0, self._select)
        else:
            background = self._background_for(pixels, float(learningRate))
            hold = self.hold_seconds
            mask = background.mask(pixels, style, elapsed, rate, hold, known, self._select)
        if watched is not None:
            mask &= watched
        self._mark(mask, known)
        self._picture_type = np.float32 if _mog2.is_float(array) else np.uint8
        return _mog2.delivered(mask, fgmask, image)

    def getBackgroundImage(self, backgroundImage: _mog2.Image | None = None) -> np.ndarray | None:
        """Return the background under the present light.

        Args:
            backgroundImage: the picture is also written here, if this has its shape and type.

        Returns:
            A BGR picture, which is uint8, or float32 after a floating-point frame. None if there
            is no background yet.

        Example:
            >>> import bgsub, numpy as np
            >>> subtractor = bgsub.BackgroundSubtractor()
            >>> print(subtractor.getBackgroundImage())
            None
            >>> mask = subtractor.apply(np.full((120, 160), 90, np.uint8))
            >>> subtractor.getBackgroundImage().shape
            (120, 160, 3)
        """
        picture = self._switch.moving.picture() if self._switch.moving else self._fixed_picture()
        if picture is None:
            return None
        return _mog2.delivered(picture.astype(self._picture_type, copy=False), backgroundImage)

    def clear(self) -> None:
        """Forget the background, so that the next frame starts a new one.

        Example:
            >>> import bgsub, numpy as np
            >>> subtractor = bgsub.BackgroundSubtractor(background=np.full((120, 160), 90, "uint8"))
            >>> subtractor.clear()
            >>> print(subtractor.getBackgroundImage())
            None
        """
        self._background, self._switch, self._filter = None, CameraSwitch(), TrackletFilter()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the current background to a model file, for `model=` or `--model`.

        Args:
            path: the file to write. An existing file is replaced.

        Raises:
            BgsubError: there is no background yet, or the file cannot be written.

        Example:
            >>> import bgsub, numpy as np, tempfile
            >>> subtractor = bgsub.BackgroundSubtractor(background=np.full((120, 160), 90, "uint8"))
            >>> with tempfile.TemporaryDirectory() as folder:
            ...     subtractor.save(f"{folder}/yard.npz")
            ...     restored = bgsub.BackgroundSubtractor(model=f"{folder}/yard.npz")
            >>> restored.getBackgroundImage().shape
            (120, 160, 3)
        """
        if self._switch.moving:  # the last view, as if the camera stayed there
            _learn_empty_scene(self._switch.moving.picture()).save(path)
        elif self._background is None:
            raise BgsubError("there is no background to save yet: apply a frame first")
        else:
            self._background.model().save(path)

    def _select(self, proposal: Proposal) -> Mask:
        """Return the mask of the frame's candidates that the tracklet filter keeps."""
        (decision,) = self._filter.push(proposal, self._switch.seconds)
        self._tracklets = decision.tracklets
        return decision.objects

    def _checked_style(self) -> MaskStyle:
        """Return the mask settings, checking the attributes again if any has changed."""
        choices = self.sensitivity, self.min_area, self.shadows, self.threshold
        everything = *choices, self.hold_seconds, self.fps, self.camera
        if self._checked and all(map(operator.is_, everything, self._checked)):
            return self._style
        require_number("hold_seconds", self.hold_seconds, 0)
        require_number("fps", self.fps, 1e-6, 1e9)
        if not (isinstance(self.camera, str) and self.camera in ("auto", "fixed", "moving")):
            raise InputError(f"camera must be auto, fixed or moving, not {self.camera!r}")
        self._style: MaskStyle = MaskStyle(*choices)
        self._checked = everything
        return self._style

    def _advance_clock(self, seconds: float | None) -> float:
        """Return the seconds since the last frame, or `1 / fps` if the times do not tell."""
        if seconds is not None:
            require_number("seconds", seconds, -1e18, 1e18)
        before, self._seconds = self._seconds, seconds
        if before is None or seconds is None or seconds <= before:
            return 1 / self.fps
        return float(seconds - before)

    def _fixed_picture(self) -> np.ndarray | None:
        """Return the fixed camera's background picture, or None if there is none."""
        return None if self._background is None else self._background.model().picture()

    def _moving_background(
        self, pixels: np.ndarray, elapsed: float, rate: float
    ) -> MovingBackground | None:
        """Return the moving camera's background for this frame, or None if it is fixed.

        When the camera starts or stops, the new background starts from the old one's picture.
        """
        layout, afresh = (pixels.shape, pixels.dtype), rate >= 1
        if afresh or layout != self._layout:
            warm_up(pixels.dtype, Grid.for_frame(pixels).factor > 1)
            afresh = afresh or bool(self._layout)
            self._switch, self._filter, self._layout = CameraSwitch(), TrackletFilter(), layout
        before, camera = self._switch.moving, self.camera
        if rate == 0 and camera == "auto":  # a frozen background does not switch modes
            camera = "moving" if before else "fixed"
        picture = (lambda: None) if afresh else self._fixed_picture
        if moving := self._switch.choose(pixels, elapsed, camera, picture):
            self._background, self._was_given, self._first_frame = None, False, None
        elif before:
            self._background = OnlineBackground(_learn_empty_scene(before.without_objects(pixels)))
        return moving

    def _background_for(self, pixels: np.ndarray, rate: float) -> OnlineBackground:
        """Return the fixed camera's background, starting a new one from this frame if needed."""
        background, first = self._background, self._first_frame
        self._first_frame = None
        if background is not None and rate < 1:
            if self._was_given:
                background.grid.checked(pixels)
            if pixels.shape[:2] == (background.grid.height, background.grid.width):
                if first is not None:  # measuring the noise takes two frames
                    grid = _grid_for(first, pixels)
                    if grid != background.grid:
                        self._background = background = OnlineBackground.starting_from(first, grid)
                return background
        self._was_given = False
        self._first_frame = pixels.copy()
        self._background = OnlineBackground.starting_from(pixels, _grid_for(pixels))
        return self._background


def _grid_for(*frames: np.ndarray) -> Grid:
    """Return the working grid that suits these frames' size and content."""
    grid = Grid.for_frame(frames[0])
    return grid.suited_to([grid.cells(pixels) for pixels in frames])


def _learn_empty_scene(
    source: str | os.PathLike[str] | np.ndarray | Iterable[np.ndarray],
) -> Model:
    """Learn a model from a file, a picture or frames that show no foreground."""
    if isinstance(source, str | os.PathLike):
        from bgsub.media import open_video  # slow to import, and most callers bring their frames

        with open_video(source) as video:
            return learn((frame.pixels for frame in video.spread(LEARN_FRAMES)), empty_scene=True)
    source = _mog2.as_array(source)
    if isinstance(source, np.ndarray) and source.shape[2:] in ((), (1,), (3,), (4,)):
        source = [source]
    return learn(map(_mog2.whole_levels, source), empty_scene=True)
