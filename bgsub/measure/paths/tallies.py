"""Statistics of each track, in total or for each time bin."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from bgsub._settings import Settings
from bgsub.measure.paths.crossings import Crossing, CrossingFinder, clearance
from bgsub.measure.paths.strides import Odometer, Stride, jitter_of
from bgsub.measure.paths.zones import Zone
from bgsub.measure.sightings import Located, Place

_SLACK = 1e-6  # seconds


@dataclass(slots=True)
class Tally:
    """One track's statistics in one time bin. Lengths are in pixels, and times in seconds."""

    track: int
    bin: int
    start: float
    end: float
    frames: int = 0
    distance: float = 0.0
    rest: float = 0.0
    unseen: float = 0.0
    inside: dict[str, float] = field(default_factory=dict)
    entries: Counter[str] = field(default_factory=Counter)
    first_entries: dict[str, float] = field(default_factory=dict)
    crossings: Counter[tuple[str, str]] = field(default_factory=Counter)  # by line, direction


class _Track:
    """The tallies of one track, and its state at its last sighting."""

    def __init__(self, number: int, bin_seconds: float | None, seconds: float) -> None:
        self._number, self._bin_seconds = number, bin_seconds
        self.tallies: dict[int, Tally] = {}
        self.odometer: Odometer | None = None  # of its path since the last gap
        self.frame, self.seconds = -1, seconds  # of its last sighting
        self.inside: set[str] = set()
        self.entered: set[str] = set()  # zones that it entered and has not clearly left since

    def at(self, seconds: float) -> Tally:
        """Return the tally of the bin that contains this time."""
        number = int((seconds + _SLACK) // self._bin_seconds) if self._bin_seconds else 0
        if number not in self.tallies:
            self.tallies[number] = Tally(self._number, number, seconds, seconds)
        return self.tallies[number]

    def over(self, start: float, end: float) -> Iterator[tuple[Tally, float]]:
        """Yield the tally of each bin in this interval, with the seconds that fall into it."""
        while start < end - _SLACK:
            tally = self.at(start)
            until = min(end, (tally.bin + 1) * (self._bin_seconds or math.inf))
            tally.end = max(tally.end, until)
            yield tally, until - start
            start = until

    def end_path(self) -> None:
        """Count the pending strides, so that the next sighting starts a new path."""
        if self.odometer:
            self.count(self.odometer.finish())
        self.odometer = None

    def count(self, strides: Sequence[Stride]) -> None:
        """Add strides to the distance and the rest time, divided among their bins."""
        for start, end, distance in strides:
            for tally, seconds in self.over(start, end):
                tally.distance += distance * seconds / (end - start)
                tally.rest += 0 if distance else seconds


class Tallier:
    """Computes tallies from frames in order. `aspect` is a pixel's width over its height."""

    def __init__(self, zones: Sequence[Zone], settings: Settings, aspect: float = 1.0) -> None:
        self._zones, self._settings, self._aspect = zones, settings, aspect
        self._crossings = CrossingFinder(settings.line, settings.jitter)
        self._tracks: dict[int, _Track] = {}

    def add(self, located: Located) -> list[Tally]:
        """Take the next frame, and return the tallies of the tracks that have ended."""
        for track in self._tracks.values() if located.after_gap else ():
            track.end_path()
        for number, _, place, _ in located.sightings:
            self._see(number, located.frame, located.seconds, place)
        return self._end(located.ended, self._crossings.add(located))

    def finish(self) -> list[Tally]:
        """End all the remaining tracks, and return their tallies."""
        return self._end([*self._tracks], self._crossings.end())

    def _see(self, number: int, frame: int, now: float, place: Place) -> None:
        """Add one sighting to track `number`'s time, distance and zone counts."""
        at, jitter = complex(place.centre_x, place.centre_y), self._settings.jitter
        away = {zone.name: zone.distance(place.centre_x, place.centre_y) for zone in self._zones}
        inside = {name for name, distance in away.items() if not distance}
        if track := self._tracks.get(number):
            was_unseen = frame > track.frame + 1
            for tally, seconds in track.over(track.seconds, now):
                tally.unseen += seconds * was_unseen
                for name in track.inside & inside if was_unseen else track.inside:
                    tally.inside[name] = tally.inside.get(name, 0) + seconds
        else:
            track = self._tracks[number] = _Track(number, self._settings.time_bin, now)
        if track.odometer:
            track.count(track.odometer.add(now, at, jitter_of(place.area, jitter)))
        else:
            track.odometer = Odometer(now, at, self._aspect)
        tally = track.at(now)
        tally.frames += 1
        for name in inside - track.entered:
            tally.entries[name] += 1
            tally.first_entries.setdefault(name, now)
        clear = clearance(place.area, jitter)
        track.entered = inside | {name for name in track.entered if away[name] <= clear}
        track.frame, track.seconds, track.inside = frame, now, inside

    def _end(self, numbers: Sequence[int], crossings: Sequence[Crossing]) -> list[Tally]:
        """Count the `crossings`, then remove the tracks in `numbers` and return their tallies."""
        for each in crossings:
            self._tracks[each.track].at(each.seconds).crossings[each.line, each.direction] += 1
        ended = [self._tracks.pop(number) for number in numbers if number in self._tracks]
        for track in ended:
            track.end_path()
        return [tally for track in ended for tally in track.tallies.values()]
