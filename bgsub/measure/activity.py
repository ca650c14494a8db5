"""How much of each frame is foreground, and how much of that is motion."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from bgsub.measure.flights import LONGEST_DOUBT
from bgsub.measure.labels import SHADOW
from bgsub.measure.rest import RestFinder
from bgsub.measure.streaks import StreakFinder, Streaks
from bgsub.measure.travel import TravelFinder
from bgsub.media.frame import Frame
from bgsub.scene.detect.mask import Mask
from bgsub.scene.detect.runs import Runs


class Reprieve(NamedTuple):
    """An earlier frame with more motion than it seemed, as its streak has flown on since."""

    frame: int
    seconds: float
    end_seconds: float
    moving_area: int
    gained_area: int


class Activity(NamedTuple):
    """One frame's foreground, in pixels. The frame shows from `seconds` to `end_seconds`."""

    frame: int
    seconds: float
    end_seconds: float
    area: int
    idle_area: int = 0  # the part of `area` that is no motion: long at rest, or streaks of rain
    reprieves: tuple[Reprieve, ...] = ()
    # When what goes somewhere first showed; infinite if all is small, and still in its first place.
    going_since: float = -math.inf

    @property
    def moving_area(self) -> int:
        return max(self.area - self.idle_area, 0)


class ActivityMeter:
    """Takes frames of one size, in order."""

    def __init__(self) -> None:
        self._rest, self._streaks = RestFinder(), StreakFinder()
        self._travel = TravelFinder()
        self._found: Streaks | None = None
        self._recent: deque[Reprieve] = deque(maxlen=LONGEST_DOUBT)  # the latest first

    def measure(
        self, frame: Frame, mask: np.ndarray, until: float, hold: float, is_blank: bool = False
    ) -> Activity:
        """The frame is shown up to `until`. What has been still for `hold` seconds is at rest."""
        resting = self._rest.resting_area(frame.pixels, mask, frame.seconds, hold)
        foreground = Mask((1, 1)) if is_blank else Mask.of(mask, SHADOW)
        self._found = found = self._streaks.find(foreground)
        idle = resting + (found.area if found else 0)
        reprieves = self._reprieve(found.reprieved) if found and found.reprieved else ()
        since = self._travel.going_since(found.regions if found else None, frame.seconds)
        since = min(since, reprieves[0].seconds) if reprieves else since
        activity = Activity(
            frame.index, frame.seconds, until, foreground.area, idle, reprieves, since
        )
        self._recent.appendleft(Reprieve(*activity[:3], activity.moving_area, 0))
        return activity

    def motion(self) -> Runs | None:
        """What moved in the last frame, if anything: its foreground without what is idle."""
        if self._found is None:
            return None
        regions, rain, _ = self._found
        if self._rest.resting is not None or rain.any():
            moving = regions.where(~rain).mask()
            if self._rest.resting is not None:
                moving -= Mask.of(self._rest.resting)
            regions = Runs.of(moving)
        return regions if regions.regions else None

    def _reprieve(self, areas: list[int]) -> tuple[Reprieve, ...]:
        changed = []
        for age, area in enumerate(areas):
            if area:
                then = self._recent[age]
                self._recent[age] = then._replace(moving_area=then.moving_area + area)
                changed.append(self._recent[age]._replace(gained_area=area))
        return tuple(reversed(changed))
