"""The outputs of unattended monitoring: an archive, and an MQTT broker."""

from collections import deque
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from bgsub._errors import BgsubError
from bgsub._settings.retention import KEEP_ALL, Retention
from bgsub.exports.alerts.alert import Alert
from bgsub.exports.mqtt.broker import Broker
from bgsub.exports.mqtt.discovery import default_topic
from bgsub.jobs.live.archiving import ArchiveKeeper

if TYPE_CHECKING:
    from bgsub.exports.mqtt.publisher import Publisher

LISTED_EVENTS = 50


class WatchPlan(NamedTuple):
    """Where a session's events go: an archive with its retention, a broker, and a list."""

    archive: Path | None = None
    keep: Retention = KEEP_ALL
    broker: Broker | None = None
    lists_events: bool = False  # whether the caller takes alerts, and may start an archive later

    @property
    def needs_alerts(self) -> bool:
        return bool(self.archive or self.broker or self.lists_events)


class Watch:
    """Holds the archive, the MQTT publisher and the queue of alerts for a `WatchPlan`.

    Use it on the session's thread only, except for `send` and `alerts`.
    """

    def __init__(self, plan: WatchPlan, source_name: str, warn: Callable[[str], object]) -> None:
        self.plan, self._source_name, self._warn = plan, source_name, warn
        self.alerts: deque[Alert] = deque(maxlen=2 * LISTED_EVENTS * plan.lists_events)
        self.keeper: ArchiveKeeper | None = None
        self._publisher: Publisher | None = None

    def open(self) -> None:
        """Open the archive and the MQTT publisher, if the plan has them."""
        # The archive first, so that a second process is refused before it displaces the first
        # one at the broker.
        if self.plan.archive:
            self.open_archive(self.plan.archive, self.plan.keep)
        if broker := self.plan.broker:
            topic = broker.topic or default_topic(self._source_name, self.plan.archive)
            self._publisher = _publisher_class()(broker, topic, self._warn)

    def close(self) -> None:
        try:
            self.close_archive()
        finally:
            if self._publisher:
                self._publisher.close()

    def open_archive(self, folder: Path, keep: Retention) -> ArchiveKeeper:
        self.keeper = ArchiveKeeper(folder, keep, self._warn)
        if self.plan.lists_events:
            self.alerts.extend(self.keeper.earlier_alerts(LISTED_EVENTS))
        return self.keeper

    def close_archive(self) -> None:
        keeper, self.keeper = self.keeper, None
        if keeper:
            keeper.close()

    def send(self, alert: Alert) -> None:
        """Queue an alert, and publish it if there is a broker."""
        self.alerts.append(alert)
        if self._publisher:
            self._publisher.send(alert)

    def set_available(self, is_available: bool) -> None:
        if self._publisher:
            self._publisher.set_available(is_available)


def _publisher_class() -> "type[Publisher]":
    """Import the MQTT publisher, or raise BgsubError if its extra is not installed."""
    try:
        from bgsub.exports.mqtt.publisher import Publisher
    except ImportError:
        raise BgsubError(
            '--mqtt needs the mqtt extra: run pip install ".[mqtt]" in bgsub\'s folder'
        ) from None
    return Publisher
