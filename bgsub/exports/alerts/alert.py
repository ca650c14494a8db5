"""Alerts: the facts and the picture of an event's start or end, for listeners such as MQTT."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, Literal, NamedTuple

from bgsub.exports.alerts.pictures import Picture, PicturePicker
from bgsub.exports.sink import Heading, Receiver
from bgsub.exports.tables.events import event_record
from bgsub.exports.tables.table import place_in_file
from bgsub.measure.events import EventNews
from bgsub.measure.masked import Masked


class Alert(NamedTuple):
    """An event's start or end. The paths are those of the files that it has, if any."""

    moment: Literal["start", "end"]
    number: int
    record: dict[str, Any]  # its row in the table of events, as far as that is known
    picture: Picture | None = None
    picture_path: Path | None = None
    clip_path: Path | None = None

    def facts(self) -> dict[str, Any]:
        """Return all that is known of the event, as values that JSON can hold."""
        facts = self.record | {"event": self.number, "box": self.picture and self.picture.box}
        for name, path in (("picture", self.picture_path), ("clip", self.clip_path)):
            facts[name] = path and str(path.absolute())
        return {name: value for name, value in facts.items() if value is not None}


Listener = Callable[[Alert], object]


class Alerts(Receiver):
    """Hands an alert to each listener at every event's start and end. No listener may block."""

    needs_activity = needs_motion = True

    def __init__(
        self, heading: Heading, listeners: Sequence[Listener], picker: PicturePicker | None = None
    ) -> None:
        self._heading, self._listeners = heading, listeners
        self._picker = picker or PicturePicker()
        self._waiting: EventNews | None = None

    def add(self, masked: Masked) -> None:
        self._picker.add(masked)
        self._send_waiting()

    def announce(self, news: EventNews) -> None:
        self._send_waiting()
        # An event of one frame is announced just before that frame arrives.
        self._waiting = news
        if news.moment == "end" or self._picker.follow(news.event):
            self._send_waiting()

    def _send_waiting(self) -> None:
        """Send the alert that was held back, if there is one, to every listener."""
        news, self._waiting = self._waiting, None
        if news:
            alert = self._alert_of(news)
            for listener in self._listeners:
                listener(alert)

    def _alert_of(self, news: EventNews) -> Alert:
        """Return the alert for an event's start or end, with its table record and picture."""
        record = event_record(news, self._heading.time_of_day)
        record |= place_in_file(self._heading, news.event.first_frame)
        record["input"] = self._heading.input
        return Alert(news.moment, news.number, record, self._picker.picture(news.event))
