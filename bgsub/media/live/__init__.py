"""Sources that run in real time: cameras, streams, and files played at their own rate."""

from bgsub.media.live.addresses import is_live_address, redact
from bgsub.media.live.cameras import Camera, list_cameras
from bgsub.media.live.feed import Feed
from bgsub.media.live.permission import ask_for_cameras
from bgsub.media.live.resolving import live_source
from bgsub.media.live.source import Capture, LiveSource

__all__ = [
    "Camera",
    "Capture",
    "Feed",
    "LiveSource",
    "ask_for_cameras",
    "is_live_address",
    "list_cameras",
    "live_source",
    "redact",
]
