"""The geometry of the viewer: where its panes lie, and which part of the frame they show."""

import math

from PySide6.QtCore import QPointF, QRectF, QSizeF
from PySide6.QtGui import QTransform

_GAP = 6
_LARGEST_SCALE = 48.0


class Viewport:
    """The panes' layout, and their shared zoom and centre. A zoom of 1 fits the whole frame."""

    def __init__(self) -> None:
        self.frame = QSizeF(16, 9)
        self.pixel_aspect = 1.0
        self.zoom = 1.0
        self.centre = QPointF(8, 4.5)
        self.panes: list[QRectF] = []
        self._fitting_scale = 1.0

    @property
    def scale(self) -> float:
        """The height of one frame pixel, in widget coordinates."""
        return self._fitting_scale * self.zoom

    def arrange(self, area: QSizeF, count: int, caption_height: float) -> None:
        """Lay out `count` panes in the grid that shows the frame largest."""
        wide, tall = self.frame.width() * self.pixel_aspect, self.frame.height()

        def cell(columns: int) -> QSizeF:
            rows = math.ceil(count / columns)
            width = (area.width() - _GAP) / columns - _GAP
            height = (area.height() - _GAP) / rows - caption_height
            return QSizeF(max(width, 1), max(height, 1))

        def fitting_scale(columns: int) -> float:
            return min(cell(columns).width() / wide, cell(columns).height() / tall)

        columns = max(range(1, count + 1), key=fitting_scale)
        rows = math.ceil(count / columns)
        self._fitting_scale = fitting_scale(columns)
        size = cell(columns).boundedTo(QSizeF(wide, tall) * self.scale)
        pitch_x, pitch_y = size.width() + _GAP, size.height() + caption_height
        top = (area.height() - _GAP - rows * pitch_y) / 2 + caption_height
        self.panes = []
        for position in range(count):
            row, column = divmod(position, columns)
            left = (area.width() + _GAP - min(columns, count - row * columns) * pitch_x) / 2
            corner = QPointF(round(left + column * pitch_x), round(top + row * pitch_y))
            self.panes.append(QRectF(corner, size))
        self.look_at(self.centre)

    def pane_near(self, point: QPointF) -> int:
        """Return the index of the pane whose centre is nearest to `point`."""
        distances = [(pane.center() - point).manhattanLength() for pane in self.panes]
        return distances.index(min(distances))

    def transform(self, pane: int) -> QTransform:
        """Return the transform from frame coordinates to widget coordinates for a pane."""
        middle = self.panes[pane].center()
        transform = QTransform.fromTranslate(middle.x(), middle.y())
        transform.scale(self.scale * self.pixel_aspect, self.scale)
        return transform.translate(-self.centre.x(), -self.centre.y())

    def to_frame(self, pane: int, point: QPointF) -> QPointF:
        """Convert a point of the widget to the frame's pixels, as `pane` shows them."""
        return self.transform(pane).inverted()[0].map(point)

    def set_zoom(self, zoom: float) -> None:
        self.zoom = max(1.0, min(zoom, _LARGEST_SCALE / self._fitting_scale))

    def look_at(self, centre: QPointF) -> None:
        """Centre on a point of the frame, clamped so that nothing outside the frame shows."""
        half = self.panes[0].size() / (2 * self.scale)
        half_width = half.width() / self.pixel_aspect
        self.centre = QPointF(
            min(max(centre.x(), half_width), self.frame.width() - half_width),
            min(max(centre.y(), half.height()), self.frame.height() - half.height()),
        )
