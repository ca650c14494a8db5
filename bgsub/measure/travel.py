"""Whether anything goes anywhere. A clock's digits, a leaf and a cloud's edge change in place."""

import math
from dataclasses import dataclass

from bgsub.scene.detect.mask import square
from bgsub.scene.detect.runs import Runs

_LARGE = 1e-3  # of the frame: this much counts wherever it is
_CRUMBS = square(3)  # pixels within which they are one thing, and do not hop among each other
_MOST_SPOTS = 30  # among more, one cannot tell which became which
_LONGEST_BLINK = 3  # frames
_MOST_GROWTH = 3.0  # from one sighting of a thing to the next
_SWERVE = 0.5  # of a hop: how much the next may differ

Box = tuple[int, int, int, int]  # top, bottom, left, right


@dataclass(eq=False)
class _Spot:
    box: Box
    area: int
    origin: Box
    since: float  # when it first showed
    has_travelled: bool = False
    # That may have brought it here from spots that went out, each with that one's `since`.
    hops: tuple[tuple[complex, float], ...] = ()
    unseen: int = 0  # frames

    @property
    def centre(self) -> complex:
        return complex(self.box[2] + self.box[3], self.box[0] + self.box[1]) / 2

    def resembles(self, other: "_Spot") -> bool:
        return max(self.area, other.area) <= _MOST_GROWTH * min(self.area, other.area)

    def creep_from(self, earlier: "_Spot") -> None:
        self.origin, self.since = earlier.origin, earlier.since
        self.has_travelled = earlier.has_travelled or not _touch(self.origin, self.box)

    def hop_from(self, earlier: "_Spot") -> None:
        """One spot may well go out just as another comes, so it takes two like hops."""
        hop = self.centre - earlier.centre
        self.hops += ((hop, earlier.since),)
        for last, since in earlier.hops:
            # Far hops are alike by chance, unless they agree to about the thing's own size.
            if abs(hop - last) <= min(_SWERVE * abs(last), 3 * math.sqrt(self.area)):
                self.has_travelled, self.since = True, since


class TravelFinder:
    """Takes masks of one size, in order."""

    def __init__(self) -> None:
        self._spots: list[_Spot] = []

    def going_since(self, regions: Runs | None, now: float) -> float:
        """When what is large or has travelled first showed; infinite if there is no such thing."""
        for spot in self._spots:
            spot.unseen += 1
        earlier = self._spots = [spot for spot in self._spots if spot.unseen <= _LONGEST_BLINK]
        if regions is None:
            return math.inf
        height, width = regions.shape
        if len(regions.areas) > _MOST_SPOTS or regions.areas.max() >= _LARGE * height * width:
            self._spots, box = [], tuple(regions.boxes[regions.areas.argmax(), :4])
            return min((each.since for each in earlier if _touch(each.box, box)), default=now)
        boxes = Runs.of(regions.mask().closed(_CRUMBS)).boxes.tolist()
        spots = [_Spot(tuple(row[:4]), row[4], tuple(row[:4]), now) for row in boxes]
        touched = {spot: [e for e in earlier if _touch(e.box, spot.box)] for spot in spots}
        lasting = {each for those in touched.values() for each in those}
        gone = [each for each in earlier if each not in lasting]
        for spot, those in touched.items():
            if alike := next(filter(spot.resembles, those), None):
                spot.creep_from(alike)
            elif not those:
                for each in filter(spot.resembles, gone):
                    spot.hop_from(each)
        self._spots = spots + gone
        return min((spot.since for spot in spots if spot.has_travelled), default=math.inf)


def _touch(one: Box, other: Box) -> bool:
    return max(one[0] - other[1], other[0] - one[1], one[2] - other[3], other[2] - one[3]) <= 0
