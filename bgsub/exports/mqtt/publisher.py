"""The connection to a broker, which paho keeps on a thread of its own."""

import json
import sys
import threading
from collections.abc import Callable
from typing import Any

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion, MQTTErrorCode
from paho.mqtt.reasoncodes import ReasonCode

from bgsub.exports.alerts.alert import Alert
from bgsub.exports.mqtt.broker import Broker
from bgsub.exports.mqtt.discovery import Topics, device_id, discovery_messages

RETRY_SECONDS = (1, 30)  # the first pause between two attempts to connect, and the longest
CLOSING_SECONDS = 2.0
_KEEPALIVE_SECONDS = 20
_MOST_WAITING = 200  # messages of events


class Publisher:
    """Publishes under `topic`. No call but `close` waits for the broker.

    States are retained, and sent again on each new connection, so none has to be queued. Events
    wait in a bounded queue while the broker is away.
    """

    def __init__(self, broker: Broker, topic: str, warn: Callable[[str], object]) -> None:
        self._name, self._topics, self._warn = broker.name, Topics.under(topic), warn
        self._states: dict[str, str | bytes] = {**discovery_messages(topic)}
        self._states |= {self._topics.motion: "OFF", self._topics.availability: "offline"}
        self._mutex = threading.Lock()
        self._is_connected = self._is_closing = self._is_dropping = False
        self._trouble: str | None = None
        # With the same identifier, a restart ends the old connection. Otherwise that one's last
        # will could come later, and mark the camera offline.
        self._client = client = Client(CallbackAPIVersion.VERSION2, device_id(topic))
        client.on_connect, client.on_disconnect = self._on_connect, self._on_disconnect
        client.on_connect_fail = self._on_connect_fail
        client.will_set(self._topics.availability, "offline", qos=1, retain=True)
        client.max_queued_messages_set(_MOST_WAITING)
        client.reconnect_delay_set(*RETRY_SECONDS)
        client.username_pw_set(broker.user, broker.password)
        if broker.uses_tls:
            client.tls_set()
        client.connect_async(broker.host, broker.port, _KEEPALIVE_SECONDS)
        client.loop_start()

    def set_available(self, is_available: bool) -> None:
        self._set_state(self._topics.availability, "online" if is_available else "offline")

    def send(self, alert: Alert) -> None:
        """Publish an alert's picture, the state of motion and the event, in that order."""
        if alert.picture:  # first, so that what the event triggers finds its picture
            self._set_state(self._topics.picture, alert.picture.jpeg)
        self._set_state(self._topics.motion, "ON" if alert.moment == "start" else "OFF")
        message = json.dumps({"event_type": alert.moment, **alert.facts()})
        outcome = self._client.publish(self._topics.event, message, qos=1).rc
        was_dropping = self._is_dropping
        self._is_dropping = outcome == MQTTErrorCode.MQTT_ERR_QUEUE_SIZE
        if self._is_dropping and not was_dropping:
            self._warn(f"{self._name} misses events from {alert.number} on, as too many wait")

    def close(self) -> None:
        """Go offline, and wait a moment for the last messages."""
        self._is_closing = True
        self.set_available(False)
        # paho's thread may be stuck in a connection attempt or a name lookup.
        ending = threading.Thread(target=self._disconnect, name="mqtt", daemon=True)
        ending.start()
        ending.join(CLOSING_SECONDS)

    def _disconnect(self) -> None:
        """Publish "offline", wait briefly for the broker to confirm it, and disconnect."""
        if self._is_connected:
            # The broker confirms in order, so all that came before this has then arrived too.
            last = self._client.publish(self._topics.availability, "offline", qos=1, retain=True)
            if last.rc == MQTTErrorCode.MQTT_ERR_SUCCESS:
                last.wait_for_publish(CLOSING_SECONDS)
        self._client.disconnect()
        self._client.loop_stop()

    def _set_state(self, topic: str, payload: str | bytes) -> None:
        """Set a topic's retained message. A change is published now, or on connecting."""
        with self._mutex:
            if self._states.get(topic) != payload:
                self._states[topic] = payload
                if self._is_connected:
                    self._client.publish(topic, payload, retain=True)

    def _on_connect(self, client: Client, _: Any, flags: Any, reason: ReasonCode, __: Any) -> None:
        """Publish every retained message again, or warn that the broker refused."""
        if reason.is_failure:
            is_login = reason in ("Not authorized", "Bad user name or password")
            cause = "the user name or password is missing or wrong" if is_login else str(reason)
            self._report(f"{self._name} refuses the connection: {cause}")
            return
        with self._mutex:
            self._is_connected = True
            for topic, payload in self._states.items():
                client.publish(topic, payload, retain=True)
        if self._trouble:
            self._trouble = None
            self._warn(f"connected to {self._name}")

    def _on_connect_fail(self, *_: Any) -> None:
        error = sys.exception()  # paho calls this while it handles the error, but does not pass it
        self._report(f"cannot reach {self._name}: {getattr(error, 'strerror', None) or error}")

    def _on_disconnect(self, *_: Any) -> None:
        was_connected, self._is_connected = self._is_connected, False
        if not self._trouble:
            what = "has dropped the connection" if was_connected else "does not answer in MQTT"
            self._report(f"{self._name} {what}")

    def _report(self, trouble: str) -> None:
        """Warn of trouble with the broker, unless it is the same as last time."""
        if trouble != self._trouble and not self._is_closing:
            self._trouble = trouble
            self._warn(f"{trouble}; the watch goes on, and tries again")
