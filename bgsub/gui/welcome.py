"""The welcome page, shown while nothing is open."""

from collections.abc import Sequence
from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QAction, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QHBoxLayout, QLabel, QToolButton, QVBoxLayout, QWidget

from bgsub.gui.kit import preferences, theme
from bgsub.gui.kit.controls import Button, label
from bgsub.gui.kit.icons import icon
from bgsub.gui.kit.page import Page

_CENTRE = Qt.AlignmentFlag.AlignHCenter


def entry_text(entry: str, widget: QWidget) -> str:
    """Return the text of a menu item or a button for a recent file or stream."""
    path = Path(entry)
    text = entry if "://" in entry else f"{path.name}  \N{EN DASH}  {path.parent}"
    return (
        widget.fontMetrics().elidedText(text, Qt.TextElideMode.ElideRight, 520).replace("&", "&&")
    )


class WelcomePage(Page):
    chosen = Signal(str)

    def __init__(self, ways_to_open: Sequence[QAction]) -> None:
        super().__init__()
        logo = QLabel()
        logo.setPixmap(icon("logo", self.palette()).pixmap(64))
        headline = label("Drop a video or a folder of pictures here")
        theme.emphasize(headline, 1.7)
        purpose = label(
            "bgsub learns the background, shows you what moves, and exports the result.", quiet=True
        )
        buttons = QHBoxLayout()
        buttons.addStretch()
        for action in ways_to_open:
            opener = Button(action)
            opener.setFixedSize(opener.sizeHint().width() + 12, 38)
            buttons.addWidget(opener)
        buttons.addStretch()

        column = QVBoxLayout(self)
        column.setContentsMargins(48, 40, 48, 40)
        column.addStretch(3)
        for widget in (logo, headline, purpose):
            column.addWidget(widget, alignment=_CENTRE)
        column.addSpacing(16)
        column.addLayout(buttons)
        column.addSpacing(24)
        if recent := preferences.recent()[:5]:
            column.addWidget(label("Recent", quiet=True), alignment=_CENTRE)
        for entry in recent:
            link = QToolButton(autoRaise=True)
            link.setText(entry_text(entry, self))
            link.setCursor(Qt.CursorShape.PointingHandCursor)
            link.clicked.connect(lambda *_, entry=entry: self.chosen.emit(entry))
            column.addWidget(link, alignment=_CENTRE)
        column.addStretch(4)

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            ink = theme.faded(self.palette().text().color(), 0.25)
            painter.setPen(QPen(ink, 1.5, Qt.PenStyle.DashLine))
            painter.setBrush(self.palette().base())
            painter.drawRoundedRect(self.rect().adjusted(24, 20, -24, -24), 14, 14)
