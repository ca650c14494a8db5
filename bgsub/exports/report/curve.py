"""Motion over time, in a fixed amount of memory."""

import math

import numpy as np

from bgsub.measure.activity import Activity

_MOST_BINS = 2048


class Curve:
    """The peak moving area in each time bin. Bins are merged in pairs as the time grows."""

    def __init__(self) -> None:
        self.start = self.end = math.nan
        self.bin_seconds = 0.001
        self._areas = np.zeros(_MOST_BINS, np.int64)

    def add(self, activity: Activity) -> None:
        """Raise the bins that a frame spans to its moving area, merging bins if needed."""
        if math.isnan(self.start):
            self.start = activity.seconds
        self.end = activity.end_seconds
        while self._bin(self.end) >= _MOST_BINS:
            joined = self._areas.reshape(-1, 2).max(axis=1)
            self._areas = np.concatenate([joined, np.zeros_like(joined)])
            self.bin_seconds *= 2
        if area := activity.moving_area:
            first, last = self._bin(activity.seconds), self._bin(activity.end_seconds - 1e-6)
            bins = self._areas[first : last + 1]
            np.maximum(bins, area, out=bins)

    def heights(self, count: int) -> list[int]:
        """Return at most `count` bar heights from 0 to 100.

        The scale is a square root, so that small objects show too.
        """
        areas = self._areas[: self._bin(self.end) + 1]
        edges = np.unique(np.linspace(0, len(areas), count, endpoint=False).astype(int))
        peaks = np.maximum.reduceat(areas, edges)
        return np.ceil(100 * np.sqrt(peaks / max(peaks.max(), 1))).astype(int).tolist()

    def _bin(self, seconds: float) -> int:
        return int((seconds - self.start) / self.bin_seconds)
