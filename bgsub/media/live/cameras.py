"""Local cameras, through OpenCV."""

import os
import re
import sys
import time
from collections.abc import Generator
from pathlib import Path
from typing import NamedTuple

import cv2

from bgsub._errors import InputError
from bgsub.media.live.source import Capture, LiveSource
from bgsub.media.opencv_log import opencv_silenced

_LINUX = sys.platform == "linux"
_DEVICES = Path("/dev")
_DESCRIPTIONS = Path("/sys/class/video4linux")
_MOST_PROBED = 8
_PATIENCE_SECONDS = 2.0  # some cameras fail a few reads while they wake up


class Camera(NamedTuple):
    name: str
    source: str


def list_cameras() -> list[Camera]:
    """The cameras at hand. Only Linux gives their names, and without switching them on."""
    return _described_cameras() if _LINUX else _probed_cameras()


def default_camera() -> str:
    cameras = _described_cameras() if _LINUX else []
    return cameras[0].source if cameras else "0"


def _described_cameras() -> list[Camera]:
    numbers = (re.fullmatch(r"video([0-9]+)", path.name) for path in _DEVICES.glob("video*"))
    cameras = []
    for number in sorted(int(match[1]) for match in numbers if match):
        # A webcam has a second node, for metadata, which gives no pictures.
        if _description(number, "index") in ("0", ""):
            cameras.append(Camera(_description(number, "name") or f"Camera {number}", str(number)))
    return cameras


def _description(number: int, field: str) -> str:
    try:
        return (_DESCRIPTIONS / f"video{number}" / field).read_text(errors="replace").strip()
    except OSError:
        return ""


def _probed_cameras() -> list[Camera]:
    cameras = []
    for number in range(_MOST_PROBED):
        device = _open_device(number)
        if device.isOpened():
            cameras.append(Camera(f"Camera {number}", str(number)))
        device.release()
    return cameras


def _open_device(device: int | str) -> cv2.VideoCapture:
    with opencv_silenced():
        return cv2.VideoCapture(device, cv2.CAP_V4L2 if _LINUX else cv2.CAP_ANY)


class CameraSource(LiveSource):
    """A camera by its index or its device, in the mode that its driver chooses."""

    def __init__(self, address: str) -> None:
        if address.isdigit() and (len(address) > 3 or int(address) > 99):
            # OpenCV would read the hundreds as the choice of a backend.
            raise InputError(f"there is no camera {address}; for a file, write ./{address}")
        self._device = int(address) if address.isdigit() else address
        self.name = f"camera {address}"

    def connect(self) -> Generator[Capture, None, None]:
        device = _open_device(self._device)
        try:
            if not device.isOpened():
                raise InputError(self._why_closed())
            rate = device.get(cv2.CAP_PROP_FPS)
            self.reported_rate = rate if 0 < rate <= 1000 else None
            yield from self._read(device)
        except cv2.error as error:
            raise InputError(f"{self.name} failed: {error.err}") from error
        finally:
            device.release()

    def _read(self, device: cv2.VideoCapture) -> Generator[Capture, None, None]:
        failing_since = None
        cause = "gives no picture: close any other program that is using it"
        while True:
            success, pixels = device.read()
            if success and pixels is not None and pixels.size:
                failing_since, cause = None, "stopped giving pictures"
                yield Capture(pixels)
                continue
            failing_since = failing_since or time.monotonic()
            if time.monotonic() - failing_since > _PATIENCE_SECONDS:
                raise InputError(f"{self.name} {cause}")
            time.sleep(0.02)

    def _why_closed(self) -> str:
        if not _LINUX:
            return (
                f"cannot open {self.name}: check that it is connected, that no other program is "
                "using it, and that the system's privacy settings allow it"
            )
        node = _DEVICES / f"video{self._device}" if isinstance(self._device, int) else self._device
        if not os.path.exists(node):
            others = ", ".join(f"{camera.source} ({camera.name})" for camera in list_cameras())
            if others:
                return f"there is no {self.name}; the cameras here are: {others}"
            return f"there is no {self.name}: connect a camera, or give a stream's URL or a file"
        if not os.access(node, os.R_OK | os.W_OK):
            return f"no permission to use {self.name}: join the group that owns {node} (video)"
        return f"{self.name} is busy or gives no video: close any other program that is using it"
