"""Detection of line crossings. An object has crossed once its body is clear on the other side.

An estimated position can give the time of a crossing, but cannot prove one. It settles the object's
side only if the object is visible in a blob that lies wholly on that side.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

from bgsub._settings.marks import Mark
from bgsub.measure.paths.strides import jitter_of
from bgsub.measure.sightings import Box, Located


def clearance(area: float, jitter: float | None) -> float:
    """Return how many pixels past a border a centre must be, so that jitter cannot explain it."""
    return min(max(math.sqrt(area) / 2, 2 * jitter_of(area, jitter)), 254)


class Crossing(NamedTuple):
    track: int
    line: str
    direction: str
    frame: int  # the first from which the object stays on the far side
    seconds: float


class _Line:
    """A counting line, with its own coordinate system."""

    def __init__(self, mark: Mark) -> None:
        assert isinstance(mark.shape, tuple)
        # The line's ends are in pixel-corner coordinates, and centroids in pixel-centre ones.
        start, end = (complex(x - 0.5, y - 0.5) for x, y in mark.shape)
        upright = abs((end - start).imag) >= abs((end - start).real)
        if (end - start).imag > 0 if upright else (end - start).real < 0:
            start, end = end, start
        self.name, self._start, self._way = mark.name, start, end - start
        self.directions = ("left", "right") if upright else ("up", "down")

    def position(self, x: float, y: float) -> tuple[float, float]:
        """Return a point as (along the line from 0 to 1, pixels to its right or below it)."""
        turned = (complex(x, y) - self._start) / self._way
        return turned.real, turned.imag * abs(self._way)

    def has_on_one_side(self, box: Box | None, side: bool) -> bool:
        """Return whether a box lies wholly on `side`, where True is right of or below the line."""
        corners = product(box[::2], box[1::2]) if box else ()
        positions = (self.position(x - 0.5, y - 0.5) for x, y in corners)
        return {across > 0 for _, across in positions} == {side}


@dataclass
class _Approach:
    """The state of one track relative to one line."""

    along: float
    across: float
    side: bool | None = None  # on which it was last clear of the line
    pending: Crossing | None = None  # an unconfirmed crossing from that side
    is_seen: bool = False  # its side was observed since it last passed the line


class CrossingFinder:
    """Finds where tracks cross lines. Takes frames in order."""

    def __init__(self, lines: Sequence[Mark], jitter: float | None) -> None:
        self._lines, self._jitter = [_Line(mark) for mark in lines], jitter
        self._tracks: dict[int, list[_Approach]] = {}

    def add(self, located: Located) -> list[Crossing]:
        """Take the next frame, and return the crossings that it confirms."""
        found = self.end() if located.after_gap else []
        for track, _, place, is_estimate in located.sightings:
            positions = [line.position(place.centre_x, place.centre_y) for line in self._lines]
            approaches = self._tracks.setdefault(track, [_Approach(*each) for each in positions])
            for line, last, (along, across) in zip(self._lines, approaches, positions, strict=True):
                side = across > 0
                if side != (last.across > 0):
                    met = last.along + (along - last.along) * last.across / (last.across - across)
                    counts = last.side == (not side) and 0 <= met <= 1
                    facts = track, line.name, line.directions[side], located.frame, located.seconds
                    last.pending, last.is_seen = Crossing(*facts) if counts else None, False
                last.along, last.across = along, across
                if is_estimate and not line.has_on_one_side(located.regions.get(track), side):
                    continue
                last.is_seen = True
                is_first = last.side is None and abs(across) > jitter_of(place.area, self._jitter)
                if is_first or abs(across) > clearance(place.area, self._jitter):
                    found += filter(None, [last.pending])
                    last.side, last.pending = side, None
        return found + self.end(located.ended)

    def end(self, tracks: Sequence[int] | None = None) -> list[Crossing]:
        """End these tracks, or all, and return their pending crossings.

        A track that ends just beyond a line has crossed it.
        """
        tracks = [*self._tracks] if tracks is None else tracks
        ended = (self._tracks.pop(track, []) for track in tracks)
        return [
            each.pending
            for approaches in ended
            for each in approaches
            if each.pending and each.is_seen
        ]
