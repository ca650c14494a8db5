"""The arrangement that the video page and the live page share."""

from collections.abc import Mapping, Sequence

from PySide6.QtCore import Qt
from PySide6.QtGui import QPalette
from PySide6.QtWidgets import QFrame, QGridLayout, QScrollArea, QVBoxLayout, QWidget

from bgsub.gui.kit import theme
from bgsub.gui.kit.controls import label


def lay_out(
    page: QWidget,
    stage: Sequence[QWidget],
    sections: Mapping[str, QWidget],
    main_button: QWidget,
    foot: QWidget,
) -> None:
    """Lay out a page: `stage` on the left, a side panel on the right, and `foot` below both.

    The side panel has the titled `sections`, above `main_button`.
    """
    left = QVBoxLayout()
    for widget in stage:
        left.addWidget(widget)

    panel = QWidget()
    column = QVBoxLayout(panel)
    column.setContentsMargins(12, 10, 12, 0)
    for title, section in sections.items():
        heading = label(title)
        theme.emphasize(heading)
        column.addWidget(heading)
        column.addWidget(section)
        column.addSpacing(12)
    column.addStretch()
    scroller = QScrollArea(widgetResizable=True)
    scroller.setFrameShape(QFrame.Shape.NoFrame)
    scroller.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    scroller.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    scroller.setWidget(panel)
    least = panel.minimumSizeHint().width() + scroller.verticalScrollBar().sizeHint().width()
    scroller.setFixedWidth(max(least, 38 * page.fontMetrics().averageCharWidth()))

    theme.emphasize(main_button)
    main_button.setMinimumHeight(38)
    bottom = QVBoxLayout()
    bottom.setContentsMargins(12, 6, 12, 10)
    bottom.addWidget(main_button)

    grid = QGridLayout(page)
    grid.setContentsMargins(0, 0, 0, 0)
    grid.setSpacing(0)
    grid.addLayout(left, 0, 0, 2, 1)
    grid.addWidget(_rule(QFrame.Shape.VLine), 0, 1, 2, 1)
    grid.addWidget(scroller, 0, 2)
    grid.addLayout(bottom, 1, 2)
    grid.addWidget(_rule(QFrame.Shape.HLine), 2, 0, 1, 3)
    grid.addWidget(foot, 3, 0, 1, 3)
    grid.setColumnStretch(0, 1)
    grid.setRowStretch(0, 1)


def _rule(shape: QFrame.Shape) -> QFrame:
    """Return a horizontal or vertical dividing line."""
    rule = QFrame(frameShape=shape)
    rule.setForegroundRole(QPalette.ColorRole.Mid)
    return rule
