"""The bar above the viewer, which selects the pictures and the zoom."""

from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QActionGroup, QKeySequence
from PySide6.QtWidgets import QHBoxLayout, QWidget

from bgsub.gui.kit.controls import Action, flat_button, label
from bgsub.gui.viewing.viewer import Viewer


class ViewBar(QWidget):
    def __init__(self, viewer: Viewer) -> None:
        super().__init__()
        self._viewer = viewer
        self._views = QActionGroup(self)
        for number, name in enumerate((None, *viewer.names)):
            show = partial(viewer.show_only, name)
            action = Action(self, name or "All", show, str(number), checkable=True)
            self._views.addAction(action).setChecked(name is None)
        keys = QKeySequence.StandardKey
        larger, smaller = partial(viewer.zoom_by, 1.5), partial(viewer.zoom_by, 1 / 1.5)
        self._zooms = [
            Action(self, "Zoom &Out", smaller, keys.ZoomOut, "-", icon="zoom-out"),
            Action(self, "Zoom &In", larger, keys.ZoomIn, "Ctrl+=", "+", "=", icon="zoom-in"),
            Action(self, "&Fit to Window", viewer.fit, "Ctrl+0", icon="zoom-fit"),
        ]
        self._magnification = label(quiet=True)
        self._magnification.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._magnification.setMinimumWidth(self.fontMetrics().horizontalAdvance(" 8888% "))
        viewer.zoomed.connect(self._show_magnification)

        row = QHBoxLayout(self)
        row.setContentsMargins(6, 3, 6, 3)
        row.setSpacing(2)
        self._buttons = QHBoxLayout()
        for view in self._views.actions():
            self._buttons.addWidget(flat_button(view))
        row.addLayout(self._buttons)
        row.addStretch()
        row.addWidget(self._magnification)
        for zoom in self._zooms:
            row.addWidget(flat_button(zoom))

    def add_view(self, name: str, controls: QWidget) -> None:
        """Offer a picture that is only ever shown alone, with controls that appear with it."""
        key, viewer = str(len(self._views.actions())), self._viewer
        action = Action(self, name, partial(viewer.show_only, name), key, checkable=True)
        self._buttons.addWidget(flat_button(self._views.addAction(action)))
        self._buttons.addSpacing(12)
        self._buttons.addWidget(controls, 0, Qt.AlignmentFlag.AlignVCenter)
        controls.hide()
        action.toggled.connect(controls.setVisible)

    def menu_actions(self) -> list[QAction | None]:
        return [*self._views.actions(), None, *self._zooms]

    def _show_magnification(self) -> None:
        self._magnification.setText(f"{self._viewer.magnification:.0%}")
