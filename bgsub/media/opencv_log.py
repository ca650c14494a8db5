"""Keeping OpenCV's log off standard error, as bgsub reports the cause of a failure itself."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import cv2

# Before 4.13 the two functions are at the top of the package.
_LOGGING: Any = getattr(cv2.utils, "logging", cv2)
_SILENT = 0


@contextmanager
def opencv_silenced() -> Iterator[None]:
    level = _LOGGING.getLogLevel()
    _LOGGING.setLogLevel(_SILENT)
    try:
        yield
    finally:
        _LOGGING.setLogLevel(level)
