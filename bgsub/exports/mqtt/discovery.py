"""A camera's topics, and the messages by which Home Assistant discovers them."""

import json
import re
import zlib
from pathlib import Path
from typing import Any, NamedTuple

from bgsub import __version__
from bgsub.media.live.addresses import is_url

_DISCOVERY_PREFIX = "homeassistant"


class Topics(NamedTuple):
    availability: str
    motion: str
    event: str
    picture: str

    @classmethod
    def under(cls, topic: str) -> "Topics":
        """Return the topics, each of which is `topic` followed by its field's name."""
        return cls(*(f"{topic}/{name}" for name in cls._fields))


def default_topic(source_name: str, archive: Path | None) -> str:
    """Name the camera after its archive, or else after its source."""
    if archive:
        name = archive.resolve().name
    elif is_url(source_name):
        # A URL's path tells a recorder's cameras apart, but it may hold a secret.
        host = re.split(r"[/?]", source_name.partition("://")[2].rpartition("@")[2])[0]
        name = f"{host}_{_checksum(source_name)}"
    else:
        name = Path(source_name).name
    return "bgsub/" + (re.sub(r"[^\w-]+", "_", name).strip("_") or "camera")


def device_id(topic: str) -> str:
    """Return a name that differs for each topic, in the characters that discovery allows."""
    return f"bgsub_{_checksum(topic)}"


def discovery_messages(topic: str) -> dict[str, str]:
    """Return the configuration of a motion sensor, an event and an image, by their topics."""
    topics, identifier = Topics.under(topic), device_id(topic)
    entities: dict[tuple[str, str], dict[str, Any]] = {
        ("binary_sensor", "motion"): {"state_topic": topics.motion, "device_class": "motion"},
        ("event", "event"): {
            "state_topic": topics.event,
            "device_class": "motion",
            "event_types": ["start", "end"],
            "qos": 1,
        },
        ("image", "picture"): {"image_topic": topics.picture, "content_type": "image/jpeg"},
    }
    device = {
        "identifiers": [identifier],
        "name": topic.rpartition("/")[2],
        "model": "bgsub",
        "sw_version": __version__,
    }
    return {
        f"{_DISCOVERY_PREFIX}/{component}/{identifier}_{name}/config": json.dumps(
            {
                "name": name.capitalize(),
                "unique_id": f"{identifier}_{name}",
                "availability_topic": topics.availability,
                "device": device,
                **own,
            }
        )
        for (component, name), own in entities.items()
    }


def _checksum(text: str) -> str:
    return f"{zlib.crc32(text.encode(errors='replace')):08x}"
