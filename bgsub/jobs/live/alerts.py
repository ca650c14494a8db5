"""The alerts of a live session. If there is an archive, each event is recorded there first."""

import threading
from collections.abc import Callable, Sequence
from pathlib import Path

from bgsub.exports.alerts.alert import Alert, Alerts, Listener
from bgsub.exports.archive.recorder import ArchiveRecorder
from bgsub.exports.archive.store import Archive
from bgsub.exports.sink import Heading
from bgsub.measure.events import EventNews
from bgsub.measure.masked import Masked


class LiveAlerts(Alerts):
    """Sends alerts to listeners, and can record their events to an archive.

    `clip_of` maps an event's number to its clip, if clips are also recorded outside the archive.
    """

    def __init__(
        self,
        heading: Heading,
        listeners: Sequence[Listener],
        rate: Callable[[], int],
        clip_of: Callable[[int], Path] | None,
    ) -> None:
        super().__init__(heading, listeners)
        self._rate, self._clip_of = rate, clip_of
        self._recorder: ArchiveRecorder | None = None
        self._mutex = threading.Lock()  # frames come on the delivery's thread

    def record_to(self, archive: Archive | None, padding: float = 0.0) -> None:
        """Record the events that start from now on to `archive`, and end any earlier recording."""
        with self._mutex:
            if self._recorder:
                self._recorder.close()
            self.linger, self._recorder = padding, None
            if archive:
                self._recorder = ArchiveRecorder(archive, self._heading, padding, self._rate)

    def add(self, masked: Masked) -> None:
        with self._mutex:
            if self._recorder:
                self._recorder.add(masked)
            super().add(masked)

    def announce(self, news: EventNews) -> None:
        with self._mutex:
            super().announce(news)

    def _alert_of(self, news: EventNews) -> Alert:
        """Return the alert with its clip's path, after recording it in any archive."""
        alert = super()._alert_of(news)
        if self._clip_of:
            alert = alert._replace(clip_path=self._clip_of(news.number))
        return self._recorder.record(news, alert) if self._recorder else alert
