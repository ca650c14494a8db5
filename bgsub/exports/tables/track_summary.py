"""Each track's figures."""

from typing import Any

from bgsub._settings import Settings
from bgsub._settings.scales import Scale
from bgsub.exports.calibration import scale_of, tallier_for
from bgsub.exports.sink import Ending, Exporter, Heading, Request
from bgsub.exports.tables.table import TableSink, label_cells, rounded, significant
from bgsub.measure.paths.tallies import Tally
from bgsub.measure.sightings import UNKNOWN, Label, Located


def summary_record(tally: Tally, settings: Settings, scale: Scale) -> dict[str, Any]:
    """Return a tally's row in the summary table, in the scale's units."""
    distance, seconds = tally.distance * scale.per_pixel, tally.end - tally.start
    record: dict[str, Any] = {"track": tally.track}
    if settings.time_bin:
        record["bin_start_seconds"] = rounded(tally.bin * settings.time_bin)
    record |= {
        "first_seconds": rounded(tally.start),
        "last_seconds": rounded(tally.end),
        "frames": tally.frames,
        f"distance_{scale.unit}": significant(distance),
        f"mean_speed_{scale.unit}_per_s": significant(distance / seconds) if seconds else None,
        "seconds_at_rest": rounded(tally.rest),
        "seconds_unseen": rounded(tally.unseen),
    }
    for name, _ in settings.zone:
        first = tally.first_entries.get(name)
        record[f"seconds_in_{name}"] = rounded(tally.inside.get(name, 0.0))
        record[f"entries_{name}"] = tally.entries[name]
        record[f"first_entry_seconds_{name}"] = first and rounded(first)
    for name, _ in settings.line:
        counts = (count for (line, _), count in tally.crossings.items() if line == name)
        record[f"crossings_{name}"] = sum(counts)
    return record | (label_cells(UNKNOWN) if settings.wants_labels else {})


class SummarySink(TableSink):
    needs_tracks = True
    _list_name = "tracks"

    def __init__(self, request: Request) -> None:
        self._settings, self._scale = request.settings, scale_of(request)
        self._tallier = tallier_for(request, binned=True)
        self._columns = tuple(summary_record(Tally(0, 0, 0, 0), self._settings, self._scale))
        self._rows: list[tuple[Any, ...]] = []
        self._labels: dict[int, Label] = {}
        super().__init__(request.output.path, Heading.of(request.video), texts=self._columns)

    def locate(self, located: Located) -> None:
        if located.labels:
            self._labels |= {each.track: located.label_of(each.track) for each in located.sightings}
        self._keep(self._tallier.add(located))

    def finish(self, ending: Ending | None = None) -> None:
        self._keep(self._tallier.finish())
        for row in sorted(self._rows, key=lambda row: row[:2]):
            record = dict(zip(self._columns, row, strict=True))
            if self._settings.wants_labels:  # of a pipe, it is final only now
                record |= label_cells(self._labels.get(record["track"], UNKNOWN))
            joined = self._heading.joined
            frame = joined.index_at(record["first_seconds"] - 1e-4) if joined else None
            self._write([record], [[*record.values()]], frame)
        super().finish(ending)

    def _keep(self, tallies: list[Tally]) -> None:
        """Turn the tallies into rows, and hold them for writing later."""
        records = (summary_record(tally, self._settings, self._scale) for tally in tallies)
        self._rows += (tuple(record.values()) for record in records)


EXPORTER = Exporter(SummarySink)
