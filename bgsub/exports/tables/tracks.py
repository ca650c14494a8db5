"""Each object's path."""

from pathlib import Path

from bgsub._settings.scales import PIXELS, Scale
from bgsub.exports.calibration import aspect_of, scale_of
from bgsub.exports.sink import Exporter, Heading, LiveRequest, Request
from bgsub.exports.tables.table import LABEL_COLUMNS, Row, TableSink, rounded, significant
from bgsub.measure.sightings import Located, Place


class TrackSink(TableSink):
    needs_tracks = True
    _list_name = "tracks"

    def __init__(
        self,
        path: Path,
        heading: Heading,
        scale: Scale,
        aspect: float = 1,
        in_place: bool = False,
        *,
        labelled: bool = False,
    ) -> None:
        is_real = scale.unit != PIXELS
        self._sides = (scale.per_pixel * aspect, scale.per_pixel) if is_real else ()
        real = [f"centre_{axis}_{scale.unit}" for axis in "xy" if is_real]
        self._columns = ("track", "frame", "seconds", *Place._fields, "estimated", *real)
        self._columns += LABEL_COLUMNS if labelled else ()
        self._labelled = labelled
        super().__init__(path, heading, in_place=in_place)

    def locate(self, located: Located) -> None:
        frame, seconds = located.frame, rounded(located.seconds)
        rows: list[Row] = []
        for track, _, at, estimated in located.sightings:
            if self._suffix == ".txt":
                # MOTChallenge counts frames and pixels from 1. A confidence and an unknown
                # position in the world follow.
                rows.append((frame + 1, track, at.x + 1, at.y + 1, *at[4:6], 1, -1, -1, -1))
            else:
                real = (significant(c * side) for c, side in zip(at, self._sides, strict=False))
                label = located.label_of(track) if self._labelled else ()
                rows.append((track, frame, seconds, *at, int(estimated), *real, *label))
        self._write([dict(zip(self._columns, row, strict=False)) for row in rows], rows, frame)


def _open(request: Request) -> TrackSink:
    scale = scale_of(request)
    aspect = 1.0 if scale.unit == PIXELS else aspect_of(request)
    heading, labelled = Heading.of(request.video), request.settings.wants_labels
    return TrackSink(request.output.path, heading, scale, aspect, labelled=labelled)


def _open_live(request: LiveRequest) -> TrackSink:
    scale = request.settings.scale or Scale()
    labelled = request.settings.wants_labels
    return TrackSink(request.path, request.heading, scale, in_place=True, labelled=labelled)


EXPORTER = Exporter(_open, open_live=_open_live)
