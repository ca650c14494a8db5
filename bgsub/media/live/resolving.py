"""Choosing the live source for what the user typed."""

import math
from collections.abc import Generator
from pathlib import Path

from bgsub._errors import InputError
from bgsub.media.live.addresses import is_camera, is_url, redact
from bgsub.media.live.cameras import CameraSource, default_camera
from bgsub.media.live.source import Capture, LiveSource
from bgsub.media.live.streams import StreamSource
from bgsub.media.read.pipe import NAME, open_pipe
from bgsub.media.read.probing import open_video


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
            self.tone = video.tone
            self.reported_rate = float(video.info.rate) if video.info.rate else None
            for frame in video.frames():
                yield Capture(frame.pixels, frame.seconds)
            self.damage = video.damage


class PipeSource(LiveSource):
    """Standard input, played by its timestamps if it has any, and otherwise as it arrives."""

    name = str(NAME)
    reconnects = False
    open_seconds = stall_seconds = math.inf  # a pipe that is silent has not failed

    def connect(self) -> Generator[Capture, None, None]:
        with open_pipe() as video:
            self.tone, self.reported_rate = video.tone, float(video.info.rate or 0) or None
            for frame in video.frames():
                yield Capture(frame.pixels, frame.seconds if video.is_timed else None)
            self.damage = video.damage


def live_source(
    address: str | None,
    *,
    size: tuple[int, int] | None = None,
    fps: float | None = None,
    strict_tls: bool = False,
) -> LiveSource:
    """Return the source for a camera's index or device, a URL, a path or "-".

    None is the first camera. A camera is asked for `size` and `fps`. With `strict_tls`, an
    untrusted certificate is an error and not a warning. Nothing is opened yet, but call this on the
    main thread: only there can macOS ask the user to allow a camera.
    """
    if address is None or is_camera(address):
        return CameraSource(default_camera() if address is None else address, size=size, fps=fps)
    if not address.strip():
        raise InputError("the source is empty: give a camera's number, a URL or a file")
    if size or fps:
        raise InputError(
            f"only a camera's size and rate can be chosen, and {redact(address)} is none"
        )
    if address == "-":
        return PipeSource()
    if is_url(address.strip()):
        return StreamSource(address.strip(), strict_tls=strict_tls)
    return FileSource(address)
