"""Input, background and mask next to each other."""

import cv2
import numpy as np

from bgsub.exports.pictures.frame_sink import FrameSink, open_writer
from bgsub.exports.sink import Exporter, Request, Sink
from bgsub.measure.masked import Masked
from bgsub.media import to_bgr8

_LONGEST_PANEL_SIDE = 960  # three panels of 1080p would be wider than many players decode


def side_by_side(pixels: np.ndarray, background: np.ndarray, mask: np.ndarray) -> np.ndarray:
    """Return input, background and mask from left to right, scaled down if they are large."""
    panels = [to_bgr8(pixels), background, mask]
    height, width = mask.shape
    if (scale := _LONGEST_PANEL_SIDE / max(width, height)) < 1:
        size = (max(1, round(width * scale)), max(1, round(height * scale)))
        panels = [cv2.resize(panel, size, interpolation=cv2.INTER_AREA) for panel in panels]
    return cv2.hconcat([to_bgr8(panel) for panel in panels])


def _open(request: Request) -> Sink:
    tone = request.video.tone

    def draw(masked: Masked) -> np.ndarray:
        assert masked.background is not None
        shown, background = to_bgr8(masked.frame.pixels, tone), to_bgr8(masked.background, tone)
        return side_by_side(shown, background, masked.mask)

    return FrameSink(open_writer(request), draw, needs_background=True)


EXPORTER = Exporter(_open)
