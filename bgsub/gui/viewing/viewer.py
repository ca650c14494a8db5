"""Pictures of one frame side by side, zoomed and panned together."""

from collections.abc import Mapping, Sequence

import numpy as np
from PySide6.QtCore import QEvent, QPointF, QRectF, QSizeF, Qt, Signal
from PySide6.QtGui import (
    QMouseEvent,
    QNativeGestureEvent,
    QPainter,
    QPaintEvent,
    QPen,
    QResizeEvent,
    QWheelEvent,
)
from PySide6.QtWidgets import QSizePolicy, QWidget

from bgsub.gui.kit import theme
from bgsub.gui.viewing.qt_images import Picture
from bgsub.gui.viewing.region_editor import RegionEditor
from bgsub.gui.viewing.viewport import Viewport

_GRAB_DISTANCE = 8  # screen units


class Viewer(QWidget):
    zoomed = Signal()
    shown_changed = Signal()

    def __init__(self, names: Sequence[str], parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.names = tuple(names)
        self.shown = self.names
        self.viewport = Viewport()
        self.regions = RegionEditor(self)
        self.pictures: dict[str, Picture] = {}
        self._placeholder = ""
        self._dots: list[QPointF] = []
        self._held_pane = 0
        self._pan_anchor: QPointF | None = None
        self.regions.repaint_needed.connect(self._regions_changed)
        self.setAccessibleName("Video")
        self.setMinimumSize(320, 200)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self.setMouseTracking(True)
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self._arrange()

    def show_pictures(self, pictures: Mapping[str, np.ndarray]) -> None:
        self.pictures = {name: Picture(pixels) for name, pixels in pictures.items()}
        for pixels in pictures.values():
            self.set_frame_size(pixels.shape[1], pixels.shape[0], self.viewport.pixel_aspect)
        self.update()

    def set_frame_size(self, width: int, height: int, pixel_aspect: float = 1.0) -> None:
        viewport, size = self.viewport, QSizeF(width, height)
        if (size, pixel_aspect) != (viewport.frame, viewport.pixel_aspect):
            viewport.frame, viewport.pixel_aspect = size, pixel_aspect
            self.regions.bounds = size
            self.fit()

    def set_placeholder(self, text: str) -> None:
        """Set the text that a pane shows while it has no picture."""
        self._placeholder = text
        self.update()

    def set_dots(self, pixels: np.ndarray | None) -> None:
        """Mark these (x, y) pixels."""
        self._dots = [] if pixels is None else [QPointF(x + 0.5, y + 0.5) for x, y in pixels]
        self.update()

    def show_only(self, name: str | None) -> None:
        """Show only the pane of this name, or all panes for None."""
        self.shown = (name,) if name else self.names
        self._held_pane = 0
        self._arrange()
        self.shown_changed.emit()

    @property
    def magnification(self) -> float:
        """The number of screen pixels per frame pixel."""
        return self.viewport.scale * self.devicePixelRatioF()

    def fit(self) -> None:
        """Zoom out until the whole frame is in view."""
        self.viewport.zoom = 1.0
        self._arrange()

    def zoom_by(self, factor: float, about: QPointF | None = None) -> None:
        """Zoom, keeping what is under `about` in its place."""
        viewport = self.viewport
        pane = 0 if about is None else viewport.pane_near(about)
        before = viewport.centre if about is None else viewport.to_frame(pane, about)
        viewport.set_zoom(viewport.zoom * factor)
        self._arrange()
        if about is not None:
            viewport.look_at(viewport.centre + before - viewport.to_frame(pane, about))

    def _arrange(self) -> None:
        self.viewport.arrange(QSizeF(self.size()), len(self.shown), self._caption_height())
        self.zoomed.emit()
        self.update()

    def _caption_height(self) -> int:
        return self.fontMetrics().height() + 10

    def _regions_changed(self) -> None:
        self._choose_cursor()
        self.update()

    def _choose_cursor(self) -> None:
        if self.regions.tool:
            self.setCursor(Qt.CursorShape.CrossCursor)
        elif self.regions.over_corner:
            self.setCursor(Qt.CursorShape.SizeAllCursor)
        elif self.viewport.zoom > 1:
            self.setCursor(Qt.CursorShape.OpenHandCursor)
        else:
            self.unsetCursor()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), theme.STAGE)
            for pane, name in enumerate(self.shown):
                area, height = self.viewport.panes[pane], self._caption_height()
                caption = QRectF(area.left(), area.top() - height, self.width(), height - 3)
                painter.setPen(theme.STAGE_TEXT)
                painter.drawText(caption, Qt.AlignmentFlag.AlignBottom, name)
                painter.save()
                self._paint_pane(painter, pane, name)
                painter.restore()

    def _paint_pane(self, painter: QPainter, pane: int, name: str) -> None:
        area, transform = self.viewport.panes[pane], self.viewport.transform(pane)
        painter.setClipRect(area)
        if name not in self.pictures:
            painter.fillRect(area, theme.STAGE.lighter(150))
            painter.setPen(theme.faded(theme.STAGE_TEXT, 0.7))
            flags = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap
            painter.drawText(area.adjusted(12, 0, -12, 0), flags, self._placeholder)
            return
        # At high zoom, show single pixels without smoothing.
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform, self.viewport.scale < 3)
        whole = transform.mapRect(QRectF(QPointF(), self.viewport.frame))
        painter.drawImage(whole, self.pictures[name].image(self.magnification))
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        if self._dots:
            dots = [transform.map(dot) for dot in self._dots]
            for colour, width in ((theme.STAGE, 6.5), (theme.SAMPLE, 4.5)):
                painter.setPen(QPen(colour, width, c=Qt.PenCapStyle.RoundCap))
                painter.drawPoints(dots)
        self.regions.paint(painter, transform, tinted=pane == 0)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._arrange()

    def wheelEvent(self, event: QWheelEvent) -> None:
        self.zoom_by(1.25 ** (event.angleDelta().y() / 120), event.position())

    def event(self, event: QEvent) -> bool:
        pinch = Qt.NativeGestureType.ZoomNativeGesture
        if isinstance(event, QNativeGestureEvent) and event.gestureType() == pinch:
            self.zoom_by(1 + event.value(), event.position())
            return True
        return super().event(event)

    def _place(self, event: QMouseEvent) -> QPointF:
        """Return the pointer's position in the frame's pixels."""
        return self.viewport.to_frame(self._held_pane, event.position())

    def _reach(self) -> float:
        """Return how near the pointer must be to grab something, in the frame's pixels."""
        return _GRAB_DISTANCE / self.viewport.scale

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._held_pane = self.viewport.pane_near(event.position())
        left = event.button() == Qt.MouseButton.LeftButton
        if not (left and self.pictures and self.regions.press(self._place(event), self._reach())):
            self._pan_anchor = self._place(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if event.buttons() == Qt.MouseButton.NoButton:
            self._held_pane = self.viewport.pane_near(event.position())
        if self._pan_anchor is None:
            self.regions.move(self._place(event), self._reach())
        else:
            self.viewport.look_at(self.viewport.centre + self._pan_anchor - self._place(event))
            self.update()
        self._choose_cursor()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if self._pan_anchor is None:
            self.regions.release(self._place(event), self._reach())
        self._pan_anchor = None

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        if self.regions.tool:
            self.regions.finish()
        else:
            self.fit()
