"""The distance that an object travelled, without the jitter of its centroid.

Positions are clustered into stays: a stay lasts while each new position is within the jitter radius
of their mean. The path runs from the first position, through those means, to the last.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

_JITTER, _LEAST_JITTER = 0.25, 1.5  # of an object's size, and in pixels
_SHORTEST_REST, _LEAST_SIGHTINGS = 0.5, 3  # seconds and frames
_DRIFT = 0.6  # of the radius: a stay that drifts further is slow travel


def jitter_of(area: float, stated: float | None) -> float:
    """Return the jitter radius in pixels: the `stated` one, or else one from the object's area."""
    return max(_JITTER * math.sqrt(area), _LEAST_JITTER) if stated is None else stated


class Stride(NamedTuple):
    """A straight segment of a path, with its times in seconds. A rest has distance 0."""

    start: float
    end: float
    distance: float


class _Stay:
    """Consecutive positions near their mean, with a running linear fit of their drift."""

    def __init__(self, seconds: float, place: complex) -> None:
        self.start = self.end = self.middle = seconds
        self.first = self.last = self.mean = place
        self._count, self._time_spread, self._trend = 1, 0.0, 0j

    def add(self, seconds: float, place: complex) -> None:
        """Update the mean position and the linear fit with one more position."""
        self._count += 1
        later = seconds - self.middle
        self.middle += later / self._count
        self.mean += (place - self.mean) / self._count
        self._time_spread += later * (seconds - self.middle)
        self._trend += later * (place - self.mean)
        self.end, self.last = seconds, place

    def is_rest(self, radius: float) -> bool:
        """Return whether it lasted long enough, and drifted little enough, to be a stop."""
        length = self.end - self.start
        if length < _SHORTEST_REST - 1e-6 or self._count < _LEAST_SIGHTINGS:
            return False
        return abs(self._trend) / self._time_spread * length <= _DRIFT * radius


class Odometer:
    """Turns one object's positions, given in order as x + yj in pixels, into strides.

    Distances are in pixel heights; `aspect` is a pixel's width over its height.
    """

    def __init__(self, seconds: float, place: complex, aspect: float = 1.0) -> None:
        self._aspect = aspect
        self._stay, self._radius = _Stay(seconds, place), 0.0
        self._corner: tuple[float, complex] | None = None  # time and position of the last vertex

    def add(self, seconds: float, place: complex, radius: float) -> list[Stride]:
        """Take the next position and its jitter `radius`. Return the strides that it completes."""
        self._radius = radius
        if abs(place - self._stay.mean) <= radius:
            self._stay.add(seconds, place)
            return []
        strides = [*self._settle()]
        self._stay = _Stay(seconds, place)
        return strides

    def finish(self) -> list[Stride]:
        """End the path, and return the strides that were still pending."""
        return [*self._settle(is_last=True)]

    def _settle(self, is_last: bool = False) -> Iterator[Stride]:
        """Yield the strides up to the current stay, and the stay itself if it is a rest."""
        stay = self._stay
        if stay.is_rest(self._radius):
            yield from self._turn(stay.start, stay.mean)
            yield Stride(stay.start, stay.end, 0.0)
            self._corner = stay.end, stay.mean
            return
        if not self._corner:
            if is_last:  # it never left its one stay
                return
            self._corner = stay.start, stay.first
        if is_last:
            yield from self._turn(stay.end, stay.last)
        else:
            yield from self._turn(stay.middle, stay.mean)

    def _turn(self, seconds: float, place: complex) -> Iterator[Stride]:
        """Add a vertex to the path, and yield the stride to it."""
        since, last = self._corner or (seconds, place)
        if step := place - last:
            yield Stride(since, seconds, math.hypot(step.real * self._aspect, step.imag))
        self._corner = seconds, place
