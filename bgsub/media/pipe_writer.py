"""Exact masks to another program, as a Matroska stream."""

import errno
import os
from collections.abc import Callable
from fractions import Fraction
from pathlib import Path

import av
import numpy as np

from bgsub.media.alignment import Alignment
from bgsub.media.pixel_shape import PLACEHOLDER
from bgsub.media.staging import writing
from bgsub.media.video_writers import MaskWriter


class _Outlet:
    """Keeps a failure for later: PyAV prints one that is raised twice in its callbacks."""

    def __init__(self, descriptor: int, edit_header: Callable[[bytes], bytes] | None) -> None:
        self.error: OSError | None = None
        self._descriptor, self._edit_header = descriptor, edit_header

    def write(self, data: bytes) -> int:
        if self._edit_header and PLACEHOLDER.encode() in data:
            data, self._edit_header = self._edit_header(data), None
        left = memoryview(data)
        while left and not self.error:
            try:
                left = left[os.write(self._descriptor, left) :]
            except OSError as error:
                self.error = error
        return len(data)


class MaskPipe(MaskWriter):
    """Each mask leaves when the next is written. Once the reader has gone, the rest is dropped."""

    def __init__(
        self,
        descriptor: int,
        *,
        rate: Fraction | None,
        pixel_aspect: Fraction = Fraction(1),
        alignment: Alignment | None = None,
    ) -> None:
        super().__init__("pipe.mkv", rate=rate, pixel_aspect=pixel_aspect, alignment=alignment)
        self.path = Path("standard output")
        self._outlet = _Outlet(descriptor, self._edited if self._edits_header else None)

    @property
    def reader_has_gone(self) -> bool:
        error = self._outlet.error
        # Windows calls a closed pipe an invalid argument.
        on_windows = os.name == "nt" and error is not None and error.errno == errno.EINVAL
        return on_windows or isinstance(error, ConnectionError)

    def write(self, pixels: np.ndarray, seconds: float | None = None) -> None:
        if not self.reader_has_gone:
            super().write(pixels, seconds)
            self._raise_failure()

    def _reserve(self) -> None:
        """There is no file."""

    def _release(self) -> None:
        """What was sent cannot be taken back."""

    def _publish(self) -> None:
        self._raise_failure()

    def _raise_failure(self) -> None:
        if self._outlet.error and not self.reader_has_gone:
            with writing(self.path):
                raise self._outlet.error

    def _open_container(self) -> av.container.OutputContainer:
        options = {**self._container_options(), "flush_packets": "1", "cluster_time_limit": "0"}
        return av.open(self._outlet, "w", format="matroska", container_options=options)
