"""The events, with their times."""

from pathlib import Path
from typing import Any

from bgsub._settings.exports import CUT_LIST_SUFFIXES
from bgsub.exports.sink import Exporter, Heading, LiveRequest, Request, Sink, TimeOfDay
from bgsub.exports.tables.table import LABEL_COLUMNS, TableSink, label_cells, rounded
from bgsub.measure.events import EventNews

EVENT_COLUMNS = (
    "event",
    "start_seconds",
    "end_seconds",
    "duration_seconds",
    "first_frame",
    "last_frame",
    "peak_frame",
    "peak_area",
)
EVENT_LABEL_COLUMNS = (*LABEL_COLUMNS, "other_labels")


def event_record(news: EventNews, time_of_day: TimeOfDay | None = None) -> dict[str, Any]:
    """Return an event's row in the table of events, by column name."""
    event = news.event
    start, end = rounded(event.start_seconds), rounded(event.end_seconds)
    frames = (event.first_frame, event.last_frame, event.peak_frame)
    row = (news.number, start, end, rounded(end - start), *frames, event.peak_area)
    record: dict[str, Any] = dict(zip(EVENT_COLUMNS, row, strict=True))
    if time_of_day:
        moment = time_of_day(event.start_seconds)
        record["start_time"] = moment and moment.isoformat(timespec="milliseconds")
    if event.labels:
        main, *others = event.labels
        record |= label_cells(main) | {"other_labels": " ".join(each.name for each in others)}
    return record


class EventSink(TableSink):
    needs_activity = True
    _list_name = "events"

    def __init__(
        self, path: Path, heading: Heading, *, in_place: bool = False, labelled: bool = False
    ) -> None:
        self._columns = (*EVENT_COLUMNS, "start_time") if heading.time_of_day else EVENT_COLUMNS
        self._columns += EVENT_LABEL_COLUMNS if labelled else ()
        super().__init__(path, heading, in_place=in_place)

    def announce(self, news: EventNews) -> None:
        if news.moment == "end":
            record = event_record(news, self._heading.time_of_day)
            self._write([record], [list(record.values())], news.event.first_frame)


def _open(request: Request) -> Sink:
    if request.output.path.suffix.lower() in CUT_LIST_SUFFIXES:
        from bgsub.exports.cuts.cut_list import CutListSink

        return CutListSink(request)
    heading, labelled = Heading.of(request.video), request.settings.wants_labels
    return EventSink(request.output.path, heading, labelled=labelled)


def _open_live(request: LiveRequest) -> Sink:
    labelled = request.settings.wants_labels
    return EventSink(request.path, request.heading, in_place=True, labelled=labelled)


EXPORTER = Exporter(_open, open_live=_open_live)
