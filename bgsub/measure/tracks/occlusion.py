"""Keeping an object whole while it passes behind a post.

A post shows as an edge of the mask that stands still although its object moves. What comes out
just beyond such an edge is the same object, for as long as the gap between them stays in place.
"""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from bgsub.measure.tracks.blobs import Blob

_JITTER, _LEAST_JITTER = 0.07, 2.5  # of an edge that stands still: by the object's size, in pixels
_CREEP = 0.25  # of the object's displacement, by which the mask may spread onto the post
_NARROW_GAP = 0.2  # of its size: so narrow a gap right across it is taken for a post at once
_ALIKE = 50.0  # grey levels between the colours on its two sides
_SPREAD = 0.25  # of its breadth, by which what comes out may stick out sideways


class _Span(NamedTuple):
    """A box, turned so that the object moves from `back` to `front`."""

    back: float
    front: float
    low: float
    high: float


class OccluderEdges:
    """Finds the edges of one object's parts that stand still while the object moves."""

    def __init__(self) -> None:
        self._axis, self._forwards = 0, True  # in which it mostly moves; the axis x is 0
        self._fronts: dict[float, float] = {}
        self._backs: list[float] = []
        self._outline: _Span | None = None
        self._jitter, self._narrow_gap = _LEAST_JITTER, 0.0

    def see(self, blob: Blob, shift: np.ndarray) -> None:
        """Take the object's next blob, and its predicted displacement from the last."""
        axis = int(abs(shift[1]) > abs(shift[0]))
        forwards = bool(shift[axis] >= 0)
        if (axis, forwards) != (self._axis, self._forwards):
            self._axis, self._forwards, self._fronts = axis, forwards, {}
        self._outline = self._span(blob.box)
        self._jitter = max(_JITTER * math.sqrt(blob.area), _LEAST_JITTER)
        self._narrow_gap = _NARROW_GAP * math.sqrt(blob.area)
        spans = [self._span(box) for box in blob.parts or [blob.box]]
        self._fronts = dict(self._standing(span.front, shift) for span in spans)
        self._backs = [span.back for span in spans]

    def parts(self, blobs: Mapping[int, Blob], shift: np.ndarray) -> Iterator[tuple[int, int]]:
        """Yield the pairs of these blobs that are the object on both sides of a post."""
        if not (outline := self._outline):
            return
        spans = {at: self._span(blob.box) for at, blob in blobs.items()}
        breadth = outline.high - outline.low
        margin = _SPREAD * breadth
        length = outline.front - outline.back + 2 * (self._jitter + abs(shift[self._axis]))
        spans = {
            at: span
            for at, span in spans.items()
            if span.low >= outline.low - margin and span.high <= outline.high + margin
        }
        for behind, span in spans.items():
            for ahead, other in spans.items():
                is_across = min(span.high, other.high) - max(span.low, other.low) > breadth - margin
                is_narrow = 0 <= other.back - span.front <= self._narrow_gap
                # A gap that moves with the blobs lies between two objects that walk together.
                is_new = len(self._backs) == 1 and other.front - span.back <= length
                if is_across and is_narrow and is_new and _are_alike(blobs[ahead], blobs[behind]):
                    yield ahead, behind
            edge, moved = self._standing(span.front, shift)
            if moved - (span.front - edge) <= self._jitter:
                continue
            beyond = [back for back in self._backs if back > edge - self._jitter]
            # While its front is hidden, its centre moves at half of its speed.
            reach = edge + min(2.5 * moved, breadth + span.front - span.back)
            for ahead, other in spans.items():
                if beyond:
                    is_same = abs(other.back - min(beyond)) <= 2 * self._jitter
                else:
                    is_same = other.front <= reach + 2 * self._jitter
                if is_same and other.back >= span.front:
                    yield ahead, behind

    def _standing(self, front: float, shift: np.ndarray) -> tuple[float, float]:
        """Return where this edge has stood, and how far the object has moved meanwhile."""
        for edge, moved in self._fronts.items():
            if abs(front - edge) <= self._jitter + _CREEP * moved:
                return edge, moved + abs(float(shift[self._axis]))
        return front, 0.0

    def _span(self, box: np.ndarray) -> _Span:
        """Return the box in coordinates that run along the object's direction of travel."""
        left, top, right, bottom = box.tolist()
        start, end, *across = (
            (top, bottom, left, right) if self._axis else (left, right, top, bottom)
        )
        return _Span(start, end, *across) if self._forwards else _Span(-end, -start, *across)


def _are_alike(one: Blob, other: Blob) -> bool:
    """Compare median colours, which ignore a car window that only one of the blobs has."""
    return (
        math.dist(np.median(one.point_colours, axis=0), np.median(other.point_colours, axis=0))
        < _ALIKE
    )
