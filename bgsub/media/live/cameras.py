"""Local cameras, through OpenCV."""

import math
import os
import re
import sys
import time
from collections.abc import Generator
from pathlib import Path
from typing import NamedTuple

import cv2

from bgsub._errors import InputError
from bgsub.media.live import permission
from bgsub.media.live.source import Capture, LiveSource
from bgsub.media.opencv_log import opencv_silenced

_LINUX = sys.platform == "linux"
_WINDOWS = sys.platform == "win32"
_DEVICES = Path("/dev")
_DESCRIPTIONS = Path("/sys/class/video4linux")
_MOST_PROBED = 8
_PATIENCE_SECONDS = 2.0  # some cameras fail a few reads while they wake up
_WINDOWS_OPEN_SECONDS = 60.0  # Media Foundation is that slow, and restarts for each request
_MOTION_JPEG = int.from_bytes(b"MJPG", "little")
_SMOOTH_RATE = 24
_RATE_TOLERANCE = 0.02  # 29.97 will do for 30


class Camera(NamedTuple):
    name: str
    source: str


def list_cameras() -> list[Camera]:
    """Return the connected cameras.

    Only Linux gives their names, and lists them without switching them on.
    """
    return _described_cameras() if _LINUX else _probed_cameras()


def default_camera() -> str:
    """Return the source of the first camera that Linux lists, or else "0"."""
    cameras = _described_cameras() if _LINUX else []
    return cameras[0].source if cameras else "0"


def _described_cameras() -> list[Camera]:
    """List the cameras from Linux's device nodes and sysfs, without opening them."""
    numbers = (re.fullmatch(r"video([0-9]+)", path.name) for path in _DEVICES.glob("video*"))
    cameras = []
    for number in sorted(int(match[1]) for match in numbers if match):
        # A webcam has a second node, for metadata, which gives no pictures.
        if _description(number, "index") in ("0", ""):
            cameras.append(Camera(_description(number, "name") or f"Camera {number}", str(number)))
    return cameras


def _description(number: int, field: str) -> str:
    """Return one attribute of a Linux video device from sysfs, or "" if it has none."""
    try:
        return (_DESCRIPTIONS / f"video{number}" / field).read_text(errors="replace").strip()
    except OSError:
        return ""


def _probed_cameras() -> list[Camera]:
    """List the cameras by trying to open the first few indices."""
    permission.ask_for_cameras()
    if not permission.await_permission():
        return []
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


def _rate_of(device: cv2.VideoCapture) -> float | None:
    """Return the frame rate that a camera states, or None if it is not plausible."""
    rate = device.get(cv2.CAP_PROP_FPS)
    return rate if 0 < rate <= 1000 else None


def _in_words(size: tuple[int, int] | None, rate: float | None) -> str:
    """Return text such as "640x480 at 30 frames a second", without what is unknown."""
    parts = (size and f"{size[0]}x{size[1]}", rate and f"{rate:.4g} frames a second")
    return " at ".join(part for part in parts if part)


class CameraSource(LiveSource):
    """A camera by its index or its device, in the mode nearest to `size` and `fps` that it has."""

    def __init__(
        self, address: str, *, size: tuple[int, int] | None = None, fps: float | None = None
    ) -> None:
        if address.isdigit() and (len(address) > 3 or int(address) > 99):
            # OpenCV would read the hundreds as the choice of a backend.
            raise InputError(f"there is no camera {address}; for a file, write ./{address}")
        self._device = int(address) if address.isdigit() else address
        self.name = f"camera {address}"
        self._size, self._fps = size, fps
        if _WINDOWS:
            self.open_seconds = _WINDOWS_OPEN_SECONDS
        if permission.permission() is permission.Permission.UNDECIDED:
            self.open_seconds += permission.ANSWER_SECONDS
            permission.ask_for_cameras()

    def connect(self) -> Generator[Capture, None, None]:
        if not permission.await_permission(
            lambda: self.warn("waiting for you to allow the camera")
        ):
            raise InputError(
                f"no permission to use {self.name}: allow it for this terminal or application in "
                "System Settings, under Privacy & Security, Camera"
            )
        device = _open_device(self._device)
        try:
            if not device.isOpened():
                raise InputError(self._why_closed())
            if self._size or self._fps:
                self._choose_mode(device)
            self.reported_rate = _rate_of(device)
            yield from self._read(device)
        except cv2.error as error:
            raise InputError(f"{self.name} failed: {error.err}") from error
        finally:
            device.release()

    def _choose_mode(self, device: cv2.VideoCapture) -> None:
        """Ask for the wanted size and rate, and if they are refused, ask with Motion JPEG."""
        with opencv_silenced():
            # USB carries large or fast pictures only if they are compressed.
            if not self._request(device):
                device.set(cv2.CAP_PROP_FOURCC, _MOTION_JPEG)
                self._request(device)

    def _request(self, device: cv2.VideoCapture) -> bool:
        """Request the size and the rate, and return whether the camera gives both.

        The size goes first, as the rate depends on it. If no rate was asked for, one below
        `_SMOOTH_RATE` fails too.
        """
        if self._size:
            device.set(cv2.CAP_PROP_FRAME_WIDTH, self._size[0])
            device.set(cv2.CAP_PROP_FRAME_HEIGHT, self._size[1])
        if self._fps:
            device.set(cv2.CAP_PROP_FPS, self._fps)
        width, height = device.get(cv2.CAP_PROP_FRAME_WIDTH), device.get(cv2.CAP_PROP_FRAME_HEIGHT)
        rate = _rate_of(device)
        sluggish = not self._fps and (rate or math.inf) < _SMOOTH_RATE
        return self._is_as_asked((round(width), round(height)), rate) and not sluggish

    def _is_as_asked(self, size: tuple[int, int], rate: float | None) -> bool:
        rate_fits = not self._fps or abs((rate or 0) / self._fps - 1) <= _RATE_TOLERANCE
        return rate_fits and self._size in (None, size)

    def _note_mode(self, size: tuple[int, int]) -> None:
        """Record the actual mode, and warn if it is not the one that was requested.

        Drivers accept any request, so `size` must come from a frame.
        """
        mode = _in_words(size, self.reported_rate)
        if mode != self.mode and not self._is_as_asked(size, self.reported_rate):
            unstated = " at a rate that it does not state" * (not self.reported_rate)
            self.warn(f"{self.name} gives {mode}{unstated}, not {_in_words(self._size, self._fps)}")
        self.mode = mode

    def _read(self, device: cv2.VideoCapture) -> Generator[Capture, None, None]:
        """Yield the camera's frames, and raise InputError once it gives none for too long."""
        failing_since, size = None, None
        cause = "gives no picture: close any other program that is using it"
        while True:
            success, pixels = device.read()
            if success and pixels is not None and pixels.size:
                failing_since, cause = None, "stopped giving pictures"
                if size is None:
                    self._note_mode(size := (pixels.shape[1], pixels.shape[0]))
                yield Capture(pixels)
                continue
            failing_since = failing_since or time.monotonic()
            if time.monotonic() - failing_since > _PATIENCE_SECONDS:
                raise InputError(f"{self.name} {cause}")
            time.sleep(0.02)

    def _why_closed(self) -> str:
        """Return a message on why the camera did not open, and what to do about it."""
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
