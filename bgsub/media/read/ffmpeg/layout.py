"""From FFmpeg's frames, in any pixel format and orientation, to upright arrays of one shape."""

from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

import av
import numpy as np
from av.video.reformatter import VideoReformatter

from bgsub._errors import InputError
from bgsub.media.hdr import TRANSFERS
from bgsub.media.pixels import turned
from bgsub.media.read.ffmpeg.av_versions import as_fraction, convert
from bgsub.media.read.source import VideoInfo

_FORMATS = {
    (False, False): "bgr24",
    (False, True): "bgr48le",
    (True, False): "gray",
    (True, True): "gray16le",
}
# The colour matrices that FFmpeg's converter knows, by their codes in ITU-T H.273.
_BT2020 = 9
_MATRICES = {0, 1, 2, 4, 5, 6, 7, _BT2020}


@dataclass(frozen=True)
class Layout:
    """The size, channels, depth and display orientation of a file's frames, from its first."""

    width: int
    height: int
    grey: bool
    deep: bool
    transposed: bool
    flip_x: bool
    flip_y: bool

    @classmethod
    def of(cls, frame: av.VideoFrame) -> "Layout":
        form = frame.format
        grey = len(form.components) <= 2 and not form.has_palette
        deep = form.components[0].bits > 8 or (form.is_bayer and "16" in form.name)
        a, b, c, d = 1, 0, 0, 1  # a stored (x, y) is shown at (ax + cy, bx + dy)
        if (matrix := frame.side_data.get("DISPLAYMATRIX")) is not None:
            a, b, _, c, d = np.frombuffer(bytes(matrix), np.int32)[:5].tolist()
        transposed = abs(b) > abs(a)
        flip_x, flip_y = (c < 0, b < 0) if transposed else (a < 0, d < 0)
        return cls(frame.width, frame.height, grey, deep, transposed, flip_x, flip_y)

    def info(
        self, stream: av.VideoStream, count: int, rate: Fraction, duration: float, start: float
    ) -> VideoInfo:
        """Return the VideoInfo of the upright frames."""
        width, height = self.width, self.height
        aspect = as_fraction(stream.sample_aspect_ratio) or Fraction(1)
        if self.transposed:
            width, height, aspect = height, width, 1 / aspect
        hdr = TRANSFERS.get(stream.codec_context.color_trc)
        return VideoInfo(
            width, height, count, rate, duration, self.grey, self.deep, aspect, start, hdr
        )

    def pixels(
        self, frame: av.VideoFrame, reformatter: VideoReformatter, source: Path | str
    ) -> np.ndarray:
        """Convert a frame to an upright array of this layout. `source` names it in errors."""
        try:
            return self.upright(self.stored_pixels(frame, reformatter))
        except av.FFmpegError as error:
            problem = f"{frame.format.name} pixels cannot be converted: {error.strerror}"
            raise InputError(f"{source}: its {problem}") from error

    def stored_pixels(self, frame: av.VideoFrame, reformatter: VideoReformatter) -> np.ndarray:
        """Convert a frame to an array of this layout, without rotating or flipping it."""
        if frame.colorspace not in _MATRICES:
            frame.colorspace = _BT2020  # colours shift a little, and alike in every frame
        converted = convert(
            reformatter, frame, _FORMATS[self.grey, self.deep], width=self.width, height=self.height
        )
        pixels: np.ndarray = converted.to_ndarray()
        if converted is frame or not pixels.flags.c_contiguous:
            pixels = pixels.copy()  # the decoder may still predict from its own buffer
        return pixels

    def upright(self, pixels: np.ndarray) -> np.ndarray:
        """Transpose and flip stored pixels to the orientation in which they are shown."""
        return turned(pixels, self.transposed, self.flip_x, self.flip_y)
