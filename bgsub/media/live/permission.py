"""macOS's permission to use cameras, which can be asked for only on the main thread."""

import ctypes
import sys
import threading
import time
from collections.abc import Callable
from enum import IntEnum

import cv2

from bgsub.media.opencv_log import opencv_silenced

ANSWER_SECONDS = 60.0
_POLL_SECONDS = 0.1
_FRAMEWORK = "/System/Library/Frameworks/AVFoundation.framework/AVFoundation"


class Permission(IntEnum):
    """AVAuthorizationStatus."""

    UNDECIDED = 0
    RESTRICTED = 1
    DENIED = 2
    GRANTED = 3


def permission() -> Permission:
    """Return the camera permission that macOS reports, or GRANTED on other systems.

    OpenCV does not tell a refusal from a missing camera, so this asks AVFoundation.
    """
    if sys.platform != "darwin":
        return Permission.GRANTED
    try:
        video = ctypes.c_void_p.in_dll(ctypes.CDLL(_FRAMEWORK), "AVMediaTypeVideo")
        runtime = ctypes.CDLL("/usr/lib/libobjc.A.dylib")
        by_name = ctypes.CFUNCTYPE(ctypes.c_void_p, ctypes.c_char_p)
        send = ctypes.CFUNCTYPE(ctypes.c_long, *[ctypes.c_void_p] * 3)(("objc_msgSend", runtime))
        devices = by_name(("objc_getClass", runtime))(b"AVCaptureDevice")
        method = by_name(("sel_registerName", runtime))(b"authorizationStatusForMediaType:")
        return Permission(send(devices, method, video))
    except (OSError, ValueError, AttributeError):
        return Permission.GRANTED  # opening the camera will tell


def ask_for_cameras() -> None:
    """Show macOS's permission prompt if the user has not yet decided, without waiting.

    Does nothing unless it is called on the main thread.
    """
    on_main_thread = threading.current_thread() is threading.main_thread()
    if on_main_thread and permission() is Permission.UNDECIDED:
        with opencv_silenced():
            cv2.VideoCapture(0, cv2.CAP_ANY).release()  # OpenCV asks, and fails at once


def await_permission(on_waiting: Callable[[], object] = lambda: None) -> bool:
    """Wait up to ANSWER_SECONDS for the user's decision, and return whether it allows cameras."""
    deadline = time.monotonic() + ANSWER_SECONDS
    if permission() is Permission.UNDECIDED:
        on_waiting()
    while (answer := permission()) is Permission.UNDECIDED and time.monotonic() < deadline:
        time.sleep(_POLL_SECONDS)
    return answer is Permission.GRANTED
