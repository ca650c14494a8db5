"""Statistics of a whole file's blobs: their usual size, and the regions that they visited."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import cv2
import numpy as np

from bgsub.measure.tracks.blobs import Blob

_AREA_STEPS = 8  # to each doubling
_AT_THE_EDGE = 0.1  # the weight, in an arena, of a blob that may be an arm reaching in
_LEAST_COMPARTMENT = 3  # usual areas: less is a place where one sat, and says nothing of walls


class Scene(NamedTuple):
    """What the joining of fragments needs to know of the whole recording."""

    gap: float  # the longest absence, unless the number of `objects` is known
    objects: int | None
    usual_area: float
    compartments: np.ndarray  # HxW labels of the connected regions that objects visited, or 0


class Survey:
    """Accumulates a `Scene` from each frame's blobs."""

    def __init__(self, shape: tuple[int, ...], gap: float, objects: int | None) -> None:
        self._gap, self._objects = gap, objects
        self._areas: dict[int, float] = defaultdict(float)
        self._visited = np.zeros(shape, np.uint8)

    def add(self, blobs: Sequence[Blob], sharers: Mapping[int, int]) -> None:
        """Take a frame's blobs, largest first, and how many tracks each has, by its index.

        In an arena, a blob counts as that many animals of equal size. Elsewhere, the blobs are
        weighted by area.
        """
        for at, blob in enumerate(blobs[: self._objects]):
            count = sharers.get(at, 1) if self._objects else 1
            step = round(_AREA_STEPS * math.log2(blob.area / count))
            in_arena = count * (_AT_THE_EDGE if blob.is_truncated else 1)
            self._areas[step] += in_arena if self._objects else blob.area
            if self._objects:
                cv2.fillConvexPoly(self._visited, cv2.convexHull(blob.points.astype(np.int32)), 1)

    def scene(self) -> Scene:
        """Return the `Scene` so far, with the blobs' median area and the regions they visited."""
        steps = sorted(self._areas) or [0]
        counts = np.cumsum([self._areas[step] for step in steps])
        median = 2 ** (steps[np.searchsorted(counts, counts[-1] / 2)] / _AREA_STEPS)
        _, compartments, stats, _ = cv2.connectedComponentsWithStats(self._visited)
        compartments[(stats[:, cv2.CC_STAT_AREA] < _LEAST_COMPARTMENT * median)[compartments]] = 0
        return Scene(self._gap, self._objects, median, compartments)
