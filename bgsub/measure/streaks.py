"""Rain and snow near a lamp: thin streaks that last one frame. They are masked, but no motion."""

from typing import NamedTuple

import numpy as np

from bgsub.measure.flights import FlightFinder
from bgsub.scene.detect.mask import Mask
from bgsub.scene.detect.runs import Runs

_WIDEST = 1 / 60  # of the frame's shorter side
_LEAST_LENGTH = 3.5  # widths; an insect or a distant bird is rounder


class Streaks(NamedTuple):
    regions: Runs  # all of the foreground's
    rain: np.ndarray  # which of them are thin, were not there before, and do not fly on
    reprieved: list[int]  # for each frame back, the pixels that have now proved to be no rain

    @property
    def area(self) -> int:
        return int(self.regions.areas[self.rain].sum())


class StreakFinder:
    """Takes masks of one size, in order."""

    def __init__(self) -> None:
        self._before: Mask | None = None
        self._flights = FlightFinder()

    def find(self, foreground: Mask) -> Streaks | None:
        """None for an empty mask."""
        before, self._before = self._before, foreground or None
        if self._before is None:
            self._flights.forget()
            return None
        regions = Runs.of(foreground)
        top, bottom, left, right, areas = regions.boxes.T
        lengths = np.hypot(bottom - top - 1, right - left - 1) + 1
        narrow = areas <= lengths * max(_WIDEST * min(foreground.shape), 3)
        if not np.count_nonzero(narrow):
            self._flights.forget()
            return Streaks(regions, narrow, [])
        # The border may have cut a streak short.
        rain = narrow & ((lengths**2 >= _LEAST_LENGTH * areas) | ~regions.enclosed())
        if before is not None and np.count_nonzero(rain):
            rain &= regions.where(rain).means(before.picture()) < 255 / 3
        flying, reprieved = self._flights.follow(regions, narrow, rain)
        rain[flying] = False
        return Streaks(regions, rain, reprieved)
