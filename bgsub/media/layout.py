"""From FFmpeg's frames, in any pixel format and orientation, to upright arrays of one shape."""

from dataclasses import dataclass

import av
import cv2
import numpy as np
from av.video.reformatter import VideoReformatter

from bgsub.media.av_versions import convert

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
    """How a file's frames are stored, going by its first, and how they are turned for display."""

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

    @property
    def turned(self) -> bool:
        return self.transposed or self.flip_x or self.flip_y

    def pixels(self, frame: av.VideoFrame, reformatter: VideoReformatter) -> np.ndarray:
        if frame.colorspace not in _MATRICES:
            frame.colorspace = _BT2020  # colours shift a little, and alike in every frame
        converted = convert(
            reformatter, frame, _FORMATS[self.grey, self.deep], width=self.width, height=self.height
        )
        pixels: np.ndarray = converted.to_ndarray()
        if converted is frame or not pixels.flags.c_contiguous:
            pixels = pixels.copy()  # the decoder may still predict from its own buffer
        if self.transposed:
            pixels = cv2.transpose(pixels)
        if self.flip_x or self.flip_y:
            pixels = cv2.flip(pixels, -1 if self.flip_x and self.flip_y else int(self.flip_x))
        return pixels
