"""Boxes and events as CSV or JSON, written row by row."""

import csv
import json
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, ClassVar

from bgsub.jobs.activity import Box, find_boxes
from bgsub.jobs.exports.sink import Ending, Masked, Sink
from bgsub.media import Video
from bgsub.media.staging import partial_name, refuse_special, writing

TABLE_VERSION = 1


class _TableSink(Sink):
    _list_name: ClassVar[str]
    _columns: ClassVar[tuple[str, ...]]

    def __init__(self, path: Path, video: Video) -> None:
        self.path = path
        self._is_json = path.suffix.lower() == ".json"
        self._partial = partial_name(path)
        self._separator = "\n"
        with writing(path):
            refuse_special(path)
            self._file = self._partial.open("x", encoding="ascii", newline="")
        self._csv = csv.writer(self._file, lineterminator="\n")
        if self._is_json:
            about = {"version": TABLE_VERSION, "input": str(video.path)}
            about |= {"width": video.info.width, "height": video.info.height}
            self._file.write(json.dumps({**about, self._list_name: []}).removesuffix("]}"))
        else:
            self._csv.writerow(self._columns)

    def _write(self, record: dict[str, Any], rows: Sequence[Sequence[object]]) -> None:
        with writing(self.path):
            if self._is_json:
                self._file.write(self._separator + json.dumps(record))
                self._separator = ",\n"
            else:
                self._csv.writerows(rows)

    def finish(self, ending: Ending) -> None:
        with writing(self.path):
            if self._is_json:
                self._file.write("\n]}\n")
            self._file.close()

    def close(self) -> None:
        with writing(self.path):
            self._partial.replace(self.path)

    def abort(self) -> None:
        with suppress(OSError):
            self._file.close()
        with suppress(OSError):
            self._partial.unlink()


class BoxSink(_TableSink):
    _list_name = "frames"
    _columns = ("frame", "seconds", "frame_area", *Box._fields)

    def add(self, masked: Masked) -> None:
        boxes = find_boxes(masked.mask)
        frame, seconds = masked.frame.index, _rounded(masked.frame.seconds)
        area = sum(box.area for box in boxes)
        record = {"frame": frame, "seconds": seconds, "area": area}
        cells: Sequence[Sequence[object]] = boxes or [[""] * len(Box._fields)]
        self._write(
            {**record, "boxes": [box._asdict() for box in boxes]},
            [(frame, seconds, area, *box) for box in cells],
        )


class EventSink(_TableSink):
    needs_activity = True
    _list_name = "events"
    _columns = (
        "event",
        "start_seconds",
        "end_seconds",
        "duration_seconds",
        "first_frame",
        "last_frame",
        "peak_frame",
        "peak_area",
    )

    def finish(self, ending: Ending) -> None:
        for number, event in enumerate(ending.events, 1):
            start, end = _rounded(event.start_seconds), _rounded(event.end_seconds)
            frames = (event.first_frame, event.last_frame, event.peak_frame)
            row = (number, start, end, _rounded(end - start), *frames, event.peak_area)
            self._write(dict(zip(self._columns, row, strict=True)), [row])
        super().finish(ending)


def _rounded(seconds: float) -> float:
    return round(seconds, 4)
