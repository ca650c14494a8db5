"""What `--mqtt` publishes, as a subscriber to mosquitto on loopback sees it."""

import getpass
import json
import re
import signal
import socket
import subprocess
from contextlib import closing, contextmanager
from dataclasses import replace

import pytest
import trustme
from live_rig.scenes import wait_until
from live_rig.watching import archived_rows, free_port, serving
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion
from programs import program
from visit_clips import save_visits

from bgsub._errors import InputError
from bgsub.cli import main
from bgsub.exports.alerts.alert import Alert
from bgsub.exports.alerts.pictures import Picture
from bgsub.exports.mqtt import publisher
from bgsub.exports.mqtt.broker import Broker, read_broker
from bgsub.exports.mqtt.discovery import default_topic
from bgsub.exports.mqtt.publisher import Publisher
from bgsub.media.live import waiting

PASSWORD = "hunter2/@#"


class Mosquitto:
    def __init__(self, folder):
        self.port, self.config = free_port(), folder / "mosquitto.conf"
        self.broker = Broker("127.0.0.1", self.port, False, "door", PASSWORD)
        words = [program("mosquitto_passwd"), "-c", "-b", folder / "users", "door", PASSWORD]
        subprocess.run(words, check=True)
        self.config.write_text(
            f"listener {self.port} 127.0.0.1\npassword_file {folder}/users\n"
            f"user {getpass.getuser()}\nlog_type error\n"
        )

    def running(self):
        return serving([program("mosquitto"), "-c", self.config], self.port)

    @contextmanager
    def subscribed(self):
        """Yield the list of the messages that have come, as (topic, payload)."""
        messages, confirmed = [], []
        client = Client(CallbackAPIVersion.VERSION2)
        client.username_pw_set("door", PASSWORD)
        client.on_message = lambda _, __, message: messages.append((message.topic, message.payload))
        client.on_subscribe = lambda *_: confirmed.append(True)
        client.connect("127.0.0.1", self.port)
        client.subscribe("#")
        client.loop_start()
        try:
            wait_until(lambda: confirmed)
            yield messages
        finally:
            client.disconnect()
            client.loop_stop()


