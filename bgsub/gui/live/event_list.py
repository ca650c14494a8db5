"""The latest events of a live session, as a row of pictures."""

from datetime import date, datetime

import cv2
import numpy as np
from PySide6.QtCore import QSize, Qt, QUrl
from PySide6.QtGui import QDesktopServices, QIcon, QPainter, QPaintEvent, QPalette, QPixmap
from PySide6.QtWidgets import QFrame, QListWidget, QListWidgetItem

from bgsub.exports.alerts.alert import Alert
from bgsub.exports.alerts.pictures import Picture, close_up_view
from bgsub.exports.wording import day_text, length_text
from bgsub.gui.viewing.qt_images import to_image
from bgsub.jobs.live import LISTED_EVENTS

_THUMBNAIL = QSize(112, 84)
_START, _FILE = Qt.ItemDataRole.UserRole, Qt.ItemDataRole.UserRole + 1


class EventList(QListWidget):
    """A row of event thumbnails, latest first. A double click opens an event's clip or picture."""

    def __init__(self) -> None:
        super().__init__()
        self.setAccessibleName("Events")
        self.setViewMode(QListWidget.ViewMode.IconMode)
        self.setMovement(QListWidget.Movement.Static)
        self.setWrapping(False)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.setHorizontalScrollMode(QListWidget.ScrollMode.ScrollPerPixel)
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setIconSize(_THUMBNAIL)
        cell = _THUMBNAIL + QSize(14, 2 * self.fontMetrics().height() + 10)
        self.setGridSize(cell)
        self.setFixedHeight(cell.height() + self.horizontalScrollBar().sizeHint().height())
        self.itemActivated.connect(self._open)

    def show_alert(self, alert: Alert) -> None:
        """Add the alert's event, or update its item if it is already listed."""
        start = datetime.fromisoformat(alert.record["start_time"])
        items = [self.item(row) for row in range(self.count())]
        item = next((each for each in items if each.data(_START) == start.timestamp()), None)
        if item is None:
            item = QListWidgetItem()
            item.setData(_START, start.timestamp())
            self.insertItem(sum(each.data(_START) > start.timestamp() for each in items), item)
        length = "now" if alert.moment == "start" else length_text(alert.record["duration_seconds"])
        label = (alert.record.get("label") or "").capitalize()
        is_today = start.date() == date.today()
        when = f"{start:%H:%M:%S}" if is_today else f"{day_text(start, year=False)}, {start:%H:%M}"
        item.setText(f"{when}\n{' · '.join(filter(None, [label, length]))}")
        item.setToolTip(f"Event {alert.number}, {day_text(start)}")
        item.setData(_FILE, str(alert.clip_path or alert.picture_path or ""))
        item.setIcon(_thumbnail(alert.picture))
        if self.count() > LISTED_EVENTS:
            self.takeItem(LISTED_EVENTS)

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        if not self.count():
            with QPainter(self.viewport()) as painter:
                painter.setPen(self.palette().color(QPalette.ColorRole.PlaceholderText))
                painter.drawText(self.rect(), Qt.AlignmentFlag.AlignCenter, "No event yet")

    def _open(self, item: QListWidgetItem) -> None:
        """Open an event's clip or picture in the system's viewer."""
        if name := item.data(_FILE):
            QDesktopServices.openUrl(QUrl.fromLocalFile(name))


def _thumbnail(picture: Picture | None) -> QIcon:
    """Return a close-up of the object, or a black picture if there is none."""
    size = 2 * _THUMBNAIL.width(), 2 * _THUMBNAIL.height()  # for high-DPI screens
    thumbnail: np.ndarray = np.zeros((size[1], size[0], 3), np.uint8)
    if picture and picture.jpeg:
        pixels = cv2.imdecode(np.frombuffer(picture.jpeg, np.uint8), cv2.IMREAD_COLOR)
        if pixels is not None:
            left, top, width, height = close_up_view(picture.box, picture.frame_size)
            whole = round(size[0] / width), round(size[1] / height)
            shift = np.array([[1, 0, -left * whole[0]], [0, 1, -top * whole[1]]])
            pixels = cv2.resize(pixels, whole, interpolation=cv2.INTER_AREA)
            thumbnail = cv2.warpAffine(pixels, shift.round(), size)
    pixmap, icon = QPixmap.fromImage(to_image(thumbnail)), QIcon()
    for mode in (QIcon.Mode.Normal, QIcon.Mode.Selected):  # or a selected one is tinted
        icon.addPixmap(pixmap, mode)
    return icon
