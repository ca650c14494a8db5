"""Whether anything goes anywhere. A clock's digits, a leaf and a cloud's edge change in place."""

from dataclasses import dataclass

from bgsub.scene.detect.runs import Runs

_LARGE = 1e-3  # of the frame: this much counts wherever it is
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
    has_travelled: bool = False
    hops: tuple[complex, ...] = ()  # that may have brought it here, from spots that went out
    unseen: int = 0  # frames

    @property
    def centre(self) -> complex:
        return complex(self.box[2] + self.box[3], self.box[0] + self.box[1]) / 2

    def resembles(self, other: "_Spot") -> bool:
        return max(self.area, other.area) <= _MOST_GROWTH * min(self.area, other.area)

    def creep_from(self, earlier: "_Spot") -> None:
        self.origin = earlier.origin
        self.has_travelled = earlier.has_travelled or not _touch(self.origin, self.box)

    def hop_from(self, earlier: "_Spot") -> None:
        """One spot may well go out just as another comes, so it takes two like hops."""
        hop = self.centre - earlier.centre
        self.hops += (hop,)
        self.has_travelled |= any(abs(hop - last) <= _SWERVE * abs(last) for last in earlier.hops)


class TravelFinder:
    """Takes masks of one size, in order."""

    def __init__(self) -> None:
        self._spots: list[_Spot] = []

    def stays_put(self, regions: Runs | None) -> bool:
        """Whether all of the foreground is small, and still where it first showed."""
        for spot in self._spots:
            spot.unseen += 1
        earlier = self._spots = [spot for spot in self._spots if spot.unseen <= _LONGEST_BLINK]
        if regions is None:
            return True
        height, width = regions.shape
        if len(regions.areas) > _MOST_SPOTS or regions.areas.max() >= _LARGE * height * width:
            self._spots = []
            return False
        spots = [_Spot(tuple(row[:4]), row[4], tuple(row[:4])) for row in regions.boxes.tolist()]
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
        return not any(spot.has_travelled for spot in spots)


def _touch(one: Box, other: Box) -> bool:
    return max(one[0] - other[1], other[0] - one[1], one[2] - other[3], other[2] - one[3]) <= 0
