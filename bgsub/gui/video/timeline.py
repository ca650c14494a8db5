"""The timeline: activity and events over the whole video, the playhead and a marked stretch."""

from bisect import bisect_left
from collections.abc import Callable, Sequence

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QMouseEvent, QPainter, QPaintEvent, QPen, QPolygonF
from PySide6.QtWidgets import QSizePolicy, QWidget

from bgsub.gui.kit import theme
from bgsub.measure.events import Event
from bgsub.measure.sightings import Label

_MARGIN = 8
_EVENT_BAND = 6
_TICK_STEPS = (0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21600)


def clock(seconds: float, decimals: int = 0) -> str:
    """Format seconds as a time, such as 1:05 or 1:01:05.2."""
    minutes, seconds = divmod(round(seconds, decimals), 60)
    hours, minutes = divmod(int(minutes), 60)
    tail = f"{seconds:0{decimals + 3 if decimals else 2}.{decimals}f}"
    return f"{hours}:{minutes:02}:{tail}" if hours else f"{minutes}:{tail}"


class Timeline(QWidget):
    """The timeline widget. Dragging scrubs; with Shift or the right button it marks a stretch."""

    scrubbed = Signal(int)
    marked = Signal()

    def __init__(self, frame_count: int, seconds_at: Callable[[int], float]) -> None:
        super().__init__()
        self.frame_count, self._seconds_at = frame_count, seconds_at
        self.position = 0
        self.stretch: range | None = None
        self.activity = np.zeros(0, np.float32)
        self.events: Sequence[range] = ()
        self._labels: dict[range, Sequence[Label]] = {}
        self._stale = False
        self._mark_anchor: int | None = None
        self.setAccessibleName("Timeline")
        self.setToolTip(
            "The graph shows how much is foreground, and the bars below it are events.\n"
            "Drag to move through the video. Shift-drag to mark a stretch."
        )
        self.setFixedHeight(54 + self.fontMetrics().height())
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.setCursor(Qt.CursorShape.PointingHandCursor)

    def set_position(self, index: int) -> None:
        self.position = index
        self.update()

    def set_activity(self, activity: np.ndarray, events: Sequence[Event]) -> None:
        """Show the events, and the foreground area of each frame that has been scanned so far."""
        self.activity, self._stale = activity, False
        self.events = [event.frames for event in events]
        self._labels = {event.frames: event.labels for event in events if event.labels}
        self.update()

    def labels_at(self, index: int) -> Sequence[Label]:
        """Return the labels of the event that this frame is in."""
        return next((labels for frames, labels in self._labels.items() if index in frames), ())

    def fade_activity(self) -> None:
        """Show that the activity belongs to earlier settings."""
        self._stale = True
        self.update()

    def mark(self, stretch: range | None) -> None:
        """Set or clear the marked stretch of frames, and emit `marked`."""
        self.stretch = stretch
        self.marked.emit()
        self.update()

    def x_of(self, index: float) -> float:
        """Return the x coordinate at which a frame begins on the timeline."""
        track = self._track()
        return track.left() + track.width() * index / self.frame_count

    def _index_at(self, x: float) -> int:
        """Return the number of the frame at this x position."""
        track = self._track()
        index = int((x - track.left()) / track.width() * self.frame_count)
        return min(max(index, 0), self.frame_count - 1)

    def _track(self) -> QRectF:
        """Return the rectangle of the timeline's bar, without its margins and labels."""
        return QRectF(self.rect()).adjusted(_MARGIN, 6, -_MARGIN, -self.fontMetrics().height() - 4)

    def _span(self, frames: range, top: float, height: float) -> QRectF:
        """Return the rectangle that these frames take on the bar, at least 2 pixels wide."""
        left = self.x_of(frames.start)
        return QRectF(left, top, max(self.x_of(frames.stop) - left, 2), height)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        shift = event.modifiers() & Qt.KeyboardModifier.ShiftModifier
        if shift or event.button() == Qt.MouseButton.RightButton:
            self._mark_anchor = self._index_at(event.position().x())
            self.mark(None)
        self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        index, anchor = self._index_at(event.position().x()), self._mark_anchor
        if anchor is not None and (index != anchor or self.stretch):
            self.mark(range(min(index, anchor), max(index, anchor) + 1))
        self.scrubbed.emit(index)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        self._mark_anchor = None

    def paintEvent(self, event: QPaintEvent) -> None:
        track, palette = self._track(), self.palette()
        ink = palette.text().color()
        with QPainter(self) as painter:
            painter.fillRect(track, palette.base())
            self._paint_ticks(painter, track)
            painter.setOpacity(0.35 if self._stale else 1)
            self._paint_activity(painter, track.adjusted(0, 3, 0, -_EVENT_BAND - 1))
            for frames in self.events:
                band = self._span(frames, track.bottom() - _EVENT_BAND, _EVENT_BAND)
                if labels := self._labels.get(frames):
                    self._paint_label(painter, band, labels[0].name)
                else:
                    painter.fillRect(band, theme.EVENT)
            painter.setOpacity(1)
            painter.setPen(theme.faded(ink, 0.25))
            painter.drawRect(track)
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            if self.stretch:
                painter.setPen(QPen(theme.WATCH, 1.5))
                painter.setBrush(theme.faded(theme.WATCH, 0.25))
                painter.drawRect(self._span(self.stretch, track.top(), track.height()))
            x = self.x_of(self.position + 0.5)
            painter.setPen(QPen(ink, 1.5))
            painter.setBrush(ink)
            painter.drawLine(QPointF(x, 2), QPointF(x, track.bottom()))
            painter.drawPolygon(QPolygonF([QPointF(x - 4, 1), QPointF(x + 4, 1), QPointF(x, 7)]))

    def _paint_label(self, painter: QPainter, band: QRectF, name: str) -> None:
        """Paint an event's bar in its label's colour, with the label's name if that fits."""
        painter.fillRect(band, theme.LABELS[name])
        size = self.fontMetrics().size(0, name)
        tag = QRectF(band.left(), band.bottom() - size.height(), size.width() + 8, size.height())
        if tag.width() <= band.width():
            painter.fillRect(tag, theme.LABELS[name])
            painter.setPen(Qt.GlobalColor.white)
            painter.drawText(tag, Qt.AlignmentFlag.AlignCenter, name)

    def _paint_activity(self, painter: QPainter, area: QRectF) -> None:
        known = len(self.activity)
        if not known or not self.activity.any():
            return
        # Each column shows its peak, on a root scale, so that short and small events stay visible.
        columns = max(1, min(known, int(area.width() * known / self.frame_count)))
        starts = np.linspace(0, known, columns + 1).astype(int)
        peaks = np.sqrt(np.maximum.reduceat(self.activity, starts[:-1]) / self.activity.max())
        colour = self.palette().highlight().color()
        for start, stop, peak in zip(starts[:-1], starts[1:], peaks, strict=True):
            left, height = self.x_of(start), area.height() * float(peak)
            bar = QRectF(left, area.bottom() - height, self.x_of(stop) - left, height)
            painter.fillRect(bar, colour)

    def _paint_ticks(self, painter: QPainter, track: QRectF) -> None:
        frames = range(self.frame_count)
        duration = self._seconds_at(frames[-1])
        room = 2 * self.fontMetrics().horizontalAdvance(clock(duration, 1))
        least = duration * room / track.width()
        step = next((step for step in _TICK_STEPS if step >= least), least)
        painter.setPen(self.palette().placeholderText().color())
        for tick in range(int(duration / step) + 1):
            x = self.x_of(bisect_left(frames, tick * step - 1e-6, key=self._seconds_at))
            text = clock(tick * step, 1 if step < 1 else 0)
            if x + 3 + self.fontMetrics().horizontalAdvance(text) < self.width():
                painter.drawLine(QPointF(x, track.bottom()), QPointF(x, track.bottom() + 5))
                painter.drawText(QPointF(x + 3, self.height() - self.fontMetrics().descent()), text)
