"""An archived event, and its row in a day's `events.csv`."""

import csv
import re
from collections.abc import Iterable, Mapping
from datetime import datetime, timedelta
from typing import NamedTuple

from bgsub._text import decode_text
from bgsub.exports.tables.events import EVENT_LABEL_COLUMNS
from bgsub.exports.tables.table import csv_line

_BOX_COLUMNS = ("box_x", "box_y", "box_width", "box_height")
COLUMNS = (
    *("event", "start_time", "end_time", "duration_seconds", "peak_area"),
    *EVENT_LABEL_COLUMNS,
    *(*_BOX_COLUMNS, "frame_width", "frame_height", "clip", "picture", "cut_short"),
)


class Row(NamedTuple):
    number: int
    start: datetime  # with its offset from UTC
    seconds: float
    peak_area: int
    frame_size: tuple[int, int]
    box: tuple[int, ...] = ()  # x, y, width and height in the frame
    label: str = ""
    label_score: float | None = None
    other_labels: str = ""  # with spaces between them
    has_clip: bool = False
    has_picture: bool = False
    cut_short: bool = False  # the watch ended before the event did

    @property
    def day_name(self) -> str:
        return self.start.date().isoformat()

    @property
    def labels(self) -> list[str]:
        """The event's labels, the main one first."""
        return f"{self.label} {self.other_labels}".split()

    # Names follow from the number, so that an edited table cannot point at somebody's own file.
    @property
    def clip_name(self) -> str:
        return f"event-{self.number:06d}.mp4"

    @property
    def picture_name(self) -> str:
        return f"event-{self.number:06d}.jpg"

    def cells(self) -> dict[str, str]:
        """Return the row as the table holds it: the text of each column, by name."""
        end = self.start + timedelta(seconds=self.seconds)
        values = (
            self.number,
            *(moment.isoformat(timespec="milliseconds") for moment in (self.start, end)),
            round(self.seconds, 3),
            self.peak_area,
            self.label,
            "" if self.label_score is None else self.label_score,
            self.other_labels,
            *(self.box or [""] * len(_BOX_COLUMNS)),
            *self.frame_size,
            self.clip_name * self.has_clip,
            self.picture_name * self.has_picture,
            int(self.cut_short),
        )
        return dict(zip(COLUMNS, map(str, values), strict=True))

    @classmethod
    def from_cells(cls, cells: Mapping[str, str]) -> "Row | None":
        """Parse a table's row, or return None if the cells are not those of an event."""
        try:
            start = datetime.fromisoformat(cells["start_time"])
            row = cls(
                _whole(cells["event"]),
                start if start.tzinfo else start.astimezone(),
                _decimal(cells["duration_seconds"]),
                _whole(cells["peak_area"]),
                (_whole(cells["frame_width"]), _whole(cells["frame_height"])),
                tuple(_whole(cells[name]) for name in _BOX_COLUMNS) if cells["box_x"] else (),
                cells["label"],
                _decimal(cells["label_score"]) if cells["label_score"] else None,
                cells["other_labels"],
                bool(cells["clip"]),
                bool(cells["picture"]),
                bool(_whole(cells["cut_short"])),
            )
            row.cells()  # raises for an impossible duration
        except (KeyError, TypeError, ValueError, OverflowError):
            return None
        return row if min(row.number, *row.frame_size, *row.box[2:]) > 0 <= row.seconds else None


def encode_rows(rows: Iterable[Row]) -> bytes:
    """Return the rows as CSV in UTF-8, without the header."""
    return "".join(csv_line(row.cells().values()) for row in rows).encode()


def encode_table(rows: Iterable[Row]) -> bytes:
    """Return the header and the rows as CSV in UTF-8."""
    return csv_line(COLUMNS).encode() + encode_rows(rows)


def decode_table(data: bytes) -> list[Row]:
    """Return the rows that can be read, by number. A spreadsheet may have saved the table."""
    header, *lines = decode_text(data).replace("\0", "").strip().split("\n")
    delimiter = max(",;\t", key=header.count)

    def split(line: str) -> list[str]:
        try:
            return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter))]
        except csv.Error:
            return []

    names = [name.lower() for name in split(header)]
    rows = (Row.from_cells(dict(zip(names, split(line), strict=False))) for line in lines)
    by_number = {row.number: row for row in rows if row}
    return [by_number[number] for number in sorted(by_number)]


def _decimal(text: str) -> float:
    """Parse a number that may have a decimal comma."""
    return float(text.replace(",", "."))


def _whole(text: str) -> int:
    """Read 39221 also as pandas or a spreadsheet writes it: 39221.0, 39,221 or 39 221."""
    return int(re.sub(r"[.,]00?$|[.,\s](?=\d{3})", "", text))
