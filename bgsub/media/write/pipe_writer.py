"""Streaming lossless masks to another program, as Matroska."""

import errno
import os
import select
import sys
from collections.abc import Callable
from fractions import Fraction
from pathlib import Path

import av
import numpy as np

from bgsub.media.write.alignment import Alignment
from bgsub.media.write.pixel_shape import PLACEHOLDER
from bgsub.media.write.video_writers import MaskWriter
from bgsub.media.write.writer import encoding

_POLL_SECONDS = 0.1
_LAST_POLLS = 10  # after a cancel, give up on a reader that takes nothing for this many polls


class _Outlet:
    """A file object through which PyAV writes to a pipe.

    A failure is stored in `error`, because PyAV prints one that is raised in its callbacks.
    """

    def __init__(
        self,
        descriptor: int,
        edit_header: Callable[[bytes], bytes] | None,
        cancel: Callable[[], bool],
    ) -> None:
        self.error: OSError | KeyboardInterrupt | None = None
        self._descriptor, self._edit_header, self._cancel = descriptor, edit_header, cancel
        self._abandoned = False

    def write(self, data: bytes) -> int:
        """Send `data` down the pipe. An error is kept in `error` instead of being raised."""
        try:
            if self._edit_header and PLACEHOLDER.encode() in data:
                data, self._edit_header = self._edit_header(data), None
            left = memoryview(data)
            while left and not (self.error or self._abandoned):
                left = left[self._send(left) :]
        except (OSError, KeyboardInterrupt) as error:
            self.error = error
        return len(data)

    def _send(self, data: memoryview) -> int:
        """Write some data and return how much. After a cancel, give up on a stalled reader."""
        if sys.platform == "win32":  # which can wait only for sockets in the way below
            return os.write(self._descriptor, data)
        polls_since_stop = 0
        while polls_since_stop < _LAST_POLLS:
            if select.select([], [self._descriptor], [], _POLL_SECONDS)[1]:
                return os.write(self._descriptor, data[: select.PIPE_BUF])  # more might block
            polls_since_stop += self._cancel()
        self._abandoned = True
        return 0


class MaskPipe(MaskWriter):
    """Writes masks to a pipe. Each mask is sent when the next one is written.

    The remaining masks are dropped once the reader has closed the pipe, or if it has stalled and
    `cancel` returns True.
    """

    def __init__(
        self,
        descriptor: int,
        *,
        rate: Fraction | None,
        pixel_aspect: Fraction = Fraction(1),
        alignment: Alignment | None = None,
        cancel: Callable[[], bool] | None = None,
    ) -> None:
        super().__init__("pipe.mkv", rate=rate, pixel_aspect=pixel_aspect, alignment=alignment)
        self.path = Path("standard output")
        edit_header = self._edited if self._edits_header else None
        self._outlet = _Outlet(descriptor, edit_header, cancel or (lambda: False))

    @property
    def reader_has_gone(self) -> bool:
        """Whether the program that reads the masks has closed the pipe."""
        error = self._outlet.error
        # Windows calls a closed pipe an invalid argument.
        on_windows = os.name == "nt" and isinstance(error, OSError) and error.errno == errno.EINVAL
        return on_windows or isinstance(error, ConnectionError)

    def write(self, pixels: np.ndarray, seconds: float | None = None) -> None:
        if not self.reader_has_gone:
            super().write(pixels, seconds)
            self._raise_failure()

    def _reserve(self) -> None:
        """Do nothing, as there is no file to create."""

    def _release(self) -> None:
        """Do nothing, as what was sent cannot be taken back."""

    def _publish(self, overwrite: bool) -> None:
        self._raise_failure()

    def _raise_failure(self) -> None:
        """Raise any error that writing met, unless the reader only closed the pipe."""
        if self._outlet.error and not self.reader_has_gone:
            with encoding(self.path):
                raise self._outlet.error

    def _open_container(self) -> av.container.OutputContainer:
        options = {**self._container_options(), "flush_packets": "1", "cluster_time_limit": "0"}
        return av.open(self._outlet, "w", format="matroska", container_options=options)
