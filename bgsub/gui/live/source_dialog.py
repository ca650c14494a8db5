"""The dialog for choosing a camera by name, or typing a stream's address."""

from typing import Any

from PySide6.QtWidgets import (
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QGridLayout,
    QLineEdit,
    QPushButton,
    QRadioButton,
    QWidget,
)

from bgsub._settings import Settings
from bgsub.gui.kit.controls import label
from bgsub.gui.kit.workers import LatestOnly
from bgsub.gui.live.logins import HIDDEN, split_login, with_login
from bgsub.gui.tuning.fields import SettingsForm
from bgsub.media.live import Camera, ask_for_cameras, list_cameras


class SourceDialog(QDialog):
    def __init__(self, parent: QWidget, stream: str = "") -> None:
        super().__init__(parent)
        self.setWindowTitle("Open Camera or Stream")
        self._use_camera = QRadioButton("&Camera")
        self._use_stream = QRadioButton("&Stream")
        self.cameras = QComboBox()
        self._search_button = QPushButton("Look &Again", autoDefault=False)
        self.address = QLineEdit(stream, placeholderText="rtsp://… or http://…")
        self.user = QLineEdit(placeholderText="if the stream needs one")
        self.password = QLineEdit(placeholderText="never stored")
        self.password.setEchoMode(QLineEdit.EchoMode.Password)
        self.settings = Settings()
        self.mode = SettingsForm(["size", "fps"], self._change)
        self.security = SettingsForm(["strict_tls"], self._change)
        self.mode.show_settings(self.settings)
        self._hint = label(quiet=True)
        kinds = QDialogButtonBox.StandardButton
        buttons = QDialogButtonBox(kinds.Open | kinds.Cancel)
        self.open_button = buttons.button(kinds.Open)

        grid = QGridLayout(self)
        grid.setColumnMinimumWidth(1, 40 * self.fontMetrics().averageCharWidth())
        grid.setColumnStretch(1, 1)
        grid.addWidget(self._use_camera, 0, 0)
        grid.addWidget(self.cameras, 0, 1)
        grid.addWidget(self._search_button, 0, 2)
        grid.addWidget(self.mode, 1, 1)
        grid.setRowMinimumHeight(2, 6)
        rows = (
            (self._use_stream, self.address),
            (label("User"), self.user),
            (label("Password"), self.password),
        )
        for row, (name, field) in enumerate(rows, 3):
            if field is not self.address:
                name.setContentsMargins(22, 0, 0, 0)
            grid.addWidget(name, row, 0)
            grid.addWidget(field, row, 1, 1, 2)
            field.textEdited.connect(lambda: self._use_stream.setChecked(True))
        grid.addWidget(self.security, 6, 1, 1, 2)
        grid.addWidget(self._hint, 7, 1, 1, 2)
        grid.addWidget(buttons, 8, 0, 1, 3)

        self._search = LatestOnly(self._offer, lambda _: self._offer([]))
        self.finished.connect(self._search.cancel)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        self._search_button.clicked.connect(self._find_cameras)
        self.cameras.activated.connect(lambda: self._use_camera.setChecked(True))
        self._use_camera.toggled.connect(self._refresh)
        self.address.textChanged.connect(self._refresh)
        self.address.editingFinished.connect(self._hide_password)
        self._hide_password()
        (self.password if self.user.text() else self.address).setFocus()
        self._find_cameras()

    def source(self) -> str:
        """Return the chosen camera, or the stream's address with its login."""
        if self._use_camera.isChecked():
            return str(self.cameras.currentData())
        self._hide_password()
        return with_login(self.address.text().strip(), self.user.text(), self.password.text())

    def _change(self, **values: Any) -> None:
        self.settings = self.settings.changed(**values)

    def _hide_password(self) -> None:
        """Move a login that was typed into the address to the user and password fields."""
        address, user, password = split_login(self.address.text().strip())
        if address != self.address.text().strip():
            self.address.setText(address)
            self.user.setText(user)
            self.password.setText(password)

    def _find_cameras(self) -> None:
        """Search for cameras on a worker thread."""
        self._offer([], "Looking for cameras…")
        ask_for_cameras()  # macOS asks for permission only on the main thread
        self._search.request(list_cameras)

    def _offer(self, cameras: list[Camera], otherwise: str = "No camera was found") -> None:
        """Fill the list of cameras, or show the text `otherwise` if there are none."""
        self.cameras.clear()
        for camera in cameras:
            self.cameras.addItem(camera.name, camera.source)
        if not cameras:
            self.cameras.addItem(otherwise)
        self.cameras.setEnabled(bool(cameras))
        self._use_camera.setEnabled(bool(cameras))
        (self._use_camera if cameras and not self.address.text() else self._use_stream).setChecked(
            True
        )
        self._refresh()

    def _refresh(self) -> None:
        """Enable Open only for a camera, or for a whole address with no hidden secret."""
        address = self.address.text().strip()
        complete = address.partition("://")[2] != "" and HIDDEN not in address
        self._hint.setText(f"Type the secret again in place of {HIDDEN}" * (HIDDEN in address))
        self.mode.setEnabled(self._use_camera.isChecked())
        self.open_button.setEnabled(self._use_camera.isChecked() or complete)
