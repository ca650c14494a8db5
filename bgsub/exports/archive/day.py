"""One day's folder in an archive: its table, its page and its events' files."""

import itertools
import math
from collections.abc import Callable
from contextlib import suppress
from datetime import date
from functools import cached_property, reduce
from pathlib import Path

from bgsub._staging import writing
from bgsub._text import counted
from bgsub.exports.archive.files import append_to_file, replace_file, size_of
from bgsub.exports.archive.pages import PAGE_NAME, DaySummary, day_card, day_page, event_card
from bgsub.exports.archive.rows import Row, decode_table, encode_rows, encode_table

TABLE_NAME = "events.csv"


class Day:
    """One day of an archive. The table is the source of truth, and the page is derived from it.

    Only a summary is held in memory.
    """

    def __init__(self, folder: Path, warn: Callable[[str], object]) -> None:
        self.folder, self._warn = folder, warn
        self._date = date.fromisoformat(folder.name)
        self._table, self._page = folder / TABLE_NAME, folder / PAGE_NAME
        self._left_as: list[tuple[int, int]] | None = None  # `_stamps` after our last write
        self.summary, self.last_number = DaySummary(), 0
        self.first_time = math.inf  # at which the earliest event began, in seconds since 1970
        self._summarize(self.rows())

    def rows(self) -> list[Row]:
        return decode_table(self._read_table())

    @cached_property
    def card(self) -> str:
        """The day's card in the index."""
        return day_card(self._date, self.summary)

    @cached_property
    def size(self) -> int:
        """The bytes of the files that the archive made here."""
        files = sum(map(self.size_of_event, self.rows()))
        return files + size_of(self._table) + size_of(self._page)

    @property
    def lacks_page(self) -> bool:
        return not size_of(self._page)

    def size_of_event(self, row: Row) -> int:
        """Return the size in bytes of an event's clip and picture."""
        return sum(map(size_of, self._files_of(row)))

    def add(self, row: Row) -> None:
        """Add an event to the table and to the page. To add it again changes nothing."""
        if self._stamps() != self._left_as or row.number <= self.last_number:
            rows = {each.number: each for each in [row, *self.rows()]}
            self._rewrite([rows[number] for number in sorted(rows)])
            return
        line, card = encode_rows([row]), event_card(row)
        append_to_file(self._table, line, durable=True)
        append_to_file(self._page, card)
        self._left_as = self._stamps()
        self.summary, self.last_number = self.summary.plus(row), row.number
        self.first_time = min(self.first_time, row.start.timestamp())
        vars(self).pop("card", None)
        if "size" in vars(self):
            self.size += len(line) + len(card) + self.size_of_event(row)

    def write_page(self) -> None:
        self._write_page(self.rows())

    def remove_oldest(self, before: float, size: float) -> None:
        """Remove the events that began `before` a time, and more until `size` bytes are removed.

        Their files go first, which makes room for the new table on a full disk.
        """
        kept: list[Row] = []
        for row in self.rows():
            files = self._files_of(row)
            # A removal that was killed has left the rows of files that are gone.
            is_gone = not kept and bool(files) and not any(path.exists() for path in files)
            if not (size > 0 or row.start.timestamp() < before or is_gone):
                kept.append(row)
                continue
            size -= self.size_of_event(row) + len(encode_rows([row]) + event_card(row))
            vars(self).pop("size", None)
            for path in files:
                with writing(path):
                    path.unlink(missing_ok=True)
        if kept:
            self._rewrite(kept)
            return
        self._spare_edited_table()
        with writing(self.folder):
            self._page.unlink(missing_ok=True)
            self._table.unlink(missing_ok=True)
        self._summarize([])
        with suppress(OSError):  # it stays if anything else is in it
            self.folder.rmdir()

    def _files_of(self, row: Row) -> list[Path]:
        names = [row.clip_name] * row.has_clip + [row.picture_name] * row.has_picture
        return [self.folder / name for name in names]

    def _stamps(self) -> list[tuple[int, int]]:
        """Return the size and the time of the last change of the table and of the page."""
        with writing(self.folder):
            files = [path.stat() for path in (self._table, self._page) if path.exists()]
        return [(file.st_size, file.st_mtime_ns) for file in files]

    def _read_table(self) -> bytes:
        """Return the bytes of the day's table, which are empty if it does not exist."""
        with writing(self._table), suppress(FileNotFoundError):
            return self._table.read_bytes()
        return b""

    def _summarize(self, rows: list[Row]) -> None:
        """Recompute the day's summary from `rows`, and drop its cached card and size."""
        self.summary = reduce(DaySummary.plus, rows, DaySummary())
        self.last_number = rows[-1].number if rows else 0
        self.first_time = min((row.start.timestamp() for row in rows), default=math.inf)
        for cached in ("card", "size"):
            vars(self).pop(cached, None)

    def _rewrite(self, rows: list[Row]) -> None:
        """Replace the day's table, summary and page with those of `rows`."""
        with writing(self.folder):
            self.folder.mkdir(exist_ok=True)
        self._spare_edited_table()
        replace_file(self._table, encode_table(rows), durable=True)
        self._summarize(rows)
        self._write_page(rows)
        self._left_as = self._stamps()

    def _write_page(self, rows: list[Row]) -> None:
        replace_file(self._page, day_page(self.folder.parent.name, self._date, rows))
        vars(self).pop("size", None)

    def _spare_edited_table(self) -> None:
        """Copy a table that is not as it was written, as it may hold somebody's notes."""
        data = self._read_table()
        rows = decode_table(data)
        own = encode_table(rows)
        is_torn = data.startswith(own) and b"\n" not in data[len(own) :]  # by a power cut
        if not data or is_torn:
            return
        for number in itertools.count(1):
            copy = self.folder / f"events-edited-{number}.csv"
            if not copy.exists():
                replace_file(copy, data, durable=True)
                self._warn(
                    f"{self._table} was changed by another program, and is kept as {copy}; "
                    f"{counted(len(rows), 'event')} in it could be read"
                )
            if copy.is_file() and copy.read_bytes() == data:
                return
