"""The activity plot: how much of the picture is foreground over time, and the events."""

import math
from collections.abc import Sequence

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from bgsub._errors import OutputError
from bgsub.exports.pictures.still_sink import StillSink
from bgsub.exports.sink import Ending, Exporter, Request
from bgsub.measure.events import Event
from bgsub.measure.masked import Masked
from bgsub.media.read.frame_ranges import end_seconds

_SIZE = (1600, 520)
_LEFT, _TOP, _RIGHT, _BOTTOM = 100, 84, 1550, 450
_COLUMNS = _RIGHT - _LEFT
_INK, _FAINT_INK, _GRID = (35, 38, 45), (100, 105, 115), (222, 224, 228)
AREA_COLOUR, EVENT_COLOUR, _EVENT_MARK = (40, 105, 190), (255, 240, 214), (225, 135, 20)
_CLOCK_STEPS = (15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200, 86400)


class PlotSink(StillSink):
    """Draws the activity plot.

    It keeps each column's highest value, so memory is fixed and a brief motion still shows.
    """

    needs_activity = True

    def __init__(self, request: Request) -> None:
        path, video, span = request.output.path, request.video, request.span
        if not video.seekable:
            raise OutputError(f"cannot write {path}: a plot needs an input of known length")
        super().__init__(path)
        self._start = video.seconds_at(span.start)
        self._length = max(end_seconds(video, span[-1]) - self._start, 1e-3)
        self._pixel_count = video.info.width * video.info.height
        self._percents = np.zeros(_COLUMNS)

    def add(self, masked: Masked) -> None:
        assert masked.activity is not None
        _, seconds, until, area = masked.activity[:4]
        columns = self._percents[slice(*self._columns(seconds, until))]
        np.maximum(columns, 100 * area / self._pixel_count, out=columns)

    def draw(self, ending: Ending) -> np.ndarray:
        image = Image.new("RGB", _SIZE, "white")
        pen = ImageDraw.Draw(image)
        pen.font = ImageFont.load_default(18)
        count = len(ending.events)
        title = "Foreground over time, as a share of the picture"
        pen.text((_LEFT, 30), title, _INK, ImageFont.load_default(24), anchor="lm")
        summary = f"{count or 'no'} event{'s' * (count != 1)}"
        pen.text((_RIGHT, 30), summary, _EVENT_MARK if count else _FAINT_INK, anchor="rm")
        self._draw_events(pen, ending.events)
        highest = self._draw_share_axis(pen)
        for column in np.flatnonzero(self._percents).tolist():
            height = math.ceil(self._percents[column] / highest * (_BOTTOM - _TOP))
            pen.line((_LEFT + column, _BOTTOM - height, _LEFT + column, _BOTTOM), AREA_COLOUR)
        self._draw_time_axis(pen)
        return np.ascontiguousarray(np.asarray(image)[..., ::-1])

    def _column(self, seconds: float) -> int:
        """Return the plot's column for a time."""
        return round((seconds - self._start) / self._length * _COLUMNS)

    def _columns(self, start: float, end: float) -> tuple[int, int]:
        """Return the first and the stop column of a stretch of time, at least one apart."""
        first = min(self._column(start), _COLUMNS - 1)
        return first, max(self._column(end), first + 1)

    def _draw_events(self, pen: ImageDraw.ImageDraw, events: Sequence[Event]) -> None:
        free_from = 0.0
        for number, event in enumerate(events, 1):
            first, stop = self._columns(event.start_seconds, event.end_seconds)
            left, right = _LEFT + first, _LEFT + stop - 1
            pen.rectangle((left, _TOP, right, _BOTTOM), EVENT_COLOUR)
            pen.rectangle((left, _TOP - 6, right, _TOP - 2), _EVENT_MARK)
            middle, half = (left + right) / 2, pen.textlength(str(number)) / 2 + 4
            if middle - half >= free_from:
                pen.text((middle, _TOP - 11), str(number), _EVENT_MARK, anchor="ms")
                free_from = middle + half

    def _draw_share_axis(self, pen: ImageDraw.ImageDraw) -> float:
        """Draw the vertical axis and its grid, and return the percentage at the top."""
        peak = 1.02 * float(self._percents.max()) or 1.0  # room for the events to show above
        step = _round_step(peak / 5)
        steps = math.ceil(peak / step - 1e-9)
        for tick in range(steps + 1):
            y = round(_BOTTOM - tick / steps * (_BOTTOM - _TOP))
            pen.line((_LEFT, y, _RIGHT, y), _GRID)
            pen.text((_LEFT - 10, y), f"{tick * step:.{_decimals(step)}f}%", _INK, anchor="rm")
        return steps * step

    def _draw_time_axis(self, pen: ImageDraw.ImageDraw) -> None:
        least, end = self._length / 12, self._start + self._length
        on_clock = (step for step in _CLOCK_STEPS if step >= least > 10)
        step = next(on_clock, None) or _round_step(least)
        pen.line((_LEFT, _BOTTOM, _RIGHT, _BOTTOM), _INK)
        for tick in range(math.ceil(self._start / step - 1e-9), math.floor(end / step + 1e-9) + 1):
            x = _LEFT + self._column(tick * step)
            pen.line((x, _BOTTOM, x, _BOTTOM + 6), _INK)
            pen.text((x, _BOTTOM + 12), _clock(tick * step, step, end), _INK, anchor="mt")
        unit = "h:min:s" if end >= 3600 else "min:s"
        pen.text(((_LEFT + _RIGHT) / 2, _SIZE[1] - 16), f"time ({unit})", _FAINT_INK, anchor="ms")


def _round_step(least: float) -> float:
    """Return the smallest of 1, 2 or 5 times a power of ten that is at least `least`."""
    power = 10.0 ** math.floor(math.log10(least))
    return next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least * (1 - 1e-9))


def _decimals(step: float) -> int:
    """Return how many decimals the labels of ticks `step` apart need."""
    return max(0, -math.floor(math.log10(step) + 1e-9))


def _clock(seconds: float, step: float, longest: float) -> str:
    """Format a tick's time as min:s, or as h:min:s if the axis reaches an hour."""
    decimals = _decimals(step)
    minutes, seconds = divmod(round(seconds, decimals), 60)
    hours, minutes = divmod(int(minutes), 60)
    tail = f"{seconds:0{decimals + 3 if decimals else 2}.{decimals}f}"
    return f"{hours}:{minutes:02}:{tail}" if longest >= 3600 else f"{minutes}:{tail}"


EXPORTER = Exporter(PlotSink)
