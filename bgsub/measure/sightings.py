"""What a tracker tells of a frame. It stands outside `tracks`, which loads SciPy."""

from collections import deque
from collections.abc import Mapping, Sequence
from typing import NamedTuple

_TRAIL_SECONDS = 2.0
_LEAST_TRAIL = 8  # places, as a time-lapse has none within seconds

Box = tuple[float, ...]  # left, top, right and bottom


class Place(NamedTuple):
    """An object in one frame. The centre is the mean of its pixels' positions."""

    centre_x: float
    centre_y: float
    x: int
    y: int
    width: int
    height: int
    area: int


class Label(NamedTuple):
    """What an object is, and the detector's score for that, from 0 to 1."""

    name: str
    score: float


UNKNOWN = Label("unknown", 0.0)


class Sighting(NamedTuple):
    """`age` is in frames: a new track's first places are told late, once it has lasted."""

    track: int
    age: int
    place: Place
    estimated: bool = False  # as it shares a blob with others


class Trail(NamedTuple):
    """Where an object is now, and the centres through which it came lately."""

    track: int
    place: Place
    path: list[tuple[float, float]]


class Tracked(NamedTuple):
    sightings: list[Sighting]
    trails: list[Trail]
    ended: Sequence[int] = ()  # the tracks of which nothing more will be told
    regions: Mapping[int, Box] = {}  # as in Located


class Located(NamedTuple):
    """All of one frame's tracks, once nothing more can be told of it.

    If it comes `after_gap` in the recording, nobody knows how the objects got to their places.
    `regions` has the box of the shared blob for each track that is estimated but not hidden.
    """

    frame: int
    seconds: float
    sightings: list[Sighting]
    trails: list[Trail]
    ended: Sequence[int] = ()
    after_gap: bool = False
    labels: Mapping[int, Label] | None = None  # by track, if they were asked for
    regions: Mapping[int, Box] = {}

    def label_of(self, track: int) -> Label:
        return (self.labels or {}).get(track, UNKNOWN)


class Trails:
    """Remembers the way that each object came."""

    def __init__(self) -> None:
        self._paths: dict[int, deque[tuple[float, Place]]] = {}
        self._times: deque[float] = deque(maxlen=_LEAST_TRAIL)

    def after(self, now: float, sightings: Sequence[Sighting]) -> list[Trail]:
        """Take a frame's sightings, of which each track's are in order."""
        self._times.append(now)
        for track, _, place, _ in sightings:
            self._paths.setdefault(track, deque()).append((now, place))
        since = min(now - _TRAIL_SECONDS, self._times[0])
        self._paths = {track: path for track, path in self._paths.items() if path[-1][0] >= since}
        for path in self._paths.values():
            while path[0][0] < since:
                path.popleft()
        return [
            Trail(track, place, [each[:2] for _, each in self._paths[track]])
            for track, age, place, _ in sightings
            if not age
        ]
