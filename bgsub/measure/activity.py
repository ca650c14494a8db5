"""How much of each frame is foreground, and how much of that is motion."""

import math
from typing import NamedTuple

import numpy as np

from bgsub.measure.labels import SHADOW
from bgsub.measure.stationary import StationaryFinder
from bgsub.media.frame import Frame
from bgsub.scene.detect.mask import Mask
from bgsub.scene.detect.runs import Runs
from bgsub.scene.tracklets.confirming import Tracklets


class Activity(NamedTuple):
    """One frame's foreground, in pixels. The frame shows from `seconds` to `end_seconds`."""

    frame: int
    seconds: float
    end_seconds: float
    area: int
    idle_area: int = 0  # the part of `area` in stationary regions
    # When the oldest confirmed tracklet first showed; infinite if there is none.
    confirmed_since: float = -math.inf
    is_sure: bool = True  # whether the classifier is sure of some tracklet, confirmed or not

    @property
    def moving_area(self) -> int:
        return max(self.area - self.idle_area, 0)


class ActivityMeter:
    """Measures the foreground and the motion of each frame. Takes frames of one size, in order."""

    def __init__(self) -> None:
        self._stationary, self._foreground = StationaryFinder(), Mask((1, 1))
        self._tracklets: Tracklets | None = None

    def measure(
        self,
        frame: Frame,
        mask: np.ndarray,
        until: float,
        hold: float,
        tracklets: Tracklets | None = None,
        is_blank: bool = False,
    ) -> Activity:
        """Return the activity of a frame that is shown up to the time `until`.

        Foreground that has been still for `hold` seconds is stationary. Without `tracklets`, all
        foreground counts as confirmed.
        """
        stationary = self._stationary.stationary_area(frame.pixels, mask, frame.seconds, hold)
        self._foreground = Mask((1, 1)) if is_blank else Mask.of(mask, SHADOW)
        self._tracklets = tracklets
        activity = Activity(frame.index, frame.seconds, until, self._foreground.area, stationary)
        if tracklets is None:
            return activity
        if (age := tracklets.oldest_in(mask, only_confirmed=True)) is not None:
            return activity._replace(confirmed_since=frame.seconds - age)
        is_sure = tracklets.oldest_in(mask, only_confirmed=False) is not None
        return activity._replace(confirmed_since=math.inf, is_sure=is_sure)

    def motion(self) -> Runs | None:
        """Return the last frame's foreground without rain and stationary regions, or None."""
        moving = self._foreground
        if moving and self._stationary.stationary is not None:
            moving -= Mask.of(self._stationary.stationary)
        if not moving:
            return None
        regions = Runs.of(moving)
        if self._tracklets and (rain := self._tracklets.rain_in(regions)).any():
            regions = Runs.of(regions.where(~rain).mask())
        return regions if regions.regions else None
