"""Recording a camera's events into an archive: each one's clip, picture and row."""

from collections.abc import Callable
from datetime import datetime
from pathlib import Path

import numpy as np

from bgsub.exports.alerts.alert import Alert
from bgsub.exports.archive.files import size_of
from bgsub.exports.archive.rows import Row
from bgsub.exports.archive.store import Archive
from bgsub.exports.clips.recorder import ClipRecorder
from bgsub.exports.sink import Heading
from bgsub.measure.events import Event, EventNews
from bgsub.measure.masked import Masked
from bgsub.media import PlayableWriter, Writer

_UPDATE_SECONDS = 1.0  # after a kill, an event's recorded length is short by at most this
_LARGEST_CLIP = 0.5  # of the archive's size limit


class _FragmentedWriter(PlayableWriter):
    def _container_options(self) -> dict[str, str]:
        # Fragments survive a kill. Closing adds the index that phones need to show a length.
        return super()._container_options() | {"movflags": "+hybrid_fragmented"}


class _Clip(Writer):
    """A clip that ends early, and raises no error, if the disk or the archive has no more room."""

    def __init__(self, archive: Archive, path: Path, rate: int, created: datetime | None) -> None:
        self.path, self._archive = path, archive
        self._writer: Writer | None = None
        with archive.guard():
            self._writer = _FragmentedWriter(path, rate=rate, in_place=True, created=created)

    def write(self, pixels: np.ndarray, seconds: float | None = None) -> None:
        if self._writer is None:
            return
        with self._archive.guard():
            self._writer.write(pixels, seconds)
            # An event may go on for days, and its own clip could not be removed meanwhile.
            if size_of(self.path) > _LARGEST_CLIP * self._archive.keep.size:
                self.close()
            return
        self.abort()

    def close(self, *, overwrite: bool = True) -> None:
        if self._writer and self._writer.frame_count:
            with self._archive.guard():
                self._writer.close()
        self.abort()

    def abort(self) -> None:
        if self._writer:
            self._writer.abort()  # which keeps the frames that were written
        self._writer = None


class ArchiveRecorder:
    """Records events into an archive. Takes every frame, and each event's alerts in order."""

    def __init__(
        self, archive: Archive, heading: Heading, padding: float, rate: Callable[[], int]
    ) -> None:
        self._archive, self._heading, self._rate = archive, heading, rate
        self._clips = ClipRecorder(archive.folder, padding, self._open_clip)
        self._open: tuple[Row, EventNews] | None = None

    def add(self, masked: Masked) -> None:
        """Pass a frame to the clip recorder, and now and then update the open event's row."""
        self._clips.add(masked)
        event = masked.event
        if self._open and event and event.first_frame == self._open[1].event.first_frame:
            row, news = self._open
            if event.end_seconds - event.start_seconds >= row.seconds + _UPDATE_SECONDS:
                row = _measured(row, event)
                self._archive.update(row)
            self._open = row, news._replace(event=event)

    def record(self, news: EventNews, alert: Alert) -> Alert:
        """Record a start or an end, and return its alert with the archive's number and files."""
        if news.moment == "start":
            start = datetime.fromisoformat(alert.record["start_time"])
            row = Row(0, start, 0.0, 0, (self._heading.width, self._heading.height))
            row = self._archive.begin(_described(_measured(row, news.event), alert))
        elif self._open:
            row = _described(_measured(self._open[0], news.event), alert)
            self._archive.update(row)
        else:
            return alert  # it began before the recording did
        self._open = row, news
        picture_path = alert.picture and self._archive.save_picture(row, alert.picture.jpeg)
        self._clips.announce(news)
        clip_path = self._archive.path_of(row, row.clip_name)
        has_clip = clip_path.exists()
        if news.moment == "end":
            has_clip, self._open = self._archive.finish(row).has_clip, None
        return alert._replace(
            number=row.number, picture_path=picture_path, clip_path=clip_path if has_clip else None
        )

    def close(self) -> None:
        """End an event that is still open, as when the recording stops before the watch does."""
        if self._open:
            (row, news), self._open = self._open, None
            self._clips.announce(news._replace(moment="end"))
            self._archive.finish(_measured(row, news.event)._replace(cut_short=True))

    def _open_clip(self, _: Path, seconds: float) -> Writer:
        assert self._open and self._heading.time_of_day
        path = self._archive.path_of(self._open[0], self._open[0].clip_name)
        return _Clip(self._archive, path, self._rate(), self._heading.time_of_day(seconds))


def _measured(row: Row, event: Event) -> Row:
    """Return the row with the event's current length and peak area."""
    seconds = round(event.end_seconds - event.start_seconds, 3)
    return row._replace(seconds=seconds, peak_area=event.peak_area)


def _described(row: Row, alert: Alert) -> Row:
    """Return the row with the alert's box and labels."""
    return row._replace(
        box=alert.picture.box if alert.picture else (),
        label=alert.record.get("label") or "",
        label_score=alert.record.get("label_score"),
        other_labels=alert.record.get("other_labels") or "",
    )
