"""A mask as runs of pixels, so that work on its regions costs what their outlines do."""

from typing import NamedTuple

import numpy as np

from bgsub._jit import kernel

_SMALL_HOLE = 0.1  # of the object around it


class Runs(NamedTuple):
    """Places count along the rows of the mask, with one empty column added on its right."""

    shape: tuple[int, int]
    spans: np.ndarray  # (runs, 2): the first place, and the one after the last; in order
    labels: np.ndarray  # each run's region, from 0
    regions: int

    @classmethod
    def of(cls, mask: np.ndarray, diagonal: bool = True) -> "Runs":
        """The regions of a mask of 0 and one other value; `diagonal` neighbours touch."""
        padded = np.zeros((mask.shape[0] + 1, mask.shape[1] + 1), np.uint8)
        padded[:-1, 1:] = mask
        flat = padded.ravel()
        spans = (flat[1:] != flat[:-1]).nonzero()[0].reshape(-1, 2)
        return cls._joined(mask.shape, spans, diagonal)

    @classmethod
    def _joined(cls, shape: tuple[int, int], spans: np.ndarray, diagonal: bool) -> "Runs":
        labels = np.arange(len(spans))
        return cls(shape, spans, labels, _join(spans, shape[1] + 1, int(diagonal), labels))

    def areas(self) -> np.ndarray:
        return np.bincount(self.labels, self.spans[:, 1] - self.spans[:, 0], self.regions)

    def overlaps(self, mask: np.ndarray) -> np.ndarray:
        """How many pixels of each region are set in `mask`."""
        before = np.pad(mask != 0, ((0, 1), (1, 0))).cumsum()[self.spans]
        return np.bincount(self.labels, before[:, 1] - before[:, 0], self.regions)

    def where(self, chosen: np.ndarray) -> "Runs":
        """The regions for which `chosen` is true, under the same labels."""
        kept = chosen[self.labels].nonzero()[0]
        return Runs(self.shape, self.spans.take(kept, 0), self.labels[kept], self.regions)

    def mask(self) -> np.ndarray:
        return self.paint(np.zeros(self.shape, np.uint8), 255)

    def paint(self, mask: np.ndarray, value: int) -> np.ndarray:
        _paint(self.spans, value, mask)
        return mask

    def small_holes(self) -> "Runs":
        """What the regions enclose, where it is small beside the region around it."""
        pitch = self.shape[1] + 1
        # The gaps between the runs. The first, and so region 0, is the outside.
        places = np.concatenate([[-pitch - 1], self.spans.ravel(), [(self.shape[0] + 1) * pitch]])
        gaps = self._joined(self.shape, places.reshape(-1, 2), False)
        small = np.zeros(gaps.regions, bool)
        if gaps.regions > 1:
            # A hole's first gap follows a run of the region around it.
            first = np.maximum.accumulate(gaps.labels).searchsorted(np.arange(1, gaps.regions))
            around, sizes = self.labels[first - 1], gaps.areas()[1:]
            whole = self.areas() + np.bincount(around, sizes, self.regions)
            small[1:] = sizes < _SMALL_HOLE * whole[around]
        return gaps.where(small)


@kernel
def _join(spans: np.ndarray, pitch: int, reach: int, labels: np.ndarray) -> int:
    """Union-find. `labels` starts as each run's own index; regions are numbered as they appear."""
    above = 0
    for run in range(len(spans)):
        while spans[above, 1] + pitch + reach <= spans[run, 0]:
            above += 1
        other = above
        while other < run and spans[other, 0] + pitch < spans[run, 1] + reach:
            first, second = other, run
            while labels[first] != first:
                labels[first] = labels[labels[first]]
                first = labels[first]
            while labels[second] != second:
                second = labels[second]
            labels[max(first, second)] = labels[run] = min(first, second)
            other += 1
    regions = 0
    for run in range(len(spans)):
        if labels[run] == run:
            labels[run] = regions
            regions += 1
        else:
            labels[run] = labels[labels[run]]
    return regions


@kernel
def _paint(spans: np.ndarray, value: int, mask: np.ndarray) -> None:
    pitch = mask.shape[1] + 1
    for run in range(len(spans)):
        y = spans[run, 0] // pitch
        for x in range(spans[run, 0] - y * pitch, spans[run, 1] - y * pitch):
            mask[y, np.uint64(x)] = value
