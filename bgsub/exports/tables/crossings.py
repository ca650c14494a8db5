"""Each crossing of a line."""

from collections.abc import Iterable
from pathlib import Path

from bgsub._errors import InputError
from bgsub._settings import Output, Settings
from bgsub.exports.overwriting import Target, target_by_name
from bgsub.exports.sink import Ending, Exporter, Heading
from bgsub.exports.tables.table import LABEL_COLUMNS, TableSink, as_text, label_cells, rounded
from bgsub.measure.paths.crossings import Crossing, CrossingFinder
from bgsub.measure.sightings import UNKNOWN, Label, Located


class CrossingSink(TableSink):
    """Writes line crossings: a camera's as each is confirmed, and a file's in order of time."""

    needs_tracks = True
    _list_name = "crossings"

    def __init__(
        self, path: Path, heading: Heading, settings: Settings, *, in_place: bool = False
    ) -> None:
        _require_line(settings)
        self._labelled = settings.wants_labels
        self._columns = (*Crossing._fields, *(LABEL_COLUMNS if self._labelled else ()))
        self._labels: dict[int, Label] = {}
        super().__init__(path, heading, in_place=in_place, texts=[m.name for m in settings.line])
        self._finder = CrossingFinder(settings.line, settings.jitter)
        self._waiting: list[Crossing] = []

    def locate(self, located: Located) -> None:
        if located.labels:
            self._labels |= {each.track: located.label_of(each.track) for each in located.sightings}
        self._waiting += self._finder.add(located)
        if self._in_place:
            self._flush()
            for track in located.ended:
                self._labels.pop(track, None)

    def finish(self, ending: Ending | None = None) -> None:
        self._flush(self._finder.end())
        super().finish(ending)

    def _flush(self, more: Iterable[Crossing] = ()) -> None:
        """Write the waiting crossings and `more`, in order of their frames."""
        waiting, self._waiting = [*self._waiting, *more], []
        for crossing in sorted(waiting, key=lambda each: (each.frame, each)):
            crossing = crossing._replace(seconds=rounded(crossing.seconds))
            row = crossing._replace(line=as_text(crossing.line))
            label = label_cells(self._labels.get(crossing.track, UNKNOWN)) if self._labelled else {}
            self._write([crossing._asdict() | label], [[*row, *label.values()]], crossing.frame)


def _require_line(settings: Settings) -> None:
    if not settings.line:
        raise InputError('crossings need a line: draw one, or give --line "gate=200,0 200,240"')


def _target(output: Output, settings: Settings) -> Target:
    """Return the table's target, or raise InputError if there is no line to cross."""
    _require_line(settings)
    return target_by_name(output, settings)


EXPORTER = Exporter(
    lambda request: CrossingSink(request.output.path, Heading.of(request.video), request.settings),
    _target,
    lambda live: CrossingSink(live.path, live.heading, live.settings, in_place=True),
)