@pytest.fixture
def mosquitto(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(publisher, "RETRY_SECONDS", (0.02, 0.02))
    return Mosquitto(tmp_path)


def payloads(messages, topic):
    return [payload for name, payload in messages if name == topic]


@pytest.mark.usefixtures("by_threshold")
def test_a_visit_reaches_the_topics_that_discovery_names(mosquitto, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(waiting, "LONGEST_WAIT_SECONDS", float("inf"))
    monkeypatch.setenv("BGSUB_MQTT_PASSWORD", PASSWORD)
    save_visits("in.mkv", range(20))
    url = f"mqtt://door@127.0.0.1:{mosquitto.port}"
    with mosquitto.running(), mosquitto.subscribed() as messages:
        assert main(["live", "in.mkv", "--no-window", "--archive", "door", "--mqtt", url]) == 0
        wait_until(lambda: b"offline" in payloads(messages, "bgsub/door/availability")[2:])
        with mosquitto.subscribed() as retained:
            wait_until(lambda: len(retained) == 6)
    assert "warning" not in capsys.readouterr().err

    # The rules and the default payloads are those of Home Assistant's MQTT integration.
    form = r"homeassistant/(binary_sensor|event|image)/[a-zA-Z0-9_-]+/config"
    configs = {
        found[1]: json.loads(text) for name, text in retained if (found := re.match(form, name))
    }
    sensor, event, image = configs["binary_sensor"], configs["event"], configs["image"]
    assert len({config["unique_id"] for config in configs.values()}) == 3
    assert (
        sensor["device"] == event["device"] == image["device"] and sensor["device"]["identifiers"]
    )
    for config in configs.values():
        states = payloads(messages, config["availability_topic"])
        assert states[:3] == [b"offline", b"online", b"offline"]
    assert payloads(messages, sensor["state_topic"]) == [b"OFF", b"ON", b"OFF"]
    start, end = map(json.loads, payloads(messages, event["state_topic"]))
    assert [start["event_type"], end["event_type"]] == event["event_types"]
    assert not payloads(retained, event["state_topic"])

    (row,) = archived_rows(tmp_path / "door")
    assert (end["event"], end["start_time"]) == (1, row["start_time"])
    assert (end["clip"], end["box"][0]) == (str(row["day"] / row["clip"]), int(row["box_x"]))
    picture = (row["day"] / row["picture"]).read_bytes()
    assert payloads(retained, image["image_topic"]) == [picture]
    names = [name for name, _ in messages]
    assert names.index(image["image_topic"]) < names.index(event["state_topic"])


def test_a_broker_that_comes_late_gets_the_state_and_then_the_last_will(mosquitto):
    with closing(Publisher(mosquitto.broker, "yard", (warnings := []).append)) as camera:
        camera.set_available(True)
        camera.send(Alert("start", 1, {}))
        wait_until(lambda: warnings)
        with mosquitto.running(), mosquitto.subscribed() as messages:
            wait_until(lambda: ("yard/availability", b"online") in messages)
            assert payloads(messages, "yard/motion") == [b"ON"]
            wait_until(lambda: len(warnings) == 2)
            camera._client.socket().shutdown(socket.SHUT_RDWR)  # as a kill would
            wait_until(lambda: len(payloads(messages, "yard/availability")) == 3)
            assert payloads(messages, "yard/availability") == [b"online", b"offline", b"online"]
    assert warnings[0].startswith(f"cannot reach {mosquitto.broker.name}: Connection refused")
    assert warnings[1] == f"connected to {mosquitto.broker.name}"


def test_a_frozen_broker_holds_nothing_up_and_events_do_not_pile_up(mosquitto, monkeypatch):
    monkeypatch.setattr(publisher, "CLOSING_SECONDS", 0.05)
    with (
        mosquitto.running() as process,
        closing(Publisher(mosquitto.broker, "yard", (warnings := []).append)) as camera,
    ):
        wait_until(lambda: camera._is_connected)
        process.send_signal(signal.SIGSTOP)
        for number in range(1, 301):  # far more than a socket holds
            camera.send(Alert("start", number, {}, Picture(b"%d" % number * 30_000, (), (1, 1))))
    assert warnings == [f"{mosquitto.broker.name} misses events from 201 on, as too many wait"]


def test_tls_connects_only_to_a_broker_that_is_trusted(mosquitto, tmp_path, monkeypatch):
    authority = trustme.CA()
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path("broker.pem")
    with mosquitto.config.open("a") as config:
        config.write(f"certfile {tmp_path}/broker.pem\nkeyfile {tmp_path}/broker.pem\n")
    broker = replace(mosquitto.broker, uses_tls=True)
    with mosquitto.running():
        with closing(Publisher(broker, "yard", (warnings := []).append)):
            assert "certificate verify failed" in wait_until(lambda: warnings)[0]
        monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "ca.pem"))
        with closing(Publisher(broker, "yard", pytest.fail)) as camera:
            wait_until(lambda: camera._is_connected)


def test_a_wrong_password_is_named_once_and_not_shown(mosquitto):
    broker, attempts = read_broker(f"mqtt://door:hunter3@127.0.0.1:{mosquitto.port}"), []
    with mosquitto.running(), closing(Publisher(broker, "yard", (warnings := []).append)) as camera:
        camera._client.on_pre_connect = lambda *_: attempts.append(True)
        wait_until(lambda: len(attempts) > 3)
    (warning,) = warnings
    assert "password is missing or wrong" in warning and "hunter" not in warning + repr(broker)


@pytest.mark.parametrize(
    ("url", "broker"),
    [
        ("nas.local", Broker("nas.local", 1883)),
        (
            " MQTTS://me:a%25b@[::1]/home/door/\r",
            Broker("::1", 8883, True, "me", "a%b", "home/door"),
        ),
        ("mqtt://me:p@s/s#:?@nas:1884", Broker("nas", 1884, False, "me", "p@s/s#:?")),
    ],
)
def test_a_url_is_read_as_people_paste_it(url, broker):
    assert read_broker(url) == broker


@pytest.mark.parametrize(
    "url",
    [
        *("", "http://me:hunter2@nas", "mqtt://me:hunter2", "mqtt://:hunter2@nas", "nas:99999"),
        *("mqtt://me:hunter2@nas/#", "mqtt://nas?password=hunter2", "mqtt://a..b"),
    ],
)
def test_a_wrong_url_is_refused_without_being_quoted(url):
    with pytest.raises(InputError, match="--mqtt") as refusal:
        read_broker(url)
    assert "hunter2" not in str(refusal.value)


def test_each_stream_of_a_recorder_has_its_own_topic_without_its_secrets():
    one, other = (default_topic(f"rtsp://me:***@nvr:554/s3cret/{n}", None) for n in (1, 2))
    assert one != other and re.fullmatch(r"bgsub/nvr_554_[0-9a-f]{8}", one)
