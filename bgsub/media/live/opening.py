"""Choosing the live source for what the user typed."""

from collections.abc import Generator
from pathlib import Path

from bgsub._errors import InputError
from bgsub.media.live.addresses import is_camera, is_url, redact
from bgsub.media.live.cameras import CameraSource, default_camera
from bgsub.media.live.source import Capture, LiveSource
from bgsub.media.live.streams import StreamSource
from bgsub.media.opening import open_video


class FileSource(LiveSource):
    """A video or a folder of pictures, standing in for a camera."""

    reconnects = False
    open_seconds = 300.0  # a long file is indexed first
    stall_seconds = 60.0

    def __init__(self, path: str) -> None:
        self.path = Path(path)
        self.files = (self.path,)
        self.name = redact(path)

    def connect(self) -> Generator[Capture, None, None]:
        with open_video(self.path) as video:
            self.reported_rate = float(video.info.rate) if video.info.rate else None
            for frame in video.frames():
                yield Capture(frame.pixels, frame.seconds)
            self.damage = video.damage


def live_source(address: str | None) -> LiveSource:
    """A camera's index or device, a URL or a path; None is the first camera. Opens nothing."""
    if address is None:
        return CameraSource(default_camera())
    if not address.strip():
        raise InputError("the source is empty: give a camera's number, a URL or a file")
    if is_camera(address):
        return CameraSource(address)
    if is_url(address.strip()):
        return StreamSource(address.strip())
    return FileSource(address)
