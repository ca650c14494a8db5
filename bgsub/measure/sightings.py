"""The types of a tracker's results. They are outside `tracks`, as importing that loads SciPy."""

from collections import deque
from collections.abc import Mapping, Sequence
from typing import NamedTuple

_TRAIL_SECONDS = 2.0
_LEAST_TRAIL = 8  # frames, so that a time-lapse has trails too

Box = tuple[float, ...]  # left, top, right and bottom


class Place(NamedTuple):
    """An object's centroid, bounding box and area in one frame, in pixels."""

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
    """The position of a track in one frame.

    That frame was `age` frames ago: a new track's first positions are reported late, once it has
    lasted long enough to get a number.
    """

    track: int
    age: int
    place: Place
    estimated: bool = False  # as it shares a blob with others


class Trail(NamedTuple):
    """An object's current position and its recent centroids."""

    track: int
    place: Place
    path: list[tuple[float, float]]


class Tracked(NamedTuple):
    """The online tracker's result for one frame. It may include sightings in earlier frames."""

    sightings: list[Sighting]
    trails: list[Trail]
    ended: Sequence[int] = ()  # the tracks that will have no more sightings
    regions: Mapping[int, Box] = {}  # as in Located


class Located(NamedTuple):
    """The final positions of all tracks in one frame.

    `after_gap` says that the recording has a gap before this frame, so the objects' paths to these
    positions are unknown. `regions` has the box of the shared blob for each track that is estimated
    but not hidden.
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


class _Vertex(NamedTuple):
    seconds: float
    centre: tuple[float, float]


class Trails:
    """Keeps the recent path of each track."""

    def __init__(self) -> None:
        self._paths: dict[int, deque[_Vertex]] = {}
        self._times: deque[float] = deque(maxlen=_LEAST_TRAIL)

    def after(self, now: float, sightings: Sequence[Sighting]) -> list[Trail]:
        """Add a frame's sightings, oldest first for each track. Return the trails in that frame."""
        self._times.append(now)
        for track, _, place, _ in sightings:
            self._paths.setdefault(track, deque()).append(
                _Vertex(now, (place.centre_x, place.centre_y))
            )
        since = min(now - _TRAIL_SECONDS, self._times[0])
        self._paths = {
            track: path for track, path in self._paths.items() if path[-1].seconds >= since
        }
        for path in self._paths.values():
            while path[0].seconds < since:
                path.popleft()
        return [
            Trail(track, place, [each.centre for each in self._paths[track]])
            for track, age, place, _ in sightings
            if not age
        ]
