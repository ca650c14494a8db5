"""Online tracking for live video, which uses earlier frames only."""

import math
from collections import defaultdict

import numpy as np
from scipy.optimize import linear_sum_assignment

from bgsub.measure.sightings import Sighting, Tracked, Trails
from bgsub.measure.tracks.follower import LONGEST_BLINK, Follower
from bgsub.measure.tracks.matching import appearance_cost
from bgsub.measure.tracks.track import SIGHTINGS_TO_CONFIRM, Track
from bgsub.media.frame import Frame

_UNUSED_NUMBER = 12.0  # the cost of taking a new number, and not a missing object's
_NO_NUMBER = 25.0  # the cost at which a newcomer gets no number
_SPECK = 0.1  # of an object's area
_REACHING_SECONDS = 10.0
_AT_ONCE = 5.0  # below this cost, a newcomer takes a missing object's number without delay


def longest_delay(objects: int | None) -> int:
    """Return by how many frames a track's first sighting can be reported late."""
    return (SIGHTINGS_TO_CONFIRM - 1) * (LONGEST_BLINK + 1 if objects else 1)


class Tracker:
    """The online tracker, which numbers the objects of each frame as it comes.

    An object that is unseen for over `gap` seconds is forgotten. If the number of `objects` is
    known, a newcomer instead takes the number of one that is missing.
    """

    def __init__(self, gap: float, objects: int | None = None) -> None:
        self.rules = self._gap, self._objects = gap, objects
        self._follower: Follower | None = None
        self._numbered: dict[int, Track] = {}
        self._unreported: dict[Track, list[Sighting]] = defaultdict(list)  # `age` holds the frame
        self._reported_at: dict[int, int] = {}
        self._trails = Trails()
        self._frame = self.count = 0

    def follow(self, frame: Frame, mask: np.ndarray) -> Tracked:
        """Take the next frame and its mask, and return the new sightings."""
        follower = self._follower or Follower(mask.shape, self._gap, self._objects)
        self._follower, self._frame = follower, self._frame + 1
        seen = list(follower.step(follower.find(frame.pixels, mask), frame.seconds))
        living, numbered = set(follower.tracks), set(self._numbered.values())
        self._unreported = defaultdict(
            list, {t: u for t, u in self._unreported.items() if t in living}
        )
        for track in seen:
            sighting = Sighting(0, self._frame, track.place, track.shares_blob)
            self._unreported[track] = [
                *self._unreported[track][1 - SIGHTINGS_TO_CONFIRM :],
                sighting,
            ]
        newcomers = [track for track in follower.tracks if track not in numbered]
        ended = []
        if self._objects:
            present = (track for track in newcomers if not track.missed)
            self._assign_numbers([*present], self._objects, frame.seconds)
        else:
            newcomers = [track for track in newcomers if track.is_confirmed]
            ended = [number for number, track in self._numbered.items() if track not in living]
            self._numbered = {n: track for n, track in self._numbered.items() if track in living}
            self._numbered |= dict(enumerate(newcomers, self.count + 1))
            self.count += len(newcomers)
        sightings = self._report()
        regions = {n: region for n, track in self._numbered.items() if (region := track.region)}
        return Tracked(sightings, self._trails.after(frame.seconds, sightings), ended, regions)

    def forget(self) -> None:
        """Drop all tracks, so that whatever is seen next is a newcomer."""
        self._trails = Trails()
        if self._follower:
            for track in self._follower.tracks:
                track.missed += 1
            self._follower.forget()

    def _assign_numbers(self, newcomers: list[Track], objects: int, now: float) -> None:
        """Give new tracks in a closed arena unused numbers, or those of missing objects."""
        if not newcomers:
            return
        numbers = range(1, min(self.count + len(newcomers), objects) + 1)
        costs = np.array(
            [[_cost(self._numbered.get(n), new) for n in numbers] for new in newcomers]
        )
        # What reaches in over the frame's edge is likelier an arm, unless it resembles an object.
        for row, track in enumerate(newcomers):
            if track.blob.is_truncated and now - track.born_at < _REACHING_SECONDS:
                costs[row, costs[row] >= _AT_ONCE] = _NO_NUMBER
        # Where too many come, the largest are the objects.
        preference = np.log([[track.area] for track in newcomers]) / 100
        for row, at in zip(*linear_sum_assignment(costs - preference), strict=True):
            if costs[row, at] < (_NO_NUMBER if newcomers[row].is_confirmed else _AT_ONCE):
                number = min(numbers[at], self.count + 1)
                self._numbered[number], self.count = newcomers[row], max(self.count, number)

    def _report(self) -> list[Sighting]:
        """Return the numbered tracks' sightings that have not been reported yet."""
        sightings = [
            each._replace(track=number, age=self._frame - each.age)
            for number, track in sorted(self._numbered.items())
            for each in self._unreported.pop(track, [])
            if each.age > self._reported_at.get(number, 0)
        ]
        if self._objects:
            self._reported_at |= {each.track: self._frame - each.age for each in sightings}
        return sightings


def _cost(owner: Track | None, newcomer: Track) -> float:
    """Return the cost of giving the owner's number to the newcomer."""
    if owner is None or owner.area < _SPECK * newcomer.area:
        return _UNUSED_NUMBER + (owner is not None)
    if not owner.missed or newcomer.area < _SPECK * owner.area:
        return _NO_NUMBER
    apart = math.dist(owner.centre, newcomer.centre) / math.sqrt(owner.area)
    growth = math.log(newcomer.area / owner.area)
    cost = math.log1p(apart**2) + appearance_cost(growth / 2, owner.usual_colour - newcomer.colour)
    return min(cost, _NO_NUMBER)
