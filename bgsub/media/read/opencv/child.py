"""The reading process. It is run as a script, and imports nothing of bgsub's, to start quickly.

Each line of standard input is a JSON list: a method of `Reader`, and its arguments. Each answer
is a line that starts with MARK, on the pipe that also carries FFmpeg's log. So whatever the decoder
says about a frame arrives before that frame's answer.
"""

import ctypes
import json
import mmap
import os
import sys
import zlib
from typing import Any

MARK = b"@bgsub "


class Reader:
    """The methods that the parent process can call."""

    def __init__(self) -> None:
        import cv2  # only now is the parent's search path in place
        import numpy as np

        self._cv2, self._np = cv2, np
        self._capture = cv2.VideoCapture()
        self._slots: list[Any] = []

    def provoke(self) -> bool:
        """Make FFmpeg log an error, so that the parent can check that the log reaches it."""
        return self._cv2.VideoCapture("data:", self._cv2.CAP_FFMPEG).isOpened()

    def checksum(self, address: str) -> int | None:
        """Return the CRC-32 of a clip's first frame, or None if it cannot be read."""
        found, pixels = self._capture_of(address, 1).read()
        return zlib.crc32(pixels.data) if found else None

    def open(
        self, address: str, threads: int, memory: str, shape: list[int], offsets: list[int]
    ) -> bool:
        """Open a video, and map the shared file `memory`, with a frame's slot at each offset."""
        # Windows shares a temporary file only with those who open it as one.
        descriptor = os.open(memory, os.O_RDWR | getattr(os, "O_TEMPORARY", 0))
        shared = mmap.mmap(descriptor, 0)
        os.close(descriptor)
        self._slots = [self._np.ndarray(shape, "u1", shared, offset) for offset in offsets]
        self._capture = self._capture_of(address, threads)
        return self._capture.isOpened()

    def read(self, slot: int) -> float | None:
        """Decode the next frame into this slot, and return its time in seconds or None."""
        found, pixels = self._capture.read(self._slots[slot])
        if not found or pixels is not self._slots[slot]:  # another size gets another array
            return None
        return self._capture.get(self._cv2.CAP_PROP_POS_MSEC) / 1000

    def close(self) -> None:
        self._capture.release()
        self._slots = []

    def _capture_of(self, address: str, threads: int) -> Any:
        """Open a video with OpenCV's FFmpeg backend, with its automatic rotation off."""
        cv2 = self._cv2
        capture = cv2.VideoCapture(address, cv2.CAP_FFMPEG, [cv2.CAP_PROP_N_THREADS, threads])
        capture.set(cv2.CAP_PROP_ORIENTATION_AUTO, 0)  # it would rotate, but not mirror
        return capture


def serve() -> None:
    """Answer requests until standard input closes."""
    reader = Reader()
    for line in sys.stdin.buffer:
        method, *arguments = json.loads(line)
        answer = getattr(reader, method)(*arguments)
        if sys.platform == "win32":  # there FFmpeg prints through a C library of its own
            ctypes.cdll.msvcrt.fflush(None)
        os.write(1, MARK + json.dumps(answer).encode() + b"\n")


if __name__ == "__main__":
    sys.path[:] = sys.argv[1:]
    serve()
