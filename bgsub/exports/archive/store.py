"""An open archive: numbering and adding events, recovering from a kill, and removing old ones."""

import json
import math
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import av

from bgsub._errors import OutputError
from bgsub._settings.retention import KEEP_ALL, Retention
from bgsub._staging import writing
from bgsub.exports.archive.day import TABLE_NAME, Day
from bgsub.exports.archive.files import remove_partial_files, replace_file, size_of
from bgsub.exports.archive.folder import BACKGROUND_NAME, STATE_NAME, day_names, lock_archive
from bgsub.exports.archive.pages import PAGE_NAME, index_page
from bgsub.exports.archive.rows import Row
from bgsub.media.write.writer import encoding

_MOST_UNWRITTEN = 1000  # rows that wait in memory for room on the disk
# A removal rewrites the oldest day's table and page, so it is not done for every event.
_MARGIN = 0.01  # of the size or the age
_LONGEST_AGE_MARGIN = 3600.0  # seconds


class Archive:
    """An open archive. It is thread-safe, and after opening, a failed write is only a warning.

    An event is noted in the state file before it has any other file, and stays there until its row
    and its card are written. Opening the archive completes whatever the state file still holds.
    """

    def __init__(
        self, folder: Path, warn: Callable[[str], object], keep: Retention = KEEP_ALL
    ) -> None:
        self.folder, self.keep = folder, keep
        self.background_path = folder / BACKGROUND_NAME
        self._root, self._warn = folder.resolve(), warn
        self._mutex = threading.RLock()
        self._open: Row | None = None
        self._unwritten: list[Row] = []
        self._days: dict[str, Day] = {}
        self._index_is_stale = True
        self._last_number = self._failure_count = 0
        self._failures_at_start = 0  # of the open event
        self._is_failing = self._background_fails = False
        self._lock = lock_archive(folder)
        try:
            with writing(folder):
                self._recover()
        except BaseException:
            self._lock.release()
            raise

    def close(self) -> None:
        """Write what is still waiting, and release the archive's lock."""
        with self._mutex:
            self._write_waiting()
            self._lock.release()

    def path_of(self, row: Row, name: str) -> Path:
        """Return the path of the file `name` in the folder of this row's day."""
        return self._root / row.day_name / name

    def begin(self, row: Row) -> Row:
        """Return the row of an event that has just started, with the next number."""
        with self._mutex:
            row = row._replace(number=self._last_number + 1)
            while any(size_of(self.path_of(row, n)) for n in (row.clip_name, row.picture_name)):
                row = row._replace(number=row.number + 1)
            self._last_number, self._failures_at_start = row.number, self._failure_count
            self.update(row)
            with self.guard(), writing(self._root / row.day_name):
                (self._root / row.day_name).mkdir(exist_ok=True)
            return row

    def update(self, row: Row) -> None:
        """Note how far the open event has got, for the case that the process is killed."""
        with self._mutex, self.guard():
            self._open = row
            self._write_state()

    def save_picture(self, row: Row, jpeg: bytes) -> Path | None:
        """Return the picture's path, or None if it could not be written."""
        with self.guard():
            replace_file(path := self.path_of(row, row.picture_name), jpeg)
            return path
        return None

    def save_background(self, save: Callable[[Path], object]) -> None:
        """Have `save` write the background's file."""
        with self.guard():
            self._background_fails = True
            save(self.background_path)
            self._background_fails = False

    def finish(self, row: Row) -> Row:
        """Add the open event, whose files are closed. Return its row, with the files it has."""
        with self._mutex:
            row, self._open = self._with_its_files(row), None
            self._unwritten = [*self._unwritten, row][-_MOST_UNWRITTEN:]
            self._write_waiting()
            # A disk that is nearly full may take a short event, and fail at the next background.
            is_well = self._failure_count == self._failures_at_start and not self._background_fails
            if self._is_failing and is_well:
                self._is_failing = False
                self._warn(f"recording to {self.folder} again")
            return row

    def tend(self, now: float) -> bool:
        """Write what had to wait, and remove what is not to be kept at the time `now`.

        This removes from one day at most, and returns whether there may be more to remove.
        """
        with self._mutex:
            has_removed = False
            with self.guard():
                has_removed = self._remove_oldest(now)
            self._write_waiting()
            return has_removed

    def rescan(self) -> None:
        """Forget the days whose folders somebody has removed."""
        with self._mutex:
            for name in [name for name in self._days if not self._has_table(name)]:
                del self._days[name]
                self._index_is_stale = True

    def latest_rows(self, count: int) -> list[Row]:
        """Return the latest events, the earliest of them first."""
        rows: list[Row] = []
        with self._mutex, self.guard():
            for name in sorted(self._days, reverse=True):
                if len(rows) < count:
                    rows = self._days[name].rows() + rows
        return rows[-count:]

    @contextmanager
    def guard(self) -> Iterator[None]:
        """Turn a failure to write into a warning, which is given once until writing works again."""
        try:
            with encoding(self.folder):
                yield
        except OutputError as error:
            with self._mutex:
                self._failure_count += 1
                if not self._is_failing:
                    self._is_failing = True
                    self._warn(f"{error}; the watch goes on, and records again when it can")

    def _has_table(self, day_name: str) -> bool:
        return (self._root / day_name / TABLE_NAME).is_file()

    def _recover(self) -> None:
        """Load the days, and complete whatever a killed process left unfinished."""
        names = day_names(self._root)
        for name in filter(self._has_table, names):
            self._days[name] = Day(self._root / name, self._warn)
        last_number, rows = self._read_state()
        numbers = [day.last_number for day in self._days.values()] + [row.number for row in rows]
        self._last_number = max([last_number, *numbers])
        self._unwritten = [self._with_its_files(row) for row in rows]
        # Only these can have been in the middle of a change.
        changed = {*names[:1], *names[-1:], *(row.day_name for row in rows)}
        for name in ("", *changed):
            remove_partial_files(self._root / name)
        for name, day in self._days.items():
            if name in changed or day.lacks_page:
                with self.guard():
                    day.write_page()
        self._write_waiting()

    def _read_state(self) -> tuple[int, list[Row]]:
        """Return the last event's number and the unfinished rows from the state file.

        A lost state file costs little, as the tables have the numbers too.
        """
        try:
            state = json.loads((self._root / STATE_NAME).read_bytes())
            rows = map(Row.from_cells, state["unfinished"])
            return int(state["last_event"]), [row for row in rows if row]
        except (FileNotFoundError, ValueError, LookupError, TypeError):
            return 0, []

    def _write_state(self) -> None:
        """Save the last event's number and the rows that no table has yet, for recovery."""
        rows = self._unwritten + ([self._open._replace(cut_short=True)] if self._open else [])
        state = {"last_event": self._last_number, "unfinished": [row.cells() for row in rows]}
        replace_file(self._root / STATE_NAME, json.dumps(state).encode())

    def _with_its_files(self, row: Row) -> Row:
        """Return the row with `has_clip` and `has_picture` set, and delete an empty clip."""
        clip = self.path_of(row, row.clip_name)
        if not (has_clip := _has_frames(clip)):
            with suppress(OSError):
                clip.unlink()
        has_picture = self.path_of(row, row.picture_name).is_file()
        return row._replace(has_clip=has_clip, has_picture=has_picture)

    def _write_waiting(self) -> None:
        """Write the waiting rows to their days, and the index if it is stale."""
        if self._unwritten:
            # A table may be locked by a spreadsheet for hours. The rows then wait in the state.
            with self.guard():
                while self._unwritten:
                    name = self._unwritten[0].day_name
                    day = self._days.get(name) or Day(self._root / name, self._warn)
                    day.add(self._unwritten[0])
                    self._days[name], self._index_is_stale = day, True
                    del self._unwritten[0]
            with self.guard():
                self._write_state()
        if self._index_is_stale:
            with self.guard():
                self._write_index()

    def _write_index(self) -> None:
        days = [self._days[name] for name in sorted(self._days, reverse=True)]
        days = [day for day in days if day.summary.events]
        page = index_page(
            self._root.name, [day.card for day in days], [day.summary for day in days]
        )
        replace_file(self._root / PAGE_NAME, page)
        self._index_is_stale = False

    def _remove_oldest(self, now: float) -> bool:
        """Apply the retention limits to the oldest day. Return whether they were exceeded."""
        days = [day for day in self._days.values() if day.summary.events]
        if not days:
            return False
        oldest = min(days, key=lambda day: day.first_time)
        before = now - self.keep.seconds
        is_due = oldest.first_time < before - min(_MARGIN * self.keep.seconds, _LONGEST_AGE_MARGIN)
        excess = 0.0
        if self.keep.size < math.inf:
            size = sum(day.size for day in days)
            if self._open:
                names = self._open.clip_name, self._open.picture_name
                size += sum(size_of(self.path_of(self._open, name)) for name in names)
            if size > self.keep.size:
                excess = size - self.keep.size * (1 - _MARGIN)
        if not (is_due or excess):
            return False
        self._index_is_stale = True
        oldest.remove_oldest(before, excess)
        if not oldest.summary.events:
            del self._days[oldest.folder.name]
        return True


def _has_frames(clip: Path) -> bool:
    """Return whether a clip has frames. One cut off in its first half second has only a header."""
    try:
        with av.open(f"file:{clip}", format="mp4") as container:
            return any(packet.size for packet in container.demux())
    except (av.InvalidDataError, av.error.EOFError, FileNotFoundError):
        return False
    except (av.FFmpegError, OSError):  # which says nothing about the clip, so it must stay
        return size_of(clip) > 0
