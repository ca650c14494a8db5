"""Each object's path."""

from collections import deque
from pathlib import Path

from bgsub.exports.sink import Ending, Heading
from bgsub.exports.tables.table import Row, TableSink, rounded
from bgsub.measure.masked import Masked
from bgsub.measure.sightings import Place


class TrackSink(TableSink):
    """Holds the last frames back, as a new track's first places are told late."""

    needs_tracks = True
    _list_name = "tracks"
    _columns = ("track", "frame", "seconds", *Place._fields)

    def __init__(self, path: Path, heading: Heading, *, in_place: bool = False) -> None:
        from bgsub.measure.tracks.track import SIGHTINGS_TO_COUNT

        super().__init__(path, heading, in_place=in_place)
        self._delay = SIGHTINGS_TO_COUNT - 1
        self._held: deque[tuple[int, float, dict[int, Place]]] = deque()

    def add(self, masked: Masked) -> None:
        assert masked.tracked is not None
        self._held.append((masked.frame.index, rounded(masked.frame.seconds), {}))
        for track, age, place, _ in masked.tracked.sightings:
            if age < len(self._held):
                self._held[-1 - age][2][track] = place
        if len(self._held) > self._delay:
            self._write_oldest()

    def finish(self, ending: Ending | None = None) -> None:
        while self._held:
            self._write_oldest()
        super().finish(ending)

    def _write_oldest(self) -> None:
        frame, seconds, places = self._held.popleft()
        ordered = sorted(places.items())
        rows: list[Row] = [(track, frame, seconds, *place) for track, place in ordered]
        if self._suffix == ".txt":
            # MOTChallenge counts frames and pixels from 1. A confidence and an unknown position
            # in the world follow.
            rows = [
                (frame + 1, track, at.x + 1, at.y + 1, at.width, at.height, 1, -1, -1, -1)
                for track, at in ordered
            ]
        self._write([dict(zip(self._columns, row, strict=True)) for row in rows], rows, frame)


EXPORTER = TrackSink.exporter()
