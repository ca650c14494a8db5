"""A table as CSV or JSON, written row by row."""

import csv
import io
import json
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, ClassVar

from bgsub._staging import discard, partial_name, put_in_place, refuse_special, writing
from bgsub.exports.sink import Ending, Exporter, Heading, Sink
from bgsub.measure.sightings import Label

TABLE_VERSION = 1
FILE_COLUMNS = ("file", "file_frame", "file_seconds")
LABEL_COLUMNS = ("label", "label_score")
_FORMULA_MARKS = ("=", "+", "-", "@", "\t", "\r")  # with which a spreadsheet would run a name
_JSON_END = b"\n]}\n"

Row = Sequence[object]


class TableSink(Sink):
    """Writes a table row by row, in the format of the path's suffix.

    With `in_place` the table grows under its final name, and is valid after every write. If one
    fails, as on a full disk, the table ends with the rows before it.
    """

    _list_name: ClassVar[str]
    _columns: tuple[str, ...]

    def __init__(
        self, path: Path, heading: Heading, *, in_place: bool = False, texts: Iterable[str] = ()
    ) -> None:
        """Write the header. `texts` are user-given names that may appear in the table."""
        self.path, self._heading, self._in_place = path, heading, in_place
        self._suffix = path.suffix.lower()
        self._target = path if in_place else partial_name(path)
        self._separator = "\n"
        self._closing = _JSON_END if self._suffix == ".json" else b""
        with writing(path):
            refuse_special(path)
            self._file = path.open("wb", buffering=0) if in_place else self._target.open("xb")
        joined = heading.joined
        if self._suffix == ".json":
            about: dict[str, Any] = {"input": heading.input}
            about |= {"inputs": [str(part.path) for part in joined.parts]} if joined else {}
            about |= {"width": heading.width, "height": heading.height}
            empty = json.dumps({"version": TABLE_VERSION, **about, self._list_name: []})
            self._append(empty.removesuffix("]}"))
        elif self._suffix == ".csv":
            paths = [str(part.path) for part in joined.parts] if joined else []
            names = "".join([*texts, *paths])
            # Without a byte-order mark, Excel reads other letters in the machine's code page.
            columns = (*self._columns, *(FILE_COLUMNS if joined else ()))
            self._append("\ufeff" * (not names.isascii()) + csv_line(columns))

    @classmethod
    def exporter(cls) -> Exporter:
        """Return an `Exporter` that opens this class for a file or for a live source."""
        return Exporter(
            lambda request: cls(request.output.path, Heading.of(request.video)),
            open_live=lambda request: cls(request.path, request.heading, in_place=True),
        )

    def _write(
        self, records: Sequence[dict[str, Any]], rows: Sequence[Row], frame: int | None = None
    ) -> None:
        """Write `records` if the table is JSON, and else `rows`.

        If the recording is in several files, `frame` adds the columns that say which one.
        """
        text = io.StringIO()
        place = {} if frame is None else place_in_file(self._heading, frame)
        if self._suffix == ".json":
            for record in records:
                text.write(self._separator + json.dumps(record | place))
                self._separator = ",\n"
        elif place and self._suffix == ".csv":
            name, *numbers = place.values()
            name = f"./{name}" if name.startswith(_FORMULA_MARKS) else name
            text.writelines(csv_line((*row, name, *numbers)) for row in rows)
        else:
            csv.writer(text, lineterminator="\n").writerows(rows)
        if text.tell():
            self._append(text.getvalue())

    def _append(self, text: str) -> None:
        with writing(self.path):
            if not self._in_place:
                self._file.write(text.encode("utf-8", "backslashreplace"))
            elif not self._file.closed:
                self._grow(text.encode("utf-8", "backslashreplace"))

    def _grow(self, rows: bytes) -> None:
        """Append rows in place, so that the file is valid before and after."""
        # The brackets go out in the same write as the rows, and the next rows cover them.
        end, unwritten = self._file.tell(), rows + self._closing
        try:
            while unwritten:
                unwritten = unwritten[self._file.write(unwritten) :]
        except OSError:
            self._cut_back(end)
            raise
        self._file.seek(end + len(rows))

    def _cut_back(self, end: int) -> None:
        """Restore the table as it was before a failed write. This needs no extra disk space."""
        with suppress(OSError), self._file:
            self._file.truncate(end + len(self._closing))
            self._file.seek(end)
            self._file.write(self._closing)
        if not end:
            discard(self.path)

    def finish(self, ending: Ending | None = None) -> None:
        with writing(self.path):
            if not self._in_place:
                self._file.write(self._closing)
            self._file.close()

    def close(self, *, overwrite: bool = False) -> None:
        if not self._file.closed:
            self.finish()
        if not self._in_place:
            put_in_place(self._target, self.path, overwrite=overwrite)

    def abort(self) -> None:
        with suppress(OSError):
            self._file.close()
        if not self._in_place:
            discard(self._target)


def place_in_file(heading: Heading, frame: int) -> dict[str, Any]:
    """Return a frame's file, with its index and time there. Empty for a single file."""
    if heading.joined is None:
        return {}
    part = heading.joined.part_at(frame)
    seconds = rounded(heading.joined.seconds_at(frame) - part.start)
    return dict(
        zip(FILE_COLUMNS, (str(part.path), frame - part.frames.start, seconds), strict=True)
    )


def label_cells(label: Label) -> dict[str, Any]:
    """Return a label's fields by the names of their columns."""
    return dict(zip(LABEL_COLUMNS, label, strict=True))


def csv_line(cells: Iterable[object]) -> str:
    """Return one CSV row, quoted as needed and ending in a line feed."""
    # Before Python 3.13, a line break is quoted only if it is part of the writer's own ending.
    csv.writer(line := io.StringIO(), lineterminator="\r\n").writerow(cells)
    return line.getvalue().removesuffix("\r\n") + "\n"


def as_text(name: str) -> str:
    """Prefix an apostrophe to a name that a spreadsheet would take for a formula."""
    return f"'{name}" if name.startswith(_FORMULA_MARKS) else name


def significant(amount: float) -> float:
    """Round to six significant digits."""
    return float(f"{amount:.6g}")


def rounded(seconds: float) -> float:
    """Round a time to a tenth of a millisecond."""
    return round(seconds, 4)
