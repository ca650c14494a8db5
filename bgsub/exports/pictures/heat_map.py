"""Where things moved, over the background, with a legend below."""

import cv2
import numpy as np
from PIL import Image, ImageDraw, ImageFont

from bgsub.exports.pictures.heat_colours import MOVING_CAMERA_NOTE, HeatColours, ramp
from bgsub.exports.pictures.still_sink import StillSink
from bgsub.exports.sink import Ending, Exporter, Request
from bgsub.exports.wording import length_text
from bgsub.measure.heat import Heat
from bgsub.measure.masked import Masked
from bgsub.media import to_bgr8

_NARROWEST = 320  # pixels that the legend needs; a narrower scene is enlarged by a whole factor
_PAPER, _INK = (24, 26, 31), (235, 237, 240)
_TICKS = 5


class HeatMapSink(StillSink):
    needs_activity = needs_motion = True

    def __init__(self, request: Request) -> None:
        super().__init__(request.output.path)
        self._info, self._tone = request.video.info, request.video.tone
        self._heat = Heat(self._info.width, self._info.height)
        self._seconds = 0.0

    def add(self, masked: Masked) -> None:
        assert masked.activity is not None
        shown = masked.activity.end_seconds - masked.activity.seconds
        self._seconds += shown
        if masked.motion is not None:
            self._heat.add(masked.motion, shown)

    def draw(self, ending: Ending) -> np.ndarray:
        info = self._info
        factor = -(-_NARROWEST // info.width)
        size = info.width * factor, info.height * factor
        colours = HeatColours.of(self._heat.seconds(), size)
        background = cv2.resize(to_bgr8(ending.still_background(), self._tone), size)
        return np.vstack([colours.over(background), self._legend(colours, size[0])])

    def finish(self, ending: Ending) -> None:
        super().finish(ending)
        self.warning = MOVING_CAMERA_NOTE if ending.camera_moved else None

    def _legend(self, colours: HeatColours, width: int) -> np.ndarray:
        """Draw the colour scale, with its times, as a BGR strip of this width."""
        unit = max(width // 50, 12)
        image = Image.new("RGB", (width, unit * 11 // 2), _PAPER)
        pen = ImageDraw.Draw(image)
        pen.font = ImageFont.load_default(unit)
        whole = length_text(self._seconds)
        if not colours.most_seconds:
            middle = width // 2, image.height // 2
            pen.text(middle, f"Nothing moved in {whole}", _INK, anchor="mm")
        else:
            pen.text((unit, unit * 1.2), f"Time with motion, out of {whole}", _INK, anchor="lm")
            across, top = width - 2 * unit, unit * 9 // 4
            bar = np.repeat(ramp(across)[None, :, 2::-1], unit, axis=0)
            image.paste(Image.fromarray(bar), (unit, top))
            for tick in range(_TICKS):
                share = tick / (_TICKS - 1)
                x, y = unit + share * (across - 1), top + unit
                side = "l" if share == 0 else "r" if share == 1 else "m"
                label = length_text(colours.seconds_at(share))
                pen.line((x, y, x, y + unit // 4), _INK)
                pen.text((x, y + unit // 2), label, _INK, anchor=f"{side}t")
        return np.asarray(image)[..., ::-1]


EXPORTER = Exporter(HeatMapSink)
