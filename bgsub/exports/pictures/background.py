"""The recovered background: one picture, or one for each frame."""

import numpy as np

from bgsub.exports.pictures.frame_sink import FrameSink, open_writer
from bgsub.exports.pictures.still_sink import StillSink
from bgsub.exports.sink import Ending, Exporter, Request, Sink
from bgsub.measure.masked import Masked
from bgsub.media import to_bgr8


class _StillBackground(StillSink):
    def __init__(self, request: Request) -> None:
        super().__init__(request.output.path)
        self._tone = request.video.tone

    def draw(self, ending: Ending) -> np.ndarray:
        return to_bgr8(ending.still_background(), self._tone)


def _open(request: Request) -> Sink:
    if request.output.is_still:
        return _StillBackground(request)

    tone = request.video.tone

    def draw(masked: Masked) -> np.ndarray:
        assert masked.background is not None
        return to_bgr8(masked.background, tone)

    return FrameSink(open_writer(request, sound="lead-in"), draw, needs_background=True)


EXPORTER = Exporter(_open)
